"""The .VAR file: each variable's bounds and values, and the circuit's parameters that follow from them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from extract.base.errors import InputError
from extract.base.expressions import parse
from extract.base.files import write_text
from extract.base.units import with_e_exponents
from extract.cards.deck import dotted
from extract.fit2.text import at, number, read_lines

_CODE = re.compile(r"[^#!*=]*(?:=[^#!]*)?")  # after a `=`, a star multiplies


@dataclass(frozen=True)
class Variable:
    name: str  # as the user spells it
    lower: float
    nominal: float
    upper: float
    actual: float
    place: str = ""
    line: int = 0
    comment: str = ""  # after its numbers

    def __post_init__(self) -> None:
        if self.lower > self.upper:
            raise InputError(f"{self.name}: its lower bound {self.lower:g} is above its upper bound {self.upper:g}")
        for what, value in (("actual", self.actual), ("nominal", self.nominal)):
            if not self.lower <= value <= self.upper:
                bounds = f"{self.lower:g} to {self.upper:g}"
                raise InputError(f"{self.name}: its {what} value {value:g} must be within its bounds, {bounds}")

    @property
    def key(self) -> str:
        return dotted(self.name)

    def changed(self, what: str, value: float) -> "Variable":
        """The variable with one of its numbers changed.

        A new bound takes the nominal value along, but may not pass the actual one.
        """
        if what == "lower":
            return replace(self, lower=value, nominal=max(self.nominal, value))
        if what == "upper":
            return replace(self, upper=value, nominal=min(self.nominal, value))
        return replace(self, nominal=value) if what == "nominal" else replace(self, actual=value)


@dataclass(frozen=True)
class Tie:
    """A value of the circuit that follows from the variables, such as `HBT'RE = RHOE / LT`."""

    name: str
    formula: str
    place: str

    @property
    def expression(self) -> str:
        return with_e_exponents(dotted(self.formula))


@dataclass(frozen=True)
class Variables:
    free: Sequence[Variable]
    ties: Sequence[Tie] = ()
    text: Sequence[str] = ()  # the file's lines, in which only the numbers are rewritten


def read_variables(path: Path) -> Variables:
    free, ties, seen, lines = list[Variable](), list[Tie](), dict[str, int](), read_lines(path)
    for line in lines:
        text = re.sub("(['\u2019\u2018])\\s+", r"\1", line.text.strip())
        if not re.search(r"[^\s,;]", code := _CODE.findall(text)[0]):
            continue
        with at(line.place):
            name, equals, formula = (part.strip() for part in code.partition("="))
            if equals:
                ties.append(Tie(name, formula, line.place))
                parse(ties[-1].expression)
            else:
                name, *cells = re.findall(r"[^\s,;]+", name)
                if len(cells) not in (3, 4):
                    raise InputError("write a name, then its minimum, nominal, maximum and actual value")
                lower, nominal, upper, actual, *_ = map(number, [*cells, cells[1]])
                free.append(Variable(name, lower, nominal, upper, actual, line.place, line.number, text[len(code) :]))
            if seen.setdefault(dotted(name), line.number) != line.number:
                raise InputError(f"{name} is on line {seen[dotted(name)]} already")
    if not free:
        raise InputError(f"{path}: holds no variable")
    return Variables(free, ties, [line.text for line in lines])


def write_variables(path: Path, variables: Variables) -> None:
    width = max(len(variable.name) for variable in variables.free)
    lines = list(variables.text)
    for v in variables.free:
        numbers = (f"{x: .8E}".replace("E", "D") for x in (v.lower, v.nominal, v.upper, v.actual))
        lines[v.line - 1] = "  ".join([v.name.ljust(width), *numbers, v.comment]).rstrip()
    write_text(path, "\n".join([*lines, ""]))
