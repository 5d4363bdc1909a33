"""DC operating points from a cold start, for equations whose exponentials the solver is not told about.

A step is taken back and shortened if it leaves the equations further from holding than before. That is measured in
volts, by the step that the old Jacobian would ask for next: Deuflhard's natural monotonicity test, from "Newton
Methods for Nonlinear Problems". It needs no scale for the currents, which span twenty decades.
"""

import numpy as np

from extract.base.arrays import Floats
from extract.engines.native.newton import WARM_ITERATIONS, Bias, OperatingPoint, newton

TRIALS = 150  # After this many, accepted or not, the other methods take over.
NEAR = 1e-3  # V. From a step as short as this, plain Newton iteration finishes.
_SLACK = 1.001  # A step that changes nothing is accepted, since a junction may need several before it conducts.


def solve(bias: Bias) -> OperatingPoint:
    """Solves from zero, with a longest step for each point that grows as steps succeed and shrinks as they fail."""
    x = np.zeros_like(bias.level)
    jacobian, residual = _linearised(bias, x)
    step = bias.solve_linear(jacobian, residual)[..., 0]
    reach = np.full(len(x), 2.0)  # volts that the next trial may move any unknown
    for _ in range(TRIALS):
        length = np.abs(step).max(axis=1)
        if not len(active := np.flatnonzero((length > NEAR) & (reach > 1e-6 * NEAR))):
            break
        own, stride = bias[active], np.minimum(reach, length)[active]
        trial = x[active] + (stride / length[active])[:, None] * step[active]
        new_jacobian, residual = _linearised(own, trial)
        left = np.abs(own.solve_linear(jacobian[active], residual)).max(axis=(1, 2))
        new_step = own.solve_linear(new_jacobian, residual)[..., 0]
        better = (left <= _SLACK * length[active]) & np.isfinite(new_step).all(axis=1)
        moved = active[better]
        x[moved], jacobian[moved], step[moved] = trial[better], new_jacobian[better], new_step[better]
        reach[active] = np.where(better, 2 * stride, stride / 3)
    return newton(bias, x, WARM_ITERATIONS)


def _linearised(bias: Bias, x: Floats) -> tuple[Floats, Floats]:
    """The Jacobian, and by how much each equation fails to hold."""
    f, jacobian, _ = bias.graph.dc(bias.inputs(x), bias.shared)
    return jacobian, (bias.level - np.where(bias.held, x, f[..., 0]))[..., None]
