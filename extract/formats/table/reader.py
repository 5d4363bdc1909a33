"""Plain tables: CSV, TSV, columns of text, and the sheets of a workbook."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError, NotAMeasurement
from extract.base.units import ORDINARY_AMPERES
from extract.data.measurement import Measurement, join
from extract.formats.common.names import UNNAMED, Heading, meaning, read_heading
from extract.formats.common.readings import ELECTRICAL_FILLER, FILLER, is_nines
from extract.formats.common.source import Source
from extract.formats.table.blocks import MAX_TABLES, Block, find_blocks, headings_of, is_electrical
from extract.formats.table.cells import (
    MAX_CELLS,
    Row,
    decimal_marks,
    is_missing,
    is_number,
    row_of,
    separator_of,
    split_rows,
    to_numbers,
)
from extract.formats.table.footers import with_footers_as_titles
from extract.formats.table.layout import Table, measurements_of, side_by_side
from extract.formats.table.titles import Stated, die_in, if_several, read_titles, with_stated_unit

_LABELS = {"device": "device", "dut": "device", "die": "site", "site": "site", "chip": "site", "wafer": "site"}
_COORDINATE = re.compile(r"(?:die|site|chip)[ _]?(?:(x|col|column)|y|row)")
_SURE_SUFFIXES = (".csv", ".tsv")  # Such a file is meant as a table, whatever it holds.
_TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".tab", ".prn", ".asc", ".lvm", ".xls", ".xlsx", ".xlsm")


def read(source: Source) -> list[Measurement]:
    if "\0" in source.text:
        raise source.foreign()
    try:
        rows = split_rows(source, separator := separator_of(source.text))
        found = read_rows(source, without_cut_row(source, rows), source.stem, gaps_show=separator != " ")
    except InputError as error:
        raise error if _is_meant_as_table(source) else NotAMeasurement(str(error)) from None
    if not found:
        if any(sum(bool(h.kind) for h in headings_of(row)) > 1 for row in rows[:3] if 1 < len(row.cells) < 50):
            refusal = source.fault if source.suffix in _SURE_SUFFIXES else source.foreign
            raise refusal("the table has headings but no rows of numbers")
        if source.suffix in _SURE_SUFFIXES:
            advice = f'if it is a measurement, name its columns in {source.description}: columns.reading = "id"'
            raise source.foreign(f"holds no table of numbers with a voltage or a current; {advice}")
        raise source.foreign()
    return found


def _is_meant_as_table(source: Source) -> bool:
    """Whether the file is meant as a table.

    Notes and logs break a table's rules too, but they are not damaged measurements.
    """
    lines = [line for line in source.text[:200_000].split("\n") if line.strip()]
    numeric = sum(bool(re.match(r"[\s\"|;,]*[-+]?[.,]?\d", line)) for line in lines)
    return source.suffix in _SURE_SUFFIXES or 2 * numeric >= len(lines)


def without_cut_row(source: Source, rows: list[Row]) -> list[Row]:
    """The rows without a last one that is cut short.

    A last line with no line end is cut if it lacks the cells or the exponent that the lines before it have.
    """
    if len(rows) < 4 or source.text.endswith("\n") or not rows[-1].cells or not all(r.cells for r in rows[-4:]):
        return rows
    *before, last = (row.cells for row in rows[-4:])
    exponent = re.compile(r"\de[-+]?(\d+)$", re.I)
    digits = [len(found[1]) if (found := exponent.search(cells[-1])) else 0 for cells in (*before, last)]
    ended = source.text.rstrip(" ").endswith((",", ";", "\t"))
    short = len(last) < min(map(len, before)) and not ended and is_number(last[0])
    if short or (digits[-1] < min(digits[:-1]) and _jumps(before[-1][-1], last[-1])):
        source.warn(f"the file is cut short; its last row, line {rows[-1].line}, is left out")
        return rows[:-1]
    return rows


def _jumps(previous: str, last: str) -> bool:
    try:
        return abs(float(last.replace(",", "."))) > 1000 * abs(float(previous.replace(",", ".")))
    except ValueError:
        return not is_missing(last) and not is_number(last)


def read_rows(source: Source, rows: list[Row], name: str, gaps_show: bool = True) -> list[Measurement]:
    """A measurement for each table, and for each device, site and temperature in it. Its sweeps are not known yet."""
    blocks = with_footers_as_titles(source, find_blocks(source, _upright(source, rows)))
    telling, filled = any(map(_is_named, blocks)), sum(bool(row.cells) for row in rows)
    expected = source.suffix in _TABLE_SUFFIXES
    if not telling and not source.given.columns:
        longest = max((len(block.rows) for block in blocks if not _is_text(block)), default=0)
        if 2 * longest < min(filled, 40) or not expected:
            return []
    elif sum(len(block.rows) for block in blocks) < filled / (50 if expected else 2):
        return []  # prose with a few numbers in it
    samples = [cell for block in blocks[:50] for row in block.rows[:20] for cell in row.cells[:12]]
    if len(blocks) > 1 and not source.given.decimal and decimal_marks(samples) == {","}:
        source = replace(source, given=replace(source.given, decimal=","))  # one table shows it for the others
    groups: list[list[Measurement]] = []
    titles: list[Row] = []
    stated, site = Stated(), ""
    dies = [
        next(filter(None, (die_in(" ".join(row.cells[:3])) for row in block.titles[-100:])), "") for block in blocks
    ]
    for block, die in zip(blocks, if_several(dies), strict=True):
        site = die or site
        titles += block.titles
        if not _is_named(block) and (_is_settings(block) if telling else not source.given.columns and _is_text(block)):
            continue
        stated, titles = read_titles(source, titles).below(stated, block.follows_on), []
        block.headings = [with_stated_unit(source, heading, stated) for heading in block.headings]
        for table in side_by_side(_read_block(source, block, gaps_show)):
            for piece in measurements_of(source, table, name, stated):
                piece = on_site(piece, site)
                if groups and (block.follows_on or stated.bias) and _continues(piece, groups[-1][0]):
                    groups[-1].append(piece)
                else:
                    groups.append([piece])
                source.limit(len(groups), MAX_TABLES, "tables")
    return [join(pieces) for pieces in groups]


def on_site(measurement: Measurement, site: str) -> Measurement:
    """The measurement at that site, unless it states its own."""
    return replace(measurement, conditions=replace(measurement.conditions, site=measurement.conditions.site or site))


def _upright(source: Source, rows: list[Row]) -> list[Row]:
    """A table with a row for each quantity, turned so that it has a column for each."""
    filled = [row for row in rows if row.cells]
    if len(filled) > 30 or any(is_number(row.cells[0]) for row in filled):
        return rows
    lying = [row for row in filled if len(row.cells) > 2 and all(map(is_number, row.cells[1:3]))]
    if sum(bool(read_heading(row.cells[0]).terminal) for row in lying) < 2:
        return rows
    source.limit(len(lying) * max(len(row.cells) for row in lying), MAX_CELLS, "cells")
    turned = zip_longest(*(row.cells for row in lying), fillvalue="")
    return [*(row for row in filled if row.line < lying[0].line), *(row_of(lying[0].line, cells) for cells in turned)]


def _is_named(block: Block) -> bool:
    """Whether some column with numbers in it is an electrical quantity."""
    named = [k for k, heading in enumerate(block.headings) if is_electrical(heading)]
    return any(is_number(row.cells[k]) for row in block.rows[:200] for k in named if k < len(row.cells))


def _is_settings(block: Block) -> bool:
    """Whether the block holds settings such as `Points, 201, Steps, 1`, above or below the table."""
    return len(block.rows) < 3 or not any(is_number(row.cells[0]) for row in block.rows[:50]) or _is_text(block)


def _is_text(block: Block) -> bool:
    cells = [cell for row in block.rows[:50] for cell in row.cells if cell]
    return len({len(row.cells) for row in block.rows[:50]}) > 3 or 3 * sum(map(is_number, cells)) < 2 * len(cells)


def _continues(piece: Measurement, last: Measurement) -> bool:
    """Whether a piece goes on from the last: it has the same columns, and states no other conditions."""
    own, before = piece.conditions, last.conditions
    same = replace(own, temperature=before.temperature, geometry=own.geometry or before.geometry) == before
    return list(piece.columns) == list(last.columns) and same and own.temperature in (None, before.temperature)


def _read_block(source: Source, block: Block, gaps_show: bool) -> Table:
    rows, headings = block.rows, block.headings
    width = max(len(row.cells) for row in rows)
    if not gaps_show and width == len(headings) + 1 > 1 and _is_counted(rows):
        headings = [Heading("row"), *headings]  # R and pandas give their row numbers no heading
    source.limit(max(width, len(headings)) * len(rows), MAX_CELLS, "cells")
    if all(h.name == f"column{k}" for k, h in enumerate(headings, 1)) and not source.given.columns:
        cause = "its legend names no terminals" if headings else "the table has no headings"
        source.warn(f'{cause}; name its columns in {source.description}: columns.column1 = "vg"')
    for row in rows:
        too_long = headings and any(map(is_number, row.cells[len(headings) :]))
        if too_long or (not gaps_show and len(row.cells) < (len(headings) or width)):
            advice = "mark a missing value with NaN, and quote a heading that has blanks"
            advice = "if commas are decimal marks, save it with semicolons" if gaps_show else advice
            cause = f"this row has {len(row.cells)} values for {len(headings) or width} columns"
            raise source.fault(f"{cause}; {advice}", row.line)
    table = Table()
    for k in range(len(headings) or width):
        heading = headings[k] if headings and headings[k].name else Heading(f"column{k + 1}")
        cells = [row.cells[k] if k < len(row.cells) else "" for row in rows]
        if not any(cells) and not (headings and headings[k].name):
            table.gaps.append(len(table.columns))
        elif heading.name in _LABELS:
            table.labels.append((_LABELS[heading.name], cells))
        elif axis := _COORDINATE.fullmatch(heading.name):
            table.labels.append(("site", [cell and ("x" if axis[1] else "y") + cell for cell in cells]))
        elif any(map(is_number, cells)) or (heading.kind and all(map(is_missing, cells))):
            heading = _left_to_the_description(source, heading, cells)
            if found := read_column(source, rows, k, heading):
                said, values = found
                _warn_of_amperes(source, said, values, cells)
                table.columns.append((said, _with_levels_held(source, said, values, cells)))
    if (unnamed := [h for h in headings if h.name == UNNAMED and h.steps]) and UNNAMED not in source.given.columns:
        advice = f'put columns.{UNNAMED} = "{"ic" if unnamed[0].unit else "ic (mA)"}" in {source.description}'
        source.warn(f"its curves do not say what they hold; {advice}")
    return table


def _warn_of_amperes(source: Source, said: Heading, values: Floats, cells: list[str]) -> None:
    """Warns of a current that has no unit, and numbers such as milliamperes or microamperes give."""
    if said.kind != "i" or said.unit or said.name in source.given.columns or source.given.scale:
        return
    most = np.abs(values[(np.abs(values) < ELECTRICAL_FILLER) & ~is_nines(values)]).max(initial=0)
    if most > ORDINARY_AMPERES and not _have_units(cells):
        unit = "uA" if most > 1e3 * ORDINARY_AMPERES or said.terminal in ("b", "g") else "mA"
        source.warn(
            f"column '{said.name}' has no unit, and is taken to reach {most:g} A; if it is in {unit}, put "
            f'columns."{said.name}" = "{said.name} ({unit})" in {source.description}, or any other unit, even A'
        )


def _left_to_the_description(source: Source, heading: Heading, cells: list[str]) -> Heading:
    """The heading, without its meaning if the description gives a unit that the file does not."""
    if heading.unit or not read_heading(source.given.columns.get(heading.name, "").removeprefix("-")).power:
        return heading
    return heading if _have_units(cells) else replace(heading, kind="")


def _have_units(cells: list[str]) -> bool:
    """Whether some number among the cells has a unit or a suffix of its own."""
    return any(cell[-1:].isalpha() and is_number(cell) for cell in cells)


def _is_counted(rows: list[Row]) -> bool:
    return any(all(row.cells[0] == str(k) for k, row in enumerate(rows, first)) for first in (0, 1))


def _with_levels_held(source: Source, heading: Heading, values: Floats, cells: list[str]) -> Floats:
    """The values, with a stepped bias carried down its curve.

    A stepped bias is often written on the first row of each curve only.
    """
    written = np.flatnonzero([bool(cell) for cell in cells])
    length = len(cells) // max(len(written), 1)
    if not heading.terminal or length < 3 or (heading.kind != "v" and len(written) < 2):
        return values
    if not np.array_equal(written, np.arange(0, len(cells), length)):
        return values
    source.warn(f"'{heading.name}' is given once for {length} rows, and is taken to hold for all of them")
    return np.repeat(values[written], length)


def read_column(source: Source, rows: Sequence[Row], index: int, heading: Heading) -> tuple[Heading, Floats] | None:
    """The heading and the numbers of one column; None if it is a column of text."""
    values, words = to_numbers(source, rows, index, heading)
    if 2 * len(words) > len(rows) and not heading.kind:
        return None
    if words:
        more = f" and {len(words) - 1} more cells" if len(words) > 1 else ""
        word = words[0].cells[index][:30]
        source.warn(f"line {words[0].line}: '{word}'{more} in column '{heading.name}': no number, so a missing point")
    if not heading.kind and (found := re.match(r"(.+?) ?[(\[]", heading.name)) and meaning(found[1]).terminal:
        source.warn(f"the unit of column '{heading.name}' is unknown or contradictory, so no fit uses the column")
    if "/" in heading.unit and meaning(heading.name).kind == "i" and heading.name not in source.given.columns:
        source.warn(
            f"column '{heading.name}' is in {heading.unit}, which is no current, so no fit uses it; to make it one, "
            f'put columns."{heading.name}" = "{heading.name}" in {source.description}, and as scale."{heading.name}" '
            "the width in m or the area in m2"
        )
    if (index, heading.name, heading.unit) == (0, "id", "") and (values % 1 == 0).all() and values.any():
        heading = Heading("id")  # it numbers the rows
    if heading.power and heading.kind in ("v", "i", "c"):
        values[is_nines(values / 10.0**heading.power)] = FILLER
    return heading, values
