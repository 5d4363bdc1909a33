"""Ranges that are chosen from the data."""

import math

from extract.base.arrays import Floats

STEPS_PER_VOLT = 100
SLACK = 1e-4  # of a step. A voltage that misses a step only by its last digits is not rounded to the next.


def outward(voltages: Floats | list[float]) -> tuple[float, float]:
    """The range of the voltages, rounded outward to 10 mV."""
    low = math.floor(STEPS_PER_VOLT * min(voltages) + SLACK)
    high = math.ceil(STEPS_PER_VOLT * max(voltages) - SLACK)
    return low / STEPS_PER_VOLT, high / STEPS_PER_VOLT
