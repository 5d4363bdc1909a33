"""Evaluates a recipe's expressions over measured points."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from extract.base.arrays import Array
from extract.base.expressions import Formula, evaluate
from extract.base.units import NOMINAL_WITHIN
from extract.data.points import Lazy, Points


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
        scope: ChainMap[str, Any] = ChainMap()
        defined = {name: partial(evaluate, definition, scope) for name, definition in self.definitions.items()}
        nominal = np.abs(points.temperature - float(self.constants["tnom"])) <= NOMINAL_WITHIN
        layers: list[Any] = [points.variables, {**self.constants, "nominal": nominal}, Lazy(defined)]
        scope.maps = layers
        return np.broadcast_to(evaluate(formula, scope), len(points))

    def where(self, condition: Formula, points: Points) -> Points:
        """The sound points that meet the condition."""
        return points.take(self.evaluate(condition, points).astype(bool)).sound()
