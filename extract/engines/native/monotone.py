"""DC operating points by monotone iteration, which needs no starting point near the answer.

The circuit is decoupled by a source across each controlling voltage: the two junctions of a transistor, or the thermal
node of one that heats itself. The current that such a source must supply rises with its voltage, and is zero at the
answer. So each in turn is caught between a lower solution, which only rises, and an upper one, which only falls.
"""

import numpy as np

from extract.base.arrays import Floats
from extract.engines.native.newton import TINY, TOLERANCE, Bias, OperatingPoint, damping, newton, solve_stack

STRIDE = 0.2  # volts; the longest step into forward bias while there is no upper solution
_SOURCE_OHMS = 1e-9  # With this, a source can stand across a voltage that the pins fix already.
_ITERATIONS = 120  # steps of one controlling voltage; enough to halve any interval down to rounding
_SETTLING = 30  # Newton steps for the rest of the circuit
_WIDTH = 1e-10  # A controlling voltage is found once its step is below this part of it.


def solve(bias: Bias) -> OperatingPoint:
    """Searches for the controlling voltages. As a rule, one Newton step then confirms them and gives the Jacobian."""
    x, sources = np.zeros_like(bias.level), np.zeros((len(bias.level), len(bias.graph.controls[0])))
    _narrow(bias, x, sources, 0)
    return newton(bias, x, _SETTLING)


def _narrow(bias: Bias, x: Floats, sources: Floats, k: int) -> tuple[Floats, Floats]:
    """Moves `x` and the sources from the k-th on until those supply nothing.

    Returns what the sources before them supply then, and its derivatives by their voltages.
    """
    count = len(x)
    if k == sources.shape[1]:
        return _settle(bias, x, sources)
    currents, slopes = np.full((count, k + 1), np.nan), np.full((count, k + 1, k + 1), np.nan)
    lower, upper, last_step = np.full(count, -np.inf), np.full(count, np.inf), np.full(count, np.inf)
    active = np.arange(count)
    for _ in range(_ITERATIONS):
        own_x, own_sources = x[active], sources[active]
        currents[active], slopes[active] = _narrow(bias[active], own_x, own_sources, k + 1)
        x[active], sources[active] = own_x, own_sources
        v, excess, slope = sources[active, k], currents[active, k], slopes[active, k, k]
        lower[active], upper[active] = np.where(excess < 0, v, lower[active]), np.where(excess > 0, v, upper[active])
        step = _step(v, excess, slope, lower[active], upper[active], last_step[active])
        going = np.abs(step) > _WIDTH * (1 + np.abs(v))
        active, step = active[going], step[going]
        if not len(active):
            break
        sources[active, k] += step
        last_step[active] = step
    share = np.nan_to_num(slopes[:, :k, k] / slopes[:, k, k, None], posinf=0, neginf=0)
    return currents[:, :k] - share * currents[:, k, None], slopes[:, :k, :k] - share[..., None] * slopes[:, None, k, :k]


def _step(v: Floats, excess: Floats, slope: Floats, lower: Floats, upper: Floats, last: Floats) -> Floats:
    """The next step: along the tangent while that stays between the two solutions and gains fast.

    Otherwise it goes half-way, or outward while only one solution is known.
    """
    outward = np.where(excess < 0, STRIDE + np.maximum(-v, 0) / 2, -STRIDE - np.abs(v))
    cautious = np.where(np.isfinite(upper - lower), (lower + upper) / 2 - v, outward)
    tangent = -excess / slope
    trusted = (slope > 0) & (np.abs(tangent) <= np.minimum(np.abs(last) / 2, 1.8 * np.abs(cautious)))
    return np.where(np.abs(excess) > 0, np.where(trusted, tangent, cautious), 0)


def _settle(bias: Bias, x: Floats, sources: Floats) -> tuple[Floats, Floats]:
    """Solves for the rest of the circuit in place; with its junctions held, Gummel-Poon is linear."""
    graph, (count, size), held = bias.graph, x.shape, bias.held
    across, ends = graph.controls
    k = len(across)
    matrix, right = np.zeros((count, size + k, size + k)), np.zeros((count, size + k, 1 + k))
    matrix[:, :size, size:] = np.where(held[..., None], 0, -ends.T)
    matrix[:, size:] = np.hstack([across, _SOURCE_OHMS * np.eye(k)])
    right[:, size:, 1:] = np.eye(k)
    for _ in range(_SETTLING):
        f, jacobian, junctions = graph.dc(bias.inputs(x), bias.shared)
        matrix[:, :size, :size] = np.where(held[..., None], np.eye(size), jacobian + TINY * np.eye(size))
        right[:, :size, 0] = bias.level - np.where(held, x, f[..., 0])
        right[:, size:, 0] = sources - x @ across.T
        solution = solve_stack(matrix, right)
        step = np.nan_to_num(solution[:, :size, 0])
        length = np.abs(step).max(axis=1)
        x += step * (damping(graph, x, step, length, junctions)[:, None] if len(junctions[0]) > k else 1)
        if (length < TOLERANCE * (1 + np.abs(x).max(axis=1))).all():
            break
    return solution[:, size:, 0], solution[:, size:, 1:]
