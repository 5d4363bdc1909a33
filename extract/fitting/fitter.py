"""The fits that make up one stage: a search, refits with better weights, and the tests of optional effects."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import SimulationError
from extract.fitting import leave_out, noise_weights, norms, optimizers
from extract.fitting.balance import Balance, Priorities, balance
from extract.fitting.objective import Evaluation, Objective
from extract.fitting.optimizers import Limits
from extract.fitting.problem import FitProblem
from extract.fitting.space import Space
from extract.fitting.specs import Stage
from extract.models import Values

CHANCE = 8.0  # An optional effect must remove this many times the cost that one parameter removes from pure noise.
NOTICEABLE = 7.5  # It also stays if it takes this many times the stage's `gain` off the cost of any one quantity.
SLIGHT = 0.01  # of the whole cost; a quantity that loses less has not suffered
# Weighting by noise may multiply a quantity's plain cost by this. Less would keep fits that follow the noise of a few
# readings; more would give up the low currents, where a designer's error is as real as anywhere.
SPOILED = 3.0
FAR = 0.4  # A parameter has moved far if its logarithm has changed by this much.
TRIAL_ITERATIONS = 12
REWEIGHTINGS = 3
NOISE_LEVEL = 1e-4  # the cost of errors of 1 %
POLISHING_STEPS = 5
STRONGER_PULLS = (5, 25)
MISJUDGED = 0.03  # If the true cost is this part above the approximate one, the fit goes on with the true one.
LOCAL = "lm"


@dataclass(frozen=True, eq=False)
class Fit:
    problem: FitProblem
    point: Floats

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.problem.evaluate(self.point)

    @cached_property
    def cost(self) -> float:
        return self.problem.cost(self.point)

    @cached_property
    def costs(self) -> list[float]:
        return self.problem.objective.norm.each(self.evaluation.errors)

    @property
    def values(self) -> dict[str, float]:
        return self.problem.space.free(self.point)


def limits_of(stage: Stage) -> Limits:
    errors = stage.stop.rms, stage.stop.average, stage.stop.max
    return Limits(stage.max_iterations, stage.tolerance, 0.0, stage.max_evaluations, stage.max_seconds, errors)


class Fitter:
    """Fits one stage's parameters. `best` can always be handed over, so that an interrupt loses nothing."""

    def __init__(
        self,
        stage: Stage,
        objective: Objective,
        priorities: Priorities,
        space: Space,
        known: Values,
        anchors: Values,
        cancel: threading.Event | None = None,
    ) -> None:
        """A parameter starts from its `known` value, or else from its anchor, toward which it is also pulled."""
        self._stage, self._priorities, self._space = stage, priorities, space
        self._known, self._anchors, self._cancel = known, anchors, cancel
        self._plain = self._objective = objective
        self._off: list[str] = []
        self._balance = Balance({}, {})
        self.stand_ins: dict[tuple[str, ...], list[str]] = {}  # by effect left off, the parameters that moved far
        self.evaluations, self.reason = 0, ""
        self.best = self._at({**anchors, **known})

    @property
    def demoted(self) -> list[str]:
        """The quantities that were given less weight, since the model cannot follow them."""
        return list(self._balance.misfit)

    def _at(self, values: Values, objective: Objective | None = None, without: Sequence[str] = ()) -> Fit:
        space = self._space.without({*self._off, *without})
        problem = FitProblem(objective or self._objective, space, self._anchors, self._stage.pull)
        return Fit(problem, space.point(values))

    def _improve(
        self, start: Fit, optimizer: str, limits: Limits, seed: int = 0, drawn: bool = False
    ) -> tuple[Fit, str]:
        """Runs an optimizer. A local one first tries the engine's approximation, whose result the engine checks."""
        quick = None if drawn or optimizers.is_global(optimizer) else start.problem.objective.approximated()
        if quick and np.isfinite(_cost_or_failure(start)):
            found, reason = self._minimise(
                Fit(start.problem.with_objective(quick), start.point), optimizer, limits, seed
            )
            checked, promised = Fit(start.problem, found.point), found.cost
            if _cost_or_failure(checked) <= min(start.cost, (1 + MISJUDGED) * promised):
                return checked, reason
            start = checked if _cost_or_failure(checked) < start.cost else start
        return self._minimise(start, optimizer, limits, seed, drawn)

    def _minimise(self, start: Fit, optimizer: str, limits: Limits, seed: int, drawn: bool = False) -> tuple[Fit, str]:
        options = self._stage.options if optimizer == self._stage.optimizer else {}
        limits = replace(limits, cancel=self._cancel)
        try:
            outcome = optimizers.minimise(
                optimizer, start.problem, start.point, limits, seed=seed, options=options, random_start=drawn
            )
        except optimizers.Interrupted as interrupt:
            self.evaluations += interrupt.outcome.evaluations
            if start.problem.space.names == self.best.problem.space.names:
                self.best = self._at(start.problem.space.free(interrupt.outcome.point))
            raise
        self.evaluations += outcome.evaluations
        return Fit(start.problem, outcome.point), outcome.reason

    def _refit(self) -> None:
        limits = limits_of(self._stage) if self._stage.optimizer == LOCAL else Limits(tolerance=self._stage.tolerance)
        self.best = self._improve(self._at(self.best.values), LOCAL, limits)[0]

    def _rebalance(self, fitted: bool) -> bool:
        """Whether the weights have changed so much that a new fit is due."""
        found = balance(self._priorities, self._plain, self._at(self.best.values, self._plain).evaluation, fitted)
        if due := not fitted or not found.follows_from(self._balance):
            self._balance, self._objective = found, self._plain.scaled(found.factors)
        return due

    def search(self, seed: int, bounds_only: bool) -> None:
        """Runs the stage's own optimizer. Whatever follows it is done by Levenberg-Marquardt."""
        stage, far = self._stage, optimizers.is_global(self._stage.optimizer) or bounds_only
        robust = any(isinstance(term.norm, norms.Robust) for term in self._plain.terms)
        if stage.secondary:
            self._rebalance(fitted=False)
        if bounds_only and (fresh := [name for name in self._space.names if name not in self._known]):
            drawn = self.best.problem.space.free(np.random.default_rng([seed, 1]).random(len(self._space.names)))
            self.best = self._at(self.best.values | {name: drawn[name] for name in fresh})
        objective = self._objective.in_logarithms() if far else self._objective
        if robust and not far:  # a norm that disregards wild points would also disregard what the start fits badly
            convex = objective.changed(lambda term: replace(term.in_logarithms(), norm=norms.NORMS["mean"]))
            self.best = self._improve(self._at(self.best.values, convex), LOCAL, Limits(tolerance=1e-3))[0]
        found, self.reason = self._improve(
            self._at(self.best.values, objective), stage.optimizer, limits_of(stage), seed, bounds_only
        )
        self.best = found if objective is self._objective else self._at(found.values)

    def reweight(self) -> None:
        """Fits again with balanced weights, until they settle.

        How much say data should have depends on how well the model can fit them, which only a fit shows.
        """
        for _ in range(REWEIGHTINGS):
            if not (len(self._stage.all_data) > 1 and self._rebalance(fitted=True)):
                break
            self._refit()

    def weight_by_noise(self) -> None:
        """Fits again with less weight on the readings near the noise.

        If the readings that lose weight are mere noise, their errors hardly grow. If not, the first fit stands.
        """
        first, objective = self.best, self._objective
        for _ in range(REWEIGHTINGS):
            if not (weighted := noise_weights.by_noise(self._objective, self.best.evaluation.responses)):
                break
            self._objective = self._keeping_shares(weighted)
            self._refit()
        if self.best is not first and _one_suffers(first, self._at(self.best.values, objective), SPOILED):
            self.best, self._objective = first, objective

    def polish(self) -> None:
        """Takes a few more steps where the fit is down to the noise.

        Among a thousand readings with mere noise, the usual tolerance would leave a standard error to go.
        """
        if self.best.cost < NOISE_LEVEL:
            limits = limits_of(self._stage) if self._stage.optimizer == LOCAL else Limits()
            steps = min(POLISHING_STEPS, limits.max_iterations or POLISHING_STEPS)
            limits = replace(limits, max_iterations=steps, tolerance=self._stage.tolerance / 100)
            self.best = self._improve(self.best, LOCAL, limits)[0]

    def _keeping_shares(self, weighted: Objective) -> Objective:
        """The reweighted objective, with the minor data scaled to their former shares.

        Higher floors shrink the main cost. Data that were held to a share of it must shrink with it.
        """
        minor = self._balance.factors

        def main(objective: Objective) -> float:
            costs = objective.costs(self._at(self.best.values, objective).evaluation.errors)
            return sum(cost for name, cost in costs.items() if name not in minor)

        before, after = main(self._objective), main(weighted)
        return weighted.scaled(dict.fromkeys(minor, float(np.sqrt(after / before)))) if before else weighted

    def prefer_prediction(self) -> None:
        """Tries stronger pulls.

        A stronger pull is kept if it gains more at sizes left out of the fit than it loses at those in it.
        """
        if not (score := leave_out.score(self.best.problem, self.best.point)):
            return
        for stage in [replace(self._stage, pull=factor * self._stage.pull) for factor in STRONGER_PULLS]:
            before = self._stage, self.best
            self._stage = stage
            self._refit()
            if (new := leave_out.score(self.best.problem, self.best.point)) >= score:
                self._stage, self.best = before
                return
            score = new

    def drop_idle_effects(self, effects: Sequence[Sequence[str]]) -> None:
        """Turns each optional effect off in turn, and leaves it off if the others make up for it."""
        count, noticeable = len(self.best.evaluation.errors), 1 + NOTICEABLE * self._stage.gain
        for effect in effects:
            best = self.best
            if not 0 < len(set(best.values) - set(effect)) < len(best.values):
                continue
            target = best.cost * (1 + max(self._stage.gain, CHANCE * len(effect) / count))
            unphysical = self._breaks_a_constraint(effect)
            limits = Limits(None, self._stage.tolerance)
            if not unphysical:
                limits = replace(limits, max_iterations=TRIAL_ITERATIONS, target=target)
            trial = self._improve(self._at(best.values, without=effect), LOCAL, limits)[0]
            if not unphysical and trial.cost <= target and _one_suffers(best, trial, noticeable):
                # It may have stopped too early.
                trial = self._improve(trial, LOCAL, Limits(TRIAL_ITERATIONS, self._stage.tolerance))[0]
            if unphysical or (trial.cost <= target and not _one_suffers(best, trial, noticeable)):
                self.best, self._off = trial, [*self._off, *effect]
                helped = not unphysical and trial.cost > best.cost * (1 + len(effect) / count)  # more than noise would
                if helped and (moved := self._moved_far(best, trial)):
                    self.stand_ins[tuple(effect)] = moved
        if self._off:
            self._refit()

    def _moved_far(self, before: Fit, after: Fit) -> list[str]:
        logarithmic = (name for name in after.values if self._space.model.by_name[name].log)
        return [name for name in logarithmic if abs(np.log(after.values[name] / before.values[name])) > FAR]

    def _breaks_a_constraint(self, effect: Sequence[str]) -> bool:
        values = self.best.problem.space.values(self.best.point)
        return any(names & set(effect) for _, names in self._space.model.broken_constraints(values))


def _cost_or_failure(fit: Fit) -> float:
    """The cost, which is not finite where the engine fails."""
    try:
        return fit.cost
    except SimulationError:
        return np.inf


def _one_suffers(best: Fit, trial: Fit, factor: float) -> bool:
    """Whether the trial fits any one quantity clearly worse.

    A small error can double, and hardly show in a sum that a large one dominates.
    """
    return any(
        after > factor * before and after - before > SLIGHT * best.cost
        for before, after in zip(best.costs, trial.costs, strict=True)
    ) and sum(trial.costs) > sum(best.costs)
