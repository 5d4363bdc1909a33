"""Runs optimizers on FIT-2's objective, and keeps the best point."""

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.fit2.objective import GroupErrors
from extract.fitting import optimizers
from extract.fitting.error_problem import ErrorProblem
from extract.fitting.norms import NORMS, Norm, PowerMean
from extract.fitting.optimizers.search import Watch
from extract.fitting.space import Space

# A maximum has a crease wherever two errors are equal, and a mean of magnitudes wherever one is zero. Methods that
# follow slopes stall in them, and so begin with smooth means: each step's stand-ins, with its share of the iterations.
MAX = NORMS["max"]
MEAN = NORMS["mean"]
SMOOTH: tuple[tuple[dict[Norm, Norm], float], ...] = (
    ({MAX: PowerMean(2), MEAN: PowerMean(2)}, 0.4),
    ({MAX: PowerMean(8)}, 0.2),
    ({MAX: PowerMean(32)}, 0.2),
)
FOLLOW_SLOPES = ("lm", "quasi-newton")
PROBE = 0.1  # of a variable's range


class Descent:
    """A search from one start, by one optimizer after another.

    `watch` is told of each point at which the objective itself is lower than ever.
    """

    def __init__(self, objective: GroupErrors, space: Space, start: Floats, watch: Watch) -> None:
        self._objective, self.space, self._watch, self._norm = objective, space, watch, objective.norm()
        # A circuit that cannot be simulated at the start is explained, not searched around.
        self.best, self.cost = start, self._norm(objective.errors(objective.simulate(space.values(start))))
        self.evaluations, self.reason, self._start = 0, "", start
        self.out_of_iterations = False
        watch(self.best, self.cost)

    def run(self, method: str, iterations: int | None) -> None:
        point, uses = self.best, self._objective.uses
        if uses(MAX) and method == "auto":  # its iterations are whole descents
            point = self._minimise(method, SMOOTH[0][0], point, iterations)
            method, iterations = "lm", None
        if method in FOLLOW_SLOPES and (steps := [step for step in SMOOTH if any(map(uses, step[0]))]):
            total = iterations = iterations or 2 * optimizers.load(method)[0].iterations
            for stand_ins, share in steps:
                if count := int(share * total):
                    point, iterations = self._minimise(method, stand_ins, point, count), iterations - count
        self._minimise(method, {}, self.best, iterations)

    def restore_idle(self) -> Mask:
        """Which variables change no error. A simplex or a random search moves them anyhow, so they are put back."""
        steps = np.diag(np.where(self.best < 0.5, PROBE, -PROBE))
        here, *there = self._errors_at(np.array([self.best, *(self.best + steps)]))
        idle = (np.array(there) == here).all(axis=1)
        restored = np.where(idle, self._start, self.best)
        if idle.any() and (self._errors_at(restored[None]) == here).all():  # they may matter together
            self.best = restored
        return np.asarray(idle)

    def _errors_at(self, points: Floats) -> Floats:
        return self._objective.errors_of([self.space.values(point) for point in points])

    def _minimise(self, method: str, stand_ins: dict[Norm, Norm], start: Floats, iterations: int | None) -> Floats:
        problem = ErrorProblem(self._errors, self._objective.norm(stand_ins))
        outcome = optimizers.minimise(method, problem, start, optimizers.Limits(iterations))
        self.reason, self.out_of_iterations = outcome.reason, outcome.out_of_iterations
        return outcome.point

    def _errors(self, points: Floats) -> Floats:
        errors = self._errors_at(points)
        self.evaluations += len(points)
        costs = np.nan_to_num([self._norm(row) for row in errors], nan=np.inf, posinf=np.inf)
        if costs.min() < self.cost:
            self.best, self.cost = points[costs.argmin()].copy(), float(costs.min())
            self._watch(self.best, self.cost)
        return errors
