"""Evaluates a recipe's expressions over measured points."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from extract.base.arrays import Array
from extract.base.expressions import Formula, evaluate
from extract.base.units import NOMINAL_WITHIN
from extract.data.points import Points

NOMINAL = "nominal"


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The names that an expression can use beside the points' own voltages, currents and conditions."""

    constants: Mapping[str, float | str]  # the settings, the reference size, and `tnom`
    definitions: Mapping[str, Formula]  # the recipe's table [define]

    def number(self, formula: Formula) -> float:
        """The value of a formula of the constants alone."""
        return float(evaluate(formula, self.constants))

    def evaluate(self, formula: Formula, points: Points) -> Array:
        """The formula's value at each point."""
        value = evaluate(formula, _Scope(self, points))
        return np.full(len(points), value) if np.ndim(value) == 0 else np.broadcast_to(value, len(points))

    def where(self, condition: Formula, points: Points) -> Points:
        """The sound points that meet the condition."""
        return points.take(self.evaluate(condition, points).astype(bool) & points.is_sound)


class _Scope(Mapping[str, Any]):
    """The points' own variables, then `nominal` and the constants, and last the definitions."""

    def __init__(self, vocabulary: Vocabulary, points: Points) -> None:
        self._constants, self._definitions, self._points = vocabulary.constants, vocabulary.definitions, points
        self._defined: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name in self._points.variables:
            return self._points.variables[name]
        if name == NOMINAL:
            return np.abs(self._points.temperature - float(self._constants["tnom"])) <= NOMINAL_WITHIN
        if name in self._constants:
            return self._constants[name]
        if name not in self._defined:
            self._defined[name] = evaluate(self._definitions[name], self)
        return self._defined[name]

    def __contains__(self, name: object) -> bool:
        return name in self._points.variables or name in self._constants or name in self._definitions or name == NOMINAL

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self._definitions, *self._constants, NOMINAL, *self._points.variables]))

    def __len__(self) -> int:
        return sum(1 for _ in self)
