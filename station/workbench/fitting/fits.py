"""Runs one extraction at a time, in a thread, so that the page can watch it and stop it."""

import contextvars
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from extract.base.errors import InputError, SimulationError
from extract.base.findings import Plot
from extract.base.outputs import REPORT
from extract.base.processes import cores
from extract.lots.lot import Lot
from extract.workflow.preview import Preview
from extract.workflow.results.as_json import attributes
from extract.workflow.session import Session
from extract.workflow.state import StageReport
from station.extraction import extract
from station.report.figures import figure
from station.workbench import folder
from station.workbench.failures import in_words
from station.workbench.feed import Topic
from station.workbench.fitting import saving, showing
from station.workbench.fitting.desk import Desk
from station.workbench.fitting.order import Material, Order, Step, survey

WATCHED_PLOTS = 6  # More would not be in view, and would slow the fit.


@dataclass(frozen=True)
class FitProgress:
    """How far the running extraction is, or how the last one ended."""

    running: bool = False
    afresh: bool = False  # as opposed to a refit or a save of what lies on the desk
    what: str = ""
    done: int = 0
    total: int = 0
    error: str = ""
    stages: Sequence[StageReport] = ()
    plots: Sequence[Plot] = ()  # as the last stage left them
    lot: Mapping[str, Any] | None = None
    saved: Mapping[str, Any] | None = None


class Fits:
    """Runs the extractions. The public methods that take and give JSON are the page's requests."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._progress = desk, FitProgress()
        self._order: Order | None = None
        self._session: Session | None = None
        self._thread: threading.Thread | None = None
        self._starting, self._stop = threading.Lock(), threading.Event()
        self.topic = Topic(self._state)

    def start(
        self, recipe: str, inputs: list[str], settings: dict[str, str], skip_damaged: bool = False, robust: bool = False
    ) -> None:
        """Fits a recipe afresh. One device then lies on the desk; a lot is written to a new folder."""
        if not inputs:
            raise InputError("choose the files to fit, under Data")
        order = Order(recipe, tuple(inputs), settings, skip_damaged, robust)
        self._in_a_thread("Reading the data", lambda: self._first_fit(order), afresh=True)

    def refit(self, stage: str = "") -> None:
        """Runs a stage again, or without one all that it takes, from the draft's values."""
        draft = self._desk.draft
        order = draft.refit(stage)
        self._in_a_thread("Preparing the data", lambda: self._desk.adopt(self._step(draft.step.material, order)))

    def save(self, name: str) -> None:
        """Writes the draft to a new folder. One that was changed by hand is judged and checked first."""
        saving.require_unused(name)
        draft = self._desk.draft

        def judge_and_write() -> None:
            step = draft.step
            if draft.is_edited or step.result.interrupted:  # No command would stop a fit at the same point.
                step = self._step(step.material, draft.as_it_is())
            reproducible = step.material.is_as_stored(step.order)
            self._tell_or_stop("Saving", 0, 0)  # What a stop has cut short is not what the user chose to save.
            told = {"folder": name, "report": f"{name}/{REPORT}", "command": saving.save(step, name)}
            if step is not draft.step:
                self._desk.adopt(step)
            self._update(saved=told | {"step": step.number, "reproducible": reproducible})

        self._in_a_thread("Saving", judge_and_write)

    def stop(self) -> None:
        """Ends the fit at its next evaluation. The best values so far are kept."""
        self._stop.set()
        if session := self._session:
            session.cancel()

    def wait(self) -> None:
        if thread := self._thread:
            thread.join()

    def curves(self, only: list[int]) -> list[dict[str, Any]]:
        """The figures of the plots at these places, as the last stage of the running fit left them."""
        return [figure(plot) for k, plot in enumerate(self._progress.plots) if k in only]

    def _in_a_thread(self, what: str, work: Callable[[], None], afresh: bool = False) -> None:
        """Starts the work, unless some is running. How it ends is told to the pages."""

        def attempt() -> None:
            error = ""
            try:
                work()
            except KeyboardInterrupt as interrupt:
                error = f"Stopped before the end. {interrupt}".strip()
            except Exception as failure:
                error = in_words(failure)
            finally:
                self._session = None
                self._update(running=False, error=error, stages=(), plots=())

        with self._starting:
            if self._progress.running:
                raise InputError("a fit is running; wait for it, or stop it")
            self._stop.clear()
            self._progress = FitProgress(running=True, afresh=afresh, what=what)
            self.topic.touch()
            self._thread = threading.Thread(target=contextvars.copy_context().run, args=[attempt])
            self._thread.start()

    def _first_fit(self, order: Order) -> None:
        strategy, roster = survey(order)
        self._order = order
        if len(roster.members) == 1 and not strategy.is_parametric:
            self._desk.adopt(self._step(Material.of(order, strategy, roster.members[0].load()), order))
            return
        out = folder.unused_name("lot")
        options = attributes(order, "settings skip_damaged robust")
        try:
            lot = extract(order.recipe, order.paths, out, jobs=cores(), progress=self._tell_or_stop, **options)
        except KeyboardInterrupt:
            kept = f"The dies that were finished are in {out}." if Path(out).is_dir() else ""
            raise KeyboardInterrupt(kept) from None
        assert isinstance(lot, Lot)
        self._update(lot=showing.lot(lot, f"{out}/{REPORT}"))

    def _step(self, material: Material, order: Order) -> Step:
        """Runs one device's extraction, and shows its curves before each stage."""
        self._session = session = material.open(order)

        def tell(what: str, done: int, total: int) -> None:
            if self._stop.is_set():  # It came before the fit had begun, which `cancel` does not remember.
                session.cancel()
            preview = session.preview()
            self._update(what=what, done=done, total=total, stages=preview.stages, plots=_plots_so_far(preview))

        return Step(material, order, session, session.fit(tell))

    def _tell_or_stop(self, what: str, done: int, total: int) -> None:
        if self._stop.is_set():
            raise KeyboardInterrupt
        self._update(what=what, done=done, total=total)

    def _update(self, **changes: Any) -> None:
        self._progress = replace(self._progress, **changes)
        self.topic.touch()

    def _state(self) -> dict[str, Any]:
        now, order = self._progress, self._order
        return attributes(now, "running afresh what done total error lot saved") | {
            "stages": showing.stages(now.stages),
            "plots": [plot.title for plot in now.plots],
            "order": order and attributes(order, "recipe inputs settings"),
        }


def _plots_so_far(preview: Preview) -> list[Plot]:
    """The first few plots, or none if the model cannot be solved before more stages have run."""
    try:
        return preview.plots({}, range(WATCHED_PLOTS))
    except (InputError, SimulationError):
        return []
