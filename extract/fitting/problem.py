"""A stage's objective over the unit cube."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.objective import Evaluation, Objective
from extract.fitting.optimizers import Figures, Linear, Problem
from extract.fitting.space import Space
from extract.models import Values

LOG_WIDTH = 0.15  # This part of a logarithmic parameter's range counts as far from its estimate.
LINEAR_WIDTH = 0.3  # This part of a linear one's does.
REMEMBERED = 4  # evaluations, so that a search can step back from a trial for nothing


class FitProblem(Problem):
    """An objective as optimizers see it.

    The cost is misfit x (1 + pull x distance^2), the distance being from the anchors.
    As a factor, the pull fades with the misfit: it settles what the data leave open, and cannot bias an exact fit.
    What a model's guard objects to is added.
    """

    def __init__(self, objective: Objective, space: Space, anchors: Values | None = None, pull: float = 0.0) -> None:
        self.objective, self.space = objective, space
        self._anchor = space.point(anchors) if anchors else np.full(len(space.names), 0.5)
        self._stiffness = np.sqrt(pull) / np.where(space.log, LOG_WIDTH, LINEAR_WIDTH)
        self._recent: dict[bytes, Evaluation] = {}

    def with_objective(self, objective: Objective) -> "FitProblem":
        other = copy(self)
        other.objective, other._recent = objective, {}
        return other

    def evaluate(self, point: Floats) -> Evaluation:
        key = point.tobytes()
        self._recent[key] = self._recent.pop(key) if key in self._recent else self.objective(self.space.values(point))
        if len(self._recent) > REMEMBERED:
            del self._recent[next(iter(self._recent))]
        return self._recent[key]

    def cost(self, point: Floats) -> float:
        return self.objective.norm(self.evaluate(point).errors) * float(self._pull(point)) + self._unsoundness(point)

    def costs(self, points: Floats) -> Floats:
        population = self.objective.batch([self.space.values(point) for point in points])
        misfits = np.array([self.objective.norm(errors) for errors in population])
        return misfits * self._pull(points) + np.array([self._unsoundness(point) for point in points])

    def _unsoundness(self, point: Floats) -> float:
        guard = self.space.model.guard
        return float(np.sum(guard(self.space.values(point), ())[0] ** 2)) if guard else 0.0

    def _pull(self, points: Floats) -> Floats:
        return 1 + ((self._stiffness * (points - self._anchor)) ** 2).sum(axis=-1)

    def data_model(self, point: Floats, coordinates: Sequence[int]) -> Linear:
        """The linear model of the misfit alone, without the pull."""
        evaluation, (names, rates) = self.evaluate(point), self.space.chain(point)
        residuals, gains = self.objective.norm.model(evaluation.errors)
        rates = rates[:, coordinates]
        moving = np.flatnonzero(rates.any(axis=1))
        jacobian, rates = evaluation.jacobian([names[k] for k in moving], gains), rates[moving]
        if len(moving) == len(coordinates) == np.count_nonzero(rates) == np.count_nonzero(rates.diagonal()):
            jacobian *= rates.diagonal()  # Without ties, that spares a product of large matrices.
        else:
            jacobian = jacobian @ rates
        return Linear(residuals, jacobian, min(len(coordinates), 2))

    def linearise(self, point: Floats, coordinates: Sequence[int]) -> Linear:
        pulled, guard = self._pulled_model(point, coordinates), self.space.model.guard
        if not (guard and self._unsoundness(point)):
            return pulled
        names, rates = self.space.chain(point)
        violations, slopes = guard(self.space.values(point), names)
        jacobian = np.concatenate([pulled.jacobian, slopes @ rates[:, coordinates]])
        return Linear(np.concatenate([pulled.residuals, violations]), jacobian, pulled.evaluations)

    def _pulled_model(self, point: Floats, coordinates: Sequence[int]) -> Linear:
        data = self.data_model(point, coordinates)
        if not self._stiffness.any():
            return data
        size = max(np.sqrt(self.objective.norm(self.evaluate(point).errors)), 1e-300)
        strain = self._stiffness * (point - self._anchor)
        growth = np.outer(strain, data.residuals @ data.jacobian / size)
        jacobian = np.concatenate([data.jacobian, size * np.diag(self._stiffness)[:, coordinates] + growth])
        return Linear(np.concatenate([data.residuals, size * strain]), jacobian, data.evaluations)

    def figures(self, point: Floats) -> Figures:
        """The relative errors of the quantity that fits worst."""
        return Figures(*np.max(list(self.objective.figures(self.evaluate(point)).values()), axis=0).tolist())
