"""Verilog-A text as tokens, each with its place, and a cursor for parsing them."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from extract.base.errors import InputError

MAX_NESTING = 64
_TOKEN = re.compile(
    r"""(?P<blank>[^\S\n]+ | (?://[^\n]*)?\\[ \t]*\n | //[^\n]* | /\*.*?\*/)
    | (?P<newline>\n)
    | (?P<name>[A-Za-z_$][\w$]*)
    | (?P<number>(?:\d[\d_]*(?:\.[\d_]*)?|\.\d+)(?:[eE][-+]?\d+|[TGMKkmunpfa](?!\w))?)
    | (?P<define>`define[ \t]+\w+\(?)
    | (?P<directive>`\w+)
    | (?P<string>"(?:[^"\\\n]|\\.)*+")
    | (?P<unclosed>/\*|")
    | (?P<sign><\+|\(\*|\*\)|\*\*|[<>=!]=|&&|\|\||<<|>>|.)""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
Item = TypeVar("Item")


class Place(NamedTuple):
    file: str
    line: int

    def fault(self, cause: str) -> InputError:
        """The error to raise. It has no control characters, since a file must not steer the terminal."""
        shown = "".join(letter if letter.isprintable() else f"U+{ord(letter):04X}" for letter in cause[:500])
        return InputError(f"{self.file}, line {self.line}: {shown}")

    def unsupported(self, what: str) -> InputError:
        return self.fault(f"{what} is outside the subset of Verilog-A that can be fitted")


class Token(NamedTuple):
    kind: str  # the name of its group in `_TOKEN`
    text: str
    place: Place


def tokenise(text: str, file: str) -> Iterator[Token]:
    """Yields the tokens, without comments. A line's end is a token too, unless a backslash continues the line."""
    place = Place(file, 1)
    for found in _TOKEN.finditer(text):
        kind, word = found.lastgroup or "", found[0]
        if kind == "unclosed":
            raise place.fault(f"the {'comment' if word == '/*' else 'string'} that starts here is never closed")
        if kind != "blank":
            yield Token(kind, word, place)
        if "\n" in word:
            place = Place(file, place.line + word.count("\n"))


class Cursor:
    """Steps through tokens. Past the last one it stays at a token with no text."""

    def __init__(self, tokens: Sequence[Token], file: str) -> None:
        self._end = Token("end", "", tokens[-1].place if tokens else Place(file, 1))
        self._rest, self._depth = iter(tokens), 0
        self.next = next(self._rest, self._end)

    def take(self) -> Token:
        taken, self.next = self.next, next(self._rest, self._end)
        return taken

    def skip(self, text: str) -> bool:
        """Takes the next token if it has this text."""
        if found := self.next.text == text:
            self.take()
        return found

    def expect(self, text: str) -> None:
        if not self.skip(text):
            raise self.unexpected(f"'{text}'")

    def name(self) -> str:
        if self.next.kind != "name":
            raise self.unexpected("a name")
        return self.take().text

    def listed(self, item: Callable[[], Item], end: str) -> list[Item]:
        """One or more items with commas between them, and then `end`."""
        items = [item()]
        while self.skip(","):
            items.append(item())
        self.expect(end)
        return items

    def unexpected(self, wanted: str) -> InputError:
        found = f"'{self.next.text[:40]}'" if self.next.text else "the end of the file"
        return self.next.place.fault(f"expected {wanted}, but found {found}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.next.place.fault(f"blocks and brackets are nested more than {MAX_NESTING} deep")
        yield
        self._depth -= 1
