"""The lines of a user's SPICE text, joined into statements that know their words and their subcircuit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from extract.base.errors import InputError
from extract.cards.sources import Line

_DESCRIPTIVE = {".model", ".subckt", ".ends", ".param", ".func", ".global", ".temp", ".ic", ".nodeset"}
_DESCRIPTIVE |= {".option", ".options", ".opt", ".if", ".elseif", ".else", ".endif"}
_TOKEN = re.compile(r"""\{(?:[^{}]|\{[^{}]*\})*\}|'[^']*'|"[^"]*"|=|[^\s=(),]+""")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d{1,3}))?(meg|mil|[tgkmu\u00b5npf])?[a-z]*")
_SCALES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "m": 1e-3, "mil": 25.4e-6, "u": 1e-6, "\u00b5": 1e-6}
_SCALES |= {"n": 1e-9, "p": 1e-12, "f": 1e-15, "": 1.0}


def spice_number(text: str) -> float | None:
    """The number as ngspice reads it, so that `1MHz` is a thousandth. None for an expression."""
    found = _NUMBER.fullmatch(text.lower().strip("{}' "))
    return float(f"{found[1]}e{found[2] or 0}") * _SCALES[found[3] or ""] if found else None


@dataclass(frozen=True, eq=False)
class DeckStatement:
    """One statement of a user's text, which may run over several lines."""

    lines: Sequence[Line]  # with the comments between them
    scope: tuple[str, ...] = ()  # the subcircuits that it lies in; `.subckt` and `.ends` lie in their own

    @cached_property
    def code(self) -> str:
        """The statement on one line. Each character is at the offset that it has in the lines' text."""
        codes = (re.sub(r"\\\\\s*$", "", line.code).ljust(len(line.text)) for line in self.lines)
        return " ".join(re.sub(r"^(\s*)\+", r"\1 ", code) for code in codes)

    @cached_property
    def tokens(self) -> list[re.Match[str]]:
        return list(_TOKEN.finditer(self.code))

    @cached_property
    def words(self) -> list[str]:
        return [token[0].lower() for token in self.tokens]

    def word(self, index: int) -> str:
        return self.words[index] if index < len(self.words) else ""

    @cached_property
    def keyword(self) -> str:
        found = _TOKEN.search(self.code)
        return found[0].lower() if found else ""

    @property
    def is_element(self) -> bool:
        return self.keyword[:1].isalpha()

    @property
    def is_descriptive(self) -> bool:
        return self.is_element or self.keyword in _DESCRIPTIVE

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.lines[0].place}: {cause}")


def statements_of(lines: Sequence[Line]) -> list[DeckStatement]:
    return list(_scoped(_joined(lines)))


def _joined(lines: Sequence[Line]) -> Iterator[DeckStatement]:
    """Yields the lines joined into statements. Comments that lie between those are statements without a keyword."""
    current, comments, continued = list[Line](), list[Line](), False
    for line in lines:
        code = line.code.strip()
        if not code:
            comments.append(line)
        elif current and (continued or code.startswith("+")):
            current, comments = [*current, *comments, line], []
        else:
            yield from (DeckStatement(group) for group in (current, comments) if group)
            current, comments = [line], []
        continued = code.endswith("\\\\")
    yield from (DeckStatement(group) for group in (current, comments) if group)


def _scoped(statements: Iterator[DeckStatement]) -> Iterator[DeckStatement]:
    """Yields the statements, each with the subcircuits that it lies in."""
    opened: list[DeckStatement] = []
    for statement in statements:
        if statement.keyword == ".subckt":
            opened.append(statement)
        yield replace(statement, scope=tuple(s.word(1) for s in opened)) if opened else statement
        if statement.keyword == ".ends":
            if not opened:
                raise statement.fault(".ends without a .subckt")
            opened.pop()
    if opened:
        raise opened[-1].fault("this .subckt has no .ends")
