"""Finds a `.model` or `.subckt` in a user's file, and reads what it declares."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from extract.base.errors import KeyFault, suggest
from extract.base.files import is_file
from extract.cards import sources
from extract.cards.deck import Deck, DeckStatement, spice_number
from extract.workflow.family import Family, SpiceDevice
from extract.workflow.strategy import CardSource

_BIN = re.compile(r"\.\d+$")  # The bins of a model `nch` are called `nch.1`, `nch.2` and so on.
_BIN_LIMITS = ("lmin", "lmax", "wmin", "wmax")


@dataclass(frozen=True)
class Located:
    """A definition in a user's file."""

    deck: Deck
    definition: DeckStatement
    needed: Sequence[DeckStatement]  # all that it uses

    @property
    def name(self) -> str:
        return self.definition.word(1)

    @property
    def is_subcircuit(self) -> bool:
        return self.definition.keyword == ".subckt"

    @property
    def pins(self) -> list[str]:
        """A subcircuit's pins, as it names them. They end where its parameters begin."""
        words = self.definition.words
        end = next((k for k, word in enumerate(words) if word == "params:" or words[k + 1 : k + 2] == ["="]), None)
        return words[2:end]

    @property
    def declared(self) -> dict[str, float | None]:
        """A subcircuit's parameters with their defaults, or None for an expression.

        ngspice lets an instance set both those on the `.subckt` line and those of a `.param` inside.
        """
        own = [s for s in self.needed if s.scope == (self.name,) and s.keyword in (".subckt", ".param")]
        return {name: spice_number(text) for s in own for name, text in assignments(s)}

    def devices(self, family: Family) -> Iterator[tuple[DeckStatement, SpiceDevice]]:
        """Yields each element that is one of the family's devices, with those of the definition itself first."""
        types = {unbinned(s.word(1)): s.word(2) for s in self.needed if s.keyword == ".model"}
        for s in sorted((s for s in self.needed if s.is_element), key=lambda s: s.scope != (self.name,)):
            letter = s.keyword[0]
            without_a_model = letter if letter in "rc" else ""  # Only resistors and capacitors need none.
            kind = next((types[word] for word in s.words[1:] if word in types), without_a_model)
            if (device := family.spice_devices.get(kind)) and device.letter == letter:
                yield s, device


def locate(card: CardSource) -> Located:
    """Finds the card's definition. It needs no name if its file has only one subcircuit, or else only one model."""
    path = Path(card.file)
    if not is_file(path):
        raise KeyFault(("card", "file"), f"there is no file {path}")
    deck, name = Deck(sources.read_lines(path, card.section)), card.name.lower()
    known = deck.definitions(".model", ".subckt")
    known |= {unbinned(key): s for key, s in known.items() if s.keyword == ".model"}
    candidates = deck.definitions(".subckt") or {key: s for key, s in known.items() if not _BIN.search(key)}
    if not name and len(candidates) == 1:
        name = next(iter(candidates))
    if name not in known:
        problem = f"has no .model or .subckt '{name}'" if name or not known else "has several devices: name one"
        raise KeyFault(("card", "name"), f"{path} {problem}; {suggest(name, known)[:300]}".replace(" ''", ""))
    return Located(deck, known[name], deck.needed_by(name))


def unbinned(name: str) -> str:
    """A model's name without the number of its bin."""
    return _BIN.sub("", name)


def assignments(statement: DeckStatement) -> Iterator[tuple[str, str]]:
    """Yields the name and the text of each `name=value`. An expression may have blanks, so it ends at the next name."""
    _, *parts = re.split(r"(?<![\w.])(\w+)\s*=(?!=)", statement.code.lower())
    yield from zip(parts[::2], (text.strip(" \t,") for text in parts[1::2]), strict=True)


def bin_borders(located: Located) -> dict[str, list[float]]:
    """The limits of all bins of a binned model, for `w` and `l`."""
    borders: dict[str, set[float]] = {}
    bins = [s for s in located.needed if s.keyword == ".model" and _BIN.search(s.word(1))]
    for statement in bins:
        for name, text in assignments(statement):
            if name in _BIN_LIMITS and (value := spice_number(text.rstrip(") "))) and math.isfinite(value):
                borders.setdefault(name[0], set()).add(value)
    return {key: sorted(values) for key, values in borders.items()}
