"""A user's table of sizes: a CSV file with a name, or a pattern of names, in each row."""

import csv
import math
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath

from extract.base.errors import InputError
from extract.base.files import decode, is_file, read_bytes
from extract.base.findings import listing
from extract.base.units import parse_number
from extract.data.measurement import Measurement

MAX_BYTES = 2**20
MAX_TITLE_ROWS = 20
MAX_COLUMNS = 100
MICROMETRES_FROM = 0.01  # no transistor is a centimetre long, so a bare number from here on is in micrometres
_HEADING = re.compile(r"(w|l|m|nf|width|length)\s*[(\[_]?\s*(um|\u00b5m|\u03bcm|nm|mm|m)?[)\]]?")
_UNIT_CELL = re.compile(r"[(\[]?(?:[nmu\u00b5\u03bc]?m|-)?[)\]]?")
_UNITS = {"nm": 1e-9, "um": 1e-6, "\u00b5m": 1e-6, "\u03bcm": 1e-6, "mm": 1e-3, "m": 1.0}

Row = dict[str, float]


def look_up(path: Path, measurements: Sequence[Measurement]) -> list[Row]:
    """Each measurement's row, or an empty one. Of several rows that match, that with the longest name counts."""
    rows = sorted(read(path).items(), key=lambda item: -len(item[0]))
    found = [next((row for name, row in rows if _matches(name, m)), {}) for m in measurements]
    if not any(found):
        raise InputError(f"{path}: no row names any of {listing([m.name for m in measurements], 3)}")
    return found


def _matches(name: str, measurement: Measurement) -> bool:
    """Whether a row's name or pattern applies to the measurement.

    A name may be a part of another, but not part of a longer number: dut1 is not in dut12.
    """
    source = PureWindowsPath(measurement.conditions.source)
    texts = [
        text.lower() for text in (source.name, measurement.name, measurement.conditions.device, source.parent.name)
    ]
    if "*" in name:
        return any(fnmatchcase(text, name.replace("[", "[[]")) for text in texts)
    before, after = r"(?<!\d)" if name[0].isdigit() else "", r"(?!\d)" if name[-1].isdigit() else ""
    pattern = before + re.escape(name) + after
    return any(re.search(pattern, text) for text in texts)


def read(path: Path) -> dict[str, Row]:
    (_, headings), *lines = _lines(path)
    columns = _size_columns(headings)
    units = {k: found[2] or "" for k, found in columns.items()}
    if lines and all(_UNIT_CELL.fullmatch(lines[0][1][k]) for k in columns):
        cells = lines.pop(0)[1]
        units = {k: cells[k].strip("[]()-").lower() or unit for k, unit in units.items()}
    named = _name_column(headings, [cells for _, cells in lines])
    rows: dict[str, Row] = {}
    for number, cells in lines:
        try:
            row = {_key(h[1]): _value(cells[k], h[1], units[k]) for k, h in columns.items() if cells[k]}
            if named is None or not cells[named] or not row:
                raise ValueError("give a name and a size")
            if rows.setdefault(cells[named].lower(), row) != row:
                raise ValueError(f"'{cells[named]}' is listed before, with another size")
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return rows


def _size_columns(headings: Sequence[str]) -> dict[int, re.Match[str]]:
    return {k: found for k, text in enumerate(headings) if (found := _HEADING.fullmatch(text.lower()))}


def _name_column(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> int | None:
    """The index of the column headed `name`, or else of the first that holds something other than a size."""
    sizes = _size_columns(headings)
    others = [k for k in range(len(headings)) if k not in sizes and any(cells[k] for cells in rows)]
    return min(others, key=lambda k: headings[k].lower() != "name", default=None)


def _lines(path: Path) -> list[tuple[int, list[str]]]:
    """The file's numbered rows from the headings on, each with a cell for every heading."""
    if not is_file(path):
        raise InputError(f"setting sizes: there is no file {path}")
    text = decode(read_bytes(path, MAX_BYTES))
    lines = [(k, line) for k, line in enumerate(text.splitlines(), 1) if line.strip(" \t,;") and line[0] != "#"]

    def cells(line: str, delimiter: str) -> list[str]:
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
        except csv.Error as error:
            raise InputError(f"{path}: not a CSV file ({error})") from None

    for start, (_, first) in enumerate(lines[:MAX_TITLE_ROWS]):
        delimiter = max(",;\t", key=first.count)
        if 1 < len(headings := cells(first, delimiter)) <= MAX_COLUMNS and _size_columns(headings):
            return [(k, (cells(line, delimiter) + [""] * len(headings))[: len(headings)]) for k, line in lines[start:]]
    raise InputError(f"{path}: a line at the top must name the columns, as in name,w,l")


def _key(heading: str) -> str:
    return {"width": "w", "length": "l"}.get(heading, heading)


def _value(cell: str, heading: str, unit: str) -> float:
    if heading in ("m", "nf") and re.fullmatch(r"\d+[.,]\d{3}", cell):
        raise ValueError(f"'{cell}' may or may not be thousands; write {heading} as a whole number")
    value = parse_number(cell.replace(",", "."))
    if not 0 < value < math.inf:
        raise ValueError(f"{heading} must be above 0, not '{cell}'")
    if _key(heading) not in ("w", "l") or not cell[-1].isdigit():
        return value
    return value * (_UNITS[unit] if unit else 1e-6 if value >= MICROMETRES_FROM else 1.0)
