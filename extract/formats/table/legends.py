"""Columns that are described elsewhere than in a row of headings: by a legend above them, or by a column of units."""

import re
from dataclasses import replace

from extract.formats.common.names import Heading, kind_of_unit, read_heading
from extract.formats.table.cells import Row, is_number

_ENTRY = re.compile(r"[#%!*/ ]*col(?:umn|\.)? ?#?(\d{1,4}) ?[-:=.) ] *(\S.*)", re.I)
_NUMBERED = re.compile(r"(?:^[#%!*/]+ ?(?:columns? ?:? ?)?|[,; ] ?)[(\[]?(\d{1,4}) ?[-:=.)\]] ?(?=[^\W\d])", re.I)
_COUPLING = re.compile(r" ?(?:dc|ac)$", re.I)  # as in a source meter's `Amp DC`


def split_off_legend(above: list[Row], width: int) -> tuple[list[Row], list[Heading]]:
    """The other rows, and the headings that lines such as `Column 2: Id (mA)` give; none if there is no such legend.

    A column whose entry names no terminal is called by its number, and only the entry's unit counts.
    """
    others, entries = list[Row](), dict[int, Heading]()
    for row in above:
        if found := _entries_in(" ".join(filter(None, row.cells[:50]))[:300]):
            entries |= found
        else:
            others.append(row)
    first = 0 if 0 in entries else 1
    if len(entries) < 2 or max(entries) >= first + width:
        return above, []
    said = [entries.get(first + k, Heading("")) for k in range(width)]
    return others, [h if h.terminal else replace(h, name=f"column{k}") for k, h in enumerate(said, 1)]


def _entries_in(line: str) -> dict[int, Heading]:
    """The columns that a line describes. A bare number, as in `# 2: Id`, counts only if a quantity follows."""
    if found := _ENTRY.fullmatch(line):
        return {int(found[1]): read_heading(found[2])}
    before, *parts = _NUMBERED.split(line)
    entries = {int(k): read_heading(name.strip(",; ")) for k, name in zip(parts[::2], parts[1::2], strict=True)}
    return entries if not before and any(heading.kind for heading in entries.values()) else {}


def with_unit_columns(headings: list[Heading], rows: list[Row]) -> tuple[list[Heading], list[Row]]:
    """The table with each column headed `Unit` joined to the numbers on its left, as a source meter's buffer needs."""
    headings = list(headings)
    for k in [k for k in range(1, min(len(headings), 200)) if headings[k].name in ("unit", "units")]:
        units = [_COUPLING.sub("", row.cells[k][:20]) if k < len(row.cells) else "" for row in rows]
        kinds, own = {kind_of_unit(unit) for unit in set(units) - {""}}, headings[k - 1]
        if len(kinds) != 1 or not (kind := kinds.pop()) or own.kind not in ("", kind):
            continue
        if not own.kind:  # A meter reads across a device with two terminals.
            headings[k - 1] = replace(own, kind=kind, terminal="a" if kind in ("v", "i") else "")
        rows = [_with_unit(row, k - 1, unit) for row, unit in zip(rows, units, strict=True)]
    return headings, rows


def _with_unit(row: Row, index: int, unit: str) -> Row:
    if not unit or not is_number(joined := f"{row.cells[index]} {unit}"):
        return row
    return row._replace(cells=[*row.cells[:index], joined, *row.cells[index + 1 :]])
