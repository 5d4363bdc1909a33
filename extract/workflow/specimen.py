"""One device's prepared data: what steps, estimates and reviews read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extract.base.arrays import Array
from extract.base.expressions import Formula
from extract.base.settings import Settings
from extract.data.measurement import Measurement
from extract.data.points import Points
from extract.data.vocabulary import Vocabulary
from extract.models import Instance, Model


@dataclass(frozen=True, eq=False)
class Specimen:
    """The corrected points of a device, and the model that is to describe them. Nothing changes it."""

    points: Points
    model: Model
    instance: Instance  # the polarity and the nominal temperature
    settings: Settings
    definitions: Mapping[str, Formula]  # the recipe's table [define]
    companions: Sequence[Measurement] = ()  # of the structures that were measured beside it, such as its junctions

    @cached_property
    def vocabulary(self) -> Vocabulary:
        """The names that a recipe's expressions may use, besides those of the points."""
        size = {f"{key}_ref": value for key, value in self.model.geometry.items()}
        return Vocabulary(self.settings.variables | size | {"tnom": self.instance.tnom}, self.definitions)

    @cached_property
    def of_one_size(self) -> "Specimen":
        """The specimen with only the points of the model's default size."""
        own = np.ones(len(self.points), bool)
        for key, size in self.model.geometry.items():
            own &= self.points.geometry.get(key, size) == size
        return self if own.all() else replace(self, points=self.points.take(own))

    def evaluate(self, formula: Formula, points: Points) -> Array:
        """The value of a recipe's expression at each of these points."""
        return self.vocabulary.evaluate(formula, points)

    def where(self, condition: Formula, points: Points | None = None) -> Points:
        """The sound points that meet the condition, among these or among all."""
        return self.vocabulary.where(condition, self.points if points is None else points)
