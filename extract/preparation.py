"""From stored measurements to corrected points, with the polarity, temperature and settings decided."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np

from extract import families, plugins, settings
from extract.cards.netlist import identifier
from extract.context import Context
from extract.corrections import capacitance, leads
from extract.corrections.calibration import calibrate_all
from extract.corrections.deembed import deembed_all
from extract.corrections.dummies import label_dummies
from extract.data.gather import gather
from extract.data.measurement import DEVICE, Measurement, Run
from extract.data.points import Points
from extract.errors import InputError
from extract.expressions import evaluate
from extract.findings import Findings, listing
from extract.models import Instance
from extract.models.tailoring import model_of
from extract.strategy import Strategy
from extract.units import ROOM_CELSIUS


def prepare(strategy: Strategy, run: Run, given: Mapping[str, settings.Value]) -> Context:
    chosen = settings.resolve(strategy.settings, given)
    model = model_of(strategy)
    family, findings = families.of(model), Findings(list(run.warnings))
    calibrated = calibrate_all(run.measurements, findings, str(chosen.get("calibration", "")))
    deembedded = deembed_all(label_dummies(calibrated, findings), findings, str(chosen.get("deembed", settings.AUTO)))
    run = replace(run, measurements=capacitance.correct_all(deembedded, findings))
    run = replace(run, measurements=tuple(family.adapt(run.measurements, chosen, findings)))
    own = [m for m in run.measurements if m.conditions.structure == DEVICE]
    if not own and run.warnings:
        raise InputError(f"nothing to fit: no sweep of a device is stored. Note that {listing(run.warnings, 3)}")
    points, unusable = gather(own, family)
    for measurement, reason in unusable:
        findings.note(f"{measurement.name} is passed over: {reason}")
    if model.geometry and (size := family.reference_size(points)):
        model = replace(model, geometry={key: size.get(key, default) for key, default in model.geometry.items()})
    name = _one_device(points.measurements, scalable=bool(model.geometry))
    polarity = _polarity(points, family, str(chosen.get("polarity", settings.AUTO)), findings)
    instance = Instance(identifier(name or "dut"), polarity, _nominal_temperature(points, findings))
    context = Context(strategy, model, family, run, replace(points, polarity=polarity), instance, chosen, findings)
    context.points = _read_at_either_end(leads.correct(context))
    for step in strategy.prepare:
        context.points = plugins.find("extract.corrections", "STEP", step, "preparation step")(context)
    _choose_settings(context)
    for key, override in (strategy.parameters | strategy.variables).items():
        for formula, place in ((override.value, context.values), (override.start, context.estimates)):
            if formula is not None and np.isfinite(value := float(evaluate(formula, context.constants))):
                place[key] = value
    return context


def device_name(measurements: tuple[Measurement, ...]) -> str:
    names = {m.conditions.device for m in measurements} - {""}
    return names.pop() if len(names) == 1 else ""


def source_names(measurements: tuple[Measurement, ...]) -> tuple[str, ...]:
    """Without their folders, which say nothing on another computer."""
    return tuple(dict.fromkeys(PureWindowsPath(m.conditions.source).name or m.name for m in measurements))


def _one_device(measurements: tuple[Measurement, ...], scalable: bool) -> str:
    devices = sorted({m.conditions.device for m in measurements} - {""})
    sites = sorted({m.conditions.site for m in measurements} - {""})
    for names, what in ((devices, "devices"), (sites, "sites")):
        if len(names) > 1 and not scalable:
            raise InputError(f"the input holds {len(names)} {what} ({listing(names, 4)}); give the files of one")
    return device_name(measurements)


def _read_at_either_end(points: Points) -> Points:
    """With two pins, a current that was read only at the second is the first's too, which recipes compare."""
    if len(points.pins) != 2:
        return points
    i, read = points.i.copy(), points.read.copy()
    rows = read[:, 1] & ~read[:, 0] & ~points.forces_current.any(axis=1)
    i[rows, 0], read[rows, 0] = -i[rows, 1], True
    return replace(points, i=i, read=read)


def _polarity(points: Points, family: families.Family, setting: str, findings: Findings) -> int:
    found = family.polarity(points)
    if setting in family.types:
        first = setting == family.types[0]
        given = 1 if first or family.turns else -1
        if found == -given:
            findings.warn(f"the polarity is set to {setting}, but the data look like {family.types[first]}")
        return given
    if not found:
        findings.warn(f"the data do not show the polarity; {family.types[0]} is assumed")
    return found or 1


def _nominal_temperature(points: Points, findings: Findings) -> float:
    if silent := [m.name for m in points.measurements if m.conditions.temperature is None]:
        findings.warn(f"no temperature is recorded for {listing(silent, 4)}; {ROOM_CELSIUS:g} C is assumed")
    return float(points.temperature[np.abs(points.temperature - ROOM_CELSIUS).argmin()])


def _choose_settings(context: Context) -> None:
    declared, told = context.strategy.settings, []
    for name, value in context.family.choose(context).items():
        if context.settings.get(name) == settings.AUTO:
            context.settings[name] = value
            context.automatic.add(name)
            if not isinstance(value, float) or np.isfinite(value):
                told.append(f"{name} = {declared[name].show(value)}")
    if told:
        context.findings.note(f"Chosen from the data: {', '.join(told)}. Change these with --set")
