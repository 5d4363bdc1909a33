"""Finds the statement that ngspice complains of. Its own line numbers are those of a deck that it has expanded."""

import re
from collections.abc import Sequence

from extract.cards.statements import DeckStatement

_QUOTED = re.compile(r"\[(\w+)\]|'(\w+)'")
_WORDS = re.compile(r"[^\s=(),'\"{}|*/+-]+")


def culprit(statements: Sequence[DeckStatement], complaints: Sequence[str]) -> DeckStatement | None:
    """The statement that holds an unknown name which ngspice quotes, or else the one that it repeats."""
    lines = [line.lower() for line in complaints]
    words = {s: set(_WORDS.findall(s.code.lower())) for s in statements}
    for name in (name for line in lines for found in _QUOTED.findall(line) for name in found if name):
        if holder := next((s for s in statements if name in words[s]), None):
            return holder
    said = {ending for line in lines for word in _WORDS.findall(line) for ending in (word, re.split("[.:]", word)[-1])}
    repeated = [s for s in statements if s.is_element and s.keyword in said]
    element = max(repeated, key=lambda s: len(words[s] & said) / len(words[s]), default=None)
    models = [s for s in statements if s.keyword == ".model" and s.word(1) in said]
    if element and any("model" in line for line in lines):  # ngspice repeats the element whose model it cannot use.
        return next((model for model in models if model.word(1) in element.words), element)
    return element or next(iter(models), None)
