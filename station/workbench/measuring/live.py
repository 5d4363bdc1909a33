"""What a run has read so far: the curves of the device under the probes, and a figure of merit for each die."""

import contextvars
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from typing import Any

from extract.data import events
from extract.data.events import Event
from extract.data.measurement import DEVICE, Measurement, Run
from extract.data.runfile import joined
from extract.parametric.testing import examine
from extract.workflow.family import family_of
from extract.workflow.figures import Beyond
from extract.workflow.strategy import Strategy
from extract.workflow.tailoring import model_of
from recipes.loader import load
from station.bench.wafer_map import site_name
from station.workbench.failures import log_if_unexpected
from station.workbench.feed import Topic
from station.workbench.measuring.work import Began

Sweeps = dict[str, list[Measurement]]  # the pieces of each, by its name
# A die shows the gravest of its devices' marks.
_GRAVITY = ("", events.MEASURED, events.SKIPPED, "flagged", "rejected")
_UNMARKED = ("", "")


class Live:
    """Follows one run. It keeps no more than one device's sweeps and the dummies, and only one thread feeds it."""

    def __init__(self, topic: Topic, began: Began | None = None) -> None:
        self._topic, self._began = topic, began or Began((), {})
        self._sweeps: Sweeps = {}
        self._dummies: Sweeps = {}
        self._visit: object = None
        self._marks: dict[str, tuple[str, str]] = {}  # of each site: how its visits went, and why
        self._merits: dict[str, dict[str, Any]] = {}
        self._temperature: float | None = None  # that the marks are for
        self._strategy = cache(self._parametric)
        # Reading a die's figures takes long enough to hold up the curves of the next.
        self._reader = ThreadPoolExecutor(1)
        self.pieces, self.latest = 0, ""

    @property
    def names(self) -> list[str]:
        return list(self._sweeps)

    def sweep(self, name: str) -> Measurement | None:
        """The sweep of this name as far as it is read, or without a name the latest."""
        return next(joined(list(self._sweeps.get(name or self.latest, ()))), None)

    def add(self, piece: Measurement) -> None:
        """Takes in a finished curve or bias point."""
        here = piece.conditions
        if (visit := (here.site, here.device, here.structure, here.temperature)) != self._visit:
            self._visit, self._sweeps = visit, {}
        self._sweeps = self._sweeps | {piece.name: [*self._sweeps.get(piece.name, ()), piece]}
        if here.structure != DEVICE:
            self._dummies[f"{here.device} {here.structure} {piece.name}"] = self._sweeps[piece.name]
        self.pieces, self.latest = self.pieces + 1, piece.name

    def note(self, event: Event) -> None:
        """Marks the event's die, and has its figures read once a device is measured."""
        if not (event.site and (event.is_warning or event.kind in (events.MEASURED, events.SKIPPED))):
            return
        if event.temperature not in (None, self._temperature):
            self._temperature, self._marks = event.temperature, {}
        mark = "rejected" if event.kind in events.REJECTIONS else "flagged" if event.is_warning else event.kind
        earlier, _ = self._marks.get(event.site, _UNMARKED)
        if _GRAVITY.index(mark) > _GRAVITY.index(earlier):
            self._marks = self._marks | {event.site: (mark, event.text)}
        if event.kind == events.MEASURED:
            sweeps = [*self._dummies.values(), *self._sweeps.values()]
            self._reader.submit(contextvars.copy_context().run, self._try_figures, event, sweeps)
        self._topic.touch()

    def wafer(self) -> dict[str, Any]:
        """The map: each die as its column, row, name, mark and the reason for that; and the figures of merit."""
        marks = self._marks
        dies = [(*die, site_name(die), *marks.get(site_name(die), _UNMARKED)) for die in self._began.dies]
        return {"dies": dies, "merits": list(self._merits.values()), "temperature": self._temperature}

    def close(self) -> None:
        self._reader.shutdown(wait=False, cancel_futures=True)

    def _try_figures(self, event: Event, sweeps: Sequence[list[Measurement]]) -> None:
        try:
            self._read_figures(event, sweeps)
        except Exception as error:  # Nobody waits for this thread, so a fault would pass unseen.
            log_if_unexpected(error)

    def _read_figures(self, event: Event, sweeps: Sequence[list[Measurement]]) -> None:
        """Adds a device's figures to the map. The dictionaries are replaced, since another thread reads them."""
        _, settings = self._began.recipes[event.device]
        strategy, run = self._strategy(event.device), Run(tuple(m for pieces in sweeps for m in joined(pieces)))
        about: Mapping[str, Any] = {**family_of(model_of(strategy)).figures, **strategy.merits}
        device = event.device if len(self._began.recipes) > 1 else ""
        warmth = "" if event.temperature is None else f"{event.temperature:g} C"
        merits = dict(self._merits)
        for name, value in examine(strategy, run, settings).figures.items():
            if not isinstance(value, Beyond):
                figure = ", ".join(filter(None, (name, device)))
                label = ", ".join(filter(None, (figure, warmth)))
                merits[label] = {
                    "name": label,
                    "figure": figure,
                    "temperature": event.temperature,
                    "unit": about[name].unit,
                    "meaning": about[name].meaning,
                    "values": merits.get(label, {}).get("values", {}) | {event.site: value},
                }
        self._merits = merits
        self._topic.touch()

    def _parametric(self, device: str) -> Strategy:
        """The device's recipe as a parametric test, which takes one device at a time and needs no model."""
        source, settings = self._began.recipes[device]
        recipe = load(source, settings).recipe
        if recipe.is_parametric:
            return recipe
        # Its own figures may name the model's reference size, so the family's serve instead.
        bare: dict[str, Any] = {"model": "", "card": None, "parameters": {}, "variables": {}, "merits": {}}
        return replace(recipe, family=model_of(recipe).family, prepare=Strategy.prepare, **bare)
