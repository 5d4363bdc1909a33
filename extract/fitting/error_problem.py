"""A problem for the optimizers from any function that gives errors, without a recipe or an engine."""

from collections.abc import Callable, Sequence

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.norms import MEAN_SQUARE, Norm
from extract.fitting.optimizers.problem import Linear, Problem, differences


class ErrorProblem(Problem):
    """`errors` turns points [member, coordinate] into [member, error], with NaN in a row that failed.

    Without `jacobian`, which gives [error, coordinate] at one point, derivatives come from one batch of differences.
    """

    def __init__(
        self,
        errors: Callable[[Floats], Floats],
        norm: Norm = MEAN_SQUARE,
        jacobian: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._errors, self._norm, self._jacobian = errors, norm, jacobian
        self._last: tuple[bytes, Floats] = b"", np.empty(0)

    def _at(self, point: Floats) -> Floats:
        if self._last[0] != point.tobytes():
            self._last = point.tobytes(), self._errors(point[None])[0]
        return self._last[1]

    def cost(self, point: Floats) -> float:
        return self._norm(self._at(point))

    def costs(self, points: Floats) -> Floats:
        return np.array([self._norm(errors) for errors in self._errors(points)])

    def linearise(self, point: Floats, coordinates: Sequence[int]) -> Linear:
        errors = self._at(point)
        residuals, gains = self._norm.model(errors)
        if self._jacobian:
            return Linear(residuals, gains[:, None] * self._jacobian(point)[:, coordinates])
        return Linear(
            residuals, gains[:, None] * differences(self._errors, point, errors, coordinates), len(coordinates)
        )
