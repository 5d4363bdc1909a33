"""A user's table of sizes: a CSV file with a name, or a pattern of names, in its first column."""

import csv
import math
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath

from extract.data.measurement import Measurement
from extract.errors import InputError
from extract.files import decode, read_bytes
from extract.findings import listing
from extract.units import parse_number

MAX_BYTES = 2**20
MICROMETRES_FROM = 0.01  # no transistor is a centimetre long, so a bare number from here on is in micrometres
_HEADING = re.compile(r"(w|l|m|nf|width|length)\s*[(\[_]?\s*(um|\u00b5m|\u03bcm|nm|mm|m)?[)\]]?")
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
    """A name may be a part of another, but not part of a longer number: dut1 is not in dut12."""
    source = PureWindowsPath(measurement.conditions.source)
    texts = [
        text.lower() for text in (source.name, measurement.name, measurement.conditions.device, source.parent.name)
    ]
    if "*" in name:
        return any(fnmatchcase(text, name.replace("[", "[[]")) for text in texts)
    pattern = r"(?<!\d)" * name[0].isdigit() + re.escape(name) + r"(?!\d)" * name[-1].isdigit()
    return any(re.search(pattern, text) for text in texts)


def read(path: Path) -> dict[str, Row]:
    lines = _lines(path)
    number, headings = lines[0] if lines else (1, [])
    columns = {k: found for k, text in enumerate(headings) if k and (found := _HEADING.fullmatch(text.lower()))}
    if not columns:
        raise InputError(f"{path}, line {number}: the first line must name the columns, as in name,w,l")
    rows: dict[str, Row] = {}
    for number, cells in lines[1:]:
        try:
            row = {_key(h[1]): _value(cells[k], h[1], h[2]) for k, h in columns.items() if k < len(cells) and cells[k]}
            if not cells[0] or not row:
                raise ValueError("give a name and a size")
            if rows.setdefault(cells[0].lower(), row) != row:
                raise ValueError(f"'{cells[0]}' is listed before, with another size")
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return rows


def _lines(path: Path) -> list[tuple[int, list[str]]]:
    if not path.is_file():
        raise InputError(f"setting sizes: there is no file {path}")
    text = decode(read_bytes(path, MAX_BYTES))
    lines = [(k, line) for k, line in enumerate(text.splitlines(), 1) if line.strip(" \t,;") and line[0] != "#"]
    delimiter = max(",;\t", key=lines[0][1].count) if lines else ","
    try:
        return [(k, [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]) for k, line in lines]
    except csv.Error as error:
        raise InputError(f"{path}: not a CSV file ({error})") from None


def _key(heading: str) -> str:
    return {"width": "w", "length": "l"}.get(heading, heading)


def _value(cell: str, heading: str, unit: str | None) -> float:
    value = parse_number(cell.replace(",", "."))
    if not 0 < value < math.inf:
        raise ValueError(f"{heading} must be above 0, not '{cell}'")
    if _key(heading) not in ("w", "l") or not cell[-1].isdigit():
        return value
    return value * (_UNITS[unit] if unit else 1e-6 if value >= MICROMETRES_FROM else 1.0)
