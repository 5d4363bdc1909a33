"""Expands a source's includes, macros and conditional parts into one list of tokens."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from extract.base.files import decode, is_file, read_bytes
from extract.models.verilog_a import standard
from extract.models.verilog_a.tokens import Place, Token, tokenise

MAX_BYTES = 8 * 2**20  # of all files together, each as often as it is included
MAX_TOKENS = 1_000_000  # The largest standard models expand to a fifth of this.
MAX_DEPTH = 40  # of macros and includes within each other
MAX_INCLUDES = 1000
_CONDITIONALS = ("`ifdef", "`ifndef", "`elsif", "`else", "`endif")
_WITHOUT_EFFECT = ("`timescale", "`resetall", "`default_transition", "`begin_keywords", "`end_keywords")
_BRACKETS = dict.fromkeys(("(", "[", "{", "(*"), 1) | dict.fromkeys((")", "]", "}", "*)"), -1)

Contents = dict[Path, bytes | None]  # of each file that was looked for; None if there was no such file


def contents_of(paths: Iterable[Path]) -> Contents:
    """What the files hold now."""
    return {path: read_bytes(path, MAX_BYTES) if is_file(path) else None for path in paths}


@dataclass(frozen=True)
class _Macro:
    formals: tuple[str, ...] | None
    body: Sequence[Token]


@dataclass
class _Conditional:
    place: Place
    settled: bool  # No later part of it can be the one that is read.
    active: bool = False


class Preprocessor:
    """Reads `path`. It may include files in or below its own folder and the given ones, and no others."""

    def __init__(self, path: Path, folders: Sequence[Path] = (), defines: Sequence[str] = ()) -> None:
        self.tokens: list[Token] = []
        self.files: Contents = {}
        self._folders = [path.parent, *folders]
        self._macros = dict.fromkeys((*standard.PREDEFINED, *defines), _Macro(None, ()))
        self._bytes = self._scanned = self._includes = 0
        self._read(path, Place(str(path), 1), 0)

    def _read(self, path: Path, place: Place, depth: int) -> None:
        self.files[path] = data = read_bytes(path, MAX_BYTES)
        self._bytes += len(data)
        if self._bytes > MAX_BYTES:
            raise place.fault(f"the source is larger than {MAX_BYTES // 2**20} MB with all that it includes")
        self._scan(self._counted(tokenise(decode(data), str(path))), depth)

    def _counted(self, tokens: Iterator[Token]) -> Iterator[Token]:
        for token in tokens:
            self._scanned += 1
            if self._scanned > MAX_TOKENS:
                raise token.place.fault(f"the source expands to more than {MAX_TOKENS:,} tokens")
            yield token

    def _scan(self, tokens: Iterator[Token], depth: int) -> None:
        opened: list[_Conditional] = []
        for token in tokens:
            active = not opened or opened[-1].active
            if token.kind == "define":
                line = list(_rest_of_line(tokens))
                if active:
                    self._define(token, line)
            elif token.kind != "directive":
                if active and token.kind != "newline":
                    self.tokens.append(token)
            elif token.text in _CONDITIONALS:
                self._conditional(token, tokens, opened)
            elif active:
                self._directive(token, tokens, depth + 1)
        if opened:
            raise opened[-1].place.fault("this `ifdef has no `endif")

    def _conditional(self, token: Token, tokens: Iterator[Token], opened: list[_Conditional]) -> None:
        if token.text in ("`ifdef", "`ifndef"):
            opened.append(_Conditional(token.place, settled=bool(opened) and not opened[-1].active))
        if not opened:
            raise token.place.fault(f"{token.text} has no `ifdef before it")
        if token.text == "`endif":
            opened.pop()
            return
        holds = token.text == "`else" or (_operand(token, tokens, "name") in self._macros) != (token.text == "`ifndef")
        opened[-1].active = holds and not opened[-1].settled
        opened[-1].settled |= holds

    def _define(self, token: Token, line: list[Token]) -> None:
        name, rest, formals = token.text.split()[1], iter(line), None
        if name.endswith("("):
            groups = _arguments(token, rest)
            if any(len(group) != 1 or group[0].kind != "name" for group in groups):
                raise token.place.fault(f"the arguments of the macro `{name[:-1]} must be plain names")
            formals = tuple(group[0].text for group in groups)
        self._macros[name.rstrip("(")] = _Macro(formals, list(rest))

    def _directive(self, token: Token, tokens: Iterator[Token], depth: int) -> None:
        if depth > MAX_DEPTH:
            raise token.place.fault(f"{token.text} runs in a circle, or lies more than {MAX_DEPTH} deep")
        if token.text == "`include":
            self._include(_operand(token, tokens, "string")[1:-1], token.place, depth)
        elif token.text == "`undef":
            self._macros.pop(_operand(token, tokens, "name"), None)
        elif token.text in _WITHOUT_EFFECT:
            list(_rest_of_line(tokens))
        elif macro := self._macros.get(token.text[1:]):
            self._scan(self._counted(_expansion(macro, token, tokens)), depth)
        else:
            raise token.place.fault(f"{token.text} is neither a macro that is defined nor a directive that is known")

    def _include(self, name: str, place: Place, depth: int) -> None:
        self._includes += 1
        if self._includes > MAX_INCLUDES:
            raise place.fault(f"there are more than {MAX_INCLUDES} includes")
        candidates = [folder / name.replace("\\", "/") for folder in (Path(place.file).parent, *self._folders)]
        allowed = [path for path in candidates if self._is_within_reach(path)]
        # A file that appears later in one of these places would be included instead.
        self.files |= dict.fromkeys(takewhile(lambda path: not is_file(path), allowed))
        if found := next(filter(is_file, allowed), None):
            self._read(found, place, depth)
        elif (text := standard.header(name, frozenset(self._macros))) is not None:
            self._scan(self._counted(token._replace(place=place) for token in tokenise(text, name)), depth)
        elif candidates[0] in allowed:
            raise place.fault(f"there is no file '{name}' to include; if it lies elsewhere, list that in 'include'")
        else:
            raise place.fault(f"'{name}' lies outside the source's folder; to allow it, list its folder in 'include'")

    def _is_within_reach(self, path: Path) -> bool:
        """Whether the path lies in one of the folders, once links and `..` are followed."""
        try:
            return any(path.resolve().is_relative_to(folder.resolve()) for folder in self._folders)
        except (OSError, ValueError, RuntimeError):
            return False


def _rest_of_line(tokens: Iterator[Token]) -> Iterator[Token]:
    return takewhile(lambda token: token.kind != "newline", tokens)


def _operand(directive: Token, tokens: Iterator[Token], kind: str) -> str:
    token = next(tokens, directive)
    if token.kind != kind:
        raise directive.place.fault(f"{directive.text} must be followed by a {kind}")
    return token.text


def _arguments(macro: Token, tokens: Iterator[Token]) -> list[list[Token]]:
    """The tokens of each argument, from behind the opening bracket to the one that closes it."""
    groups: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += _BRACKETS.get(token.text, 0)
        if depth < 0:
            return [] if groups == [[]] else groups
        if token.text == "," and not depth:
            groups.append([])
        elif token.kind != "newline":
            groups[-1].append(token)
    raise macro.place.fault(f"the arguments of {macro.text.rstrip('(')} are never closed")


def _expansion(macro: _Macro, use: Token, tokens: Iterator[Token]) -> Iterator[Token]:
    """Yields the macro's body with the arguments that follow in `tokens`. It all gets the place where it is used."""
    actuals: dict[str, list[Token]] = {}
    if macro.formals is not None:
        opening = next((token for token in tokens if token.kind != "newline"), use)
        groups = _arguments(use, tokens) if opening.text == "(" else None
        if groups is None or len(groups) != len(macro.formals):
            raise use.place.fault(f"{use.text} needs the arguments ({', '.join(macro.formals)})")
        actuals = dict(zip(macro.formals, groups, strict=True))
    for token in macro.body:
        if actuals.get(token.text):
            yield from actuals[token.text]
        elif token.text in actuals:  # An empty argument must count towards the limit too.
            yield Token("newline", "\n", use.place)
        else:
            yield Token(token.kind, token.text, use.place)
