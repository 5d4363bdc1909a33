"""95 % intervals that do not take the model to be linear in its parameters. Each costs hundreds of fits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.objective import Objective
from extract.fitting.optimizers import Limits, minimise
from extract.fitting.problem import FitProblem
from extract.fitting.terms import Term
from extract.fitting.uncertainty import UNDETERMINED_LINEAR, Z95, Analysis

RESAMPLINGS = 200
PROBES = 7  # fits for one end of a profile
LIMITS = Limits(25, 1e-5)  # Each refit starts next to its answer.


def profile(analysis: Analysis, limits: Limits, seed: int) -> Floats:
    """The ends of each parameter's interval, from the profile of the cost.

    Each parameter is moved, and the others fitted again, until the cost has risen by what 1.96 standard errors would
    add if the model were linear.
    """
    problem = FitProblem(analysis.problem.objective, analysis.problem.space)
    least = minimise("lm", problem, analysis.point, limits).cost
    ends = [[_end(analysis, limits, k, side, least) for k in range(len(analysis.point))] for side in (-1, 1)]
    return np.array(ends)


def _end(analysis: Analysis, limits: Limits, k: int, side: int, least: float) -> float:
    """The lower (`side` -1) or upper end of coordinate `k`'s interval, by scaled guesses within a shrinking bracket."""
    point, room = analysis.point, (side > 0) - analysis.point[k]
    allowed = (Z95 * analysis.spread[k]) ** 2 / analysis.inverse[k, k]
    inside, outside, reach = 0.0, np.inf, min(Z95 * analysis.spread[k], abs(room))
    for _ in range(PROBES):
        start = np.clip(point + side * reach * analysis.inverse[k] / analysis.inverse[k, k], 0, 1)
        cost = min(_held_at(analysis, limits, k, one) for one in _starts(point, start, k))
        rise = np.sqrt(max(cost - least, 0) / allowed)
        if abs(rise - 1) < 0.03 or (rise < 1 and reach >= abs(room)):
            break
        inside, outside = (reach, outside) if rise < 1 else (inside, reach)
        guess = min(reach / max(rise, 0.2), abs(room))
        reach = guess if inside < guess < outside and rise < 2 else (inside + min(outside, abs(room))) / 2
    return float(point[k] + side * reach)


def _starts(point: Floats, predicted: Floats, k: int) -> list[Floats]:
    """The points from which to fit with coordinate `k` held.

    Where the first-order prediction moves the others far, it may be worse than leaving them.
    """
    if np.abs(predicted - point).max() < 0.02:
        return [predicted]
    return [predicted, np.where(np.arange(len(point)) == k, predicted, point)]


def _held_at(analysis: Analysis, limits: Limits, k: int, start: Floats) -> float:
    objective, space = analysis.problem.objective, analysis.problem.space
    if len(start) == 1:
        return FitProblem(objective, space).cost(start)
    return minimise("lm", FitProblem(objective, space.holding(k, start)), np.delete(start, k), limits).cost


def bootstrap(analysis: Analysis, limits: Limits, seed: int) -> Floats:
    """Fits with random weights on stretches of neighbouring points, as long as the residuals follow each other."""
    rng, problem = np.random.default_rng(seed), analysis.problem
    points = [
        minimise("lm", FitProblem(_resampled(analysis, rng), problem.space), analysis.point, limits).point
        for _ in range(RESAMPLINGS)
    ]
    ends = np.percentile(points, [2.5, 97.5], axis=0)
    # A parameter without effect stays where it starts in every fit, which is no sign of its being known.
    return np.where(
        analysis.spread > UNDETERMINED_LINEAR, analysis.point + np.outer([-Z95, Z95], analysis.spread), ends
    )


def _resampled(analysis: Analysis, rng: np.random.Generator) -> Objective:
    weights = {}
    for block in dict.fromkeys(term.block for term in analysis.terms):
        run = max(length for term, length in analysis.run_lengths.items() if term.block is block)
        stretch = max(min(round(run), len(block) // 5), 1)
        weights[block] = np.sqrt(rng.exponential(size=len(block)))[np.arange(len(block)) // stretch]

    def change(term: Term) -> Term:
        return replace(term, weight=term.weight * weights[term.block][term.point])

    return analysis.problem.objective.changed(change)


METHODS: dict[str, Callable[[Analysis, Limits, int], Floats]] = {"profile": profile, "bootstrap": bootstrap}
