"""`extract` with a recipe that has no model: figures of merit, bins and yield for every device."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from extract.base.errors import InputError
from extract.base.findings import Caveat, Plot, Remark, listing, warnings_in
from extract.base.outputs import DEVICES, REPORT, RESULT
from extract.base.settings import Value, resolve
from extract.data import sizes
from extract.data.events import SKIPPED
from extract.data.measurement import Run
from extract.data.tables import csv_text
from extract.lots.members import Member, Roster, unused_name
from extract.lots.roster import split_off_dummies
from extract.parametric.lot import BinnedDevice, BinnedLot
from extract.parametric.sorting import Unit, units_in
from extract.parametric.statistics import Examined, summarise
from extract.parametric.testing import UNREADABLE, Outcome, examine, untested
from extract.workflow.family import Family, family_of
from extract.workflow.gathering import device_name
from extract.workflow.results.as_json import json_text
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
    examined: list[Examined] = []
    plots: dict[str, list[Plot]] = {}  # by the device's name
    passed_over: dict[str, str] = {}  # the reason, by the measurement's name
    taken_names: set[str] = set()
    for done, member in enumerate(roster.members):
        progress(f"Reading {member.name or 'the devices'}", done, len(roster.members))
        run = Run(()) if member.rejected else sizes.sized(member.load(), chosen, family.name_patterns)
        parts = list(_divided(run, member, family, warnings_in(roster.warnings)))
        at_several_temperatures = len({unit.temperature for unit, _ in parts}) > 1
        for unit, own in parts:
            if unit.was_skipped:  # The roster has a warning of that.
                continue
            outcome = _outcome(strategy, member, unit, own, settings)
            was_meant = unit.events or (member.site and len(parts) == 1)  # To leave out a die would raise the yield.
            if outcome.foreign and not was_meant:
                passed_over |= {m.name: outcome.reason for m in unit.measurements}
                continue
            device = _identity(member, unit, at_several_temperatures, taken_names)
            examined.append(Examined(device, outcome))
            plots[device.name] = _plots(unit, family) if out else []
    _require_a_device(examined, passed_over)
    lot = summarise(strategy, {**family.figures, **strategy.merits}, examined, _remarks(roster, list(passed_over)))
    if out is not None:
        progress("Writing the reports", len(roster.members), len(roster.members))
        _write(lot, {one.device.name: one.outcome for one in examined}, plots, out)
    return lot


def _remarks(roster: Roster, passed_over: Sequence[str]) -> list[Remark]:
    """The warnings about the inputs as a whole."""
    remarks = [remark for remark in roster.warnings if remark.code != "repeated-sweeps"]  # Each repeat has a row.
    if passed_over:
        remarks.append(Caveat("no-figures", f"passed over, as they give no figure of merit: {listing(passed_over, 3)}"))
    return remarks


def _divided(run: Run, member: Member, family: Family, told: Sequence[str]) -> Iterator[tuple[Unit, Run]]:
    """Yields each device at each temperature, and its run: the dummies, its own sweeps, and their warnings.

    Warnings that the lot has `told` already are left out.
    """
    sweeps, dummies = split_off_dummies(run.measurements)
    # A run with one measured die is read whole, and then has the events of the dies that were skipped too.
    sites = {m.conditions.site for m in sweeps}
    happened = member.happened or [event for event in run.events if event.kind != SKIPPED or event.site in sites]
    of_files = {text for texts in run.warnings_by_file.values() for text in texts}
    told_elsewhere = {*told, *map(str, happened), *of_files}
    general = [warning for warning in run.warnings if warning not in told_elsewhere]
    for unit in units_in(sweeps, happened, family.pools_sizes):
        files = dict.fromkeys(m.conditions.source for m in unit.measurements)
        own = [warning for file in files for warning in run.warnings_by_file.get(file, ())]
        yield unit, Run((*dummies, *unit.measurements), run.provenance, (*general, *own), events=tuple(unit.events))


def _identity(member: Member, unit: Unit, at_several_temperatures: bool, taken: set[str]) -> BinnedDevice:
    """Says who and where the device is, under a name that is not yet `taken`."""
    site = member.site or next((m.conditions.site for m in unit.measurements), "")
    name = "_".join(filter(None, (member.name, unit.label))) or device_name(unit.measurements)
    if at_several_temperatures:
        name += f"_{unit.temperature:g}C"
    return BinnedDevice(
        name=unused_name(name, taken),
        site=site,
        kind=", ".join(filter(None, (member.kind, unit.folder))),
        wafer=member.wafer,
        place=replace(member, site=site).place,
        has_report=bool(unit.measurements),
        temperature=unit.temperature,
    )


def _outcome(strategy: Strategy, member: Member, unit: Unit, run: Run, settings: Mapping[str, Value]) -> Outcome:
    if not unit.measurements:
        return untested(unit.events, member.rejected)
    outcome = examine(strategy, run, settings)
    return outcome if outcome.reason or member.happened else replace(outcome, reason=member.doubt)


def _plots(unit: Unit, family: Family) -> list[Plot]:
    """The curves of each sweep, with the sweep's name in their titles."""
    return [
        replace(plot, title=f"{m.name}: {plot.title}") for m in unit.measurements for plot in curve_plots(m, family)
    ]


def _require_a_device(examined: Sequence[Examined], passed_over: Mapping[str, str]) -> None:
    if all(one.outcome.defect == UNREADABLE for one in examined):
        reasons = [*(one.outcome.reason for one in examined), *passed_over.values()]
        raise InputError(f"no device can be tested: {reasons[0]}")


def _write(lot: BinnedLot, outcomes: Mapping[str, Outcome], plots: Mapping[str, list[Plot]], out: Path) -> None:
    """Writes the table, the result, the report, and a page for each device. A single device's page is the report."""
    devices = lot.devices
    files = {lot_folder.TABLE: csv_text(lot.table), RESULT: json_text(lot.to_json())}
    if len(devices) == 1:
        publish(out, files | {REPORT: device_page(lot, devices[0], lot.remarks, plots[devices[0].name], alone=True)})
        return
    reported = [device for device in devices if device.has_report]
    for device in reported:
        page = device_page(lot, device, outcomes[device.name].remarks, plots[device.name], alone=False)
        lot_folder.store(out / DEVICES / device.name, {REPORT: page}, _KEY)
    publish(out, files | {REPORT: lot_page(lot)}, devices=[device.name for device in reported])
