"""Solves points with a forced current that ngspice missed, by seeking the voltage that gives that current.

ngspice's VBIC has the wrong sign in the derivatives of its heating power. So it does not converge where heat lowers the
current strongly, as it does under a forced base current. Under a forced voltage it finds the same solution.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats, Ints, Mask
from extract.data.setup import Setup
from extract.engines import Response

MAX_STEPS = 12
FIRST_STEP, LONGEST_STEP = 1e-3, 0.05  # V
TOLERANCE = 1e-5  # of the current
LEAST_CURRENT = 1e-12  # A. A forced current below this is sought within a part of this.


def fill_by_voltage(setup: Setup, response: Response, wanted: Mask, simulate: Callable[[Setup], Response]) -> None:
    """Fills in the wanted points that are unsolved and have one forced current. Each starts from its neighbours."""
    solved, alone = response.solved, setup.forces_current.sum(axis=1) == 1
    for pin, forced in enumerate(setup.forces_current.T):
        known, missed = np.flatnonzero(forced & solved), np.flatnonzero(forced & alone & wanted & ~solved)
        if len(known) and len(missed):
            _seek(setup, missed, pin, np.interp(missed, known, response.v[known, pin]), response, simulate)


def _seek(
    setup: Setup, rows: Ints, pin: int, volts: Floats, response: Response, simulate: Callable[[Setup], Response]
) -> None:
    """The secant method, on a scale that is logarithmic for large currents and lets them change their sign."""
    earlier_volts = earlier_miss = np.full(len(rows), np.nan)
    for _ in range(MAX_STEPS):
        points = setup.at(rows)
        current, level = points.level[:, pin], points.level.copy()
        level[:, pin] = volts
        there = simulate(replace(points, level=level, forces_current=np.zeros_like(points.forces_current)))
        scale = np.maximum(np.abs(current), LEAST_CURRENT)
        miss = np.arcsinh(there.i[:, pin] / scale) - np.arcsinh(current / scale)
        found = there.solved & (np.abs(miss) < TOLERANCE)
        for whole, part in ((response.v, there.v), (response.i, there.i), (response.y, there.y)):
            whole[rows[found]] = part[found]
        with np.errstate(all="ignore"):
            step = -miss * (volts - earlier_volts) / (miss - earlier_miss)
        step = np.clip(np.where(np.isfinite(step), step, FIRST_STEP), -LONGEST_STEP, LONGEST_STEP)
        if not (going := there.solved & ~found).any():
            return
        rows, earlier_volts, earlier_miss, volts = rows[going], volts[going], miss[going], (volts + step)[going]
