"""How well the finished model fits all the selected points, and which points had no say."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from extract.arrays import Array, Mask
from extract.context import Context
from extract.data.measurement import Status
from extract.engines import Engine
from extract.findings import Plot, Table, Trace
from extract.fitting.blocks import Block
from extract.fitting.objective import Simulator
from extract.fitting.terms import UNSOLVED, Term, build_terms
from extract.results.by_size import error_table
from extract.results.result import Check, ErrorFigure

STILL = 0.02  # V
FAR_OFF = 30.0  # percent rms
_REASONS = (
    (Status.COMPLIANCE | Status.OTHER_COMPLIANCE, "in compliance"),
    (Status.OSCILLATING, "oscillating"),
    (Status.MISSING, "a source's level is missing"),
)


def all_terms(context: Context, data: Mapping[str, list[Block]]) -> list[Term]:
    return [term for name, blocks in data.items() for term in build_terms(context, context.strategy.data[name], blocks)]


def measure_errors(context: Context, engine: Engine, terms: Sequence[Term]) -> dict[str, ErrorFigure]:
    """Also adds a plot of the residuals under each name."""
    terms = [term for term in terms if len(term.measured)]
    responses, _ = Simulator(engine, [term.block for term in terms])(context.model.complete(context.values))
    figures, by_term = dict[str, ErrorFigure](), dict[Term, Array]()
    for name in dict.fromkeys(term.name for term in terms):
        own = {term: 100 * term.relative_errors(responses[term.block]) for term in terms if term.name == name}
        by_term |= own
        errors = np.abs(np.concatenate(list(own.values())))
        if unsolved := np.count_nonzero(~np.isfinite(errors)):
            context.findings.warn(f"the model could not be solved at {unsolved} points of {name}")
        errors = np.where(np.isfinite(errors), errors, 100 * UNSOLVED)
        figures[name] = ErrorFigure(float(np.sqrt(np.mean(errors**2))), float(errors.max()), len(errors))
        context.findings.exhibits.append(_residual_plot(context, name, own))
    context.findings.exhibits.extend(error_table(context, by_term))
    return figures


def _residual_plot(context: Context, name: str, errors: Mapping[Term, Array]) -> Plot:
    """A point with many frequencies shows their rms."""
    traces, axis = [], _moving_bias(context, list(errors))
    for term, error in errors.items():
        points = term.block.points
        count = np.bincount(term.point, minlength=len(points))
        signed = count.max() == 1 and not np.iscomplexobj(error)
        total = np.bincount(term.point, error if signed else np.abs(error) ** 2, minlength=len(points))
        each = total if signed else np.sqrt(total / np.maximum(count, 1))
        for source in np.unique(points.source[count > 0]):
            own = (points.source == source) & (count > 0)
            traces.append(Trace(points.measurements[source].name, points[axis][own], each[own]))
    return Plot(f"Error of {name}", f"{axis.capitalize()} (V)", "model - measured (%)", traces, section="Residuals")


def _moving_bias(context: Context, terms: Sequence[Term]) -> str:
    """The family's main bias, unless that stands still."""

    def span(name: str) -> float:
        return float(np.ptp(np.nan_to_num(np.concatenate([term.block.points[name][term.point] for term in terms]))))

    main, pins = context.family.main_bias, context.model.pins
    others = [f"v{a}{b}" for a, b in combinations(pins, 2)]
    return main if span(main) > STILL or not others else max([main, *others], key=span)


def judge(context: Context, errors: Mapping[str, ErrorFigure]) -> tuple[Check, ...]:
    unjudged = {name: error.rms for name, error in errors.items() if name not in context.strategy.criteria}
    if far := [f"{name} ({rms:.0f} %)" for name, rms in unjudged.items() if rms > FAR_OFF]:
        context.findings.warn(f"the card is far off in {', '.join(far)}, which no criterion covers")
    return tuple(
        Check(name, figure, limit, getattr(errors[name], figure) if name in errors else None)
        for name, criterion in context.strategy.criteria.items()
        for figure in ("rms", "max")
        if (limit := getattr(criterion, figure)) is not None
    )


def used_keys(context: Context, data: Mapping[str, list[Block]], terms: Sequence[Term]) -> Array:
    """A data set that compares nothing is used whole, by direct methods."""
    whole = [block.points.keys for name in data if not context.strategy.data[name].compare for block in data[name]]
    return np.concatenate([np.empty(0, np.intp), *whole, *(term.block.points.keys[term.point] for term in terms)])


def account_for_points(context: Context, terms: Sequence[Term], keys: Array, excluded: Mask) -> None:
    """Adds the table of points left out, and lists the measurements that no stage used."""
    points = context.points
    used = np.isin(points.keys, keys)
    reasons = {reason: points.status & flags.value > 0 for flags, reason in _REASONS}
    reasons["rejected by screening"] = (points.weight == 0) & ~excluded
    reasons["excluded by hand"] = excluded
    for term in terms:
        reason = f"{term.name} under the noise floor"
        reasons[reason] = reasons.get(reason, False) | np.isin(points.keys, term.block.points.keys[term.under_noise])
    reasons["outside the recipe's regions"] = ~used & ~np.any(list(reasons.values()), axis=0)
    rows = []
    for source, measurement in enumerate(points.measurements):
        own = points.source == source
        counts = [f"{count} {reason}" for reason, mask in reasons.items() if (count := np.count_nonzero(mask & own))]
        rows.append((measurement.name, int(own.sum()), int(used[own].sum()), "; ".join(counts)))
    busy = {name for name, _, count, _ in rows if count}  # a name recurs at each size and temperature
    if idle := dict.fromkeys(name for name, *_ in rows if name not in busy):
        context.findings.note(f"No stage uses {', '.join(idle)}")
    table = Table("Points", ("Measurement", "Points", "Used", "Left out"), rows, section="Points left out")
    context.findings.exhibits.append(table)
