"""Runs one stage of a recipe: direct estimates, then a fit."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from extract.base.findings import Finding, Note, Routine
from extract.data import sizes
from extract.data.blocks import Block
from extract.engines import Engine
from extract.fitting.balance import Priorities
from extract.fitting.fitter import LOCAL, Fitter
from extract.fitting.objective import Objective
from extract.fitting.space import Ranges, Space
from extract.fitting.specs import Stage
from extract.fitting.terms import Term, build_terms
from extract.fitting.uncertainty import Uncertainty
from extract.models import Model, Values
from extract.workflow.hooks import ESTIMATES, Estimated, Found
from extract.workflow.preparation import Prepared
from extract.workflow.state import FitState, StageReport, StageStatus, unset_value
from extract.workflow.strategy import Strategy

MOST_SIZES = 3  # More sizes share the sample of this many, so that a fit stays quick.


@dataclass(frozen=True)
class Plan:
    """How to run a stage, beyond what the recipe says."""

    seed: int = 0
    estimate: bool = True  # Run the direct methods, even where a fit follows.
    bounds_only: bool = False  # Run no direct method, and start anywhere within the bounds.
    only: tuple[str, ...] | None = None  # what it fitted before, which settles the optional effects
    also: tuple[str, ...] = ()  # Fit these whatever the recipe says.
    left_off: tuple[str, ...] = ()  # what this stage left off in an earlier result
    confined: Ranges = field(default_factory=dict)  # the bounds that the stages before it have set
    cancel: threading.Event | None = None  # interrupts the fit once it is set

    def after(self, earlier: Iterable[StageReport]) -> "Plan":
        """The plan, within the bounds that these stages have set."""
        return replace(self, confined={key: limits for report in earlier for key, limits in report.confined.items()})


def run_stage(
    prepared: Prepared, engine: Engine, name: str, plan: Plan, state: FitState
) -> tuple[FitState, StageReport]:
    """The state after the stage, and its report. After an interrupt, they hold the best fit so far."""
    stage, model, report = prepared.strategy.stages[name], prepared.specimen.model, idle_report(prepared, name)
    if report.skipped:
        return state, report
    prepared = prepared.of_one_size if stage.one_size else prepared
    names = free_parameters(prepared, stage, plan, state.values)
    found: dict[str, Found] = {}
    if not plan.bounds_only and (plan.estimate or not names):
        try:
            state, found, findings = _estimate(prepared, stage, state, plan.cancel)
        except KeyboardInterrupt:
            return state, replace(report, status=StageStatus.INTERRUPTED)
        report = replace(report, findings=findings)
    if names:
        return _fit(prepared, engine, plan, state, report, names)
    # With nothing to fit, the direct methods' values are the stage's.
    adopted = {key: one for key, one in found.items() if not model.by_name[key].fixed}
    errors = {key: Uncertainty(one.stderr, one.at_bound, one.determined) for key, one in adopted.items()}
    state = replace(state, values={**state.values, **{key: one.value for key, one in adopted.items()}})
    status = StageStatus.ESTIMATED if found else StageStatus.NOTHING_TO_FIT
    return state, replace(report, status=status, parameters=errors)


def idle_report(prepared: Prepared, name: str) -> StageReport:
    """The report of a stage that has not run. Its status says whether the stage is able to."""
    stage = prepared.strategy.stages[name]
    title, needed = stage.title or name, stage.needs or stage.data
    has_laws = any(parameter.scales and not parameter.fixed for parameter in prepared.specimen.model.parameters)
    only_for_laws = stage.laws and not (stage.fit or stage.refit or stage.estimate)
    prepared = prepared.of_one_size if stage.one_size else prepared
    if not prepared.specimen.vocabulary.number(stage.when) or (only_for_laws and not has_laws):
        return StageReport(name, title, StageStatus.SWITCHED_OFF)
    if needed and not any(_has_readings(prepared, stage, key) for key in needed):
        return StageReport(name, title, StageStatus.NO_DATA, " or ".join(needed))
    return StageReport(name, title, StageStatus.NOT_RUN)


def free_parameters(prepared: Prepared, stage: Stage, plan: Plan, known: Values) -> list[str]:
    """The parameters that the stage fits, when those that are `known` have been extracted."""
    model = prepared.specimen.model
    wanted = [*(known if stage.refit else ()), *stage.fit, *(key for effect in stage.optional for key in effect)]
    if stage.laws:
        wanted += [p.name for p in model.parameters if any(known.get(key) for key in p.scales)]
    if plan.only is not None and wanted:
        wanted = [*plan.only, *(key for key in stage.fit if key not in prepared.strategy.optional)]
    free = [key for key in wanted if key not in stage.hold and not model.by_name[key].fixed]
    return list(dict.fromkeys([*free, *plan.also]))


def stage_terms(prepared: Prepared, stage: Stage, key: str, blocks: list[Block]) -> list[Term]:
    """What the stage compares in these blocks of the data set `key`: an even sample, with the stage's weight."""
    vocabulary, spec = prepared.specimen.vocabulary, prepared.strategy.data[key]
    if stage.where:
        blocks = [block.take(np.flatnonzero(vocabulary.evaluate(stage.where, block.points))) for block in blocks]
    total = sum(map(len, blocks))
    most_points = spec.max_points * (_samples_for_sizes(prepared, blocks) if spec.each_size else 1)
    thinned = [b.thinned(most_points * len(b) // total, spec.max_frequencies) for b in blocks if len(b)]
    terms = build_terms(vocabulary, spec, thinned, stage.norm or prepared.strategy.norm, stage.error)
    return [replace(term, weight=stage.weights.get(key, 1.0) * term.weight) for term in terms]


def _samples_for_sizes(prepared: Prepared, blocks: list[Block]) -> int:
    """How many times the usual number of points the blocks get: once for each size, up to a limit."""
    keys = [key for key in prepared.specimen.model.geometry if key in prepared.specimen.points.geometry]
    if not keys:
        return 1
    found = {tuple(size.values()) for block in blocks if len(block) for size, _ in sizes.split(block.points, keys)}
    return min(len(found), MOST_SIZES) or 1


def objective_of(prepared: Prepared, engine: Engine, stage: Stage) -> Objective:
    """What the stage minimises, over all its data sets."""
    terms = [term for key in stage.all_data for term in stage_terms(prepared, stage, key, prepared.data[key])]
    return Objective(engine, terms)


def priorities_of(strategy: Strategy, stage: Stage) -> Priorities:
    """Which of the stage's quantities matter most, and the error that each is allowed."""
    return Priorities(
        primary=[list(strategy.data[key].compare) for key in stage.data],
        secondary=[list(strategy.data[key].compare) for key in stage.secondary],
        criteria={name: criterion.rms for name, criterion in strategy.criteria.items() if criterion.rms is not None},
    )


def _has_readings(prepared: Prepared, stage: Stage, key: str) -> bool:
    """Whether the data set has something for the stage. One that compares nothing is for direct methods."""
    if not prepared.strategy.data[key].compare:
        return bool(prepared.data[key])
    return any(len(term.measured) for term in stage_terms(prepared, stage, key, prepared.data[key]))


def _estimate(
    prepared: Prepared, stage: Stage, state: FitState, cancel: threading.Event | None
) -> tuple[FitState, dict[str, Found], tuple[Finding, ...]]:
    """Runs the stage's direct methods in turn. Each sees the estimates of those before it."""
    blocks, known = [block for key in stage.data for block in prepared.data[key]], prepared.specimen.model.by_name
    found, findings = dict[str, Found](), list[Finding]()
    for method in stage.estimate:
        if cancel and cancel.is_set():
            raise KeyboardInterrupt
        specimen = replace(prepared.specimen, settings=prepared.specimen.settings.updated(state.settings))
        offered = ESTIMATES.load(method)(specimen, blocks, state)
        estimated = offered if isinstance(offered, Estimated) else Estimated(offered)
        rated = {key: v if isinstance(v, Found) else Found(float(v)) for key, v in estimated.values.items()}
        found |= {key: one for key, one in rated.items() if key in known and np.isfinite(one.value)}
        findings += estimated.findings
        state = FitState(
            values=state.values,
            estimates={**state.estimates, **{key: one.value for key, one in found.items()}},
            engine=estimated.engine or state.engine,
            insights=state.insights if estimated.insight is None else (*state.insights, estimated.insight),
            settings={**state.settings, **estimated.settings},
            ranges={**state.ranges, **estimated.ranges},
        )
    return state, found, tuple(findings)


def _fit(
    prepared: Prepared, engine: Engine, plan: Plan, state: FitState, report: StageReport, names: Sequence[str]
) -> tuple[FitState, StageReport]:
    """Fits the parameters of these names. An effect that does not earn its place is left off."""
    stage, model = prepared.strategy.stages[report.name], prepared.specimen.model
    confined = {key: limits for key, limits in plan.confined.items() if key not in stage.confine}
    space = Space(model, names, state.values, confined)
    anchors = {name: _anchor(model, state, name) for name in names}
    objective, priorities = objective_of(prepared, engine, stage), priorities_of(prepared.strategy, stage)
    fitter = Fitter(stage, objective, priorities, space, state.values, anchors, plan.cancel)
    status = StageStatus.FITTED
    try:
        fitter.search(plan.seed, plan.bounds_only)
        fitter.reweight()
        if plan.only is None:
            fitter.drop_idle_effects([effect for effect in stage.optional if not set(effect) & set(plan.also)])
        if stage.refit:
            fitter.weight_by_noise()
            fitter.polish()
        if stage.leave_out:
            fitter.prefer_prediction()
    except KeyboardInterrupt:
        status = StageStatus.INTERRUPTED
    fitted = fitter.best.values
    left_off = [key for key in names if key not in fitted]
    values = {key: value for key, value in state.values.items() if key not in left_off} | fitted
    report = replace(
        report,
        status=status,
        detail=fitter.reason if stage.optimizer == LOCAL else f"{stage.optimizer}: {fitter.reason}",
        parameters=dict.fromkeys(fitted, Uncertainty()),
        left_off=tuple(key for key in (*left_off, *plan.left_off) if key not in fitted),
        evaluations=fitter.evaluations,
        estimates=anchors,
        confined=_confinement(model, stage, values),
        cross_validated=stage.leave_out,
        findings=(*report.findings, *_remarks(fitter, stage, report.name)),
        fit=fitter.best,
    )
    return replace(state, values=values), report


def _anchor(model: Model, state: FitState, name: str) -> float:
    """What a parameter is pulled toward: its estimate, or else the model's start, default or tie."""
    if name in state.estimates:
        return state.estimates[name]
    if (start := model.by_name[name].start) is not None:
        return start
    return unset_value(model, state.values, name)


def _remarks(fitter: Fitter, stage: Stage, name: str) -> Iterator[Finding]:
    """Yields what the fitter decided by itself, and which values can stand in for an effect."""
    if demoted := ", ".join(fitter.demoted):
        yield Note("demoted", f"The model cannot follow {demoted}, which stage {name} therefore gave less weight")
    if not stage.refit:
        return
    for effect, moved in fitter.stand_ins.items():
        yield Routine(
            "stand-in",
            f"with {', '.join(effect).upper()} on, quite other values of {', '.join(moved).upper()} fit as well: "
            "the standard errors do not allow for that",
        )


def _confinement(model: Model, stage: Stage, values: Values) -> Ranges:
    """The narrower bounds that the stage sets for later ones, around what it found."""
    ranges = {}
    for key, part in stage.confine.items():
        value, parameter = values.get(key, 0.0), model.by_name[key]
        low, high = max(value - part * abs(value), parameter.lower), min(value + part * abs(value), parameter.upper)
        if low < high:
            ranges[key] = low, high
    return ranges
