"""What the bench's process does: a run, bias by hand, or only turning the outputs off."""

import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from drivers.errors import InstrumentError
from extract.base.settings import Value
from extract.data.measurement import DEVICE, Measurement
from station.bench.operator import REQUESTS
from station.bench.wafer_map import Die, die_named
from station.measuring.by_hand import Bench, open_bench, refuse_reserved_names
from station.measuring.measure import Request, perform
from station.measuring.status import Status
from station.workbench.measuring.process import Line

READING_EVERY = 0.4  # seconds
PAGE_PATIENCE = 10.0  # seconds. A page that has not taken a reading by then is frozen, or cut off.


@dataclass(frozen=True)
class Began:
    """The first message of a run."""

    dies: Sequence[Die]
    recipes: Mapping[str, tuple[str, Mapping[str, Value]]]  # of each device, with its settings


@dataclass(frozen=True)
class Asked:
    """A request to the operator, who answers True or False."""

    text: str
    optional: bool


@dataclass(frozen=True)
class Reading:
    """One reading of every terminal, under a bias by hand."""

    measurement: Measurement


@dataclass(frozen=True)
class Forcing:
    """Bias by hand, in the terms of `bench spot`."""

    levels: Mapping[str, str]
    compliance: Mapping[str, str]
    die: str = ""


def run(request: Request, out: Path, line: Line) -> str:
    """Measures as the command `measure` does, and passes every update and question down the line."""
    began = False

    def watch(status: Status) -> None:
        nonlocal began
        if not began:
            began, job = True, status.job
            recipes = {name: (own.source, own.given) for name, own in job.recipes.items()}
            line.tell(Began([die for die in job.dies if die], recipes))

    watched = replace(request, operator=partial(_ask, line), listener=line.tell, stop=line.stop)
    outcome = perform(watched, out, watch)
    return ". ".join([*outcome.notes, f"{outcome.measurements} measurements are in {out.as_posix()}"])


def by_hand(bench: str, first: Forcing, line: Line) -> str:
    """Holds a bias and reads it again and again, for as long as the page takes the readings.

    The page's answer to each is the bias that it wants next.
    """
    with open_bench(bench, operator=partial(_ask, line)) as hands:
        threading.Thread(target=_stop_when_asked, args=(hands, line), daemon=True).start()
        if line.stop.is_set():  # It came while the instruments were being opened.
            raise KeyboardInterrupt
        forced, wanted = Forcing({}, {}), first
        while wanted:
            if wanted != forced:
                _force(hands, wanted, moves=wanted.die != forced.die)
                forced = wanted
            line.tell(Reading(hands.spot()))
            line.stop.wait(READING_EVERY)
            wanted = line.next_order(PAGE_PATIENCE)
    return "The page did not answer, so the outputs were turned off"


def make_safe(bench: str, line: Line) -> str:
    """Turns the outputs off, which opening a bench does. Probes that are down stay so."""
    with open_bench(bench):
        return "The outputs are off"


def _force(hands: Bench, forcing: Forcing, moves: bool) -> None:
    refuse_reserved_names(forcing.levels)
    if forcing.die and moves:
        hands.move(*die_named(forcing.die))
    hands.force(compliance=forcing.compliance, integration="medium", **forcing.levels)


def _stop_when_asked(hands: Bench, line: Line) -> None:
    line.stop.wait()
    # Closing the bench may take the turn away. It turns the outputs off itself, and tells of a failure.
    with suppress(KeyboardInterrupt, InstrumentError):
        hands.stop()


def _ask(line: Line, place: str) -> bool:
    """Asks the operator to put the probes on this place, and waits for the answer."""
    structure, _, which = place.partition(" ")
    line.tell(Asked(f"{REQUESTS[structure]} {which}".strip(), optional=structure != DEVICE))
    return line.next_order()
