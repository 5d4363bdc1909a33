"""Simulated annealing, in scipy's generalised form and without its local searches."""

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.optimizers import Optimizer, Option
from extract.fitting.optimizers.search import OUT_OF_ITERATIONS, Search

ENERGY = 30.0  # of a factor e in the cost; the logarithm makes the temperatures suit any problem


def minimise(search: Search, start: Floats, iterations: int, temperature: float) -> str:
    """Runs simulated annealing.

    An iteration is two jumps for each coordinate.
    """
    from scipy.optimize import dual_annealing

    def energy(point: Floats) -> float:
        return ENERGY * np.log(min(search.cost(point), 1e300))

    cube, first = [(0.0, 1.0)] * search.size, search.foothold(start)[0]
    dual_annealing(
        energy, cube, (), max(iterations, 1), None, temperature, seed=search.rng, no_local_search=True, x0=first
    )
    return OUT_OF_ITERATIONS


OPTIMIZER = Optimizer(minimise, 300, {"temperature": Option(100.0, 0.02, 5e4)})
