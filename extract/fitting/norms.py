"""Ways to turn many errors into one cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError, suggest

TINY = 1e-150
MAX_POWER = 48.0  # the smooth mean whose slope stands in for that of the maximum
# Tukey's biweight at this width and mean gives the standard deviation of normal errors, and ignores up to 30 % others.
SCALE_WIDTH = 2.561
SCALE_MEAN = 0.3


class Norm(Protocol):
    def __call__(self, errors: Floats) -> float: ...

    def model(self, errors: Floats) -> tuple[Floats, Floats]:
        """Residuals and gains: the cost changes about as |residuals + gains * change of the errors|^2 does."""


class MeanSquare:
    def __call__(self, errors: Floats) -> float:
        return float(errors @ errors) / len(errors)

    def model(self, errors: Floats) -> tuple[Floats, Floats]:
        gain = len(errors) ** -0.5
        return gain * errors, np.full(len(errors), gain)


@dataclass(frozen=True)
class PowerMean:
    """The root of the mean of |error|^power; for an infinite power, the largest error."""

    power: float

    def __call__(self, errors: Floats) -> float:
        largest = float(np.abs(errors).max())
        if self.power == np.inf or not 0 < largest < np.inf:
            return largest
        return largest * float(np.mean(np.abs(errors / largest) ** self.power)) ** (1 / self.power)

    def model(self, errors: Floats) -> tuple[Floats, Floats]:
        power = min(self.power, MAX_POWER)
        cost = max(PowerMean(power)(errors), TINY)
        weights = np.maximum(np.abs(errors) / cost, 1e-3) ** (power - 2) / (2 * len(errors) * cost)
        curvature = max(power - 1, 1)
        return np.sqrt(weights / curvature) * errors, np.sqrt(weights * curvature)


@dataclass(frozen=True)
class Robust:
    """A mean square for errors within a few times their own scale, in which wild ones count less.

    The scale is part of the function, so there is no threshold to set, and the cost grows as a mean square does.
    """

    loss: Callable[[Floats], tuple[Floats, Floats]]  # of a square: the loss, and its derivative by that square
    width: float  # in standard deviations

    def __call__(self, errors: Floats) -> float:
        reach = self.width * robust_scale(errors)
        return reach**2 * float(self.loss((errors / reach) ** 2)[0].mean())

    def model(self, errors: Floats) -> tuple[Floats, Floats]:
        scale = robust_scale(errors)
        squares = (errors / (self.width * scale)) ** 2
        loss, slope = self.loss(squares)
        in_scale = _biweight((errors / (SCALE_WIDTH * scale)) ** 2)[1]
        through_scale = max((loss - slope * squares).sum(), 0) / max(float(in_scale @ squares), TINY)
        gains = np.sqrt((slope + through_scale * in_scale) / len(errors))
        return gains * errors, gains


def robust_scale(errors: Floats) -> float:
    """The standard deviation of the errors that are not wild."""
    squares = (errors / SCALE_WIDTH) ** 2
    variance = max(float(np.quantile(errors**2, 1 - SCALE_MEAN / 2)) / 2, TINY)
    for _ in range(40):
        loss, slope = _biweight(squares / variance)
        step = (loss.mean() - SCALE_MEAN / 3) / max(float(slope @ squares) / variance / len(errors), 1e-9)
        variance = max(variance * np.exp(min(max(step, -0.7), 0.5)), TINY)
        if not abs(step) > 1e-6 or variance == TINY:
            break
    return variance**0.5


def _biweight(squares: Floats) -> tuple[Floats, Floats]:
    inside = np.maximum(1 - squares, 0)
    return (1 - inside * inside * inside) / 3, inside * inside


def _cauchy(squares: Floats) -> tuple[Floats, Floats]:
    return np.log1p(squares), 1 / (1 + squares)


def _huber(squares: Floats) -> tuple[Floats, Floats]:
    root = np.sqrt(np.maximum(squares, 1))
    return np.where(squares < 1, squares, 2 * root - 1), 1 / root


@dataclass(frozen=True)
class Part:
    """`count` errors in a row, which add `weight` times their norm to a sum."""

    count: int
    norm: Norm
    weight: float = 1.0


class Sum:
    def __init__(self, parts: Sequence[Part]) -> None:
        ends = np.cumsum([0, *(part.count for part in parts)]).tolist()
        self._parts = [(part, slice(ends[k], ends[k + 1])) for k, part in enumerate(parts)]
        self._roots = np.repeat(np.sqrt([part.weight for part in parts]), np.diff(ends).astype(int))

    def each(self, errors: Floats) -> list[float]:
        return [part.weight * part.norm(errors[rows]) for part, rows in self._parts]

    def __call__(self, errors: Floats) -> float:
        return sum(self.each(errors))

    def model(self, errors: Floats) -> tuple[Floats, Floats]:
        residuals, gains = np.empty(len(errors)), np.empty(len(errors))
        for part, rows in self._parts:
            residuals[rows], gains[rows] = part.norm.model(errors[rows])
        return self._roots * residuals, self._roots * gains


MEAN_SQUARE = MeanSquare()
NORMS: dict[str, Norm] = {
    "mean-square": MEAN_SQUARE,
    "mean": PowerMean(1),
    "rms": PowerMean(2),
    "power-4": PowerMean(4),
    "power-8": PowerMean(8),
    "max": PowerMean(np.inf),
    "huber": Robust(_huber, 1.345),
    "cauchy": Robust(_cauchy, 2.385),
    "biweight": Robust(_biweight, 4.685),
}


def named(name: str) -> Norm:
    if name not in NORMS:
        raise InputError(f"there is no norm '{name}'; {suggest(name, NORMS)}")
    return NORMS[name]
