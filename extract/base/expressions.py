"""The small expression language of recipes: arithmetic, comparisons and logic on numbers or arrays."""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from extract.base.errors import InputError, suggest
from extract.base.units import parse_number

MAX_LENGTH = 2000
MAX_NESTING = 40

Formula = float | str  # What a recipe gives for a value: a number, or an expression.
Scope = Mapping[str, Any]
_Node = Callable[[Scope], Any]

_TOKEN = re.compile(
    r"""\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?[^\W\d]*|[A-Za-z_][\w.]*|"[^"]*"|'[^']*'|\*\*|[<>=!]=|\S)"""
)


def _equal(a: Any, b: Any) -> Any:
    """Whether two values are equal.

    Numbers are so within rounding, so that a sweep's end lies inside a range that names it.
    """
    if np.asarray(a).dtype.kind in "US" or np.asarray(b).dtype.kind in "US":
        return np.asarray(a, str) == np.asarray(b, str)
    return np.equal(a, b) | (np.abs(np.subtract(a, b, dtype=float) / b) <= 1e-9)


_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": lambda a, b: np.less(a, b) & ~_equal(a, b),
    ">": lambda a, b: np.greater(a, b) & ~_equal(a, b),
    "<=": lambda a, b: np.less(a, b) | _equal(a, b),
    ">=": lambda a, b: np.greater(a, b) | _equal(a, b),
    "==": _equal,
    "!=": lambda a, b: ~_equal(a, b),
}
_OR: dict[str, Any] = {"or": np.logical_or, "|": np.logical_or}
_AND: dict[str, Any] = {"and": np.logical_and, "&": np.logical_and}
_SUM: dict[str, Any] = {"+": np.add, "-": np.subtract}
_PRODUCT: dict[str, Any] = {"*": np.multiply, "/": np.divide}
_UNARY: dict[str, Any] = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10}
_UNARY["known"] = np.isfinite
_FOLDS: dict[str, Any] = {"min": np.fmin, "max": np.fmax}


@dataclass(frozen=True)
class Expression:
    text: str
    names: frozenset[str]
    _root: _Node

    def __call__(self, scope: Scope) -> Any:
        for name in sorted(self.names):
            if name not in scope:
                raise InputError(f"'{self.text}': '{name}' is not known here; {suggest(name, scope)}")
        try:
            with np.errstate(all="ignore"):
                return self._root(scope)
        except (TypeError, ValueError):
            raise InputError(f"'{self.text}': text stands where a number is needed") from None


@lru_cache(maxsize=1024)
def parse(text: str) -> Expression:
    """Parses an expression. Raises `InputError` with the cause if it is not one."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"'{text[:30]}...': an expression may have at most {MAX_LENGTH} characters")
    parser = _Parser(text)
    root = parser.either()
    if parser.peek():
        raise parser.fault(f"unexpected '{parser.peek()}'")
    return Expression(text, frozenset(parser.names), root)


def evaluate(value: Formula, scope: Scope) -> Any:
    """A recipe's value: a plain number, or an expression."""
    return parse(value)(scope) if isinstance(value, str) else value


def conjuncts(text: str) -> list[str]:
    """The parts of a condition that must all hold: those between its outermost `and`s, unless an `or` joins them."""
    depth, starts, ends = 0, [0], []
    for found in _TOKEN.finditer(text):
        token = found[1].lower()
        depth += (token == "(") - (token == ")")
        if not depth and token in _OR:
            return [text.strip()]
        if not depth and token in _AND:
            ends.append(found.start())
            starts.append(found.end())
    return [text[start:end].strip() for start, end in zip(starts, [*ends, len(text)], strict=True)]


def _apply(function: Callable[..., Any], *operands: _Node) -> _Node:
    return lambda scope: function(*(operand(scope) for operand in operands))


class _Parser:
    """Recursive descent; each method reads one level of precedence."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [token.lower() if token[0].isalpha() else token for token in reversed(_TOKEN.findall(text))]
        self.names: set[str] = set()
        self.depth = 0

    def fault(self, cause: str) -> InputError:
        return InputError(f"'{self.text}': {cause}")

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def accept(self, *tokens: str) -> str:
        return self.tokens.pop() if self.peek() in tokens else ""

    def nested(self, level: Callable[[], _Node]) -> _Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.fault(f"nested more than {MAX_NESTING} deep")
        node = level()
        self.depth -= 1
        return node

    def series(self, operators: dict[str, Any], level: Callable[[], _Node]) -> tuple[_Node, list[tuple[Any, _Node]]]:
        first, rest = level(), []
        while token := self.accept(*operators):
            rest.append((operators[token], level()))
        return first, rest

    def fold(self, operators: dict[str, Any], level: Callable[[], _Node]) -> _Node:
        first, rest = self.series(operators, level)
        if not rest:
            return first
        return lambda scope: reduce(lambda value, step: step[0](value, step[1](scope)), rest, first(scope))

    def either(self) -> _Node:
        return self.fold(_OR, lambda: self.fold(_AND, self.negation))

    def negation(self) -> _Node:
        return _apply(np.logical_not, self.nested(self.negation)) if self.accept("not") else self.comparison()

    def comparison(self) -> _Node:
        first, rest = self.series(_COMPARISONS, lambda: self.fold(_SUM, lambda: self.fold(_PRODUCT, self.signed)))
        if not rest:
            return first
        lefts = [first, *(right for _, right in rest)]
        tests = [_apply(compare, left, right) for left, (compare, right) in zip(lefts, rest, strict=False)]
        return _apply(lambda *results: reduce(np.logical_and, results), *tests)

    def signed(self) -> _Node:
        if sign := self.accept("-", "+"):
            return _apply(operator.neg if sign == "-" else operator.pos, self.nested(self.signed))
        base = self.atom()
        return _apply(np.float_power, base, self.nested(self.signed)) if self.accept("^", "**") else base

    def closed(self, node: _Node) -> _Node:
        if not self.accept(")"):
            raise self.fault("a ')' is missing")
        return node

    def atom(self) -> _Node:
        if not self.tokens:
            raise self.fault("it ends where a value is needed")
        token = self.tokens.pop()
        if token == "(":
            return self.closed(self.nested(self.either))
        if len(token) > 1 and token[0] in "'\"":
            return lambda scope: token[1:-1]
        if token[0].isdigit() or token[0] == ".":
            try:
                number = parse_number(token)
            except ValueError as error:
                raise self.fault(str(error)) from None
            return lambda scope: number
        if not (token[0].isalpha() or token[0] == "_"):
            raise self.fault(f"unexpected '{token}'")
        if self.accept("("):
            return self.closed(self.call(token))
        self.names.add(token)
        return lambda scope: scope[token]

    def call(self, name: str) -> _Node:
        arguments = [self.nested(self.either)]
        if name in _UNARY:
            return _apply(_UNARY[name], *arguments)
        if name not in _FOLDS:
            raise self.fault(f"there is no function '{name}'; {suggest(name, [*_UNARY, *_FOLDS])}")
        while self.accept(","):
            arguments.append(self.nested(self.either))
        return _apply(lambda *values: reduce(_FOLDS[name], values), *arguments)
