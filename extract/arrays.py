"""Short names for array types, and thinning."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]


def even_sample(count: int, most: int) -> Ints:
    """Up to `most` of `count` indices, the first and the last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, max(most, 1))).round().astype(np.intp))
