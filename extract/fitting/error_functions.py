"""Ways to measure a difference. Each gives the error and its derivative by the modelled value."""

from collections.abc import Callable

import numpy as np

from extract.base.arrays import Array, Floats
from extract.base.errors import InputError, suggest
from extract.fitting.norms import NORMS, Norm

ErrorFunction = Callable[[Array, Array, Floats], tuple[Array, Array]]


def relative(modelled: Array, measured: Array, floor: Floats) -> tuple[Array, Array]:
    slope = 1 / np.maximum(np.abs(measured), floor)
    return (modelled - measured) * slope, slope


def logarithmic(modelled: Array, measured: Array, floor: Floats) -> tuple[Array, Array]:
    """The logarithm of the ratio above the floor and the difference below it, so that either sign is allowed."""
    knee = np.maximum(floor, 1e-6 * np.abs(measured))
    return np.arcsinh(modelled / knee) - np.arcsinh(measured / knee), 1 / np.hypot(modelled, knee)


def absolute(modelled: Array, measured: Array, floor: Floats) -> tuple[Array, Array]:
    return modelled - measured, np.ones(measured.shape)


def log_magnitude(modelled: Array, measured: Array, floor: Floats) -> tuple[Array, Array]:
    """The logarithm of the ratio of the magnitudes, whatever the signs."""
    size = np.maximum(np.abs(modelled), floor)
    return np.log(size / np.maximum(np.abs(measured), floor)), (size > floor) * modelled / size**2


def symmetric(modelled: Array, measured: Array, floor: Floats) -> tuple[Array, Array]:
    """The difference over the smaller magnitude, so that half is as wrong as double."""
    least = np.maximum(floor, 1e-6 * np.abs(measured))
    smaller = np.maximum(np.minimum(np.abs(modelled), np.abs(measured)), least)
    own = smaller == np.abs(modelled)
    return (modelled - measured) / smaller, np.where(own, measured / np.where(own, modelled, 1), 1) / smaller


ERROR_FUNCTIONS: dict[str, ErrorFunction] = {
    "relative": relative,
    "log": logarithmic,
    "absolute": absolute,
    "log-magnitude": log_magnitude,
    "symmetric": symmetric,
}
REAL_ONLY = (logarithmic, log_magnitude, symmetric)

# The error functions of the program FIT-2, by its numbers.
FIT2: dict[int, tuple[ErrorFunction, Norm]] = {
    1: (absolute, NORMS["mean"]),
    2: (relative, NORMS["mean"]),
    3: (absolute, NORMS["rms"]),
    4: (relative, NORMS["rms"]),
    5: (absolute, NORMS["power-4"]),
    6: (relative, NORMS["power-4"]),
    7: (absolute, NORMS["power-8"]),
    8: (relative, NORMS["power-8"]),
    9: (log_magnitude, NORMS["mean"]),
    10: (log_magnitude, NORMS["max"]),
}


def named(name: str) -> ErrorFunction:
    if name not in ERROR_FUNCTIONS:
        raise InputError(f"there is no error function '{name}'; {suggest(name, ERROR_FUNCTIONS)}")
    return ERROR_FUNCTIONS[name]
