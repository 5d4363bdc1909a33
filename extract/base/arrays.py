"""Short names for array types, and ways to choose some of an array's rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

STILL = 0.1  # A coordinate that moves by less than this part of the widest one is mostly noise, and is not stretched.


def nearest_in(held: Floats, wanted: Floats) -> Ints:
    """For each wanted value, the index of the nearest one that is held."""
    return np.abs(held - wanted[:, None]).argmin(axis=1)


def even_sample(count: int, most: int) -> Ints:
    """Up to `most` of `count` indices, the first and the last among them."""
    if count <= most:
        return np.arange(count)
    return np.linspace(0, count - 1, min(count, max(most, 1))).round().astype(np.intp)


def spread_sample(coordinates: Floats, most: int) -> Ints:
    """The indices of up to `most` rows, in order, each chosen as far from those before it as can be.

    Every column counts by its own range. The first row chosen is that furthest from the middle.
    """
    if len(coordinates) <= max(most, 1):
        return np.arange(len(coordinates))
    known = np.nan_to_num(coordinates)
    spans = np.ptp(known, axis=0)
    scaled = known / np.maximum(spans, STILL * spans.max() or 1.0)
    chosen = [int(np.linalg.norm(scaled - scaled.mean(axis=0), axis=1).argmax())]
    distance = np.full(len(scaled), np.inf)
    while len(chosen) < most:
        distance = np.minimum(distance, np.sqrt(np.add.reduce((scaled - scaled[chosen[-1]]) ** 2, axis=1)))
        distance[chosen[-1]] = -1
        chosen.append(int(distance.argmax()))
    return np.sort(chosen)
