"""Finds the tables among rows of cells: titles, headings, units, data and footers."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from extract.formats.common.names import CORNER_LABELS, UNNAMED, Heading, read_heading, unit_of
from extract.formats.common.source import Source
from extract.formats.table.cells import Row, is_missing, is_number, split_at_blanks
from extract.formats.table.legends import split_off_legend, with_unit_columns

MAX_COLUMNS = 20_000
MAX_TABLES = 10_000

_COMMENT = re.compile(r"(?:[#%!*]|//)+\s*")
_CORNER = re.compile(r"([^\\/]{1,30})[\\/]([^\\/]{1,30})")
_COUNTER = re.compile(r"n[or]\.?|index|point", re.I)
_FACTOR = re.compile(r"[(\[]?[x\u00d7] ?1[0e]", re.I)
_OTHER_CORNER = re.compile(r"[ _](?:tt|ss|sf)$", re.I)
_PROSE = {"the", "of", "at", "by", "with", "for", "from", "and", "was", "were", "are", "on", "to", "vs", "versus"}
_RULE = re.compile(r"[-=_:+]{3,}|:?-+:?")
_SUMMARY = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|std\w*)\b", re.I
)


@dataclass
class Block:
    titles: list[Row]
    headings: list[Heading]  # empty if the table has none
    rows: list[Row] = field(default_factory=list)
    follows_on: bool = False  # its headings came straight after data, as at the top of a page
    footer: list[Row] = field(default_factory=list)  # the rows under the last table


def find_blocks(source: Source, rows: list[Row]) -> list[Block]:
    blocks, waiting, gap = list[Block](), list[Row](), False
    for row in rows:
        if not row.cells or all(_RULE.fullmatch(cell) for cell in row.cells if cell):
            gap = True
        elif corner := _CORNER.fullmatch(row.cells[0]) and _matrix_headings(row):
            waiting.append(corner)
        elif (gap and blocks and _is_footer(row, blocks[-1], waiting)) or not _is_data(row, waiting, bool(blocks)):
            waiting.append(row)
        else:
            source.limit(len(row.cells), MAX_COLUMNS, "columns")
            block = _block_starting(source, waiting, row, blocks[-1] if blocks else None, gap)
            blocks += [block] if block else []
            source.limit(len(blocks), MAX_TABLES, "tables")
            blocks[-1].rows.append(row)
            waiting, gap = [], False
    if blocks:
        blocks[-1].footer = waiting
    for block in blocks:
        block.headings, block.rows = with_unit_columns(block.headings, block.rows)
    return blocks


def _block_starting(source: Source, above: list[Row], first: Row, last: Block | None, gap: bool) -> Block | None:
    """The block that starts at this row of data; None if the last one goes on."""
    titles, headings = _split_off_headings(above, first)
    if not any(heading.terminal for heading in headings) or _COMMENT.match(above[len(titles)].cells[0]):
        others, legend = split_off_legend(above, len(first.cells))
        if legend and not _split_off_headings(others, first)[1]:
            return Block(others, legend)
    if headings and not (last and _is_remark(above[len(titles)], headings, first, last, gap)):
        between = above[len(titles) + 1 :]
        note_skipped(source, [row for row in between if _is_spoilt(row, len(headings)) or _has_factor(row)])
        if above[len(titles)].width == first.width:  # A separator after the last heading leaves room for a column.
            headings += [Heading("")] * (len(first.cells) - len(headings))
        return Block(titles + list(filter(_is_statement, between)), headings, follows_on=not gap and not titles)
    if last is None:
        return Block(above, [])
    if any(map(_is_statement, above)):
        return Block(above, last.headings, follows_on=True)
    note_skipped(source, above)
    return None


def _is_statement(row: Row) -> bool:
    """Whether the row states a value, as `Vg = 2 V` does."""
    return any("=" in cell or ":" in cell for cell in row.cells) or _is_named_value(row)


def _is_named_value(row: Row) -> bool:
    """Whether the row is a name, a number and a unit, such as `Vg, 2, V`."""
    cells = row.cells
    return len(cells) == 3 and cells[0][:1].isalpha() and is_number(cells[1]) and bool(unit_of(cells[2].strip("()[]-")))


def _matrix_headings(row: Row) -> Row | None:
    """The headings of a matrix spelt out, or None if it is not one. A corner `Vd/Vg` makes `1, 2` into `vg=1, vg=2`."""
    down, across = re.split(r"[\\/]", row.cells[0])
    swept, stepped = read_heading(down), read_heading(across)
    if not (swept.terminal and len(stepped.name) > 1 and stepped.terminal and all(map(is_number, row.cells[1:]))):
        return None
    levels = (f"{stepped.name}={cell}{stepped.unit if cell[-1].isdigit() else ''}" for cell in row.cells[1:])
    return Row(row.line, [down, *levels])


def _is_footer(row: Row, table: Block, above: list[Row]) -> bool:
    """Whether the row is a result or a setting: a word where the table has numbers, with no new headings above."""
    worded = not is_number(row.cells[0]) and not is_missing(row.cells[0])
    return worded and is_number(table.rows[-1].cells[0]) and not _has_headings(above)


def _has_headings(above: list[Row]) -> bool:
    return any(sum(bool(h.kind) for h in headings_of(one)) > 1 for one in above[-2:] if len(one.cells) < 200)


def _is_spoilt(row: Row, width: int) -> bool:
    """Whether it is a row of data with a word in its first cell."""
    return len(row.cells) == width and is_number(row.cells[-1]) and not _is_statement(row)


def _has_factor(row: Row) -> bool:
    return any(_FACTOR.match(cell) for cell in row.cells)


def _is_remark(row: Row, headings: list[Heading], below: Row, table: Block, gap: bool) -> bool:
    """Whether the row is mere words between rows of one table, which name no quantity."""
    goes_on = len(below.cells) == len(table.rows[-1].cells) and is_number(below.cells[0])
    marked = not gap or bool(_COMMENT.match(row.cells[0]))
    return goes_on and marked and any(map(is_electrical, table.headings)) and not any(map(is_electrical, headings))


def is_electrical(heading: Heading) -> bool:
    return heading.kind in ("v", "i", "c", "f") or bool(heading.steps)


def note_skipped(source: Source, rows: list[Row]) -> None:
    if rows := [row for row in rows if not _COMMENT.match(row.cells[0])]:
        source.warn(f"line {rows[0].line} is not a row of data, and is passed over: '{' '.join(rows[0].cells)[:40]}'")


def _is_data(row: Row, above: list[Row], after_data: bool) -> bool:
    in_table = after_data or (any(map(is_number, row.cells)) and _has_headings(above))
    first = next(cell for cell in row.cells if cell)
    if is_number(first):
        return in_table or sum(is_number(cell) or is_missing(cell) for cell in row.cells) > 1
    if (_COMMENT.match(first) and not is_missing(first)) or _SUMMARY.match(first) or _is_named_value(row):
        return False
    numbers = [k for k, cell in enumerate(row.cells) if is_number(cell)]
    if not in_table:
        return len(numbers) > 1 and "=" not in row.cells
    return bool(numbers) and "=" not in row.cells and (len(numbers) > 1 or is_missing(first) or len(row.cells) > 2)


def _is_units(row: Row) -> bool:
    cells = [cell.strip("()[]{}<> ") for cell in _uncommented(row) if cell]
    return 2 * sum(unit_of(cell[:20]) is not None for cell in cells) > len(cells)


def _uncommented(row: Row) -> list[str]:
    marker = _COMMENT.match(row.cells[0])
    return [row.cells[0][marker.end() :], *row.cells[1:]] if marker else row.cells


def headings_of(row: Row, units: Row | None = None) -> list[Heading]:
    below = _uncommented(units) if units else []
    cells = _uncommented(row)[:MAX_COLUMNS]
    if 0 < len(below) < len(cells) and below[0].strip("-") and _COUNTER.fullmatch(cells[0]):
        below = ["", *below]  # row numbers have no unit, and between blanks an empty cell does not show
    headings = [read_heading(cell, below[k] if k < len(below) else "") for k, cell in enumerate(cells)]
    if any(h.unit in CORNER_LABELS for h in headings) and any(map(_OTHER_CORNER.search, cells)):
        return [Heading(c.lower()) if c[-2:] in CORNER_LABELS else h for h, c in zip(headings, cells, strict=True)]
    return headings


def _is_curve_labels(row: Row) -> bool:
    """Whether the row labels curves that lie side by side, as `Vg = 1 V` and `Vg = 2 V` do."""
    if sum("=" in cell for cell in row.cells) < 2:
        return False
    labels = [heading for heading in headings_of(row) if heading.steps]
    sources = {tuple(name for name, _ in heading.steps) for heading in labels}
    return len(labels) > 1 and len(sources) == 1 and not any(heading.kind for heading in labels)


def _with_steps(headings: list[Heading], labels: Row) -> list[Heading]:
    """The headings with the biases of their curves' labels.

    A label stands over any one of its curve's columns. A curve's columns end where a heading repeats.
    """
    said = {k: heading.steps for k, heading in enumerate(headings_of(labels)) if heading.steps}
    counts = Counter(heading.name for heading in headings)
    curves: list[dict[str, int]] = [{}]
    for k, heading in enumerate(headings):
        if counts[heading.name] > 1 and heading.name:
            curves += [{}] if heading.name in curves[-1] else []
            curves[-1][heading.name] = k
    for curve in curves:
        steps = next((said[k] for k in curve.values() if k in said), ())
        said |= {k: steps for k in curve.values() if k not in said}
    return [replace(h, steps=h.steps or said.get(k, ())) for k, h in enumerate(headings)]


def _split_off_headings(above: list[Row], first: Row) -> tuple[list[Row], list[Heading]]:
    """The rows above the headings, and the headings: of the last few rows, the one that names most quantities."""
    labels = [row for row in above[-4:] if _is_curve_labels(row)][-1:]
    if labels:
        titles, headings = _split_off_headings([row for row in above if not _is_curve_labels(row)], first)
        if any(not _is_bracketed(heading.name) for heading in headings):
            return titles, _with_steps(headings, labels[0])
    if above and all(len(row.cells) == 1 for row in above[-4:]):
        above = [*above[:-4], *(_apart(row, len(first.cells)) for row in above[-4:])]
    filled = sum(map(bool, first.cells))
    candidates: list[tuple[bool, int, int, list[Heading]]] = []
    for k in range(max(len(above) - 4, 0), len(above)):
        cells = [cell for cell in above[k].cells if cell]
        if len(cells) > 1 and 2 * len(cells) >= filled and "=" not in cells and not is_number(cells[1]):
            over = [row for row in above[k - 1 : k] if _suits_as_units(row, above[k])]
            headings = headings_of(above[k], next(filter(_is_units, [*above[k + 1 :], *over]), None))
            known = sum(bool(heading.kind or heading.steps) for heading in headings)
            only_biases = all(heading.name == UNNAMED for heading in headings)  # as in `Vb=0, Vg=1`
            fits = known or len(above[k].cells) >= len(first.cells)
            if fits and not only_biases and not _is_prose(above[k], known, len(first.cells)):
                candidates.append((not (candidates and _is_units(above[k])), known, k, headings))
    if not candidates:
        return above, []
    *_, at, headings = max(candidates)
    return above[:at], _with_quantity(headings, above[:at])


def _is_prose(row: Row, quantities: int, width: int) -> bool:
    """Whether a comment is a sentence, and no row of headings, though some of its words may name quantities."""
    words = [cell.lower() for cell in _uncommented(row)]
    if not _COMMENT.match(row.cells[0]) or quantities >= min(len(words), width):
        return False
    worded = bool(_PROSE.intersection(words)) or any(word.endswith(":") for word in words)
    return worded or (len(words) != width and 2 * quantities <= len(words))


def _suits_as_units(row: Row, names: Row) -> bool:
    """Whether the row holds the units of these names.

    `A, B, C` above the names are no units, though two of them could be.
    """
    if len(row.cells) != len(names.cells) or not _is_units(row):
        return False
    return all(h.kind in ("", said.kind) for h, said in zip(headings_of(names), headings_of(names, row), strict=True))


def _is_bracketed(name: str) -> bool:
    return name.startswith(("(", "["))


def _apart(row: Row, width: int) -> Row:
    """The row split at its blanks, if that gives headings or units.

    Headings may have blanks between them where the numbers have tabs.
    """
    words = Row(row.line, split_at_blanks(row.cells[0][:2000]))
    prose = "vs" in words.cells[1:-1]
    fits = len(words.cells) == width and not prose and (_is_units(words) or _has_headings([words]))
    return words if fits else row


def _with_quantity(headings: list[Heading], titles: list[Row]) -> list[Heading]:
    """The headings with the quantity that a title names.

    Where columns are headed only by their bias, a lone heading above them says what they hold.
    """
    named = [h for row in titles[-1:] for h in headings_of(row) if h.name]
    if len(named) != 1 or not named[0].terminal:
        return headings
    return [replace(named[0], steps=h.steps) if h.name == UNNAMED and h.steps else h for h in headings]
