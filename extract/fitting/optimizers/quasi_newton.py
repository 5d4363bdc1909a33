"""BFGS within bounds, begun afresh with new scales where it stalls."""

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.optimizers import Optimizer
from extract.fitting.optimizers.search import CONVERGED, OUT_OF_ITERATIONS, Search

LARGEST_UNIT = 0.1
ROUND = 60  # iterations on one set of scales
FAILED = 1e3  # what a failed evaluation costs, in units of the cost at the start of a round


def minimise(search: Search, start: Floats, iterations: int) -> str:
    return search.leaving_plateaus(lambda point: _descend(search, point, iterations), start)


def _descend(search: Search, start: Floats, iterations: int) -> str:
    search.foothold(start)
    while iterations > 0:
        before = search.best_cost
        iterations -= _round(search, min(iterations, ROUND))
        if not before - search.best_cost > search.limits.tolerance * before:
            return CONVERGED
    return OUT_OF_ITERATIONS


def _round(search: Search, iterations: int) -> int:
    """Runs one round of the method, in scaled coordinates.

    One unit of each coordinate moves the residuals by their own size, which makes the first step a sensible one.
    """
    from scipy.optimize import Bounds, minimize

    origin, first = search.best, search.best_cost
    unit = np.fmin(np.sqrt(first) / np.linalg.norm(search.linearise(origin).jacobian, axis=0), LARGEST_UNIT)

    def cost_and_gradient(x: Floats) -> tuple[float, Floats]:
        point = np.clip(origin + unit * x, 0, 1)
        if (cost := search.cost(point) / first) == np.inf:
            return FAILED, np.zeros(len(x))
        linear = search.linearise(point)
        return cost, 2 * unit * (linear.residuals @ linear.jacobian) / first

    options = {"maxiter": iterations, "maxcor": ROUND, "ftol": 1e-3 * search.limits.tolerance, "gtol": 0}
    bounds, zero = Bounds(-origin / unit, (1 - origin) / unit), np.zeros(len(origin))
    return max(minimize(cost_and_gradient, zero, jac=True, method="L-BFGS-B", bounds=bounds, options=options).nit, 1)


OPTIMIZER = Optimizer(minimise, 500, local=True)
