"""Tells a jump from a steep but smooth change, by looking closer."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from extract.base.arrays import Floats

ROUNDS = 3  # of looking closer
POINTS = 33  # over four steps of the round before, so that each round looks eight times closer


def abruptness(values: Floats) -> Floats:
    """For each inner point of evenly spaced values, how much more they change across it than just beside it.

    The change is taken over two steps, since a numerical slope spreads a kink over so many.
    """
    changes = values[2:] - values[:-2]
    # At each end, the missing neighbour is extrapolated from the two on the other side.
    before = np.concatenate([3 * changes[2:4] - 2 * changes[4:6], changes[:-2]])
    after = np.concatenate([changes[2:], 3 * changes[-4:-2] - 2 * changes[-6:-4]])
    beyond = np.maximum(changes - np.maximum(before, after), np.minimum(before, after) - changes)
    # A jump spoils that extrapolation, but not the median.
    medians = np.pad(np.median(sliding_window_view(changes, 5), axis=1), 2, "edge")
    return np.nan_to_num(np.minimum(beyond, np.abs(changes - medians)))


def find_jump(
    x: Floats, values: Floats, least: float, closer: Callable[[Floats], Floats], rounds: int = ROUNDS
) -> tuple[float, float] | None:
    """The place and height of an abrupt change that stays over `least` when `closer` gives more values."""
    heights = abruptness(values)
    # A smooth bend may look more abrupt than a small jump, so at first the second likeliest place gets a look too.
    for _ in range(2 if rounds == ROUNDS else 1):
        k = int(heights.argmax()) + 1
        if heights[k - 1] < least:
            return None
        if not rounds:
            return float(x[k]), float(heights[k - 1])
        near = np.linspace(x[max(k - 2, 0)], x[min(k + 2, len(x) - 1)], POINTS)
        if found := find_jump(near, closer(near), least, closer, rounds - 1):
            return found
        heights[max(k - 2, 0) : k + 1] = 0
    return None
