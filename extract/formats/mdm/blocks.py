"""The blocks of an IC-CAP MDM file, as one table."""

import re
from itertools import chain
from typing import NamedTuple

import numpy as np

from extract.base.arrays import Floats, Ints
from extract.base.units import parse_number
from extract.formats.common.source import MAX_VALUES, Source
from extract.formats.mdm.header import Header

_NAMES = re.compile(r"^[ \t]*#(.*)\n", re.MULTILINE)
_ROW = re.compile(r"^[ \t]*[^\s!]", re.MULTILINE)
_VARIABLE = re.compile(r"^[ \t]*(?:ICCAP|USER)_VAR[ \t]+(\S+)[ \t]+(\S+)", re.MULTILINE)
Table = dict[str, Floats]


class _Block(NamedTuple):
    names: list[str]
    rows: Floats
    outer: dict[str, float]


class _Blocks(NamedTuple):
    names: list[str]
    rows: Floats
    outer: Table  # a value for each block
    sizes: list[int]


def read_table(source: Source, header: Header, start: int) -> tuple[Table, Ints]:
    """All blocks as one table, and the number of each row's block."""
    names, rows, outer, sizes = _all_at_once(source.data) or _one_by_one(source, start)
    source.limit(len(rows) * (len(names) + len(outer) + len(header.variables)), 2 * MAX_VALUES)
    table = dict(zip(names, rows.T, strict=True))
    table |= {name: np.repeat(values, sizes) for name, values in outer.items() if name not in table}
    for name, variable in header.variables.items():
        if variable.constant is not None and name not in table:
            table[name] = np.full(len(rows), variable.constant)
    return table, np.repeat(np.arange(len(sizes)), sizes)


def _all_at_once(data: bytes) -> _Blocks | None:
    """The blocks, read fast, if they are as IC-CAP writes them: alike but for their plain numbers. Else None."""
    start, first = data.find(b"END_HEADER"), None
    bodies, levels, sizes = list[slice](), list[bytes](), list[int]()
    while (mark := data.find(b"#", start)) >= 0:
        body = data.find(b"\n", mark)
        end = data.find(b"N", body) - 1
        words = data[start:mark].split()[1:]  # BEGIN_DB, then a keyword, a name and a value for each variable
        levels += words[3::3]
        del words[3::3]
        first = first or (words, data[mark + 1 : body])
        if (words, data[mark + 1 : body]) != first or end < body or not data.startswith(b"END_DB", end):
            return None
        bodies.append(slice(body, end))
        start = end
    if first is None or data[start:].strip() != b"END_DB":
        return None

    def lines(body: slice) -> list[str]:
        """The lines of one block. Taking one at a time lets their memory be used again."""
        if not (text := data[body].decode("ascii").strip()):
            raise ValueError
        sizes.append(len(rows := text.split("\n")))
        return rows

    try:
        words, heading = first
        if words[:1] != [b"BEGIN_DB"] or not {*words[1::2]} <= {b"ICCAP_VAR", b"USER_VAR"}:
            return None
        names, variables = (part.decode("ascii").lower().split() for part in (heading, b" ".join(words[2::2])))
        numbers = np.loadtxt(chain.from_iterable(map(lines, bodies)), comments=None, ndmin=2)
        values = np.array(list(map(float, levels))).reshape(len(sizes), len(words) // 2)
        outer = dict(zip(variables, values.T, strict=True))
    except ValueError:
        return None
    whole = numbers.shape == (sum(sizes), len(names)) and len({*names}) == len(names)
    return _Blocks(names, numbers, outer, sizes) if whole else None


def _one_by_one(source: Source, start: int) -> _Blocks:
    text, blocks = source.text, list[_Block]()
    while (begin := text.find("BEGIN_DB", start)) >= 0:
        if (again := text.find("BEGIN_HEADER", start, begin)) >= 0:
            raise source.fault("a second header starts here; give each a file of its own", _line(text, again))
        start = _block_end(text, begin)
        if start < 0:
            raise source.fault("the file is cut short: this block has no END_DB", text.rstrip().count("\n") + 1)
        blocks.append(_read_block(source, begin, start))
        if blocks[-1].names != blocks[0].names or blocks[-1].outer.keys() != blocks[0].outer.keys():
            raise source.fault("this block has other columns than the first", _line(text, begin))
    if not blocks:
        raise source.fault("the file has a header but no data")
    outer = {name: np.array([block.outer[name] for block in blocks]) for name in blocks[0].outer}
    rows = np.concatenate([block.rows for block in blocks])
    return _Blocks(blocks[0].names, rows, outer, [len(block.rows) for block in blocks])


def _block_end(text: str, position: int) -> int:
    """Where the block that starts here ends.

    Looking for one character is far faster than for a word, and numbers have no N.
    """
    while (position := text.find("N", position + 1)) >= 0:
        if text.startswith("END_DB", position - 1):
            return position - 1
    return -1


def _line(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _read_block(source: Source, begin: int, end: int) -> _Block:
    text = source.text
    found = _NAMES.search(text, begin, end)
    if not found or not (names := found[1].lower().split()):
        raise source.fault("this block has no '#' line of column names", _line(text, begin))
    if len(set(names)) < len(names):
        raise source.fault("two columns have the same name", _line(text, found.start()))
    body = text[found.end() : end].split("\n")
    if not _ROW.search(text, found.end(), end):
        raise source.fault("this block has no rows", _line(text, begin))
    try:
        rows = np.loadtxt(body, comments=None, ndmin=2)
    except ValueError:
        rows = np.empty((0, 0))
    if rows.shape[1] != len(names):
        rows = _read_rows_slowly(source, body, len(names), found.end())
    outer = {}
    for variable in _VARIABLE.finditer(text, begin, found.start()):
        try:
            outer[variable[1].lower()] = _number(variable[2])
        except ValueError as error:
            raise source.fault(str(error), _line(text, variable.start())) from None
    return _Block(names, rows, outer)


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:  # old Windows programs write 1.#QNAN and -1.#IND
        return np.nan if "1.#" in word else parse_number(word.replace(",", "."))


def _read_rows_slowly(source: Source, body: list[str], width: int, position: int) -> Floats:
    """A block's rows, read one by one. That allows comments and SPICE suffixes, and finds the line at fault."""
    rows = []
    for number, line in enumerate(body):
        if cells := line.partition("!")[0].split():
            if len(cells) != width:
                raise source.fault(
                    f"this row has {len(cells)} values for {width} columns", _line(source.text, position) + number
                )
            try:
                rows.append(list(map(_number, cells)))
            except ValueError as error:
                raise source.fault(str(error), _line(source.text, position) + number) from None
    return np.array(rows)
