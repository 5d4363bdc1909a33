"""The order in which the DC methods are tried."""

import numpy as np

from extract.base.arrays import Floats
from extract.engines.native import cautious, monotone
from extract.engines.native.newton import (
    COLD_ITERATIONS,
    WARM_ITERATIONS,
    Bias,
    OperatingPoint,
    from_zero,
    newton,
    ramp_sources,
    step_shunt,
)
from extract.models.circuit import HEAT, KELVIN_PER_VOLT

RUNAWAY = 150.0  # kelvin above the ambient
_WITH_JUNCTIONS = (from_zero, monotone.solve, step_shunt, ramp_sources)
_WITHOUT_JUNCTIONS = (cautious.solve, from_zero, step_shunt, ramp_sources, monotone.solve)


def solve(bias: Bias, guess: Floats | None) -> OperatingPoint:
    """Solves the DC equations. Each method gets the points that the ones before it could not solve."""
    with np.errstate(all="ignore"):
        methods = iter(_WITH_JUNCTIONS if bias.graph.declares_junctions else _WITHOUT_JUNCTIONS)
        point = next(methods)(bias) if guess is None else newton(bias, _safe_start(bias, guess), WARM_ITERATIONS)
        for method in methods:
            if not len(failed := point.failed):
                return point
            point.fill(failed, method(bias[failed]))
        _continue_from_neighbours(bias, point)
    return point


def _continue_from_neighbours(bias: Bias, point: OperatingPoint) -> None:
    """Starts each failed point from the solved one after it, and then from that before it."""
    for back in (0, 1):
        failed = point.failed
        if 0 < len(failed) < len(point.x):
            solved = np.setdiff1d(np.arange(len(point.x)), failed)
            nearest = solved[np.clip(np.searchsorted(solved, failed) - back, 0, len(solved) - 1)]
            point.fill(failed, newton(bias[failed], point.x[nearest], COLD_ITERATIONS))


def _safe_start(bias: Bias, guess: Floats) -> Floats:
    """The guess, but cold wherever it is in thermal runaway.

    A device that one trial's parameters drove into thermal runaway would stay there under the next trial's.
    """
    start, nodes = np.where(np.isnan(guess), 0.0, guess), list(bias.graph.circuit.unknowns)
    if HEAT in nodes:
        start[KELVIN_PER_VOLT * start[:, nodes.index(HEAT)] > RUNAWAY] = 0
    return start


def solve_monotone(bias: Bias, guess: Floats | None) -> OperatingPoint:
    """Solves the DC equations by monotone iteration alone, which has no use for a guess."""
    with np.errstate(all="ignore"):
        return monotone.solve(bias)
