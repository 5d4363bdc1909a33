"""Lines of the command language as statements: calls, includes, and IF with its two branches."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from extract.base.errors import InputError, suggest
from extract.base.expressions import parse
from extract.base.units import with_e_exponents
from extract.fit2.text import at

MAX_NESTING = 40
MAX_LINE = 20_000
OUTCOMES = ("error", "return")
_IF = re.compile(r"if\b(.*?)\bthen\b", re.IGNORECASE)
_WORD = re.compile(r"([A-Za-z]\w*)\s*")
_BARE = re.compile(r".*?(?=\s*(?:;|#|$|(?<!\S)(?:else|end|endif)(?!\S)))", re.IGNORECASE)


@dataclass(frozen=True)
class Call:
    place: str
    name: str  # "<" for an include
    arguments: str = ""


@dataclass(frozen=True)
class If:
    place: str
    condition: str
    then: list["Call | If"] = field(default_factory=list)
    otherwise: list["Call | If"] = field(default_factory=list)


class Parser:
    """Takes one line at a time, so that it serves a prompt as well as a file."""

    def __init__(self) -> None:
        self._open: list[tuple[If, list[Call | If]]] = []  # with the branch that is being written

    @property
    def waiting(self) -> bool:
        return bool(self._open)

    def feed(self, text: str, place: str) -> list[Call | If]:
        """The statements that this line completes."""
        with at(place):
            return [done for call in list(_calls(text, place)) for done in self._take(call)]

    def finish(self) -> None:
        if self._open:
            with at(self._open[-1][0].place):
                raise InputError("this IF has no ENDIF")

    def _take(self, call: Call) -> Iterator[Call | If]:
        statement: Call | If = call
        if call.name == "if":
            if len(self._open) >= MAX_NESTING:
                raise InputError(f"IF is nested more than {MAX_NESTING} deep")
            opened = If(call.place, _condition(call.arguments))
            self._open.append((opened, opened.then))
            return
        if call.name in ("else", "endif") and not self._open:
            raise InputError(f"{call.name.upper()} without an IF")
        if call.name == "else":
            opened, branch = self._open[-1]
            if branch is opened.otherwise:
                raise InputError("a second ELSE for one IF")
            self._open[-1] = opened, opened.otherwise
            return
        if call.name == "endif":
            statement = self._open.pop()[0]
        if self._open:
            self._open[-1][1].append(statement)
        else:
            yield statement


def walk(statements: Iterable[Call | If]) -> Iterator[Call]:
    for statement in statements:
        yield from [statement] if isinstance(statement, Call) else walk([*statement.then, *statement.otherwise])


def listed(arguments: str) -> str:
    """The arguments without blanks. One between two items stands for a comma: `1 2` must not become `12`."""
    return "".join(re.sub(r"(?<=[\w.)*])\s+(?=[\w.*])", ",", arguments).split())


def _condition(text: str) -> str:
    condition = re.sub(r"(?<![<>=!])=(?!=)", "==", with_e_exponents(text.strip().lower()).replace("<>", "!="))
    for name in parse(condition).names - set(OUTCOMES):
        raise InputError(f"a condition cannot use '{name}'; {suggest(name, OUTCOMES)}")
    return condition


def _calls(text: str, place: str) -> Iterator[Call]:
    if len(text) > MAX_LINE:
        raise InputError(f"a line may have at most {MAX_LINE:,} characters")
    while (text := text.lstrip(" \t;")) and text[0] not in "#*":
        word = _WORD.match(text)
        name = word[1].lower() if word else ""
        if text[0] == "<":
            yield Call(place, "<", text[1:].partition(" #")[0].strip())
            return
        if not word:
            raise InputError(f"'{text[:40]}' is no command; HELP lists them")
        if name == "if":
            if not (found := _IF.match(text)):
                raise InputError("IF needs a condition and THEN, on one line")
            arguments, text = found[1], text[found.end() :]
        elif name in ("else", "end", "endif"):
            name, arguments = "endif" if name == "end" else name, ""
            text = re.sub(r"(?i)^if\s*$", "", text[word.end() :]) if name == "endif" else text[word.end() :]
        else:
            arguments, text = _arguments(text[word.end(1) :])
        yield Call(place, name, arguments.strip())


def _arguments(text: str) -> tuple[str, str]:
    """A command's arguments, with or without parentheses; and the rest of the line."""
    if not text.lstrip().startswith("("):
        end = bare.end() if (bare := _BARE.match(text)) else len(text)
        return text[:end], text[end:]
    depth, text = 0, text.lstrip()
    for k, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if not depth:
            return text[1:k], text[k + 1 :]
    raise InputError("a ')' is missing")
