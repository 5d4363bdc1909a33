"""Levenberg-Marquardt within bounds. Importing scipy's would take longer than most fits do."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.optimizers import Optimizer, Option
from extract.fitting.optimizers.search import CONVERGED, OUT_OF_ITERATIONS, Search

MARQUARDT = 1.0  # the first damping, in units of the cost
SCALING = 3.0  # A step that fails multiplies the damping by this.
MAX_DAMPING = 1e12  # in units of the cost, as the Marquardt parameter is
LONGEST_STEP = 0.25
STALL = 0.1  # A step has stalled if it gains less than this part of the tolerance.
AS_PREDICTED = 0.25  # A step went as planned if it gains at least this part of what the linear model predicts.


@dataclass(frozen=True, eq=False)
class Iterate:
    point: Floats
    cost: float
    within_reach: float  # the least cost that this descent can hope for, by its linear model
    end: str = ""  # why this is the last one


def descend(
    search: Search, start: Floats, tolerance: float, marquardt: float = MARQUARDT, scaling: float = SCALING
) -> Iterator[Iterate]:
    """Yields each step of a descent. The caller decides how long to follow."""
    (point, cost), damping = search.foothold(start), marquardt
    stalled = False
    while cost < np.inf:
        linear = search.linearise(point)
        normal, gradient = linear.jacobian.T @ linear.jacobian, linear.jacobian.T @ linear.residuals
        step = _step(normal, gradient, point, 1e-3 * cost)
        promise = float(-step @ (2 * gradient + normal @ step))
        if promise <= tolerance * cost:
            yield Iterate(point, cost, cost, CONVERGED)
            return
        growth = scaling
        while damping <= MAX_DAMPING:
            step = _step(normal, gradient, point, damping * cost)
            step *= min(1.0, LONGEST_STEP / max(np.abs(step).max(), 1e-300))
            trial = np.clip(point + step, 0, 1)
            if (lower := search.cost(trial)) < cost:
                break
            damping, growth = damping * growth, growth * 2
        else:
            break
        quality = (cost - lower) / max(float(-step @ (2 * gradient + normal @ step)), 1e-300)
        damping = max(damping * max(1 / (2 * scaling - 1), 1 - (2 * min(quality, 1) - 1) ** 3), 1e-6)
        # A step that falls far short of its prediction has overshot, and its small gain alone says nothing.
        stalled, stalled_before = cost - lower < STALL * tolerance * lower, stalled
        if stalled and (stalled_before or quality > AS_PREDICTED):
            yield Iterate(trial, lower, lower, CONVERGED)
            return
        yield Iterate(trial, lower, cost - 2 * promise)
        point, cost = trial, lower
    yield Iterate(point, cost, cost, "no step lowers the error")


def minimise(search: Search, start: Floats, iterations: int, marquardt: float, scaling: float) -> str:
    return search.leaving_plateaus(lambda point: _follow(search, point, iterations, marquardt, scaling), start)


def _follow(search: Search, start: Floats, iterations: int, marquardt: float, scaling: float) -> str:
    limits, (start, _) = search.limits, search.foothold(start)
    path = descend(search, start, limits.tolerance, marquardt, scaling)
    for count, iterate in enumerate(islice(path, iterations)):
        if iterate.end:
            return iterate.end
        if limits.target and count and iterate.within_reach > limits.target:
            return "the target is out of reach"
    return OUT_OF_ITERATIONS


def _step(normal: Floats, gradient: Floats, point: Floats, damping: float) -> Floats:
    """The damped step. A coordinate that would leave the cube stops at its face, and the others make up for it."""
    matrix = normal + np.diag(damping + 1e-14 * normal.diagonal() + 1e-300)
    step = np.zeros(len(point))
    free = np.flatnonzero(~(((point <= 0) & (gradient > 0)) | ((point >= 1) & (gradient < 0))))
    while len(free):
        rows = matrix.take(free, axis=0)
        change = np.linalg.solve(rows.take(free, axis=1), -gradient[free] - rows @ step)
        here = (point + step)[free]
        leaving = np.flatnonzero(np.where(change < 0, here + change < 0, (change > 0) & (here + change > 1)))
        if not len(leaving):
            step[free] += change
            break
        room = ((change > 0) - here)[leaving] / change[leaving]
        step[free] += np.clip(room.min(), 0, 1) * change
        free = free[free != free[leaving[room.argmin()]]]
    return step


OPTIMIZER = Optimizer(
    minimise, 60, {"marquardt": Option(MARQUARDT, 1e-6, 1e6), "scaling": Option(SCALING, 1.2, 100)}, local=True
)
