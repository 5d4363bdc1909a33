"""Nelder and Mead's downhill simplex, begun afresh where it collapses."""

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.optimizers import Optimizer, Option
from extract.fitting.optimizers.search import CONVERGED, OUT_OF_ITERATIONS, Search, fold

SMALLEST = 1e-7  # a simplex of this size has collapsed


def minimise(search: Search, start: Floats, iterations: int, size: float) -> str:
    """Runs Nelder and Mead's simplex.

    The cube is mirrored at its faces: cutting the simplex off there would flatten it.
    """
    from scipy.optimize import minimize

    point, cost = search.foothold(start)
    while iterations > 0:
        corners = np.vstack([point, point + np.diag(np.where(point < 0.5, size, -size))])
        options = {"initial_simplex": corners, "maxiter": iterations + 1, "maxfev": np.inf, "adaptive": len(point) > 8}
        options |= {"xatol": max(search.limits.tolerance, SMALLEST), "fatol": np.inf}
        found = minimize(lambda x: search.cost(fold(x)), point, method="Nelder-Mead", options=options)
        if found.success and cost - search.best_cost <= search.limits.tolerance * cost:
            return CONVERGED
        point, cost, iterations = search.best, search.best_cost, iterations - max(found.nit - 1, 1)
    return OUT_OF_ITERATIONS


OPTIMIZER = Optimizer(minimise, 2000, {"size": Option(0.05, 1e-6, 0.5)}, local=True)
