"""Levenberg-Marquardt from many starts, some of them fresh and some made from the best fit so far.

In a device model most local minima have an effect switched off, or doing another's work. An effect that is off has no
slope, so no descent brings it back; a new value for it, with the rest left as they are, often does.
"""

from collections import deque
from itertools import islice

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.optimizers import Optimizer, Option
from extract.fitting.optimizers.lm import descend
from extract.fitting.optimizers.search import OUT_OF_ITERATIONS, POOR, Search

CANDIDATES = 6  # of which the best becomes a start
STEPS = 150
WINDOW = 5  # A descent's pace is taken over this many steps.
HORIZON = 8  # It is dropped unless that pace would beat the best fit within this many windows.
BETTER = 0.99  # of the cost; a smaller gain is the same minimum again
EXACT = 1e-18  # of the cost at a random point: only rounding is left
SLACK = 0.05  # a coordinate is loose if it can move by this much before the cost has doubled
PATIENT = 4  # A search ends after at least this many descents without gain.
STUBBORN = 60  # While the fit is poor, it takes this many.


def minimise(search: Search, start: Floats, iterations: int, patience: float) -> str:
    """Descends from one start after another. An iteration is one descent."""
    search.cost(start)
    fresh, typical = _best_of(search, search.sample(CANDIDATES))
    idle, queued = 0, [fresh, start]
    for count in range(iterations):
        before = search.best_cost
        if not queued:
            candidates = search.sample(CANDIDATES) if count % 3 == 1 else _variations(search)
            queued.append(_best_of(search, candidates)[0])
        _follow(search, queued.pop())
        idle = 0 if search.best_cost < BETTER * before else idle + 1
        if search.best_cost <= EXACT * min(typical, 1):
            return "found an exact fit"
        if (idle >= patience) if patience else _has_tried_enough(search, idle):
            if not search.rescan():
                return "further starts found nothing better"
            queued.append(search.best)
    return OUT_OF_ITERATIONS


def _has_tried_enough(search: Search, idle: int) -> bool:
    """Whether to stop after so many descents without gain.

    With few parameters and wide bounds, most starts can end on one plateau. A poor fit is reason to go on.
    """
    return idle >= max(search.size - 1, PATIENT) and (idle >= STUBBORN or not search.best_rms > POOR)


def _best_of(search: Search, points: Floats) -> tuple[Floats, float]:
    costs = search.costs(points)
    return points[costs.argmin()], float(costs.min())


def _variations(search: Search) -> Floats:
    """The best point, with about half of its loose coordinates and a few others drawn anew."""
    if search.best_cost == np.inf:
        return search.sample(CANDIDATES)
    drawn = search.rng.random(search.size) < np.where(search.loose(SLACK), 0.5, 1.5 / search.size)
    drawn[search.rng.integers(search.size)] = True
    return np.where(drawn, search.sample(2), search.best)


def _follow(search: Search, start: Floats) -> None:
    recent: deque[float] = deque(maxlen=WINDOW + 1)
    for iterate in islice(descend(search, start, search.limits.tolerance), STEPS):
        recent.append(iterate.cost)
        if len(recent) > WINDOW and iterate.cost * (iterate.cost / recent[0]) ** HORIZON > search.best_cost:
            return


OPTIMIZER = Optimizer(minimise, 200, {"patience": Option(0, 0, 10_000)})
