"""What the bench is doing, and how the page is told of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from extract.base.units import engineering
from extract.data.measurement import UNITS, Measurement
from extract.workflow.results.as_json import attributes
from station.listing import status_in_words
from station.measuring.clock import duration
from station.measuring.updates import Update
from station.workbench.measuring import work
from station.workbench.measuring.live import Live
from station.workbench.measuring.process import Ended

RUN, BY_HAND, MAKING_SAFE = "run", "by hand", "making safe"  # the activities


@dataclass(frozen=True)
class Form:
    """What the page asks to be measured. The names are those of the command `measure`."""

    recipe: str
    bench: str
    out: str
    settings: Mapping[str, str] = field(default_factory=dict)
    wafer: str = ""
    device: str = ""
    temperatures: tuple[float, ...] = ()
    resume: bool = False


@dataclass(frozen=True)
class State:
    """The present work on the bench, or the last."""

    activity: str = ""  # empty while the bench is idle
    bench: str = ""
    form: Form | None = None
    stopping: bool = False
    update: Update | None = None
    asked: work.Asked | None = None
    warnings: tuple[str, ...] = ()
    page: str = ""  # the one that holds a bias by hand
    reading: Measurement | None = None
    ended: Ended | None = None


def for_the_page(state: State, live: Live, turn: int) -> dict[str, Any]:
    """The state as JSON. The page gives `turn` back with its answer to a question or a reading."""
    update = state.update or Update("Opening the instruments", 0, 0, 0.0, "", None)
    return {
        **attributes(state, "activity stopping warnings page"),
        **attributes(update, "what done total site temperature"),
        "form": state.form and vars(state.form),
        "asked": state.asked and vars(state.asked),
        "ended": state.ended and vars(state.ended),
        "turn": turn,
        "left": duration(update.seconds_left) if update.total else "",
        "pieces": live.pieces,
        "sweeps": live.names,
        "reading": state.reading and _cells(state.reading),
    }


def _cells(reading: Measurement) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "terminal": column.terminal,
            "text": engineering(float(column.values[0]), UNITS[column.kind], 5),
            "forced": column.forced,
            "trouble": status_in_words(int(column.flags[0])),
        }
        for name, column in reading.columns.items()
    ]
