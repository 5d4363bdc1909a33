"""Starts, follows and stops the work on the bench. It belongs to the server, so a run needs no page."""

import threading
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from extract.base.confinement import confined_to, readable_folders
from extract.base.errors import InputError
from station.measuring.measure import Request, rehearse
from station.measuring.updates import Update
from station.report.figures import figure
from station.report.measurement import measurement_plots
from station.workbench import folder, recipes
from station.workbench.feed import Topic
from station.workbench.measuring import work
from station.workbench.measuring.live import Live
from station.workbench.measuring.process import BenchProcess, Ended, Work
from station.workbench.measuring.state import BY_HAND, MAKING_SAFE, RUN, Form, State, for_the_page

SIMULATED = "sim"
REST = 0.3  # seconds between two drawings of a fast run, with which the browser shares the computer
MOST_WARNINGS = 50  # The run file has all.
LOST = "The process that drove the bench was ended from outside."


class Control:
    """Owns the bench's process. The public methods that take and give JSON are the page's requests."""

    def __init__(self, bench: str) -> None:
        """`bench` is the only one besides the simulated that a page may use."""
        self.benches = list(dict.fromkeys([bench, SIMULATED]))
        self.topic, self.wafer = Topic(self._shown, REST), Topic(lambda: self._live.wafer(), REST)
        self._state, self._live = State(), Live(self.wafer)
        self._process: BenchProcess | None = None
        # Questions and readings are counted, so that a late or doubled answer is not taken for the next.
        self._turn, self._answered = 0, 0
        self._lock = threading.RLock()
        self._closed = self._closed_at_work = False
        self._readable = (*readable_folders(), *([Path(bench).parent] if is_real(bench) else []))

    def plan(self, form: Form) -> str:
        """The sweeps, the extreme biases and the time, in words. Nothing is powered."""
        with confined_to(self._readable):
            return rehearse(self._request(form))

    def start(self, form: Form) -> None:
        """Starts a run, and returns at once."""
        run = partial(work.run, self._request(form), folder.inside(form.out))
        with self._lock:
            self._begin(run, State(RUN, form.bench, form))
            self._show(Live(self.wafer))

    def answer(self, turn: int, landed: bool) -> None:
        """Says that the probes stand where they were asked for, or that this dummy is to be skipped."""
        with self._lock:
            asked = self._state.asked
            if asked and (landed or asked.optional) and self._reply(turn, landed):
                self._change(asked=None)

    def force(self, page: str, bench: str, forcing: work.Forcing) -> None:
        """Turns on a bias by hand. It stays on for as long as this page calls `hold` after each reading."""
        if not forcing.levels:
            raise InputError("give the levels to force, such as vb=0.75 vc=1")
        self._begin(partial(work.by_hand, self._known(bench), forcing), State(BY_HAND, bench, page=page))

    def hold(self, page: str, turn: int, forcing: work.Forcing) -> None:
        """Answers a reading by hand with the bias that the page wants next."""
        with self._lock:
            if self._state.reading and page == self._state.page:
                self._reply(turn, forcing)

    def stop(self) -> None:
        """Ends whatever the bench is doing. If that is nothing, a real bench's outputs are turned off all the same."""
        with self._lock:
            if not self._process:
                self._make_safe(self.benches[0])
            elif self._state.activity != MAKING_SAFE:
                self._process.stop()
                self._change(stopping=True, asked=None)

    def curves(self, sweep: str = "") -> list[dict[str, Any]]:
        """The plots of this sweep as far as it is read, or of the latest."""
        measurement = self._live.sweep(sweep)
        return [{"title": p.title, "figure": figure(p)} for p in measurement_plots(measurement)] if measurement else []

    def page_left(self, page: str) -> None:
        """Turns off the bias that this page held by hand, if it held one."""
        with self._lock:
            if self._process and page and page == self._state.page:
                self.stop()

    def close(self) -> None:
        """Stops the work and starts no more. `wait` returns once the bench is safe."""
        with self._lock:
            self._closed = True
            if self._process:
                self._closed_at_work = True
                self.stop()

    def wait(self) -> Ended | None:
        """Gives the end of the work that was going on at `close`, if any was."""
        while True:
            with self._lock:  # The end of one process may begin another, which makes the bench safe.
                process = self._process
            if not process:
                self._live.close()
                return self._state.ended if self._closed_at_work else None
            process.wait()

    def _reply(self, turn: int, order: object) -> bool:
        """Sends the order if it is the first answer to the latest question or reading."""
        if not self._process or turn != self._turn or turn == self._answered:
            return False
        self._answered = turn
        self._process.send(order)
        return True

    def _known(self, bench: str) -> str:
        if bench not in self.benches:
            raise InputError(f"{bench}: the workbench drives only the bench that --bench names, or the simulated one")
        return bench

    def _request(self, form: Form) -> Request:
        names_a_file = form.wafer and not form.wafer.lower().startswith("grid:")
        wafer = folder.inside(form.wafer) if names_a_file else form.wafer
        return Request(
            recipes.known(form.recipe),
            self._known(form.bench),
            settings=form.settings,
            device=form.device,
            temperature=form.temperatures,
            wafer=wafer or None,
            resume=form.resume,
        )

    def _begin(self, task: Work, state: State) -> None:
        with self._lock:
            if self._process or (self._closed and state.activity != MAKING_SAFE):
                raise InputError("the bench is in use; wait for it, or stop it")
            self._process, self._state = BenchProcess(task, self._readable, self._hear), state
            self.topic.touch()

    def _make_safe(self, bench: str) -> None:
        """Turns a real bench's outputs off. A simulated one that was started for one run is gone with it."""
        if is_real(bench):
            self._begin(partial(work.make_safe, bench), replace(self._state, activity=MAKING_SAFE, bench=bench))

    def _hear(self, message: object) -> None:
        """Takes in a message from the bench's process."""
        with self._lock:
            match message:
                case work.Began():
                    self._show(Live(self.wafer, message))
                case Update():
                    self._follow(message)
                case work.Asked():
                    self._turn += 1
                    self._change(asked=None if self._state.stopping else message, reading=None)
                case work.Reading():
                    self._turn += 1
                    self._change(reading=message.measurement)
                case Ended():
                    self._end(message)

    def _follow(self, update: Update) -> None:
        warnings = self._state.warnings
        if update.measurement:
            self._live.add(update.measurement)
        if event := update.event:
            self._live.note(event)
            warnings = (*warnings, str(event))[-MOST_WARNINGS:] if event.is_warning else warnings
        self._change(update=update, warnings=warnings)

    def _end(self, ended: Ended) -> None:
        """Records the end of the work. If its process was lost, another is started to turn the outputs off."""
        before, self._process = self._state, None
        if ended.how == "lost":
            ended = Ended("lost", f"{LOST} Outputs may STILL BE ON" if is_real(before.bench) else LOST)
        elif before.activity == MAKING_SAFE and before.ended and before.ended.how == "lost":
            ended = replace(ended, how="failed", text=f"{LOST} {ended.text}")
        self._change(activity="", stopping=False, asked=None, page="", reading=None, ended=ended)
        if ended.how == "lost" and before.activity != MAKING_SAFE:
            self._make_safe(before.bench)

    def _show(self, live: Live) -> None:
        self._live.close()
        self._live = live
        self.wafer.touch()

    def _change(self, **changes: Any) -> None:
        self._state = replace(self._state, **changes)
        self.topic.touch()

    def _shown(self) -> dict[str, Any]:
        with self._lock:
            state, live, turn = self._state, self._live, self._turn
        return for_the_page(state, live, turn)


def is_real(bench: str) -> bool:
    return bench.partition(":")[0] != SIMULATED
