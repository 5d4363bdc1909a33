"""From stored measurements to corrected points, with the polarity, temperature and settings decided."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PureWindowsPath

import numpy as np

from extract.base.arrays import Ints
from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, listing
from extract.base.settings import AUTO, Settings, Value, resolve
from extract.base.units import ROOM_CELSIUS
from extract.cards.card import identifier
from extract.corrections import capacitance, leads
from extract.corrections.calibration import calibrate_all
from extract.corrections.copies import per_copy
from extract.corrections.deembed import attach_dummies
from extract.corrections.dummies import label_dummies
from extract.data.blocks import Block
from extract.data.gather import gather
from extract.data.measurement import DEVICE, Measurement, Run
from extract.data.order import in_order
from extract.data.points import Points
from extract.models import Instance, Model, Values
from extract.workflow.failures import blamed_on_mistakes, not_recorded
from extract.workflow.family import Family, family_of
from extract.workflow.hooks import STEPS, Adjustment
from extract.workflow.own_card import require_readable
from extract.workflow.plausibility import inspection
from extract.workflow.selection import select
from extract.workflow.source import SOURCE, require_source, source_of, with_source
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import Strategy
from extract.workflow.tailoring import dialect_of, model_of


@dataclass(frozen=True, eq=False)
class Prepared:
    """All that is settled before the first stage runs."""

    strategy: Strategy
    specimen: Specimen
    findings: tuple[Finding, ...] = ()
    rejected: tuple[str, ...] = ()  # the devices that screening left out of a card for several
    automatic: frozenset[str] = frozenset()  # the settings that the data chose
    values: Values = field(default_factory=dict)  # held, or taken from an earlier result
    estimates: Values = field(default_factory=dict)  # where fits start, unless a direct method knows better
    screened: Mapping[str, Ints] = field(default_factory=dict)  # the keys of the points that steps left out, by reason

    @cached_property
    def data(self) -> dict[str, list[Block]]:
        """The points of each of the recipe's data sets."""
        return {name: select(self.specimen, spec) for name, spec in self.strategy.data.items()}

    @cached_property
    def of_one_size(self) -> "Prepared":
        """The same with only the reference device's points."""
        alone = self.specimen.of_one_size
        return self if alone is self.specimen else replace(self, specimen=alone)


def prepare(
    strategy: Strategy, run: Run, given: Mapping[str, Value], reference: Mapping[str, float] | None = None
) -> Prepared:
    """Corrects and screens the run's measurements, and chooses the settings that are not `given`.

    Where a model's values are those of one size, that is the `reference`; by default the family chooses it.
    """
    strategy = with_source(strategy, given)
    require_source(strategy)
    given = {**given, SOURCE: source_of(strategy)} if SOURCE in strategy.settings else given
    prepared = _screened(_gathered(strategy, run, resolve(strategy.settings, given), reference or {}))
    if strategy.card and not strategy.card.is_verilog_a:
        require_readable(strategy.card, prepared.specimen.model, prepared.specimen.instance)
    return _with_given_values(prepared)


def device_name(measurements: Sequence[Measurement]) -> str:
    """The name that the measurements agree on, if they do."""
    names = {m.conditions.device for m in measurements} - {""}
    return names.pop() if len(names) == 1 else ""


def source_names(measurements: Sequence[Measurement]) -> tuple[str, ...]:
    """The names of the files, without their folders, which say nothing on another computer."""
    return tuple(sorted({PureWindowsPath(m.conditions.source).name or m.name for m in measurements}))


def _gathered(strategy: Strategy, run: Run, settings: Settings, reference: Mapping[str, float]) -> Prepared:
    """The device's points with the corrections that every recipe makes."""
    model = model_of(strategy)
    family = family_of(model)
    measurements, findings = _corrected(run, family, settings)
    own = [m for m in measurements if m.conditions.structure == DEVICE]
    if not own and run.warnings:
        raise InputError(f"nothing to fit: no sweep of a device is stored. Note that {listing(run.warnings, 3)}")
    points, unusable = gather(own, family)
    findings += [Note("passed-over", f"{m.name} is passed over: {reason}") for m, reason in unusable]
    if model.scaling and points.geometry.keys() & family.dimensions.keys():
        usual = family.reference_size(points)
        model = model_of(strategy, reference if reference.keys() == usual.keys() else usual)
    else:
        model = _at_reference_size(model, points)
    _require_the_sizes_to_reach(model, points)
    if not model.geometry:
        _require_one_device(points.measurements)
    polarity, about_polarity = _polarity(points, family, str(settings.get("polarity", AUTO)))
    tnom, about_temperature = _nominal_temperature(points)
    points, about_leads = leads.correct(replace(points, polarity=polarity), measurements)
    points, about_copies = per_copy(points)
    name = strategy.card_name or identifier(device_name(points.measurements) or Instance.name)
    instance = Instance(name, polarity, tnom, dialect_of(strategy))
    companions = [m for m in measurements if m.conditions.structure != DEVICE]
    specimen = Specimen(_read_at_either_end(points), model, instance, settings, strategy.define, companions)
    return Prepared(strategy, specimen, (*findings, *about_polarity, *about_temperature, *about_leads, *about_copies))


def _screened(prepared: Prepared) -> Prepared:
    """Runs the recipe's steps and chooses the settings, with a lab's mistakes named before all else."""
    specimen, family = prepared.specimen, family_of(prepared.specimen.model)
    # A parametric test expects dead devices, and sorts them into bins.
    refuses = not prepared.strategy.is_parametric
    suspicions = inspection.inspect(specimen.points, family.physics, family, specimen.settings, refuses)
    with blamed_on_mistakes([one.worded(specimen.points.measurements) for one in suspicions]):
        for step in prepared.strategy.prepare:
            prepared = _adjusted(prepared, step, STEPS.load(step)(prepared.specimen))
        mistakes = inspection.conclude(suspicions, prepared.specimen.points, family.physics, specimen.settings)
        lacking = () if prepared.strategy.is_parametric else not_recorded(specimen)  # It is about the card.
        findings = (*mistakes, *lacking, *prepared.findings)
        return _with_chosen_settings(replace(prepared, findings=findings))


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


def _at_reference_size(model: Model, points: Points) -> Model:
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
        first = setting == family.types[0]
        given = 1 if first or family.turns else -1
        text = f"the polarity is set to {setting}, but the data look like {family.types[first]}"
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


def _adjusted(prepared: Prepared, step_name: str, step: Adjustment) -> Prepared:
    """Takes in what a preparation step found."""
    specimen = prepared.specimen
    points, model, instance = specimen.points if step.points is None else step.points, specimen.model, specimen.instance
    held = {name: value for name, value in step.held.items() if not model.by_name[name].held}
    parameters = model.by_name | {parameter.name: parameter for parameter in step.parameters}
    parameters |= {name: replace(parameters[name], held=True) for name in held}
    model = replace(model, parameters=tuple(parameters.values()), guard=step.guard or model.guard)
    if step.rejected and not any(parameter.scales for parameter in model.parameters):
        model = _at_reference_size(model, points.take(points.weight > 0))
    if step.card_name and instance.name == Instance.name:
        instance = replace(instance, name=identifier(step.card_name))
    screened, reasons = dict(prepared.screened), {**step.left_out, f"left out by the step {step_name}": True}
    known = np.concatenate([points.keys[:0], *screened.values()])
    fresh = (points.weight == 0) & ~np.isin(points.keys, known)
    for reason, where in reasons.items():
        screened[reason] = np.union1d(screened.get(reason, known[:0]), points.keys[fresh & where])
        fresh = fresh & ~np.asarray(where)
    return replace(
        prepared,
        specimen=replace(specimen, points=points, model=model, instance=instance),
        findings=(*prepared.findings, *step.findings),
        rejected=(*prepared.rejected, *step.rejected),
        screened=screened,
        values={**prepared.values, **held},
    )


def _with_chosen_settings(prepared: Prepared) -> Prepared:
    """Lets the family choose the settings that are still on "auto"."""
    specimen, settings = prepared.specimen, prepared.specimen.settings
    offered, findings = family_of(specimen.model).choose(specimen)
    chosen = {name: value for name, value in offered.items() if settings.get(name) == AUTO}
    limiting = {name: value for name, value in chosen.items() if not isinstance(value, float) or np.isfinite(value)}
    if told := ", ".join(f"{name} = {settings.declared[name].show(value)}" for name, value in limiting.items()):
        findings = (*findings, Note("settings-chosen", f"Chosen from the data: {told}. Change these with --set"))
    return replace(
        prepared,
        specimen=replace(specimen, settings=settings.updated(chosen)),
        findings=(*prepared.findings, *findings),
        automatic=frozenset(chosen),
    )


def _with_given_values(prepared: Prepared) -> Prepared:
    """Adds the recipe's held values and starts. One that rests on a setting which nothing decided is left out."""
    values, estimates = dict(prepared.values), dict(prepared.estimates)
    for name, override in (prepared.strategy.parameters | prepared.strategy.variables).items():
        if name not in prepared.specimen.model.by_name:  # It belongs to a law of size, and the data have none.
            continue
        for formula, place in ((override.value, values), (override.start, estimates)):
            if formula is not None and np.isfinite(value := prepared.specimen.vocabulary.number(formula)):
                place[name] = value
    return replace(prepared, values=values, estimates=estimates)
