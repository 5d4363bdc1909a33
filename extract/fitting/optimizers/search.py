"""What all optimizers share: counting, limits, failed evaluations, random numbers and the best point so far."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.base.errors import SimulationError
from extract.fitting.optimizers.problem import Linear, Problem

CONVERGED = "converged"
OUT_OF_ITERATIONS = "reached the limit of iterations"
HOPELESS = 300  # evaluations that fail before any has succeeded
IDLE = 0.5  # a coordinate that is loose over so long a step is worth a scan
SCAN_POINTS = 25
SCATTER_POINTS = 50
SCATTERS = 20  # batches of those, for as long as the fit is poor
POOR = 20.0  # percent rms
RESCANS = 6  # plateaus that one descent may leave

Watch = Callable[[Floats, float], None]


@dataclass(frozen=True)
class Limits:
    max_iterations: int | None = None  # for each link of a chain; by default the optimizer's own
    tolerance: float = 1e-6  # stop when the cost can fall by no more than this part of itself
    target: float = 0.0  # stop at this cost; `lm` gives up early if it is out of reach
    max_evaluations: int | None = None
    max_seconds: float | None = None
    errors: tuple[float | None, ...] = ()  # stop once rms, average and maximum error are within those that are given
    cancel: threading.Event | None = None  # Another thread sets it, to the same effect as Ctrl-C.


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Floats
    cost: float
    reason: str
    evaluations: int
    history: tuple[tuple[int, float], ...]  # the evaluations so far and the cost, at each improvement

    @property
    def out_of_iterations(self) -> bool:
        return self.reason == OUT_OF_ITERATIONS


class Stop(Exception):
    """A limit ends the whole search. The message is the reason."""


class Interrupted(KeyboardInterrupt):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__()
        self.outcome = outcome


class Search:
    """An optimizer's only way to the problem. A failed evaluation costs infinity."""

    def __init__(self, problem: Problem, start: Floats, limits: Limits, seed: int, watch: Watch | None) -> None:
        self.limits, self.size = limits, len(start)
        self.rng = np.random.default_rng(seed)
        self.best, self.best_cost = start, np.inf
        self.evaluations = 0
        self.roamed = False  # The start was drawn at random, or a global optimizer has had its turn.
        self._problem, self._watch = problem, watch
        self._history: list[tuple[int, float]] = []
        self._deadline = np.inf if limits.max_seconds is None else time.monotonic() + limits.max_seconds
        self._failure = ""

    def cost(self, point: Floats) -> float:
        if self.best_cost < np.inf and np.array_equal(point, self.best):
            return self.best_cost
        self._allowed(1)
        try:
            cost = self._problem.cost(point)
        except SimulationError as error:
            cost, self._failure = np.inf, str(error)
        return float(self._record(point[None], np.array([cost]))[0])

    def costs(self, points: Floats) -> Floats:
        """The cost of each point of a population, in one batch."""
        allowed = points[: self._allowed(len(points))]
        try:
            costs = self._problem.costs(allowed)
        except SimulationError as error:
            costs, self._failure = np.full(len(allowed), np.inf), str(error)
        costs = self._record(allowed, costs)
        if len(allowed) < len(points):
            self._allowed(1)
        return costs

    def linearise(self, point: Floats, coordinates: Sequence[int] | None = None) -> Linear:
        """The residuals and their slopes at the point. There is no slope at all where the derivatives fail."""
        coordinates = range(self.size) if coordinates is None else coordinates
        self._allowed(1)
        try:
            linear = self._problem.linearise(point, coordinates)
        except SimulationError:
            linear = Linear(np.zeros(1), np.zeros((1, len(coordinates))))
        self.evaluations += linear.evaluations
        if np.isfinite(linear.residuals @ linear.jacobian).all():
            return linear
        residuals, jacobian = (np.where(np.isfinite(a), a, 0) for a in (linear.residuals, linear.jacobian))
        return Linear(residuals, jacobian)

    def foothold(self, start: Floats) -> tuple[Floats, float]:
        """The start and its cost; if it fails, a point near it that does not."""
        point, reach = start, 0.01
        while (cost := self.cost(point)) == np.inf and reach < 10:
            point, reach = fold(start + reach * self.rng.normal(size=self.size)), 1.2 * reach
        return point, cost

    def loose(self, step: float) -> Mask:
        """The coordinates in which the best point could move by this much before the cost has doubled."""
        if self.best_cost == np.inf:
            return np.ones(self.size, bool)
        return step * np.linalg.norm(self.linearise(self.best).jacobian, axis=0) < np.sqrt(self.best_cost)

    def rescan(self) -> bool:
        """Tries each coordinate that has next to no slope over its whole range. Whether that found a better point."""
        before = self.best_cost
        for k in np.flatnonzero(self.loose(IDLE)):
            points = np.tile(self.best, (SCAN_POINTS, 1))
            points[:, k] = (np.arange(SCAN_POINTS) + self.rng.random()) / SCAN_POINTS
            self.costs(points)
        return self.best_cost < (1 - self.limits.tolerance) * before

    def scatter(self) -> bool:
        """Draws new values for all the coordinates without a slope at once. Whether that found a better point.

        An effect can take two parameters to bring back, and of two paths in parallel either can short the device.
        """
        goal, idle = (1 - self.limits.tolerance) * self.best_cost, self.loose(IDLE)
        for _ in range(SCATTERS if np.count_nonzero(idle) > 1 else 0):
            self.costs(np.where(idle, self.sample(SCATTER_POINTS), self.best))
            if self.best_cost < goal or not self.best_rms > POOR:
                break
        return self.best_cost < goal

    def leaving_plateaus(self, descent: Callable[[Floats], str], start: Floats) -> str:
        """Runs a local method, and gives its reason for stopping.

        At a point that was drawn at random, an effect is often decades too small to show, or hidden by another. It
        then has no slope, and the method comes to rest with the effect off. So it goes on from any better point that
        other values of such coordinates give.
        """
        reason = descent(start)
        for _ in range(RESCANS if self.roamed else 0):
            if not (self.rescan() or self.scatter()):
                break
            reason = descent(self.best)
        return reason

    @property
    def best_rms(self) -> float:
        """The best point's error in percent; NaN if the problem gives none."""
        return self._problem.figures(self.best).rms if self.best_cost < np.inf else np.nan

    def sample(self, count: int) -> Floats:
        return self.rng.random((count, self.size))

    def outcome(self, reason: str) -> Outcome:
        return Outcome(self.best, self.best_cost, reason, self.evaluations, tuple(self._history))

    def require_a_result(self) -> None:
        if self.best_cost == np.inf:
            cause = f": {self._failure}" if self._failure else "; check the bounds and the bias points"
            raise SimulationError(f"all {self.evaluations} evaluations of the model failed{cause}")

    def _allowed(self, wanted: int) -> int:
        if self.limits.cancel and self.limits.cancel.is_set():
            raise KeyboardInterrupt
        most = self.limits.max_evaluations
        if self.evaluations and most is not None and self.evaluations >= most:
            raise Stop("reached the limit of evaluations")
        if self.evaluations and time.monotonic() > self._deadline:
            raise Stop("reached the limit of time")
        return wanted if most is None else max(min(wanted, most - self.evaluations), 1)

    def _record(self, points: Floats, costs: Floats) -> Floats:
        costs = np.where(np.isfinite(costs), costs, np.inf)
        self.evaluations += len(points)
        k = costs.argmin()
        if costs[k] < self.best_cost:
            self.best, self.best_cost = points[k].copy(), float(costs[k])
            self._history.append((self.evaluations, self.best_cost))
            if self._watch:
                self._watch(self.best, self.best_cost)
            self._stop_if_good_enough()
        elif self.evaluations >= HOPELESS:
            self.require_a_result()
        return costs

    def _stop_if_good_enough(self) -> None:
        if self.best_cost <= self.limits.target:
            raise Stop("reached the target")
        if any(limit is not None for limit in self.limits.errors):
            pairs = zip(self._problem.figures(self.best), self.limits.errors, strict=False)
            if all(limit is None or figure <= limit for figure, limit in pairs):
                raise Stop("met the limits on the errors")


def fold(points: Floats) -> Floats:
    """Mirrored at the faces of the cube, so that long jumps do not pile up on them."""
    return 1 - np.abs(1 - np.mod(points, 2))
