"""The drafts of the device that is being tuned, with undo, and what they are compared with."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Plot
from extract.workflow.marking import conditions_for
from station.report.figures import figure
from station.workbench.failures import EXPECTED
from station.workbench.feed import Topic
from station.workbench.fitting import showing
from station.workbench.fitting.draft import Draft
from station.workbench.fitting.order import Step
from station.workbench.fitting.rivals import Choice, Rival, rival_of

MOST_DRAFTS = 100  # Each may keep a session alive, so older ones are forgotten.


class Desk:
    """Holds the drafts. The public methods that take and give JSON are the page's requests."""

    def __init__(self) -> None:
        self._drafts: list[Draft] = []
        self._undone: list[Draft] = []
        self._rival: Rival | None = None
        self._lock = threading.RLock()
        self.topic = Topic(self._state)

    @property
    def draft(self) -> Draft:
        if not (drafts := self._drafts):
            raise InputError("there is nothing to tune yet; fit a recipe to one device first")
        return drafts[-1]

    def adopt(self, step: Step) -> None:
        """Goes on from this step. Undo leads back to before it, even if that was another device or recipe."""
        self._push(Draft.of(step))

    def move(self, name: str, value: str, continued: bool = False) -> None:
        """Sets a value. A move that is `continued` from the last one is undone with it."""
        with self._lock:
            joins = continued and len(self._drafts) > 1 and name in self.draft.moved
            self._edit(lambda draft: draft.moving(name, value))
            if joins:
                del self._drafts[-2]

    def restore(self, name: str) -> None:
        """Gives a parameter the value that the last fit found."""
        self._edit(lambda draft: draft.restoring(name))

    def choose(self, name: str, fitted: bool) -> None:
        """Frees a parameter, or fixes it."""
        self._edit(lambda draft: draft.fitting(name, fitted))

    def exclude(self, conditions: list[str]) -> None:
        """Replaces the exclusions."""
        self._edit(lambda draft: draft.excluding(tuple(conditions)))

    def mark(self, plot: int, marked: Mapping[int, list[int]], biases: tuple[str, ...], keep: bool) -> None:
        """Leaves out the marked points of a plot; or, to `keep` them, all its others.

        `marked` has the places of the points, by the place of their trace. A trace that is in view and has none
        is there too. The `biases` are those that its figure was asked for with.
        """

        def excluding(draft: Draft) -> Draft:
            traces = draft.preview.plots(draft.moved, [plot], biases)[0].traces
            shown = {k: trace.keys for k, trace in enumerate(traces) if k in marked and trace.keys is not None}
            keys = np.array([key for k, own in shown.items() for key in np.take(own, marked[k], mode="clip")])
            if keep:
                keys = np.setdiff1d([key for own in shown.values() for key in own], keys)
            if not (conditions := conditions_for(draft.preview.prepared.specimen.points, keys)):
                raise InputError("that leaves out none of the points in view that are still in use")
            return draft.excluding((*draft.excluded, *conditions))

        self._edit(excluding)

    def undo(self) -> None:
        with self._lock:
            if len(self._drafts) > 1:
                self._undone.append(self._drafts.pop())
                self._changed()

    def redo(self) -> None:
        with self._lock:
            if self._undone:
                self._drafts.append(self._undone.pop())
                self._changed()

    def compare(self, choice: Choice | None = None) -> None:
        """Lays an earlier result or a card under the curves, or without a choice takes that away."""
        with self._lock:
            self._rival = rival_of(choice, self.draft) if choice else None
            self._changed()

    def curves(
        self,
        only: list[int],
        biases: tuple[str, ...] = (),
        trial: Mapping[str, str] | None = None,
        show: Literal["all", "lines", "result"] = "all",
    ) -> list[dict[str, Any]]:
        """The figures of the plots at these places, in their order. `trial` has values that a slider is passing.

        They show all that the draft has, or only the model's lines, or the last result without the changes since.
        """
        draft = Draft.of(self.draft.step) if show == "result" else self.draft
        rival = self._rival if show == "all" else None
        plots = draft.preview.plots({**draft.moved, **(trial or {})}, only, biases)
        if show == "lines":
            return [figure(_lines_of(plot)) for plot in plots]
        return [figure(rival.under(plot) if rival else plot) for plot in plots]

    def errors(self, trial: Mapping[str, str] | None = None) -> list[dict[str, Any]]:
        """The draft's errors, with the values that a slider is passing."""
        draft = self.draft
        return showing.errors(draft.preview.errors({**draft.moved, **(trial or {})}), draft.step.material.strategy)

    def result(self) -> dict[str, Any]:
        return showing.device(self.draft.step)

    def section(self, name: str) -> list[dict[str, Any]]:
        return showing.section(self.draft.step.result, name)

    def _edit(self, change: Callable[[Draft], Draft]) -> None:
        with self._lock:
            self._push(change(self.draft))

    def _push(self, draft: Draft) -> None:
        with self._lock:
            self._drafts, self._undone = [*self._drafts[-MOST_DRAFTS:], draft], []
            self._changed()

    def _changed(self) -> None:
        """Tells the pages, once the rival suits the draft's device and exclusions again."""
        rival, draft = self._rival, self.draft
        if rival and rival.material is not draft.step.material:
            self._rival = None
        elif rival and rival.excluded != draft.excluded:
            self._rival = None  # It stays away if it cannot be evaluated again. The change itself was made.
            with suppress(*EXPECTED):
                self._rival = rival_of(rival.choice, draft)
        self.topic.touch()

    def _state(self) -> dict[str, Any] | None:
        """What the screen Tune shows, but for its curves and errors."""
        if not (drafts := self._drafts):
            return None
        draft, rival = drafts[-1], self._rival
        result, stages = draft.step.result, draft.step.material.strategy.stages
        return {
            "step": draft.step.number,
            "title": showing.title(draft.step),
            "plots": draft.preview.views.drawing.titles,
            "verdict": result.verdict,
            "passed": result.passed,
            "edited": draft.is_edited,
            "parameters": list(showing.parameters(draft, rival.values if rival else {})),
            "stages": showing.stages(s for s in result.stages if not s.skipped and s.name in stages),
            "excluded": draft.excluded,
            "errors": {name: figure.rms for name, figure in result.errors.items()},
            "rival": rival and {"path": rival.choice.path, "errors": {n: e.rms for n, e in rival.errors.items()}},
            "undo": len(drafts) > 1,
            "redo": bool(self._undone),
        }


def _lines_of(plot: Plot) -> Plot:
    """The plot with its other traces emptied, so that the model's keep their places."""
    return replace(plot, traces=[t if t.style == "modelled" else replace(t, y=t.y[:0]) for t in plot.traces])
