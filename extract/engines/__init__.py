"""Engines turn parameter values and set-ups into predictions. Nothing above them knows which one runs.

An engine is registered as a callable of a model and an instance.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from extract.base import plugins as plugins
from extract.base.arrays import Complexes, Floats
from extract.base.arrays import Mask as Mask
from extract.base.plugins import Registry
from extract.data.setup import Setup
from extract.models import Instance, Model, Values


@dataclass(frozen=True, eq=False)
class Response:
    """What the device does; NaN at a point that could not be solved. Derivatives have a leading parameter axis."""

    v: Floats  # [point, pin]
    i: Floats  # [point, pin], positive into the pin
    y: Complexes  # [point, frequency, port, port]; empty without frequencies

    def __getitem__(self, points: slice) -> "Response":
        return Response(self.v[..., points, :], self.i[..., points, :], self.y[..., points, :, :, :])

    @property
    def solved(self) -> Mask:
        return np.logical_and(np.isfinite(self.i).all(axis=1), np.isfinite(self.y).all(axis=(1, 2, 3)))


@dataclass(frozen=True, eq=False)
class Solution:
    response: Response
    derivatives: Callable[[Sequence[str]], Response]  # of the response, by the named parameters


Simulation = Callable[[Values], Solution]


class Engine(Protocol):
    def prepare(self, setup: Setup) -> Simulation:
        """A function of all the model's parameter values. It may keep state to make the next call faster."""


ENGINES: Registry[Callable[[Model, Instance], Engine]] = Registry("engines", "engine")


def create(name: str, model: Model, instance: Instance) -> Engine:
    return ENGINES.load(name)(model, instance)
