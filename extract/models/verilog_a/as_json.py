"""Modules and traces as JSON. Reading it makes objects of the classes that are listed here, and of no others.

The text is a flat list with a row for each object, after the rows of its parts. So an object that several others
share is one object again when it is read, and reading needs no recursion.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, is_dataclass
from itertools import chain
from typing import Any

from extract.models.verilog_a import syntax
from extract.models.verilog_a.algebra import Node
from extract.models.verilog_a.tokens import Place
from extract.models.verilog_a.tracer import Source, Trace


@dataclass(frozen=True)
class Packed:
    """Statements that stay text until they are run. They are most of a module, and a cached trace needs none."""

    text: str

    def __iter__(self) -> Iterator[syntax.Statement]:
        return iter(loads(self.text))


_RECORDS = (Packed, Node, Source, Trace, Place, *(c for c in vars(syntax).values() if is_dataclass(c)))
_MAKERS: dict[str, Callable[..., Any]] = {
    **{record.__name__: record for record in _RECORDS},  # type: ignore[union-attr, misc]
    "tuple": lambda *parts: parts,
    "list": lambda *parts: list(parts),
    "set": lambda *parts: set(parts),
    "frozenset": lambda *parts: frozenset(parts),
    "dict": lambda *parts: dict(zip(parts[::2], parts[1::2], strict=True)),
}


def dumps(whole: object) -> str:
    """The object as text. A row is a plain value, or a class's name followed by the row numbers of the parts."""
    rows: list[object] = []
    numbers: dict[int, int] = {}

    def number(one: object) -> int:
        if id(one) not in numbers:
            kind = type(one).__name__
            rows.append([kind, *map(number, _parts(one))] if kind in _MAKERS else one)
            numbers[id(one)] = len(rows) - 1
        return numbers[id(one)]

    number(whole)
    return json.dumps(rows, separators=(",", ":"))


def loads(text: str | bytes) -> Any:
    """The object that `dumps` was given."""
    made: list[object] = []
    for row in json.loads(text):
        made.append(_MAKERS[row[0]](*map(made.__getitem__, row[1:])) if isinstance(row, list) else row)
    return made[-1]


def _parts(one: Any) -> Iterable[object]:
    if isinstance(one, dict):
        return chain.from_iterable(one.items())
    return one if isinstance(one, tuple | list | set | frozenset) else [getattr(one, f) for f in one.__match_args__]
