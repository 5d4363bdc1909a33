"""A run on the terminal: what is being measured, the wafer map, and the time left."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

from extract.data import events
from station.bench.wafer_map import Die, site_name
from station.measuring.clock import duration
from station.measuring.status import Status

if TYPE_CHECKING:
    from rich.text import Text

WAITING = "waiting"
HERE = "here"
MARKS = {  # from least to most telling, for where several dies share a cell
    WAITING: (".", "dim"),
    events.SKIPPED: ("-", "dim"),
    events.MEASURED: ("#", "green"),
    **dict.fromkeys(events.FLAGS, ("?", "yellow")),
    events.NO_CONTACT: ("O", "red"),
    events.SHORTED: ("S", "red"),
    events.DEAD: ("X", "red"),
    events.REFUSED: ("R", "red"),
    HERE: ("@", "bold cyan"),
}
LEGEND = "# measured  ? flagged  O open  S short  X dead  R refused  - skipped  @ now"
FRAME_SECONDS = 0.2  # between pictures in a terminal
OTHER_LINES = 5  # of the terminal, beside the map
LINE_SECONDS = 30.0  # between lines in a log


@contextmanager
def watching() -> Iterator[Callable[[Status], None]]:
    """Gives the function that shows a run's status. A terminal that has gone away does not end the run."""
    with ExitStack() as stack:
        yield _Display(stack).show


class _Display:
    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._shown = stack, time.monotonic()
        self._live: Any = None

    def show(self, status: Status) -> None:
        with suppress(OSError):
            if sys.stderr.isatty() and not status.job.attended:  # A picture would cover an operator's prompts.
                self._draw(status)
            elif status.news:
                if status.job.attended:
                    click.echo(str(status.news), err=True)
            elif sys.stderr.isatty() or self._due(LINE_SECONDS):
                click.echo(headline(status), err=True)

    def _due(self, seconds: float) -> bool:
        """Whether so long has passed since something was last shown. If so, the time counts anew."""
        if due := time.monotonic() - self._shown >= seconds:
            self._shown = time.monotonic()
        return due

    def _draw(self, status: Status) -> None:
        from rich.console import Console, Group
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.text import Text

        first = self._live is None
        if first:
            self._live = Live(console=Console(stderr=True), auto_refresh=False, transient=True)
            self._stack.callback(self._finish, status)
            self._live.start()
        console = self._live.console
        if status.news:
            console.print(Text(str(status.news), "yellow"))
        if first or self._due(FRAME_SECONDS):
            bar = ProgressBar(status.total, status.done, width=40)
            picture = [self._picture(status)] if len(status.job.dies) > 1 else []
            self._live.update(Group(*picture, bar, Text("\n" + headline(status))), refresh=True)

    def _finish(self, status: Status) -> None:
        with suppress(OSError):
            self._live.stop()
            if len(status.job.dies) > 1:
                self._live.console.print(self._picture(status))

    def _picture(self, status: Status) -> "Text":
        console = self._live.console
        return wafer_picture(status, console.width, console.height - OTHER_LINES)


def headline(status: Status) -> str:
    temperature = "" if status.temperature is None else f"{status.temperature:g} C"
    place = ", ".join(filter(None, (site_name(status.die) if len(status.job.dies) > 1 else "", temperature)))
    left = f"about {duration(status.seconds_left)} left"
    return f"[{100 * status.done // status.total} %, {left}] {place}{': ' if place else ''}{status.what}"


def wafer_picture(status: Status, width: int, height: int) -> "Text":
    """The map of the dies with a mark on each, shrunk to fit if need be."""
    from rich.text import Text

    dies = [die for die in status.job.dies if die]
    corner = [min(axis) for axis in zip(*dies, strict=True)]
    extent = [max(axis) - low + 1 for axis, low in zip(zip(*dies, strict=True), corner, strict=True)]
    # So many dies share a cell, across and down. A cell is two characters wide.
    shrink = [math.ceil(size / max(room, 1)) for size, room in zip(extent, (width // 2, height), strict=True)]
    cells: dict[Die, str] = {}
    for die in dies:
        cell = (die[0] - corner[0]) // shrink[0], (die[1] - corner[1]) // shrink[1]
        kind = HERE if die == status.die else status.marks.get(die, WAITING)
        cells[cell] = max(kind, cells.get(cell, WAITING), key=list(MARKS).index)
    picture = Text()
    for row in range(max(row for _, row in cells) + 1):
        for column in range(max(column for column, _ in cells) + 1):
            mark, style = MARKS[cells[column, row]] if (column, row) in cells else (" ", "")
            picture.append(mark + " ", style)
        picture.append("\n")
    return picture.append(LEGEND, "dim")
