"""Tells how far each fitted number can be trusted, in figures and in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Caveat, Finding, Heatmap, Note, Routine, Table, counted
from extract.data.labels import point_labels
from extract.fitting import intervals, norms
from extract.fitting.optimizers import Limits
from extract.fitting.uncertainty import Analysis
from extract.models import Values
from extract.workflow.results.result import INTERVALS_INTERRUPTED
from extract.workflow.state import StageReport

SECTION = "Uncertainty"
VAGUE_LOG = 0.15  # A logarithmic parameter is vague if its standard error is this part of it.
VAGUE_LINEAR = 0.03  # A linear one is if its standard error is this part of its range.
ENTANGLED = 5.0  # how many times better a parameter would be known if all the others were
PARTNER = 0.35  # the least part of a parameter's effect that another must make up for, to be named with it
LARGEST_GROUP = 4  # of parameters that are named as inseparable
SYSTEMATIC = 3.0  # A misfit is systematic if this many residuals in a row move together.
NEGLIGIBLE = 0.02  # percent rms. So small a misfit is not worth a remark, however systematic.
WILD = 6.0  # A reading is wild if it is this many robust standard deviations off,
LEAST_WILD = 0.05  # and off by at least this part of itself.
MAX_CURVES = 60  # More rows than this make the table of sensitivities unreadable.
MAX_GROUPS = 3  # A warning for each of more groups would bury the other warnings.
FIRST_ORDER = "the fit is finished, but --intervals was interrupted: the intervals are those of first order"

Correlations = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Refits:
    """How intervals are found by fitting again and again."""

    method: str
    limits: Limits
    seed: int


@dataclass(frozen=True)
class Diagnosis:
    stages: tuple[StageReport, ...]  # with their parameters' uncertainties, and without their fits
    correlations: Correlations
    findings: Sequence[Finding]


def diagnose(stages: Sequence[StageReport], values: Values, refits: Refits | None) -> Diagnosis:
    """Assesses the stages that had the last word on some parameter."""
    last_word = {name: stage.name for stage in stages if not stage.kept for name in stage.parameters if name in values}
    assessed: list[StageReport] = []
    correlations: Correlations = {}
    inseparable: list[list[str]] = []
    findings: list[Finding] = []
    for stage in stages:
        if not stage.fit or stage.name not in last_word.values():
            assessed.append(replace(stage, fit=None))
            continue
        with np.errstate(all="ignore"):
            analysis = Analysis(stage.fit.problem, stage.fit.point)
            try:
                ends = intervals.METHODS[refits.method](analysis, refits.limits, refits.seed) if refits else None
            except KeyboardInterrupt:
                findings.append(Caveat(INTERVALS_INTERRUPTED, FIRST_ORDER))
                ends = refits = None
            stage = replace(stage, parameters=analysis.uncertainties(ends), fit=None)
            names = list(stage.parameters)
            for name, row in zip(names, analysis.correlations.round(4).tolist(), strict=True):
                correlations[name] = dict(zip(names, row, strict=True))
            final = [last_word.get(name) == stage.name for name in names]
            inseparable += [[names[k].upper() for k in group] for group in _inseparable(analysis, final)]
            findings += _explain(stage, analysis)
        assessed.append(stage)
    findings += _tell_groups(inseparable)
    if refits:
        findings.append(Note("intervals", f"The 95 % intervals are by the {refits.method} method"))
    return Diagnosis(tuple(assessed), correlations, findings)


def _tell_groups(groups: list[list[str]]) -> Iterator[Finding]:
    """Yields a warning for each group of inseparable parameters. Many groups get one warning and a table."""
    texts = list(dict.fromkeys(f"{', '.join(others)} and {last}" for *others, last in groups))
    if len(texts) > MAX_GROUPS:
        yield Table("Parameters that the data cannot separate", ("Group",), [(text,) for text in texts], "", SECTION)
        more = counted(len(texts) - MAX_GROUPS, "more group")
        texts = [f"{'; '.join(texts[:MAX_GROUPS])}; or those of {more} in the report"]
    for text in texts:
        yield Routine("inseparable", f"the data cannot separate {text}: other mixes of them fit nearly as well")


def _explain(stage: StageReport, analysis: Analysis) -> Iterator[Finding]:
    """Yields what the residuals of a stage's fit look like, and the maps of its correlations and sensitivities."""
    names = [name.upper() for name in stage.parameters]
    if systematic := _systematic(analysis):
        yield Routine(
            "systematic-misfit",
            f"the misfit of {', '.join(systematic)} is systematic, not noise: the standard errors allow for that "
            "only in part, and are probably too small",
        )
    for name, wild, count, scale in _wild_points(analysis):
        yield Caveat(
            "wild-readings",
            f"{wild} of {count} readings of {name} are wild, and had little say in the fit; the others scatter by "
            f"{100 * scale:.2g} %. The reported errors include them all",
        )
    if len(names) > 1:
        rows = [(name, *row) for name, row in zip(names, analysis.correlations.tolist(), strict=True)]
        caption = "Near 1 or -1, an error in one parameter can be made up for by the other."
        yield Heatmap(f"Correlations: {stage.title}", ("", *names), rows, caption, SECTION)
    caption = "How many percent (rms) a curve moves when a parameter grows by 1 %."
    curves = list(_sensitivities(analysis))
    yield Heatmap(f"Sensitivity: {stage.title}", ("", *names), curves, caption, SECTION, logarithmic=True)


def _inseparable(analysis: Analysis, final: list[bool]) -> list[list[int]]:
    """The groups of a vague parameter and those that make up for it. One that has no effect has no such partners."""
    space, point, spread = analysis.problem.space, analysis.point, analysis.spread
    relative = spread * space.scale(point) / np.abs(list(space.free(point).values()))
    vague = np.where(space.log, relative > VAGUE_LOG, spread > VAGUE_LINEAR)
    effect, inverse = np.linalg.norm(analysis.jacobian, axis=0), analysis.inverse
    is_entangled = effect * np.sqrt(inverse.diagonal()) > ENTANGLED
    groups: list[set[int]] = []
    for k in np.flatnonzero(vague & final & is_entangled):
        made_up = effect * np.abs(inverse[k]) / (effect[k] * inverse[k, k])  # the part of k's effect, by each other
        made_up[k] = np.inf  # The parameter itself is always in its group.
        groups.append({int(j) for j in np.argsort(-made_up)[:LARGEST_GROUP] if made_up[j] > PARTNER})
    distinct = [group for k, group in enumerate(groups) if len(group) > 1 and group not in groups[:k]]
    return [sorted(group) for group in distinct if not any(group < other for other in groups)]


def _systematic(analysis: Analysis) -> list[str]:
    """The quantities whose residuals follow each other, as those of noise would not."""
    figures = analysis.problem.objective.figures(analysis.problem.evaluate(analysis.point))
    following = (term.name for term, length in analysis.run_lengths.items() if length > SYSTEMATIC)
    return [name for name in dict.fromkeys(following) if figures[name].rms > NEGLIGIBLE]


def _wild_points(analysis: Analysis) -> Iterator[tuple[str, int, int, float]]:
    """Yields each robustly fitted quantity that has wild readings: its name, how many of how many, and the scatter."""
    responses = analysis.problem.evaluate(analysis.point).responses
    for name in dict.fromkeys(term.name for term in analysis.terms if isinstance(term.norm, norms.Robust)):
        own = [term.relative_errors(responses[term.block]) for term in analysis.terms if term.name == name]
        errors = np.nan_to_num(np.abs(np.concatenate(own)))
        scale = norms.robust_scale(errors)
        if wild := np.count_nonzero(errors > max(WILD * scale, LEAST_WILD)):
            yield name, int(wild), len(errors), scale


def _sensitivities(analysis: Analysis) -> Iterator[tuple[str | float, ...]]:
    """Yields a row for each curve: how far it moves with each parameter.

    Where the curves are too many to show, those of one size, or of one measurement, count as one.
    """
    space, point = analysis.problem.space, analysis.point
    # A step of this length in the unit cube changes each parameter by its own value, to first order.
    size = np.abs(list(space.free(point).values())) / space.scale(point)
    names, rates = space.chain(point)
    evaluation = analysis.problem.evaluate(point)
    responses, derivatives = evaluation.responses, evaluation.derivatives(tuple(names))
    by_measurement = sum(len(np.unique(term.block.points.curve[term.point])) for term in analysis.terms) > MAX_CURVES
    squares: dict[str, list[Floats]] = {}
    for term in analysis.terms:
        slopes = np.nan_to_num(term.relative_slopes(responses[term.block], derivatives[term.block]))
        points, own = term.block.points, np.abs(slopes.T @ (rates * size)) ** 2
        group = (points.source if by_measurement else points.curve)[term.point]
        firsts = {key: term.point[group == key][0] for key in np.unique(group)}
        examples = [(points, first) for first in firsts.values()]
        labels = point_labels(examples, "measurement" if by_measurement else "curve")
        for key, label in zip(firsts, labels, strict=True):
            squares.setdefault(f"{term.name}, {label}", []).append(own[group == key])
    for label, parts in squares.items():
        yield label, *np.sqrt(np.concatenate(parts).mean(axis=0)).tolist()
