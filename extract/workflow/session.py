"""Runs one device's extraction, from its data to a result. The command line, lots and notebooks all use it."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from extract import engines
from extract.base.errors import InputError, suggest
from extract.base.findings import Caveat, Plot, listing
from extract.base.settings import Settings, Value
from extract.data.measurement import Run
from extract.workflow.conclusion.assembly import Views, conclude
from extract.workflow.failures import blamed_on_mistakes, nothing_to_fit
from extract.workflow.preparation import prepare
from extract.workflow.preview import Preview
from extract.workflow.results.result import ErrorFigure, Result
from extract.workflow.schedule import schedule
from extract.workflow.stage import Plan, run_stage
from extract.workflow.state import FitState, StageReport, StageStatus
from extract.workflow.strategy import Strategy
from extract.workflow.tuning import Tuning, exclude, inherited_settings, start_from, tune

Progress = Callable[[str, int, int], None]  # what is starting, how many steps are done, and how many there are
STEPS_BESIDES_STAGES = 2  # Preparing comes before them, and concluding after them.


def silent(what: str, done: int, total: int) -> None:
    """Ignores the progress."""


@dataclass(frozen=True)
class Prediction:
    """What the model gives for one set of values."""

    plots: tuple[Plot, ...]  # the recipe's, with the measured curves beside the modelled ones
    errors: Mapping[str, ErrorFigure]


class Session:
    """Holds a device's prepared data and a warm engine, so that they serve any number of predictions and fits.

    Any thread may call it. The calls take turns, except for `cancel`.
    """

    def __init__(self, strategy: Strategy, run: Run, settings: Mapping[str, Value], tuning: Tuning) -> None:
        strategy = tune(strategy, tuning)
        given = {name.lower(): value for name, value in settings.items()}
        prepared = prepare(strategy, run, inherited_settings(strategy, tuning) | given, tuning.reference)
        self._prepared = prepared = exclude(start_from(prepared, tuning), tuning)
        self._tuning, self._has_settings = tuning, bool(given)
        self._engine = engines.create(strategy.engine, prepared.specimen.model, prepared.specimen.instance)
        self._schedule = schedule(prepared, tuning)
        self._state = FitState(prepared.values, prepared.estimates, self._engine)
        self._reports = dict(self._schedule.reports)  # `_record` keeps them in the order in which the stages ran.
        self._views: Views | None = None
        self._cancel, self._turn = threading.Event(), threading.RLock()

    @property
    def values(self) -> dict[str, float]:
        """Every parameter's value, as the stages so far have left it."""
        return self._prepared.specimen.model.complete(self._state.values)

    @property
    def stages(self) -> tuple[str, ...]:
        """The names of the recipe's stages, in order."""
        return self._prepared.strategy.stage_names

    def predict(self, values: Mapping[str, float | str] | None = None) -> Prediction:
        """The curves and errors with these values in place of the session's own, which stay as they are."""
        preview = self.preview()
        return Prediction(tuple(preview.plots(values or {})), preview.errors(values or {}))

    def preview(self) -> Preview:
        """The session as it stands, for the workbench. This is no part of the public API."""
        with self._turn:
            stages = [self._reports[name] for name in self.stages]
            return Preview(self._prepared, stages, self._state.values, self._current_views(), self._turn)

    def run_stage(self, name: str) -> StageReport:
        """Runs one stage from the session's values, and keeps what it finds."""
        if name not in self.stages:
            raise InputError(f"there is no stage '{name}'; {suggest(name, self.stages)}")
        with self._turn:
            self._cancel.clear()
            return self._run(name, self._schedule.plans.get(name, Plan(self._tuning.seed)))

    def fit(self, progress: Progress = silent) -> Result:
        """Runs the stages, and gives the result. After `cancel` or Ctrl-C, that holds the best values so far."""
        total = len(self.stages) + STEPS_BESIDES_STAGES
        with self._turn, blamed_on_mistakes(self._prepared.findings):
            self._cancel.clear()
            interrupted = False
            for done, name in enumerate(self.stages, 1):
                if name in self._schedule.plans and not interrupted:
                    progress(f"Fitting: {self._reports[name].title}", done, total)
                    interrupted = self._run(name, self._schedule.plans[name]).status is StageStatus.INTERRUPTED
                else:
                    self._record(self._schedule.reports[name])
            progress("Comparing with all the data", total - 1, total)
            return self._conclude()

    def cancel(self) -> None:
        """Ends the fit that another thread is running, at its next evaluation of the model."""
        self._cancel.set()

    def result(self) -> Result:
        """The card, errors and report for the session's values."""
        with self._turn:
            self._cancel.clear()
            return self._conclude()

    def _run(self, name: str, plan: Plan) -> StageReport:
        """Runs a stage within the bounds that those before it have set, and takes in what it found."""
        before = self.stages[: self.stages.index(name)]
        plan = replace(plan.after(self._reports[other] for other in before), cancel=self._cancel)
        self._state, report = run_stage(self._prepared, self._engine, name, plan, self._state)
        self._record(report)
        settings = self._prepared.specimen.settings
        if any(settings.get(key) != value for key, value in self._state.settings.items()):
            self._adopt(settings.updated(self._state.settings))
        return report

    def _adopt(self, settings: Settings) -> None:
        """Takes in settings that a direct method has decided. Later stages and the plots may depend on them."""
        self._prepared = replace(self._prepared, specimen=replace(self._prepared.specimen, settings=settings))
        self._schedule, self._views = schedule(self._prepared, self._tuning), None

    def _record(self, report: StageReport) -> None:
        """Keeps the report as the latest, since the last stage to fit a parameter gives it its error."""
        del self._reports[report.name]
        self._reports[report.name] = report

    def _current_views(self) -> Views:
        """The simulations behind the plots and errors. They are set up anew only if a stage has changed the engine."""
        if self._views is None or self._views.engine is not self._state.engine:
            self._views = Views.of(self._prepared, self._state.engine, self._schedule.reports.values())
        return self._views

    def _conclude(self) -> Result:
        """The result for the session's values. It is refused if there are no data to compare, or no values yet."""
        views, tuning, stages = self._current_views(), self._tuning, list(self._reports.values())
        criteria, compared = self._prepared.strategy.criteria, views.assessment.names
        settings_leave_nothing_to_judge = self._has_settings and criteria and criteria.keys().isdisjoint(compared)
        if not compared or settings_leave_nothing_to_judge:
            raise self._nothing_to_fit()
        has_values = any(stage.parameters for stage in stages) or tuning.start or tuning.fix or not tuning.fit
        waiting = [s.name for s in stages if s.status is StageStatus.NOT_RUN and s.name in self._schedule.plans]
        interrupted = any(stage.status is StageStatus.INTERRUPTED for stage in stages)
        if not (has_values or interrupted):
            raise InputError("no stage has found a value yet; call fit()") if waiting else self._nothing_to_fit()
        result = conclude(self._prepared, self._engine, self._state, stages, views, tuning, self._cancel)
        in_recipe_order = sorted(result.stages, key=lambda stage: self.stages.index(stage.name))
        result = replace(result, stages=tuple(in_recipe_order))
        if waiting and not interrupted:
            return result.with_remarks_first(Caveat("stages-not-run", f"these stages have not run: {listing(waiting)}"))
        return result

    def _nothing_to_fit(self) -> InputError:
        findings = [*self._prepared.findings, *(f for stage in self._reports.values() for f in stage.findings)]
        return nothing_to_fit(self._prepared.specimen, self._prepared.strategy.name, findings)


class Unfinished(KeyboardInterrupt):
    """Is raised by Ctrl-C during a fit, and holds the result so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return ""


def fit(
    strategy: Strategy,
    run: Run,
    settings: Mapping[str, Value],
    progress: Progress = silent,
    tuning: Tuning | None = None,
) -> Result:
    """Makes a whole extraction in one call. Ctrl-C raises `Unfinished`."""
    progress("Preparing the data", 0, len(strategy.stage_names) + STEPS_BESIDES_STAGES)
    result = Session(strategy, run, settings, tuning or Tuning()).fit(progress)
    if result.cut_short:
        raise Unfinished(result)
    return result
