"""Makes a specimen of stored measurements, with the corrections that every recipe makes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, listing
from extract.base.settings import AUTO, Settings
from extract.base.units import ROOM_CELSIUS
from extract.cards.card import identifier
from extract.corrections import capacitance, leads
from extract.corrections.calibration import calibrate_all
from extract.corrections.copies import per_copy
from extract.corrections.deembed import attach_dummies
from extract.corrections.dummies import label_dummies
from extract.data.gather import gather
from extract.data.measurement import DEVICE, Measurement, Run
from extract.data.order import in_order
from extract.data.points import Points
from extract.models import Instance, Model
from extract.workflow.family import Family, family_of
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import Strategy
from extract.workflow.tailoring import dialect_named, model_of


def specimen_of(
    strategy: Strategy, run: Run, settings: Settings, reference: Mapping[str, float]
) -> tuple[Specimen, list[Finding]]:
    """The device's corrected points, with the model, the polarity and the nominal temperature that suit them."""
    model = model_of(strategy)
    family = family_of(model)
    measurements, findings = _corrected(run, family, settings)
    own = [m for m in measurements if m.conditions.structure == DEVICE]
    companions = [m for m in measurements if m.conditions.structure != DEVICE]
    if not own and run.warnings:
        raise InputError(f"nothing to fit: no sweep of a device is stored. Note that {listing(run.warnings, 3)}")
    points, unusable = gather(own, family)
    findings += [Note("passed-over", f"{m.name} is passed over: {reason}") for m, reason in unusable]
    model = _sized(strategy, model, points, reference)
    polarity, about_polarity = _polarity(points, family, str(settings.get("polarity", AUTO)))
    tnom, about_temperature = _nominal_temperature(points)
    points, about_leads = leads.correct(replace(points, polarity=polarity), measurements)
    points, about_copies = per_copy(points)
    name = strategy.card_name or identifier(device_name(points.measurements) or Instance.name)
    instance = Instance(name, polarity, tnom, dialect_named(strategy.dialect))
    specimen = Specimen(_read_at_either_end(points), model, instance, settings, strategy.define, companions)
    return specimen, [*findings, *about_polarity, *about_temperature, *about_leads, *about_copies]


def device_name(measurements: Sequence[Measurement]) -> str:
    """The name that the measurements agree on, if they do."""
    names = {m.conditions.device for m in measurements} - {""}
    return names.pop() if len(names) == 1 else ""


def source_names(measurements: Sequence[Measurement]) -> tuple[str, ...]:
    """The names of the files, without their folders, which say nothing on another computer."""
    return tuple(sorted({PureWindowsPath(m.conditions.source).name or m.name for m in measurements}))


def _corrected(run: Run, family: Family, settings: Settings) -> tuple[Sequence[Measurement], list[Finding]]:
    """The measurements, dummies included: calibrated, without pads and cables, and in the family's terms."""
    measurements: Sequence[Measurement] = in_order(run.measurements)
    findings: list[Finding] = [Caveat("input", warning) for warning in run.warnings]
    for correct in (
        lambda ms: calibrate_all(ms, str(settings.get("calibration", ""))),
        label_dummies,
        lambda ms: attach_dummies(ms, str(settings.get("deembed", AUTO))),
        capacitance.correct_all,
        lambda ms: family.adapt(ms, settings),
    ):
        measurements, found = correct(measurements)
        findings += found
    return in_order(measurements), findings  # Sizes that only the names gave are now part of the content.


def _sized(strategy: Strategy, model: Model, points: Points, reference: Mapping[str, float]) -> Model:
    """The model with a default size that suits the points. One that can do without sizes gets them if they have any."""
    family = family_of(model)
    if model.scaling and points.geometry.keys() & family.dimensions.keys():
        usual = family.reference_size(points)
        model = model_of(strategy, reference if reference.keys() == usual.keys() else usual)
    else:
        model = at_reference_size(model, points)
    _require_the_sizes_to_reach(model, points)
    if not model.geometry:
        _require_one_device(points.measurements)
    return model


def at_reference_size(model: Model, points: Points) -> Model:
    """The model with its default geometry taken from these points."""
    size = family_of(model).reference_size(points) if model.geometry and len(points) else {}
    return replace(model, geometry={key: size.get(key, default) for key, default in model.geometry.items()})


def _require_the_sizes_to_reach(model: Model, points: Points) -> None:
    """Refuses a model that would simulate devices of several sizes as one."""
    stated = {key: points.geometry[key] for key in family_of(model).dimensions if key in points.geometry}
    varied = [key for key, values in stated.items() if len(np.unique(values[np.isfinite(values)])) > 1]
    if lost := [key for key in varied if key not in model.geometry]:
        raise InputError(
            f"the data are of several sizes, but {model.title} takes no {' or '.join(lost)}. Give the files of one "
            f"size, or hand the size on to a card's own parameter, as in length={lost[-1]}*1e6"
        )


def _require_one_device(measurements: Sequence[Measurement]) -> None:
    """Refuses the measurements of several devices or dies, which one card without sizes cannot describe."""
    devices = sorted({m.conditions.device for m in measurements} - {""})
    sites = sorted({m.conditions.site for m in measurements} - {""})
    for names, what in ((devices, "devices"), (sites, "sites")):
        if len(names) > 1:
            raise InputError(f"the input holds {len(names)} {what} ({listing(names, 4)}); give the files of one")


def _read_at_either_end(points: Points) -> Points:
    """The points of a two-pin device, with the first pin's current known wherever either is.

    With two pins, a current that was read only at the second is the first's too, which recipes compare.
    """
    if len(points.pins) != 2:
        return points
    i, read = points.i.copy(), points.read.copy()
    rows = read[:, 1] & ~read[:, 0] & ~points.forces_current.any(axis=1)
    i[rows, 0], read[rows, 0] = -i[rows, 1], True
    return replace(points, i=i, read=read)


def _polarity(points: Points, family: Family, setting: str) -> tuple[int, list[Finding]]:
    """The polarity that the setting names, or else the data show."""
    found = family.polarity(points)
    if setting in family.types:
        named = family.polarity_named(setting)
        given = 1 if family.turns else named
        text = f"the polarity is set to {setting}, but the data look like {family.type_name(-named)}"
        return given, [Caveat("other-polarity", text)] if found == -given else []
    if not found:
        return 1, [Caveat("unknown-polarity", f"the data do not show the polarity; {family.types[0]} is assumed")]
    return found, []


def _nominal_temperature(points: Points) -> tuple[float, list[Finding]]:
    """The measured temperature that is nearest to room temperature."""
    tnom = float(points.temperature[np.abs(points.temperature - ROOM_CELSIUS).argmin()])
    if silent := [m.name for m in points.measurements if m.conditions.temperature is None]:
        text = f"no temperature is recorded for {listing(silent, 4)}; {ROOM_CELSIUS:g} C is assumed"
        return tnom, [Caveat("no-temperature", text)]
    return tnom, []
