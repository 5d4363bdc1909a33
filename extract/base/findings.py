"""What an extraction has to tell the user, as plain data. The report draws it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, Literal

from extract.base.arrays import Array, Floats, Ints
from extract.base.notebooks import data_frame

MOST_ALIKE = 3  # More warnings of one code are shown as one.
ROOM_FOR_A_NAME = 30  # characters, on average, in a list

# Dots, hollow dots, crosses for readings with the pads still in them, a line, and dashes.
Style = Literal["measured", "unused", "raw", "modelled", "before"]


@dataclass(frozen=True, eq=False)
class Trace:
    """One curve of a plot.

    Traces with one label share a colour and a legend entry. On a Smith chart `y` is complex and `x` is frequency.
    """

    label: str
    x: Array
    y: Array
    style: Style = "measured"
    keys: Ints | None = None  # the `Points.keys` of each reading; in a spectrum all have that of its bias point
    note: str = ""  # for the pointer: the measurement's name, and why these points were not used
    bias: str = ""  # of a spectrum: its entry in the plot's `biases`
    phase: Floats | None = None  # in degrees, where `y` is a magnitude


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    traces: Sequence[Trace]
    log: str = ""  # the logarithmic axes: "x", "y" or "xy"
    smith: bool = False
    section: str = "Measured and modelled"
    biases: Sequence[str] = ()  # those that the reader can choose from; the traces may hold only some of them
    opening: Sequence[str] = ()  # those that are shown until one is chosen
    size: str = ""  # in words, if the plot is of one size among several


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    caption: str = ""
    section: str = "Details"
    name: str = ""  # with one, the table is also written to NAME.csv and into the result

    def to_pandas(self) -> Any:
        """The table as a pandas `DataFrame`."""
        return data_frame([list(row) for row in self.rows], columns=list(self.header))


@dataclass(frozen=True)
class Heatmap(Table):
    """A table that is drawn in colours. The first cell of each row is its label."""

    logarithmic: bool = False  # otherwise from -1 to 1


@dataclass(frozen=True)
class Remark:
    """Something to tell the user. Programs go by the `code`; the `text` is for people, and may be reworded."""

    code: str
    text: str


class Caveat(Remark):
    """A warning: something that may make the card wrong."""


class Fault(Caveat):
    """A warning that the card is wrong. A result with one does not pass."""


class Routine(Caveat):
    """A warning that most real fits get, and that calls for no action. It belongs beside the standard errors."""


class Note(Remark):
    """Says what was done."""


Finding = Remark | Plot | Table


def remarks_in(findings: Iterable[Finding]) -> tuple[Remark, ...]:
    """The warnings and notes, without repeats."""
    return tuple(dict.fromkeys(finding for finding in findings if isinstance(finding, Remark)))


def warnings_in(findings: Iterable[Finding]) -> tuple[str, ...]:
    """The texts of the warnings, without repeats: faults first, and routine ones last."""
    return tuple(caveat.text for caveat in _ranked(findings))


def _ranked(findings: Iterable[Finding]) -> list[Caveat]:
    caveats = (remark for remark in remarks_in(findings) if isinstance(remark, Caveat))
    return sorted(caveats, key=lambda caveat: isinstance(caveat, Routine) - isinstance(caveat, Fault))


def pressing_in(findings: Iterable[Finding]) -> tuple[str, ...]:
    """The warnings that call for action, the gravest first. Many of one code are cut short."""
    by_code: dict[str, list[str]] = {}
    for caveat in _ranked(findings):
        if not isinstance(caveat, Routine):
            by_code.setdefault(caveat.code, []).append(caveat.text)
    firsts, others = [], []
    for first, *rest in by_code.values():
        many = len(rest) >= MOST_ALIKE
        firsts.append(f"{first} (and {len(rest)} more of this kind in result.json)" if many else first)
        others += [] if many else rest
    return (*firsts, *others)


def notes_in(findings: Iterable[Finding]) -> tuple[str, ...]:
    """The texts of the notes, without repeats."""
    return tuple(remark.text for remark in remarks_in(findings) if isinstance(remark, Note))


class Remarked:
    """A base for results that have `remarks`: gives their texts, as people and `result.json` want them."""

    remarks: Sequence[Remark]

    @property
    def warnings(self) -> tuple[str, ...]:
        return warnings_in(self.remarks)

    @property
    def pressing_warnings(self) -> tuple[str, ...]:
        return pressing_in(self.remarks)

    @property
    def routine_warnings(self) -> tuple[str, ...]:
        return warnings_in(remark for remark in self.remarks if isinstance(remark, Routine))

    @property
    def notes(self) -> tuple[str, ...]:
        return notes_in(self.remarks)

    def remarks_json(self) -> dict[str, object]:
        coded = [{"code": r.code, "warning": isinstance(r, Caveat), "text": r.text} for r in self.remarks]
        return {"warnings": self.warnings, "notes": self.notes, "remarks": coded}


def exhibits_in(findings: Iterable[Finding]) -> tuple[Plot | Table, ...]:
    """The plots and tables. A table with a name replaces an earlier one of that name."""
    exhibits = [finding for finding in findings if not isinstance(finding, Remark)]
    latest = {exhibit.name: exhibit for exhibit in exhibits if isinstance(exhibit, Table)}
    return tuple(e for e in exhibits if not (isinstance(e, Table) and e.name) or latest[e.name] is e)


def counted(count: int, noun: str) -> str:
    """The count with its noun, as in `1 curve` or `2 curves`."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listing(names: Sequence[str], most: int = 8) -> str:
    """The names with commas between, cut short after `most` of them, or sooner if they are long."""
    shown = max(sum(length <= most * ROOM_FOR_A_NAME for length in accumulate(map(len, names[:most]))), 1)
    more = f" and {len(names) - shown} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more
