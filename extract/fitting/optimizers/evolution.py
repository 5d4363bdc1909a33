"""A real-valued evolutionary algorithm, of the size that Arabas and others used on EKV (MOS-AK, 2009)."""

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.optimizers import Optimizer, Option
from extract.fitting.optimizers.search import OUT_OF_ITERATIONS, Search, fold

BLEND = 0.5  # how far beyond its parents a child may lie, in parts of their distance
DECADES = 3  # over which the width of a mutation varies


def minimise(search: Search, start: Floats, iterations: int, population: float, mutation: float) -> str:
    """Runs an evolutionary search.

    An iteration is a generation: tournaments of two, blending, Gaussian mutation, and the best one survives.
    """
    rng, count = search.rng, int(population)
    points = np.vstack([start, search.sample(count - 1)])
    costs = search.costs(points)
    for _ in range(iterations - 1):
        rivals = rng.integers(count, size=(2, 2, count))
        mothers, fathers = points[np.where(costs[rivals[0]] <= costs[rivals[1]], *rivals)]
        children = mothers + rng.uniform(-BLEND, 1 + BLEND, (count, 1)) * (fathers - mothers)
        widths = mutation * 10 ** -rng.uniform(0, DECADES, (count, 1))
        points = fold(children + widths * rng.normal(size=children.shape))
        costs = search.costs(points)
        if costs.min() > search.best_cost:
            worst = costs.argmax()
            points[worst], costs[worst] = search.best, search.best_cost
    return OUT_OF_ITERATIONS


OPTIMIZER = Optimizer(minimise, 250, {"population": Option(15, 4, 10_000), "mutation": Option(0.2, 1e-6, 1)})
