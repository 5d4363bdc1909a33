"""Prepares a device for its stages: screens its points, and settles the settings and the given values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from extract.base.arrays import Ints, Mask
from extract.base.findings import Finding, Note
from extract.base.settings import AUTO, Value, resolve
from extract.cards.card import identifier
from extract.data.blocks import Block
from extract.data.measurement import Run
from extract.data.points import Points
from extract.models import Instance, Values
from extract.workflow.failures import blamed_on_mistakes, not_recorded
from extract.workflow.family import family_of
from extract.workflow.gathering import at_reference_size, specimen_of
from extract.workflow.hooks import STEPS, Adjustment
from extract.workflow.own_card import require_readable
from extract.workflow.plausibility import inspection
from extract.workflow.selection import select
from extract.workflow.source import SOURCE, require_source, source_of, with_source
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import Strategy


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
        """The preparation with only the reference device's points."""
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
    specimen, findings = specimen_of(strategy, run, resolve(strategy.settings, given), reference or {})
    prepared = _screened(Prepared(strategy, specimen, tuple(findings)))
    if strategy.card and not strategy.card.is_verilog_a:
        require_readable(strategy.card, prepared.specimen.model, prepared.specimen.instance)
    return _with_given_values(prepared)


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
        # These warnings are about the card, which a parametric test does not make.
        lacking = () if prepared.strategy.is_parametric else not_recorded(specimen)
        findings = (*mistakes, *lacking, *prepared.findings)
        return _with_chosen_settings(replace(prepared, findings=findings))


def _adjusted(prepared: Prepared, step_name: str, step: Adjustment) -> Prepared:
    """Takes in what a preparation step found."""
    specimen = prepared.specimen
    model, instance = specimen.model, specimen.instance
    points = specimen.points if step.points is None else step.points
    held = {name: value for name, value in step.held.items() if not model.by_name[name].held}
    parameters = model.by_name | {parameter.name: parameter for parameter in step.parameters}
    parameters |= {name: replace(parameters[name], held=True) for name in held}
    model = replace(model, parameters=tuple(parameters.values()), guard=step.guard or model.guard)
    if step.rejected and not any(parameter.scales for parameter in model.parameters):
        model = at_reference_size(model, points.take(points.weight > 0))
    if step.card_name and instance.name == Instance.name:
        instance = replace(instance, name=identifier(step.card_name))
    return replace(
        prepared,
        specimen=replace(specimen, points=points, model=model, instance=instance),
        findings=(*prepared.findings, *step.findings),
        rejected=(*prepared.rejected, *step.rejected),
        screened=_with_reasons(prepared.screened, points, step_name, step.left_out),
        values={**prepared.values, **held},
    )


def _with_reasons(
    screened: Mapping[str, Ints], points: Points, step_name: str, left_out: Mapping[str, Mask]
) -> dict[str, Ints]:
    """Adds the keys of the points that a step has newly left out, each under the first of its reasons."""
    screened, no_keys = dict(screened), points.keys[:0]
    unexplained = (points.weight == 0) & ~np.isin(points.keys, np.concatenate([no_keys, *screened.values()]))
    for reason, where in {**left_out, f"left out by the step {step_name}": np.ones(len(points), bool)}.items():
        screened[reason] = np.union1d(screened.get(reason, no_keys), points.keys[unexplained & where])
        unexplained = unexplained & ~np.asarray(where)
    return screened


def _with_chosen_settings(prepared: Prepared) -> Prepared:
    """Lets the family choose the settings that are still on "auto"."""
    specimen, settings = prepared.specimen, prepared.specimen.settings
    offered, findings = family_of(specimen.model).choose(specimen)
    chosen = {name: value for name, value in offered.items() if settings.get(name) == AUTO}
    # An infinite limit limits nothing, and is not worth a note.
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
