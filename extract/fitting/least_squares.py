"""A small fit of a closed formula, with standard errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from extract.base.arrays import Floats
from extract.fitting import optimizers
from extract.fitting.error_problem import ErrorProblem


@dataclass(frozen=True, eq=False)
class Fitted:
    values: Floats
    stderr: Floats
    residuals: Floats

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


def fit(errors: Callable[..., Floats], start: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Fitted:
    """Fits the unknowns of a formula within their bounds. Equal bounds hold an unknown.

    `errors` gets each unknown as a column [member, 1], and gives [member, error].
    """
    origin, span = np.asarray(lower, float), np.subtract(upper, lower, dtype=float)

    def in_cube(points: Floats) -> Floats:
        return errors(*(origin + span * points).T[..., None])

    first = (np.asarray(start) - origin) / np.where(span > 0, span, 1)
    point = optimizers.minimise("lm", ErrorProblem(in_cube), first, optimizers.Limits(200, 1e-5)).point
    step = 1e-7 * np.where(point < 0.5, 1, -1)
    residuals, *moved = in_cube(point + np.vstack([0 * step, np.diag(step)]))
    slopes = (np.array(moved) - residuals) / step[:, None]
    variance = scatter(residuals) * len(residuals) / max(len(residuals) - len(point), 1) + 1e-300
    # The bounds are all that is known beforehand: an unknown that the data leave open comes out as wide as they.
    _, singular, directions = np.linalg.svd(np.vstack([slopes.T / np.sqrt(variance), np.eye(len(point))]), False)
    return Fitted(origin + span * point, span * np.linalg.norm(directions.T / singular, axis=1), residuals)


def scatter(residuals: Floats) -> float:
    """The variance to reckon with. Residuals that follow their neighbours are fewer readings than their count."""
    power = float(residuals @ residuals)
    likeness = np.clip(residuals[1:] @ residuals[:-1] / power, 0, 0.99) if power else 0.0
    return float(power / len(residuals) * (1 + likeness) / (1 - likeness))
