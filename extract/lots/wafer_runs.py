"""Finds the devices in a wafer's run file, which is read one die at a time."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from extract.base.errors import InputError
from extract.base.findings import Caveat, Remark, listing
from extract.base.grouping import grouped
from extract.data import events
from extract.data.events import Event
from extract.data.measurement import DEVICE, Measurement
from extract.data.runfile import RunFile
from extract.data.truth import read_truth
from extract.lots.assigned import Claim, devices_of
from extract.lots.members import Member, Pooling, Roster

_CONSEQUENCE = "in neither the table nor the yield"


def roster_of(path: Path, pooling: Pooling, claim: Claim | None) -> Roster:
    """The members in a run file, and warnings of the dies that it lacks.

    There are no members if the file can be read whole, as one device's.
    """
    try:
        file = RunFile(path)
    except InputError:  # The fault is reported when the file is read whole.
        return Roster(())
    if "wafer" not in file.provenance:
        return Roster(())
    claimed = devices_of(claim, file.provenance, path) if claim else None
    if claimed is not None:
        file.keep_only(claimed)
    members = list(_members(file, pooling))
    if claimed and not members:
        raise InputError(f"{path}: holds no measurements of {listing(sorted(claimed), 4)} yet")
    if len(members) < 2 and claimed is None:  # Whoever reads it whole is told if it is unfinished.
        return Roster((), list(_about_skipped(file)))
    return Roster(members, [*_about_skipped(file), *_about_unreached(file)])


def _members(file: RunFile, pooling: Pooling) -> Iterator[Member]:
    """Yields a member for each device that has sweeps or was rejected. Pooled devices make one for each die."""
    pooled = pooling is Pooling.ALWAYS or (pooling is Pooling.IF_SIZED and pooling.applies_to(_first_die(file)))
    visits = grouped(file.events, lambda event: (event.site, "" if pooled else event.device))
    ended = [key for key, own in visits.items() if any(e.kind in (events.MEASURED, *events.REJECTIONS) for e in own)]
    swept = [(site, device) for site in file.sites for device in ([""] if pooled else file.devices(site))]
    for site, device in dict.fromkeys([*ended, *swept]):
        happened = visits.get((site, device), [])
        yield Member(
            name="",
            load=partial(file.read, site, device or None),
            site=site,
            kind=device,
            wafer=str(file.path.with_suffix("")),
            rejected=_rejection(happened),
            doubt=next((event.text for event in happened if event.kind in (*events.FLAGS, events.SKIPPED)), ""),
            truth=partial(read_truth, file.path, site),
            happened=happened,
        )


def _first_die(file: RunFile) -> Sequence[Measurement]:
    return next((file.read(site, None).measurements for site in file.sites if file.devices(site)), ())


def _rejection(happened: Sequence[Event]) -> str:
    """Why a member was rejected. It is not, if it was measured at some temperature or in some size."""
    if any(event.kind == events.MEASURED for event in happened):
        return ""
    return next((event.cause for event in happened if event.kind in events.REJECTIONS), "")


def _about_unreached(file: RunFile) -> Iterator[Remark]:
    if not file.finished:
        text = f"{file.path.name}: the run is unfinished, so the dies that it has not reached are {_CONSEQUENCE}"
        yield Caveat("unfinished-run", text)


def _about_skipped(file: RunFile) -> Iterator[Remark]:
    if skipped := _skipped(file):
        yield Caveat("skipped-dies", f"{file.path.name}: skipped as asked, and so {_CONSEQUENCE}: {listing(skipped)}")


def _skipped(file: RunFile) -> list[str]:
    """Names each skipped visit that left no sweep. A die that was skipped altogether is named once, by its site."""
    swept = {(entry.site, entry.device, entry.temperature) for entry in file.entries if entry.structure == DEVICE}
    visited = {*file.sites, *(event.site for event in file.rejected)}
    names = []
    for event in file.events:
        if event.kind == events.SKIPPED and (event.site, event.device, event.temperature) not in swept:
            warmth = "" if event.temperature is None else f"at {event.temperature:g} C"
            visit = " ".join(filter(None, (event.device, warmth)))
            names.append(f"{event.site} ({visit})" if event.site in visited else event.site)
    return list(dict.fromkeys(names))
