"""What release 0.1 left out of its `result.json`, recovered from what it did write.

This is the one place that reads the program's own prose or cards. That release's words can no longer change.
"""

from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

from extract.base.errors import InputError
from extract.base.files import decode, read_bytes
from extract.cards.card import Card, identifier
from extract.cards.sources import split
from extract.models import Model
from extract.workflow.results.result import Origin

_HELD = "held at the given value"
_CONTINUATION = "*     "  # A paragraph of the header went on in lines that began so.


def origin_of(parameter: Mapping[str, Any]) -> str | None:
    """The origin of a parameter's entry. Of an old one, all that matters is whether it was held."""
    return parameter.get("origin", Origin.HELD if parameter.get("remark") == _HELD else None)


def card_in(path: Path, model: Model) -> Card:
    """The name, default size and header of a `model.lib`, without its statements."""
    lines = split(decode(read_bytes(path)), str(path))
    comments = "\n".join(line.text for line in takewhile(lambda line: line.text.startswith("*"), lines))
    header = [text.lstrip("* ") for text in comments.replace(f"\n{_CONTINUATION}", " ").splitlines()]
    line = next((line for line in lines if line.keyword == ".subckt"), lines[0])
    try:
        given = dict(word.lower().split("=", 1) for word in line.words if "=" in word)
        if line.keyword == ".subckt":
            return Card(identifier(line.words[1]), {key: float(given[key]) for key in model.geometry}, header, ())
    except (IndexError, KeyError, ValueError):
        pass
    raise InputError(f"{line.place}: expected the .subckt line as 'extract' wrote it; extract again")
