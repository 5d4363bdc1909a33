"""How far each device lies from what the other sizes lead to expect.

The trend over W and L is a Gaussian process. It knows how unsure it is, so a device at the edge of the sizes, of which
the others say little, is not taken for a faulty one.
"""

from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats

REACH = 2.0  # sizes whose logarithms differ by less than this depart from the slopes together


@dataclass(frozen=True)
class Spread:
    """Standard deviations among sound devices of any process."""

    with_length: float  # of the change from the longest to the shortest
    with_width: float
    bends: float  # of smooth departures from these slopes
    scatter: float  # from device to device


GAIN = Spread(0.5, 0.25, 0.15, 0.09)  # of the logarithm of the peak gm of a square
THRESHOLD = Spread(0.25, 0.12, 0.08, 0.035)  # V


@dataclass(frozen=True)
class Departures:
    amount: Floats
    score: Floats  # in standard deviations


def departures(width: Floats, length: Floats, values: Floats, spread: Spread) -> Departures:
    """How far each value lies from the trend of all the others."""
    short, narrow = spread.with_length * length.min() / length, spread.with_width * width.min() / width
    distance = sum(np.subtract.outer(np.log(size), np.log(size)) ** 2 for size in (width, length))
    covariance = (10 * spread.with_length) ** 2 + np.outer(short, short) + np.outer(narrow, narrow)
    covariance += spread.bends**2 * np.exp(-distance / (2 * REACH**2)) + spread.scatter**2 * np.eye(len(values))
    precision = np.linalg.inv(covariance)
    amount = precision @ (values - np.median(values)) / precision.diagonal()
    return Departures(amount, amount * np.sqrt(precision.diagonal()))
