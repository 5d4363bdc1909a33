"""The one type of every name that is written into a deck, a card or a module."""

import re
from functools import lru_cache
from typing import Any

from extract.base.errors import InputError

LONGEST = 200
# Vendors use most marks in names. Left out are those that end a word, a line or a statement, or start a comment.
_NAME = re.compile(rf"(?!.*//)[\w#@%\[][\w.+\-/#!@%:<>\[\]]{{0,{LONGEST - 1}}}")


class BadName(InputError, ValueError):
    """The text cannot be a name. As a ValueError, it is reported with its key when a TOML file is loaded."""


class SpiceName(str):
    """The name of a pin, node, element, model or parameter: one word, which cannot add a statement of its own."""

    def __new__(cls, text: str) -> "SpiceName":
        if not _NAME.fullmatch(text):
            raise BadName(f"{text[:40]!r} cannot be a name in SPICE; use one word of letters, digits and _")
        return super().__new__(cls, text)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> Any:
        from pydantic_core import core_schema

        return core_schema.no_info_after_validator_function(cls, core_schema.str_schema())


@lru_cache(1024)  # A fit writes the same card for each evaluation.
def require_names(*texts: str) -> None:
    """Refuses the first text that is no `SpiceName`."""
    for text in texts:
        SpiceName(text)
