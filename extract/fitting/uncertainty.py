"""Standard errors of fitted parameters, and whether the residuals look like noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from extract.base.arrays import Floats, Ints
from extract.fitting import shared_noise
from extract.fitting.problem import FitProblem
from extract.fitting.terms import Term

AT_BOUND = 1e-4
UNDETERMINED_LOG = 0.7  # A logarithmic parameter is undetermined if its standard error is this part of it.
UNDETERMINED_LINEAR = 0.15  # A linear one is if its standard error is this part of its range.
Z95 = 1.96
SIGNIFICANT = 2.5  # standard deviations of the correlation between neighbours in pure noise
MAX_LEVERAGE = 0.9


@dataclass(frozen=True)
class Uncertainty:
    stderr: float | None = None
    at_bound: bool = False
    determined: bool = True
    interval: tuple[float, float] | None = None  # holds the true value 95 times in 100


class Analysis:
    """A fit's surroundings to first order, in the unit cube. The pull is left out: it is no knowledge."""

    def __init__(self, problem: FitProblem, point: Floats) -> None:
        self.problem, self.point, self.terms = problem, point, problem.objective.terms
        linear = problem.data_model(point, range(len(point)))
        self.residuals, self.jacobian = linear.residuals, linear.jacobian
        ends = np.cumsum([0, *(term.size for term in self.terms)])
        self.rows = {term: slice(ends[k], ends[k + 1]) for k, term in enumerate(self.terms)}
        self.run_lengths = {term: _run_length(term, self.residuals[rows]) for term, rows in self.rows.items()}
        freedom = len(self.residuals) / max(len(self.residuals) - len(point), 0.1)
        pooled = [
            np.full(t.size, np.mean(self.residuals[rows] ** 2) * self.run_lengths[t]) for t, rows in self.rows.items()
        ]
        self._pooled = freedom * np.concatenate(pooled) + 1e-24 * np.mean(self.jacobian**2) + 1e-100
        self._ridge = float(np.median(self._pooled))

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of the normal matrix.

        The bounds are all that is assumed, so no parameter comes out wider than they.
        """
        prior = np.sqrt(self._ridge) * np.eye(len(self.point))
        _, singular, directions = np.linalg.svd(np.linalg.qr(np.vstack([self.jacobian, prior]), "r"))
        return (directions.T / singular**2) @ directions

    @cached_property
    def covariance(self) -> Floats:
        """The parameters' covariance by the sandwich formula, which needs no weight in the fit to be right.

        With few readings for a parameter, their own scatter says little, and that of their whole sweep takes over if it
        is larger. The noise of the corrections comes on top.
        """
        influence = self.jacobian @ self.inverse
        leverage = np.minimum((influence * self.jacobian).sum(axis=1), MAX_LEVERAGE)
        runs = np.concatenate([np.full(term.size, self.run_lengths[term]) for term in self.terms])
        order = np.argsort(self._readings, kind="stable")
        firsts = np.flatnonzero(np.diff(self._readings[order], prepend=-1))
        own = np.add.reduceat((influence * (self.residuals * np.sqrt(runs) / (1 - leverage))[:, None])[order], firsts)
        pooled = influence * np.sqrt(self._pooled)[:, None]
        squares = pooled**2
        count = squares.sum(axis=0) ** 2 / np.maximum((squares**2).sum(axis=0), 1e-300)
        trust = np.where((own**2).sum(axis=0) > squares.sum(axis=0), 1, count / (count + 10))
        parts = np.vstack([own * np.sqrt(trust), pooled * np.sqrt(1 - trust), self._ridge * self.inverse])
        gains = self.problem.objective.norm.model(self.problem.evaluate(self.point).errors)[1]
        by_term = {term: gains[rows, None] * influence[rows] for term, rows in self.rows.items()}
        shared = shared_noise.shifts(self.problem, self.point, by_term)
        return parts.T @ parts + shared.T @ shared

    @cached_property
    def _readings(self) -> Ints:
        """A number for each residual. The currents of one bias point share theirs, as they share its voltage noise."""
        alone = -1 - np.arange(len(self.residuals))
        for term, rows in self.rows.items():
            if term.quantity.terminal:
                alone[rows] = term.block.points.keys[term.point]
        return np.unique(alone, return_inverse=True)[1]

    @cached_property
    def spread(self) -> Floats:
        return np.sqrt(self.covariance.diagonal())

    @property
    def correlations(self) -> Floats:
        return np.clip(self.covariance / np.maximum(np.outer(self.spread, self.spread), 1e-300), -1, 1)

    def uncertainties(self, ends: Floats | None = None) -> dict[str, Uncertainty]:
        """Each parameter's standard error, flags and interval.

        `ends` are the lower and the upper ends of the intervals, if they are known better than to first order.
        """
        space, point, spread = self.problem.space, self.point, self.spread
        stderr, values = spread * space.scale(point), np.array(list(space.free(point).values()))
        loose = np.where(space.log, stderr > UNDETERMINED_LOG * values, spread > UNDETERMINED_LINEAR)
        at_bound = (point < AT_BOUND) | (point > 1 - AT_BOUND)
        at_bound &= [name not in space.confined for name in space.names]
        low, high = map(space.free, np.clip(point + np.outer([-Z95, Z95], spread) if ends is None else ends, 0, 1))
        return {
            name: Uncertainty(float(stderr[k]), bool(at_bound[k]), not loose[k], (low[name], high[name]))
            for k, name in enumerate(space.names)
        }


def _run_length(term: Term, residuals: Floats) -> float:
    """How many neighbouring residuals amount to one independent one, along the sweep and along the frequencies."""
    table = np.zeros((term.size // len(term.measured), *term.used.shape))
    table[:, term.used] = residuals.reshape(len(table), -1)
    power, length = float(residuals @ residuals), 1.0
    for axis in range(1, min(table.ndim, 3)):
        along = np.moveaxis(table, axis, 0)
        if power and (correlation := float((along[1:] * along[:-1]).sum()) / power) > SIGNIFICANT / term.size**0.5:
            length *= (1 + correlation) / (1 - correlation)
    return min(length, max(term.size / 5, 1.0))
