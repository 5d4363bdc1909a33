"""Ranges that are chosen from the data."""

import math

from extract.base.arrays import Floats


def outward(voltages: Floats | list[float]) -> tuple[float, float]:
    """The range of the voltages, rounded outward to 10 mV."""
    return math.floor(100 * min(voltages) + 1e-4) / 100, math.ceil(100 * max(voltages) - 1e-4) / 100
