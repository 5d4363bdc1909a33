"""The expressions of LTspice and PSpice in ngspice's words."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from extract.base.units import BOLTZMANN, CHARGE, ZERO_CELSIUS

PREFIX = "ws_"  # of the functions that stand in for theirs
MAX_CALL = 20_000  # characters between a function's brackets
SHORT_TABLE = 12  # points. A longer table becomes a `pwl`, which only a source's expression may hold.


def _table(points: int) -> str:
    """The function that joins so many points by straight lines, and stays level beyond them."""
    ramps = (f"(y{k + 1}-y{k})/(x{k + 1}-x{k})*(min(max(x,x{k}),x{k + 1})-x{k})" for k in range(points - 1))
    return f"(x, {', '.join(f'x{k}, y{k}' for k in range(points))}) {{y0+{'+'.join(ramps)}}}"


# By name and number of arguments. With two, `limit` is ngspice's own, which draws a random number.
FUNCTIONS = {
    ("if", 3): "(c, a, b) {ternary_fcn(c, a, b)}",
    ("limit", 3): "(x, a, b) {max(min(x, max(a, b)), min(a, b))}",
    ("pwr", 2): "(x, a) {pow(abs(x), a)}",
    ("pwrs", 2): "(x, a) {sgn(x) * pow(abs(x), a)}",
    ("stp", 1): "(x) {ternary_fcn(x > 0, 1, 0)}",
}
FUNCTIONS |= {(f"table{points}", 2 * points + 1): _table(points) for points in range(2, SHORT_TABLE + 1)}
_CONSTANTS = {"temp": "temper", "vt": f"({BOLTZMANN / CHARGE:.9g}*(temper+{ZERO_CELSIUS}))", "pi": "3.14159265358979"}
_WORD = re.compile(r"\b[vi] ?\([^()]{0,200}\)|(?<![\w.])([a-z_]\w*)( {0,9}\()?|(?<![&|])([&|])(?![&|])", re.I)
_MARK = re.compile(r"[(){},]")


class Edit(NamedTuple):
    """Replaces some characters of one line of a statement."""

    start: int
    end: int
    text: str


def edits(code: str, start: int, end: int, defined: Collection[str]) -> Iterator[Edit]:
    """Yields the changes to the expression at that place in the code. The text's own `defined` names stay."""
    for found in _WORD.finditer(code, start, end):
        name = (found[1] or "").lower()
        if found[3]:
            yield Edit(*found.span(), 2 * found[3])
        elif name in defined:
            continue
        elif found[2]:
            yield from _call(code, found, end)
        elif name in _CONSTANTS and not re.match(r"\s*=(?!=)", code[found.end() : found.end() + 20]):
            yield Edit(*found.span(), _CONSTANTS[name])


def _call(code: str, call: re.Match[str], end: int) -> Iterator[Edit]:
    """Yields the edits to a call of a function that ngspice lacks, or has with another meaning."""
    name = call[1].lower()
    if name != "table" and all(name != known for known, _ in FUNCTIONS):
        return
    marks = _argument_marks(code, call.end(), min(end, call.end() + MAX_CALL))
    own = f"table{len(marks) // 2}" if name == "table" else name
    if (own, len(marks)) in FUNCTIONS:
        yield Edit(*call.span(1), PREFIX + own)
    elif name == "table" and len(marks) >= 5 and len(marks) % 2:  # Beyond its ends it stays level, and pwl does not.
        low, high = (" ".join(code[marks[k] + 1 : marks[k + 1]].split()) for k in (0, len(marks) - 3))
        yield Edit(*call.span(1), "pwl(min(max")
        yield Edit(marks[0], marks[0], f", {low}), {high})")


def _argument_marks(code: str, start: int, end: int) -> list[int]:
    """Where each argument of a call ends; nothing if its bracket is not closed."""
    depth, marks = 0, []
    for mark in _MARK.finditer(code, start, end):
        if not depth and mark[0] in ",)":
            marks.append(mark.start())
        depth += (mark[0] in "({") - (mark[0] in ")}")
        if depth < 0:
            return marks
    return []
