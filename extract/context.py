"""What is known about the device so far. Preparation steps and direct methods get all of it."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from extract import settings
from extract.arrays import Array
from extract.data.measurement import Run
from extract.data.points import Lazy, Points
from extract.engines import Engine
from extract.expressions import evaluate
from extract.families import Family
from extract.findings import Findings
from extract.models import Instance, Model
from extract.strategy import Formula, Strategy

NOMINAL_WITHIN = 1.0  # Celsius


@dataclass
class Context:
    strategy: Strategy
    model: Model
    family: Family
    run: Run  # dummies included
    points: Points
    instance: Instance
    settings: dict[str, settings.Value]
    findings: Findings
    automatic: set[str] = field(default_factory=set)  # the settings that the data chose
    values: dict[str, float] = field(default_factory=dict)  # extracted or held; the others keep their defaults
    estimates: dict[str, float] = field(default_factory=dict)  # where fits start, and what they are pulled toward
    predictor: Engine | None = None  # judged in place of the recipe's engine, if a method finds values for each bias
    card_ranges: dict[str, str] = field(default_factory=dict)  # where the card holds, if not everywhere that is judged
    rejected: list[str] = field(default_factory=list)  # devices that screening left out of a card for several

    @property
    def constants(self) -> dict[str, float | str]:
        size = {f"{key}_ref": value for key, value in self.model.geometry.items()}
        return settings.variables(self.strategy.settings, self.settings) | size | {"tnom": self.instance.tnom}

    @property
    def held_values(self) -> dict[str, float]:
        """What the recipe or the user has fixed."""
        given = [name for name, override in self.strategy.parameters.items() if override.value is not None]
        return {name: self.values[name] for name in given if name in self.values}

    def scope(self, points: Points) -> Mapping[str, Any]:
        """The names that a recipe's expressions can use about these points."""
        scope: ChainMap[str, Any] = ChainMap()
        defined = {name: partial(evaluate, formula, scope) for name, formula in self.strategy.define.items()}
        nominal = {"nominal": np.abs(points.temperature - self.instance.tnom) <= NOMINAL_WITHIN}
        layers: list[Any] = [points.variables, self.constants | nominal, Lazy(defined)]
        scope.maps = layers
        return scope

    def evaluate(self, formula: Formula, points: Points) -> Array:
        """A value for each point."""
        return np.broadcast_to(evaluate(formula, self.scope(points)), len(points))

    def where(self, condition: Formula, points: Points | None = None) -> Points:
        """The trustworthy points that meet the condition."""
        points = self.points if points is None else points
        return points.take(self.evaluate(condition, points).astype(bool) & (points.status == 0) & (points.weight > 0))
