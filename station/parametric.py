"""`extract` with a recipe that has no model: figures of merit, bins and yield for every device."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from extract.base.errors import InputError
from extract.base.findings import Caveat, Plot, listing, warnings_in
from extract.base.outputs import DEVICES, REPORT, RESULT
from extract.base.settings import Value, resolve
from extract.corrections.dummies import label_dummies
from extract.data import sizes
from extract.data.measurement import DEVICE, Run
from extract.data.tables import csv_text
from extract.lots.members import Member, Roster, unused_name
from extract.parametric.lot import BinnedDevice, BinnedLot
from extract.parametric.sorting import Unit, units_in
from extract.parametric.statistics import Examined, summarise
from extract.parametric.testing import UNREADABLE, Outcome, examine, untested
from extract.workflow.family import Family, family_of
from extract.workflow.preparation import device_name
from extract.workflow.session import Progress
from extract.workflow.strategy import Strategy
from extract.workflow.tailoring import model_of
from station.lots import folder as lot_folder
from station.out_folder import publish
from station.report.measurement import curve_plots
from station.report.parametric import device_page, lot_page

FILES = (lot_folder.TABLE, RESULT, REPORT)
_KEY = "parametric"  # A folder with a key is known to be a lot's, and goes when its device does.


def run_test(
    strategy: Strategy, roster: Roster, settings: Mapping[str, Value], out: Path | None, progress: Progress
) -> BinnedLot:
    """Tests every device of the roster. With `out`, writes the table, the result and the reports there."""
    family, chosen = family_of(model_of(strategy)), resolve(strategy.settings, settings)
    examined, plots, passed_over, taken = list[Examined](), dict[str, list[Plot]](), dict[str, str](), set[str]()
    for done, member in enumerate(roster.members):
        progress(f"Reading {member.name or 'the devices'}", done, len(roster.members))
        run = Run(()) if member.rejected else sizes.sized(member.load(), chosen, family.name_patterns)
        parts = list(_divided(run, member, family, warnings_in(roster.warnings)))
        for unit, own in parts:
            outcome = _outcome(strategy, member, unit, own, settings)
            was_meant = unit.events or (member.site and len(parts) == 1)  # To leave out a die would raise the yield.
            if outcome.foreign and not was_meant:
                passed_over |= {m.name: outcome.reason for m in unit.measurements}
                continue
            device = _identity(member, unit, len({other.temperature for other, _ in parts}) > 1, taken)
            examined.append(Examined(device, outcome))
            plots[device.name] = _plots(unit, family) if out else []
    _require_a_device(examined, passed_over)
    remarks = [remark for remark in roster.warnings if remark.code != "repeated-sweeps"]  # Each repeat has a row.
    if passed_over:
        text = f"passed over, as they give no figure of merit: {listing([*passed_over], 3)}"
        remarks.append(Caveat("no-figures", text))
    lot = summarise(strategy, {**family.figures, **strategy.merits}, examined, remarks)
    if out is not None:
        progress("Writing the reports", len(roster.members), len(roster.members))
        _write(lot, {one.device.name: one.outcome for one in examined}, plots, out)
    return lot


def _divided(run: Run, member: Member, family: Family, told: Sequence[str]) -> Iterator[tuple[Unit, Run]]:
    """Yields each device at each temperature, and its run: the dummies, its own sweeps, and their warnings.

    Warnings that the lot has `told` already are left out.
    """
    labelled = zip(run.measurements, label_dummies(run.measurements)[0], strict=True)
    dummies = [m for m, seen in labelled if seen.conditions.structure != DEVICE]
    happened = member.happened or run.events
    of_a_part = {*told, *map(str, happened), *(text for texts in run.warnings_by_file.values() for text in texts)}
    general = [warning for warning in run.warnings if warning not in of_a_part]
    for unit in units_in([m for m in run.measurements if m not in dummies], happened, family.pools_sizes):
        files = dict.fromkeys(m.conditions.source for m in unit.measurements)
        own = [warning for file in files for warning in run.warnings_by_file.get(file, ())]
        yield unit, Run((*dummies, *unit.measurements), run.provenance, (*general, *own), events=tuple(unit.events))


def _identity(member: Member, unit: Unit, at_several_temperatures: bool, taken: set[str]) -> BinnedDevice:
    site = member.site or next((m.conditions.site for m in unit.measurements), "")
    name = "_".join(filter(None, (member.name, unit.label))) or device_name(unit.measurements)
    name += f"_{unit.temperature:g}C" if at_several_temperatures else ""
    kind, place = ", ".join(filter(None, (member.kind, unit.folder))), replace(member, site=site).place
    return BinnedDevice(
        unused_name(name, taken),
        site,
        kind,
        member.wafer,
        place,
        has_report=bool(unit.measurements),
        temperature=unit.temperature,
    )


def _outcome(strategy: Strategy, member: Member, unit: Unit, run: Run, settings: Mapping[str, Value]) -> Outcome:
    if not unit.measurements:
        return untested(unit.events, member.rejected)
    outcome = examine(strategy, run, settings)
    return outcome if outcome.reason or member.happened else replace(outcome, reason=member.doubt)


def _plots(unit: Unit, family: Family) -> list[Plot]:
    """The curves of each sweep, starting with those at the first pin, which carries the main current."""
    plots = []
    for m in unit.measurements:
        columns = sorted(m.columns.items(), key=lambda item: family.pin(item[1].terminal) != family.pins[0])
        plots += [replace(p, title=f"{m.name}: {p.title}") for p in curve_plots(replace(m, columns=dict(columns)))]
    return plots


def _require_a_device(examined: Sequence[Examined], passed_over: Mapping[str, str]) -> None:
    if all(one.outcome.defect == UNREADABLE for one in examined):
        reasons = [*(one.outcome.reason for one in examined), *passed_over.values()]
        raise InputError(f"no device can be tested: {reasons[0]}")


def _write(lot: BinnedLot, outcomes: Mapping[str, Outcome], plots: Mapping[str, list[Plot]], out: Path) -> None:
    """Each device has a page of its curves, unless it is the only one, whose page is then the report."""
    devices = lot.devices
    files = {lot_folder.TABLE: csv_text(lot.table), RESULT: json.dumps(lot.to_json(), indent=1) + "\n"}
    if len(devices) == 1:
        publish(out, files | {REPORT: device_page(lot, devices[0], lot.remarks, plots[devices[0].name], alone=True)})
        return
    reported = [device for device in devices if device.has_report]
    for device in reported:
        page = device_page(lot, device, outcomes[device.name].remarks, plots[device.name], alone=False)
        lot_folder.store(out / DEVICES / device.name, {REPORT: page}, _KEY)
    publish(out, files | {REPORT: lot_page(lot)}, devices=[device.name for device in reported])
