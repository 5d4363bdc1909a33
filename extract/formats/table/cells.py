"""Text as rows of cells, and cells as numbers, however a person or a spreadsheet wrote them."""

import csv
import io
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extract.base.arrays import Floats
from extract.base.units import SUFFIXES, parse_number
from extract.formats.common.names import TERMINAL_WORDS, Heading, unit_of
from extract.formats.common.readings import ELECTRICAL_FILLER
from extract.formats.common.source import Source

MAX_CELLS = 10_000_000

_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLE = 40  # lines from which the separator is guessed
_MISSING = re.compile(r"|-+|[\u2013\u2014?.*]|[+-]?(?:nan|inf(?:inity)?)|n/?a|n\.a\.|null|none|#[a-z/0]+[!?]?", re.I)
_NUMBER = re.compile(
    r"([+-]?)(\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d+)?|[.,]?\d+(?:[.,]\d+)*\.?)"
    r"(?:[ed]([+-]?\d{1,4}))? ?([^\W\d_]{0,7}|%)",
    re.I,
)
_MARK_BEFORE_QUOTE = re.compile(r'^((?:[#%!*]|//){1,9} {0,9})"(?=[^"\n]{1,200}")', re.M)  # It would hide the quote.
_PLAIN = re.compile(r"[-+.\deE\n]*")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_SUFFIXES = SUFFIXES | {"%": -2}
_FULL_WIDTH = {0xFEE0 + code: code for code in range(33, 127)}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ") | _FULL_WIDTH


class Row(NamedTuple):
    line: int
    cells: list[str]  # stripped, and without the empty ones at the end
    width: int = 0  # with them


class _Written(NamedTuple):
    sign: str
    digits: str
    exponent: int
    suffix: str


def row_of(line: int, cells: Sequence[str]) -> Row:
    stripped = [cell.strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return Row(line, stripped, len(cells))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return _written(cell) is not None


def single_number(cell: str) -> float | None:
    """The number in one of an instrument's own settings, where a comma can only be a decimal mark; or None."""
    try:
        return parse_number(cell.replace(",", "."))
    except ValueError:
        return None


def _written(cell: str) -> _Written | None:
    if len(cell) > 60:
        return None
    if not (found := _NUMBER.fullmatch(cell)):
        cell = cell.translate(_TYPOGRAPHY).lstrip("='").strip('"')
        if cell[:1] + cell[-1:] == "()" or cell.endswith("-"):  # as accountants write a negative number
            cell = "-" + (cell[1:-1] if cell[0] == "(" else cell[:-1])
        if not (found := _NUMBER.fullmatch(cell)):
            return None
    sign, digits, exponent, suffix = found.groups("")
    if suffix and suffix.lower() not in _SUFFIXES and not unit_of(suffix):
        return None
    if digits.count(".") + digits.count(",") > 1 and not _is_grouped(digits):
        return None
    return _Written(sign, re.sub("[ '\u2019]", "", digits), int(exponent or 0), suffix)


def _is_grouped(digits: str) -> bool:
    last = max(digits.rfind("."), digits.rfind(","))
    return bool(_GROUPED.fullmatch(digits) or (digits.count(digits[last]) == 1 and _GROUPED.fullmatch(digits[:last])))


def _mark(number: _Written) -> str:
    """The decimal mark that this number shows; `?` for 1,234 or 1.234, which may be either."""
    marks = [c for c in number.digits if c in ".,"]
    if marks and _GROUPED.fullmatch(number.digits) and not number.exponent:
        return "?" if len(marks) == 1 else ".,".replace(marks[0], "")
    return marks[-1] if marks else ""


def decimal_marks(cells: Sequence[str]) -> set[str]:
    return {_mark(number) for cell in cells if (number := _written(cell))} - {"", "?"}


def separator_of(text: str) -> str:
    """The separator that turns the lines into numbers best. A comma comes late, since it may be a decimal mark."""
    lines = [line[:2000] for line in text[:200_000].split("\n") if line.strip()]
    sample = lines[:: len(lines) // _SAMPLE + 1]
    shares = {}
    for separator in _SEPARATORS:
        rows = [[cell for cell in _split(line, separator) if cell] for line in sample if separator in line]
        counts = [(sum(map(is_number, cells)), len(cells)) for cells in rows]
        shares[separator] = [numbers / total for numbers, total in counts if numbers > 1]
    most = max(map(len, shares.values()))
    if not most:
        return next((separator for separator in _SEPARATORS if any(separator in line for line in sample)), ",")
    certain = (separator for separator in _SEPARATORS[:3] if 2 * len(shares[separator]) > most)
    return next(certain, None) or max(_SEPARATORS, key=lambda separator: sum(shares[separator]))


def _split(line: str, separator: str) -> list[str]:
    return split_at_blanks(line) if separator == " " else [cell.strip(' "') for cell in line.split(separator)]


def split_at_blanks(line: str) -> list[str]:
    """The cells of a line that blanks separate. A unit stays with the name or the number before it."""
    cells: list[str] = []
    words = re.findall(r'"[^"]*"|\S+', line)
    if words and words[0] in ("#", "%", "!", "*", "//"):
        words[:2] = [" ".join(words[:2])]
    for word in words:
        after_name = cells and word[0] in "([" and cells[-1][-1:] not in ")]" and not is_number(word)
        quantity = cells and word.lower().startswith(("volt", "curr", "cap")) and cells[-1].lower() in TERMINAL_WORDS
        if after_name or quantity or (cells and word.isalpha() and is_number(cells[-1]) and unit_of(word)):
            cells[-1] += " " + word
        else:
            cells.append(word.strip('"'))
    return cells


def split_rows(source: Source, separator: str) -> list[Row]:
    text = _MARK_BEFORE_QUOTE.sub(r'"\1', source.text) if '"' in source.text else source.text
    gaps = sum(1 for _ in re.finditer(r"[ \t]+", text[: 40 * MAX_CELLS])) if separator == " " else text.count(separator)
    source.limit(gaps + text.count("\n"), MAX_CELLS, "cells")
    if separator == " ":
        return [row_of(number, split_at_blanks(line)) for number, line in enumerate(text.split("\n"), 1)]
    rows, line = [], 1
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if reader.line_num > line + 20:
                raise source.fault("a quotation mark opens here and is not closed", line)
            rows.append(row_of(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.fault(f"cannot be split into cells: {error}", line) from None
    return _without_padding(rows) if separator == "\t" else rows


def _without_padding(rows: list[Row]) -> list[Row]:
    """The rows without the empty cells that are only padding.

    Where rows have equally many entries at different places, their tabs only line the columns up.
    """
    last = [row.cells for row in rows if len(row.cells) > 1][-200:]
    if len({len(cells) - cells.count("") for cells in last}) == 1 and len(set(map(len, last))) > 1:
        return [Row(row.line, list(filter(None, row.cells))) for row in rows]
    return rows


def to_numbers(source: Source, rows: Sequence[Row], index: int, heading: Heading) -> tuple[Floats, list[Row]]:
    """One column in SI units, NaN where a cell holds no number; and the rows that have a word there."""
    cells = [row.cells[index] if index < len(row.cells) else "" for row in rows]
    nearby = decimal_marks([cell for row in rows[:: len(rows) // 8 + 1] for cell in row.cells[:12]])
    if not heading.power and "," not in (*nearby, source.given.decimal) and _PLAIN.fullmatch("\n".join(cells)):
        try:
            return np.array([float(cell or "nan") for cell in cells]), []
        except ValueError:
            pass
    numbers = [_written(cell) for cell in cells]
    marks = set(source.given.decimal) or {_mark(number) for number in numbers if number} - {"", "?"} or nearby
    values, words = np.full(len(rows), np.nan), []
    hundreds = any(number and len(number.digits) == 3 and number.digits.isdecimal() for number in numbers)
    for k, (row, cell, number) in enumerate(zip(rows, cells, numbers, strict=True)):
        if number is None:
            words += [] if is_missing(cell) else [row]
            continue
        mark = _mark(number)
        if mark == "?":
            if len(marks) != 1 and ("," in number.digits or marks or hundreds):  # as in 950 and 1.250
                cause = f"the mark in '{cell}' may be a decimal mark or may group thousands"
                raise source.fault(f'{cause}; put decimal = "," or decimal = "." in {source.description}', row.line)
            mark = min(marks, default=".")
        digits = number.digits.replace("," if mark == "." else ".", "").replace(",", ".")
        filler = float(f"{digits}e{number.exponent}") >= ELECTRICAL_FILLER
        power = 0 if filler else _power(source, number.suffix, heading, row.line)
        values[k] = float(f"{number.sign}{digits}e{number.exponent + power}")
    return values, words


def _power(source: Source, suffix: str, heading: Heading, line: int) -> int:
    """The power of ten that brings a cell's number to SI.

    A cell's own unit beats the heading's. `M` is milli where mega makes no sense.
    """
    if not suffix or (suffix.lower() == "k" and heading.name.startswith("temp")):
        return heading.power
    unit = unit_of(suffix)
    if unit and unit[0] and (suffix.lower() not in _SUFFIXES or (unit[0] == heading.kind and suffix != "f")):
        return unit[1]
    if suffix == "M" and heading.kind not in ("v", "i", "c"):
        if heading.kind not in ("f", "r"):
            source.warn(f"in column '{heading.name}', the suffix M is read as mega; write m for milli")
        return 6 + heading.power
    if suffix.lower() in _SUFFIXES and suffix not in ("A", "F"):
        return _SUFFIXES[suffix.lower()] + heading.power
    return -15 if suffix == "F" and heading.kind in ("v", "i") else unit[1] if unit else 0
