"""Runs one stage of a recipe: direct estimates, then a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from extract import direct
from extract.context import Context
from extract.engines import Engine
from extract.expressions import evaluate
from extract.fitting.blocks import Block
from extract.fitting.fitter import LOCAL, Fit, Fitter
from extract.fitting.space import Ranges
from extract.fitting.terms import Term, build_terms
from extract.fitting.uncertainty import Uncertainty
from extract.strategy import Stage

SKIPPED = "skipped"
NO_DATA = f"{SKIPPED}: no points in data set"
INTERRUPTED = "interrupted"
Data = Mapping[str, list[Block]]


@dataclass(frozen=True)
class Plan:
    """How to run a stage, beyond what the recipe says."""

    seed: int = 0
    estimate: bool = True  # run the direct methods, even where a fit follows
    bounds_only: bool = False  # run none, and start anywhere
    only: tuple[str, ...] | None = None  # what it fitted before; which optional effects are on is settled by that
    also: tuple[str, ...] = ()  # fit these whatever the recipe says
    left_off: tuple[str, ...] = ()  # by this stage in an earlier result


@dataclass(frozen=True)
class StageReport:
    name: str
    title: str
    outcome: str
    ran: bool = False
    parameters: Mapping[str, Uncertainty] = field(default_factory=dict)
    left_off: tuple[str, ...] = ()
    evaluations: int = 0
    estimates: Mapping[str, float] = field(default_factory=dict)  # what the fit was pulled toward
    confined: Ranges = field(default_factory=dict)  # for the stages after it
    kept: bool = False  # from an earlier result, and not run again
    fit: Fit | None = field(default=None, repr=False, compare=False)  # until its errors have been assessed


def run_stage(context: Context, engine: Engine, name: str, data: Data, plan: Plan, confined: Ranges) -> StageReport:
    """Updates the context's values and estimates. After Ctrl-C, these hold the best fit so far."""
    stage = context.strategy.stages[name]
    report = StageReport(name, stage.title or name, "", ran=True)
    if reason := reason_to_skip(context, stage, data):
        return replace(report, outcome=reason, ran=False)
    fits = bool(free_parameters(context, stage, plan))
    found = _estimate(context, stage, data) if not plan.bounds_only and (plan.estimate or not fits) else {}
    if not (names := free_parameters(context, stage, plan)):
        adopted = {key: v for key, v in found.items() if key not in fixed_parameters(context)}
        context.values |= {key: v.value for key, v in adopted.items()}
        errors = {key: Uncertainty(v.stderr, v.at_bound, v.determined) for key, v in adopted.items()}
        return replace(report, outcome="estimated directly" if found else "nothing to fit", parameters=errors)
    confined = {key: limits for key, limits in confined.items() if key not in stage.confine}
    fitter = Fitter(context, stage, engine, stage_terms(context, stage, data), names, confined)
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
        outcome = fitter.reason if stage.optimizer == LOCAL else f"{stage.optimizer}: {fitter.reason}"
    except KeyboardInterrupt:
        outcome = INTERRUPTED
    if demoted := ", ".join(fitter.demoted):
        context.findings.note(f"The model cannot follow {demoted}, which stage {name} therefore gave less weight")
    values = fitter.best.values
    left_off = tuple(key for key in names if key not in values)
    for effect, moved in fitter.stand_ins.items() if stage.refit else ():
        context.findings.warn(
            f"with {', '.join(effect).upper()} on, quite other values of {', '.join(moved).upper()} fit as well: "
            "the standard errors do not allow for that"
        )
    context.values = {key: value for key, value in context.values.items() if key not in left_off} | values
    return replace(
        report,
        outcome=outcome,
        parameters=dict.fromkeys(values, Uncertainty()),
        left_off=tuple(key for key in (*left_off, *plan.left_off) if key not in values),
        evaluations=fitter.evaluations,
        estimates=fitter.anchors,
        confined=_confinement(context, stage),
        fit=fitter.best,
    )


def _confinement(context: Context, stage: Stage) -> Ranges:
    ranges = {}
    for key, part in stage.confine.items():
        value, parameter = context.values.get(key, 0.0), context.model.by_name[key]
        low, high = max(value - part * abs(value), parameter.lower), min(value + part * abs(value), parameter.upper)
        if low < high:
            ranges[key] = low, high
    return ranges


def reason_to_skip(context: Context, stage: Stage, data: Data) -> str:
    if not evaluate(stage.when, context.constants):
        return f"{SKIPPED} by a setting"
    needed = stage.needs or stage.data
    if needed and not any(_has_readings(context, stage, key, data[key]) for key in needed):
        return f"{NO_DATA} {' or '.join(needed)}"
    return ""


def _has_readings(context: Context, stage: Stage, key: str, blocks: list[Block]) -> bool:
    """A data set that compares nothing is for direct methods."""
    if not context.strategy.data[key].compare:
        return bool(blocks)
    return any(len(term.measured) for term in _terms(context, stage, key, blocks))


def free_parameters(context: Context, stage: Stage, plan: Plan) -> list[str]:
    wanted = [
        *(context.values if stage.refit else ()),
        *stage.fit,
        *(key for effect in stage.optional for key in effect),
    ]
    held = {*fixed_parameters(context), *stage.hold}
    if plan.only is not None and wanted:
        wanted = [key for key in (*plan.only, *stage.fit) if key in plan.only or key not in context.strategy.optional]
    free = [key for key in wanted if key not in held]
    return list(dict.fromkeys([*free, *plan.also]))


def stage_terms(context: Context, stage: Stage, data: Data) -> list[Term]:
    return [term for key in stage.all_data for term in _terms(context, stage, key, data[key])]


def fixed_parameters(context: Context) -> set[str]:
    overrides = context.strategy.parameters | context.strategy.variables
    held = {key for key, override in overrides.items() if override.value is not None}
    return held | {parameter.name for parameter in context.model.parameters if parameter.converted}


def _estimate(context: Context, stage: Stage, data: Data) -> dict[str, direct.Found]:
    found: dict[str, direct.Found] = {}
    for method in stage.estimate:
        offered = direct.load(method)(context, [block for key in stage.data for block in data[key]])
        rated = {key: v if isinstance(v, direct.Found) else direct.Found(float(v)) for key, v in offered.items()}
        found |= {key: v for key, v in rated.items() if key in context.model.by_name and np.isfinite(v.value)}
        context.estimates |= {key: v.value for key, v in found.items()}
    return found


def _narrowed(context: Context, stage: Stage, blocks: list[Block]) -> list[Block]:
    if not stage.where:
        return blocks
    kept = (block.take(np.flatnonzero(context.evaluate(stage.where, block.points))) for block in blocks)
    return [block for block in kept if len(block)]


def _terms(context: Context, stage: Stage, key: str, blocks: list[Block]) -> list[Term]:
    blocks = _narrowed(context, stage, blocks)
    spec, total = context.strategy.data[key], sum(map(len, blocks))
    thinned = [block.thinned(spec.max_points * len(block) // total, spec.max_frequencies) for block in blocks]
    terms = build_terms(context, spec, thinned, stage.error, stage.norm)
    return [replace(term, weight=stage.weights.get(key, 1.0) * term.weight) for term in terms]
