"""The .DAT file: groups of measurements, each a table under a few `!` lines."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError
from extract.base.units import ZERO_CELSIUS
from extract.cards.sources import Line
from extract.fit2.text import at, number, pairs, read_lines
from extract.fitting.error_functions import FIT2

DC = "DC"
AC = "AC"
TR = "TR"
ABSOLUTE_RMS = 3  # FIT-2's number for that error function
RELATIVE_RMS = 4
_DIRECTIVE = re.compile(r"\s*!\s*(IDENT|TEMP|ERRFUN|ERRNUM)\s*[:=](.*)", re.IGNORECASE)
_IDENT = re.compile(r"(?:([^=\[(]+)=)?(DC|AC|TR)(?:\[([^/\]]+)/([^\]]+)\])?(?:\((.*)\))?", re.IGNORECASE)
_OUTPUT = re.compile(r"([VI])(M|P|DB|R|I|)\(([\w.+#/-]+)(?:,([\w.+#/-]+))?\)", re.IGNORECASE | re.ASCII)
_CELL = re.compile(r"[A-Za-z]+\s*\([^()]*\)|[^\s,;]+")
_FIRST_COLUMN = {AC: ("FREQ", "FREQUENCY", "F"), TR: ("TIME", "T")}


@dataclass(frozen=True)
class Output:
    """What a column holds, as SPICE writes it: `V(2)`, `VP(2,3)` or `I(VC)`."""

    text: str
    kind: str  # "v" or "i"
    form: str  # of a complex value: "m", "p", "db", "r" or "i"
    ends: tuple[str, ...]  # one or two nodes, or a source


@dataclass(frozen=True, eq=False)
class Series:
    """One column of readings."""

    output: Output
    values: Floats
    level: float | None = None  # of the group's column parameter
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    kind: str
    place: str
    swept: str
    x: Floats
    columns: tuple[Series, ...]
    error_function: int
    stepped: str = ""  # the column parameter
    settings: Mapping[str, float] = field(default_factory=dict)
    temperature: float | None = None

    def label(self, column: Series) -> str:
        return column.output.text + (f" at {self.stepped}={column.level:g}" if self.stepped else "")

    def with_rows(self, rows: Sequence[int]) -> "Group":
        return replace(self, x=self.x[rows], columns=tuple(replace(c, values=c.values[rows]) for c in self.columns))

    def with_columns(self, columns: Sequence[int]) -> "Group":
        return replace(self, columns=tuple(self.columns[k] for k in columns))


def temperature(text: str) -> float:
    if not -ZERO_CELSIUS < (celsius := number(text)) < 1000:
        raise InputError(f"{text} is no temperature in degrees Celsius")
    return celsius


def error_function(text: str) -> int:
    if (chosen := number(text)) not in FIT2:
        raise InputError(f"there is no error function {text}; they are numbered 1 to {len(FIT2)}")
    return int(chosen)


def read_groups(path: Path) -> list[Group]:
    groups: list[Group] = []
    for directives, table in _blocks(read_lines(path)):
        group = _group(directives, table, len(groups) + 1)
        if any(other.name.lower() == group.name.lower() for other in groups):
            raise InputError(f"{group.place}: there is a group {group.name} already")
        groups.append(group)
    if not groups:
        raise InputError(f"{path}: holds no group of data; each begins with a line such as !IDENT: NAME=DC")
    return groups


def _blocks(lines: Sequence[Line]) -> Iterator[tuple[dict[str, Line], list[Line]]]:
    """The directives and the table of each group. A table ends at a blank line or at a directive."""
    directives, table = dict[str, Line](), list[Line]()
    for line in lines:
        found, text = _DIRECTIVE.match(line.text), line.text.strip()
        if table and (found or not text.strip(",; \t")):
            yield directives, table
            directives, table = {}, []
        if directives and "IDENT" not in directives and not text.strip(",; \t"):
            key, stray = next(iter(directives.items()))
            raise InputError(f"{stray.place}: this !{key} is in no group; put it next to its group's !IDENT line")
        if found:
            key = found[1].upper().replace("ERRNUM", "ERRFUN")
            if key in directives:
                raise InputError(
                    f"{line.place}: a second !{key} for one group; the first is on line {directives[key].number}"
                )
            directives[key] = replace(line, text="".join(found[2].split()).rstrip(",;"))
        elif text.strip(",; \t") and text[0] not in "!*#":
            if "IDENT" not in directives:
                raise InputError(f"{line.place}: data before any !IDENT line; note that a blank line ends a group")
            table.append(line)
    if table:
        yield directives, table
    elif directives:
        raise InputError(f"{next(iter(directives.values())).place}: no table follows")


def _group(directives: Mapping[str, Line], table: Sequence[Line], count: int) -> Group:
    ident, (header, *rows) = directives["IDENT"], table
    with at(ident.place):
        if not (found := _IDENT.fullmatch(ident.text)):
            raise InputError("write NAME=DC, AC or TR; then, if needed, [PARAMETER/OUTPUT] and (SOURCE=VALUE,...)")
        name, kind, stepped, shared, given = found.groups("")
        kind, settings = kind.upper(), {key: number(value) for key, value in pairs(given)}
        output = _output(shared, kind) if stepped else None
    swept, *heads = ("".join(cell.split()) for cell in _CELL.findall(header.text))
    with at(header.place):
        if not swept[0].isalpha() or not heads or not rows:
            raise InputError("a table needs a header with the swept variable and the outputs, and rows under it")
        if swept.upper() not in _FIRST_COLUMN.get(kind, (swept.upper(),)):
            raise InputError(f"the first column of an {kind} group is {_FIRST_COLUMN[kind][0]}, not {swept}")
        described = [(output, number(head)) if output else (_output(head, kind), None) for head in heads]
    x, *values = np.array([_row(row, len(heads) + 1, kind) for row in rows]).T
    if kind == TR and not x.max():
        raise InputError(f"{header.place}: a TR group needs a time after 0")
    columns = tuple(Series(output, v, level) for (output, level), v in zip(described, values, strict=True))
    through_zero = kind == TR or (kind == DC and all(column.output.kind == "v" for column in columns))
    chosen = ABSOLUTE_RMS if through_zero else RELATIVE_RMS
    group = Group(name or str(count), kind, ident.place, swept, x, columns, chosen, stepped, settings)
    if line := directives.get("TEMP"):
        with at(line.place):
            group = replace(group, temperature=temperature(line.text))
    if line := directives.get("ERRFUN"):
        with at(line.place):
            group = replace(group, error_function=error_function(line.text))
    return group


def _output(text: str, kind: str) -> Output:
    found = _OUTPUT.fullmatch(text)
    if not found or (found[1] in "Ii" and found[4]):
        raise InputError(
            f"'{text[:40]}' is no output; write V(NODE), V(NODE,NODE) or I(SOURCE); in AC also VM, VP or VDB"
        )
    if found[2] and kind != AC:
        raise InputError(f"{text} is an output of AC groups only")
    ends = tuple(end.lower() for end in found.groups()[2:] if end)
    return Output(text, found[1].lower(), found[2].lower() or ("m" if kind == AC else "r"), ends)


def _row(line: Line, width: int, kind: str) -> list[float]:
    with at(line.place):
        cells = re.findall(r"[^\s,;]+", line.text.partition("!")[0])
        if len(cells) != width:
            raise InputError(f"{len(cells)} values, but the header has {width} columns")
        row = [number(cell) for cell in cells]
        if (kind == AC and row[0] <= 0) or (kind == TR and row[0] < 0):
            raise InputError(f"{cells[0]} cannot be a {'frequency' if kind == AC else 'time'}")
        return row
