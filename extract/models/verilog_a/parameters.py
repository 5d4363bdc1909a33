"""A module's parameters, with their defaults and ranges worked out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from extract.models.verilog_a.algebra import Node
from extract.models.verilog_a.evaluator import Evaluator
from extract.models.verilog_a.syntax import Declaration, Interval, Module
from extract.models.verilog_a.tracer import Tracer, placed


@dataclass(frozen=True)
class Span:
    lower: float
    upper: float
    brackets: str

    def __contains__(self, value: float) -> bool:
        on_an_end = (value, self.brackets[0]) == (self.lower, "[") or (value, self.brackets[1]) == (self.upper, "]")
        return on_an_end or self.lower < value < self.upper

    def __str__(self) -> str:
        if self.lower == self.upper:
            return f"{self.lower:g}"
        return f"{self.brackets[0]}{self.lower:g}:{self.upper:g}{self.brackets[1]}"


@dataclass(frozen=True)
class SourceParameter:
    declared: Declaration
    value: float | str  # An integer's is an `int`.
    allowed: Sequence[Span]  # If there are none, all values are.
    excluded: Sequence[Span]

    @property
    def lower(self) -> float:
        return min((span.lower for span in self.allowed), default=-math.inf)

    @property
    def upper(self) -> float:
        return max((span.upper for span in self.allowed), default=math.inf)

    @property
    def range(self) -> str:
        """The range as Verilog-A writes it."""
        return " ".join([*(f"from {span}" for span in self.allowed), *(f"exclude {span}" for span in self.excluded)])

    def allows(self, value: float) -> bool:
        inside = not self.allowed or any(value in span for span in self.allowed)
        return inside and not any(value in span for span in self.excluded)


def parameters_of(module: Module, given: Mapping[str, float]) -> dict[str, SourceParameter]:
    """The parameters that a card can set, by their names in the source. Defaults and ranges follow `given`."""
    with np.errstate(all="ignore"):
        evaluator, described = Tracer(module, given).evaluator, {}
        for name, declared in module.parameters.items():
            if not declared.settable:
                continue
            if isinstance(value := evaluator.parameters[name], Node):
                raise declared.place.fault(f"the default of '{name}' is not a constant")
            with placed(declared.place):
                spans = [(interval.excluded, _span(evaluator, interval)) for interval in declared.intervals]
            allowed, excluded = ([span for out, span in spans if out == wanted] for wanted in (False, True))
            described[name] = SourceParameter(declared, value, allowed, excluded)
    return described


def _span(evaluator: Evaluator, interval: Interval) -> Span:
    lower, upper = (evaluator.number(end, "a range") for end in (interval.lower, interval.upper))
    return Span(lower, upper, interval.brackets)
