"""The problem that all the runs of a study share."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from extract import engines
from extract.base import settings
from extract.base.arrays import Floats
from extract.base.errors import InputError, SimulationError
from extract.base.findings import warnings_in
from extract.data.blocks import Block
from extract.data.measurement import Run
from extract.fitting import optimizers
from extract.fitting.balance import balance
from extract.fitting.fitter import LOCAL, limits_of
from extract.fitting.objective import Objective
from extract.fitting.optimizers import Limits
from extract.fitting.problem import FitProblem
from extract.fitting.space import Space
from extract.study.results import Trial
from extract.workflow.preparation import Prepared, prepare
from extract.workflow.stage import (
    Plan,
    free_parameters,
    idle_report,
    objective_of,
    priorities_of,
    run_stage,
    stage_terms,
)
from extract.workflow.state import FitState, StageReport, StageStatus
from extract.workflow.strategy import Strategy
from extract.workflow.tuning import with_optimizer


@dataclass(frozen=True)
class Request:
    """All that it takes to build the same arena in another process."""

    strategy: Strategy
    run: Run
    settings: Mapping[str, settings.Value]
    stage: str = ""
    free: tuple[str, ...] = ()
    disturb: float = 0.0  # percent
    seed: int = 0


class Arena:
    """The recipe runs once as usual, up to the stage.

    That settles which optional effects are on, the values that the stage holds, and an objective to judge the runs by.
    No run sees the values that it finds for the free parameters.
    """

    def __init__(self, request: Request) -> None:
        strategy, self._request = request.strategy, request
        self.prepared = prepared = prepare(strategy, request.run, request.settings)
        model = prepared.specimen.model
        self._engine = engines.create(strategy.engine, model, prepared.specimen.instance)
        self.stage = request.stage or _widest(prepared)
        self._spec = strategy.stages[self.stage]
        if (idle := idle_report(prepared, self.stage)).skipped:
            raise InputError(f"--stage {self.stage}: the stage is {idle.outcome}")
        state, reports = self._extract_as_usual()
        if not (fit := reports[-1].fit):
            raise InputError(f"stage {self.stage} uses no optimizer, so there is nothing to study")
        self.values = state.values
        self.warnings = warnings_in([*prepared.findings, *(f for report in reports for f in report.findings)])
        self.space = Space(model, fit.problem.space.names, state.values)
        plain, priorities = objective_of(prepared, self._engine, self._spec), priorities_of(strategy, self._spec)
        self._factors = balance(priorities, plain, plain(model.complete(state.values)), fitted=True).factors

    def _extract_as_usual(self) -> tuple[FitState, list[StageReport]]:
        """Runs the recipe's stages up to the one that is studied."""
        prepared, request, names = self.prepared, self._request, self.prepared.strategy.stage_names
        state, reports = FitState(prepared.values, prepared.estimates, self._engine), list[StageReport]()
        for name in names[: names.index(self.stage) + 1]:
            plan = Plan(request.seed, also=request.free if name == self.stage else ())
            state, report = run_stage(prepared, self._engine, name, plan.after(reports), state)
            if report.status is StageStatus.INTERRUPTED:
                raise KeyboardInterrupt
            reports.append(report)
        return state, reports

    def problem(self, number: int) -> FitProblem:
        """A new one for each run, so that no run inherits another's operating points."""
        rng, part = np.random.default_rng([self._request.seed, 0, number]), self._request.disturb / 100
        data = {key: [_disturbed(block, part, rng) for block in self.prepared.data[key]] for key in self._spec.all_data}
        terms = [term for key, blocks in data.items() for term in stage_terms(self.prepared, self._spec, key, blocks)]
        objective = Objective(self._engine, terms).in_logarithms()
        return FitProblem(objective.scaled(self._factors), self.space)

    def start(self, number: int) -> tuple[Floats, int]:
        """A run's start and seed. Like its data, they are the same for every optimizer."""
        rng = np.random.default_rng([self._request.seed, 1, number])
        return rng.random(len(self.space.names)), int(rng.integers(2**32))

    def run(self, optimizer: str, number: int) -> Trial:
        stage = with_optimizer(self._spec, optimizer)
        return self._trial(optimizer, number, self.start(number)[0], limits_of(stage), stage.options)

    def reference(self, number: int) -> Trial:
        """What the recipe's own values lead to on a run's data."""
        return self._trial(LOCAL, number, self.space.point(self.values), Limits(), {})

    def _trial(self, optimizer: str, number: int, start: Floats, limits: Limits, options: Mapping[str, float]) -> Trial:
        problem, began = self.problem(number), time.perf_counter()
        random_point, seed = self.start(number)
        drawn = np.array_equal(start, random_point)
        try:
            found = optimizers.minimise(
                optimizer, problem, start, limits, seed=seed, options=options, random_start=drawn
            )
        except SimulationError as error:
            return Trial(number, np.inf, 0, self.space.free(start), {}, str(error), time.perf_counter() - began, ())
        errors, seconds = problem.objective.figures(problem.evaluate(found.point)), time.perf_counter() - began
        values = self.space.free(found.point)
        return Trial(number, found.cost, found.evaluations, values, errors, found.reason, seconds, found.history)


def _widest(prepared: Prepared) -> str:
    """The stage that fits the most parameters; of equals, the last."""
    so_far, counts = set[str](), {}
    for name in prepared.strategy.stage_names:
        stage = prepared.strategy.stages[name]
        if not idle_report(prepared, name).skipped:
            own = set(free_parameters(prepared, stage, Plan(), prepared.values))
            so_far |= own
            counts[name] = len(so_far - set(stage.hold) if stage.refit else own)
    if not any(counts.values()):
        raise InputError(f"no stage of recipe {prepared.strategy.name} fits anything to these data with an optimizer")
    return max(reversed(counts), key=counts.__getitem__)


def _disturbed(block: Block, part: float, rng: np.random.Generator) -> Block:
    if not part:
        return block
    v, i = (values * (1 + part * rng.normal(size=values.shape)) for values in (block.points.v, block.points.i))
    return replace(block, points=replace(block.points, v=v, i=i))
