"""What an optimizer sees: a cost over the unit cube."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import SimulationError

DIFFERENCE_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Linear:
    """Near a point, a step changes the cost as it changes |residuals + jacobian @ step|^2."""

    residuals: Floats
    jacobian: Floats  # [residual, coordinate]
    evaluations: int = 2  # what it took; an exact Jacobian counts as two


class Figures(NamedTuple):
    """Relative errors in percent."""

    rms: float
    average: float
    max: float


class Problem(ABC):
    """What is minimised. Only `cost` is required: every optimizer works with it alone, and better with the rest."""

    @abstractmethod
    def cost(self, point: Floats) -> float:
        """The cost, which is not negative. A failed evaluation gives NaN or infinity, or raises `SimulationError`."""

    def costs(self, points: Floats) -> Floats:
        """The cost of each point of a population, [member, coordinate]."""
        costs = np.full(len(points), np.inf)
        for k, point in enumerate(points):
            try:
                costs[k] = self.cost(point)
            except SimulationError:
                continue
        return costs

    def linearise(self, point: Floats, coordinates: Sequence[int]) -> Linear:
        root = np.sqrt([self.cost(point)])
        slopes = differences(lambda points: np.sqrt(self.costs(points))[:, None], point, root, coordinates)
        return Linear(root, slopes, len(coordinates) + 1)

    def figures(self, point: Floats) -> Figures:
        """The relative errors at the point, which the limits on errors apply to. NaN never meets one."""
        return Figures(np.nan, np.nan, np.nan)


def differences(function: Callable[[Floats], Floats], point: Floats, here: Floats, columns: Sequence[int]) -> Floats:
    """The Jacobian from one batch of steps toward the middle of the cube. A step that fails gives no slope."""
    steps = np.where(point < 0.5, DIFFERENCE_STEP, -DIFFERENCE_STEP)
    slopes = (function(point + np.diag(steps)[list(columns)]) - here).T / steps[list(columns)]
    return np.where(np.isfinite(slopes), slopes, 0)
