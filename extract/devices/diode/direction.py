"""Tells a diode's forward direction from the shapes of its curves."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from extract.base.arrays import Floats

LOWEST_TURN_ON = 0.1  # V
HIGHEST_TURN_ON = 3.5  # V. A steep rise beyond it is breakdown.
FEWEST = 3  # points of a curve
CLEAR_RISE = 0.3  # decades
RISE_NEAR_BREAKDOWN = 1  # A sweep that goes far enough for a soft breakdown must rise by this many decades instead.
CLEAR_RECTIFICATION = 1  # decades
OUTER_FROM = 0.4  # The two sides are compared from this part of the voltage that both reach.
END_PARTS = 8  # Each end of a curve is one of this many parts of it.


class Curve(NamedTuple):
    voltage: Floats
    reading: Floats
    kind: str  # of the reading: "i" or "c"


def forward_sign(curves: Iterable[Curve]) -> int:
    """The sign of forward voltage: toward which capacitance grows, or where the current climbs decades early.

    In a sweep too coarse for that, the side with the larger current is the forward one. Failing that too, the sweep's
    longer side is the reverse one.
    """
    climb = rectified = extent = 0.0
    for voltage, reading, kind in curves:
        good = np.isfinite(voltage) & np.isfinite(reading) & (reading != 0)
        if good.sum() < FEWEST:
            continue
        v, decades = voltage[good], np.log10(np.abs(reading[good]))
        extent -= v.max() + v.min()
        if kind == "c":
            climb += np.mean(np.sign(np.diff(decades) * np.diff(v)))
        else:
            climb += _rise(v, decades) - _rise(-v, decades)
            rectified += _rectification(v, decades)
    return int(np.sign(climb if abs(climb) > CLEAR_RISE else rectified or extent))


def _rectification(v: Floats, decades: Floats) -> float:
    """By how many decades the current is larger at positive voltages than at negative ones; 0 if not clearly."""
    reach = min(v.max(), -v.min(), HIGHEST_TURN_ON)
    positive, negative = (decades[(sign * v > OUTER_FROM * reach) & (sign * v <= reach)] for sign in (1, -1))
    if not (len(positive) and len(negative)):
        return 0.0
    apart = float(np.median(positive) - np.median(negative))
    return apart if abs(apart) > CLEAR_RECTIFICATION else 0.0


def _rise(v: Floats, decades: Floats) -> float:
    """By how many decades the current outgrows the voltage where a diode may turn on; 0 if not clearly."""
    own = np.flatnonzero((v > LOWEST_TURN_ON) & (v < HIGHEST_TURN_ON))
    if len(own) < FEWEST:
        return 0.0
    conductance = (decades[own] - np.log10(v[own]))[np.argsort(v[own])]
    count = max(len(own) // END_PARTS, 1)
    rise = float(np.median(conductance[-count:]) - np.median(conductance[:count]))
    least = CLEAR_RISE if v.max() < HIGHEST_TURN_ON / 2 else RISE_NEAR_BREAKDOWN
    return rise if rise > least else 0.0
