"""The reports of a parametric test."""

from collections import defaultdict
from collections.abc import Sequence

from extract.base.findings import Plot, Remark, notes_in, warnings_in
from extract.data import sizes
from extract.parametric.bins import FIRST_OF_LIMITS, PASS, in_words
from extract.parametric.lot import BinnedDevice, BinnedGroup, BinnedLot
from station.report.lot import explorer, outside_of
from station.report.page import render

FEWEST_TO_EXPLORE = 10  # Fewer devices make no histogram, so only a map can be worth drawing.
MOST_EXPLORED = 12  # Each group's plots take a browser a good part of a second.
MOST_ROWS = 2000  # of the table of devices
WIDEST_MAP = 200  # dies; sites that lie further apart are not places on one wafer


def lot_page(lot: BinnedLot) -> str:
    """Renders the report of several devices."""
    largest = sorted(lot.groups, key=lambda group: -len(group.devices))[:MOST_EXPLORED]
    explored = [g for g in lot.groups if g in largest and _is_worth_drawing(g)]
    devices = lot.devices
    return render(
        "parametric.html",
        lot=lot,
        maps=_bin_maps(lot),
        spread=[
            (group, explorer(group) if group in explored else None)
            for group in lot.groups
            if len(group.devices) > 1 and group.statistics
        ],
        outside_of=outside_of,
        rows=devices if len(devices) <= MOST_ROWS else sorted(devices, key=lambda d: d.bin == PASS)[:MOST_ROWS],
        in_words=in_words,
        good=PASS,
        first_of_limits=FIRST_OF_LIMITS,
    )


def device_page(
    lot: BinnedLot, device: BinnedDevice, remarks: Sequence[Remark], plots: Sequence[Plot], alone: bool
) -> str:
    """Renders the page of one device. Unless it stands `alone`, it is light, and leads back to the lot's report."""
    return render(
        "tested.html",
        light=not alone,
        lot=lot,
        device=device,
        plots=plots,
        alone=alone,
        warnings=warnings_in(remarks),
        notes=notes_in(remarks),
        size=sizes.show,
        in_words=in_words,
        good=PASS,
    )


def _is_worth_drawing(group: BinnedGroup) -> bool:
    places = {device.place for device in group.devices} - {None}
    return bool(group.statistics) and (len(group.devices) >= FEWEST_TO_EXPLORE or len(places) > 1)


def _bin_maps(lot: BinnedLot) -> dict[str, tuple[range, dict[int, list[BinnedDevice | None]]]]:
    """For each wafer whose dies have places: its columns, and each row's devices that decide the dies' bins."""
    wafers: dict[str, dict[tuple[int, int], BinnedDevice]] = defaultdict(dict)
    for device in lot.dies.values():
        if device.place:
            wafers[device.wafer][device.place] = device
    maps = {}
    for wafer, dies in wafers.items():
        columns, rows = (range(min(axis), max(axis) + 1) for axis in zip(*dies, strict=True))
        if len(dies) > 1 and max(len(columns), len(rows)) <= WIDEST_MAP:
            maps[wafer] = columns, {row: [dies.get((column, row)) for column in columns] for row in rows}
    return maps
