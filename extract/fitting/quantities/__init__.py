"""What can be compared between a measurement and a model.

A registered function of a name and a block adds some: it gives a `Quantity`, or None for a name that is not its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

from numpy.typing import ArrayLike

from extract.base import plugins as plugins
from extract.base.arrays import Array
from extract.base.errors import InputError
from extract.base.plugins import Registry
from extract.data.blocks import Block
from extract.engines import Response


@dataclass(frozen=True, eq=False)
class Quantity:
    measured: Array  # [point, ...]; NaN where there is no reading
    modelled: Callable[[Response], Array]
    derivative: Callable[[Response, Response], Array]  # given the response and its derivatives: [parameter, point, ...]
    noise: ArrayLike = 0.0
    floor: ArrayLike = 0.0  # the least that a relative error is divided by
    terminal: bool = False  # a current or a voltage


def linear(measured: Array, modelled: Callable[[Response], Array], **rest: ArrayLike) -> Quantity:
    """A quantity that is linear in the response, so that its derivative is the same function of the derivatives."""
    return Quantity(measured, modelled, lambda _, slopes: modelled(slopes), **rest)  # type: ignore[arg-type]


QUANTITIES: Registry[Callable[[str, Block], Quantity | None]] = Registry("quantities", "set of quantities")


def find(name: str, block: Block) -> Quantity | None:
    offers = (offer(name, block) for offer in QUANTITIES.load_all().values())
    return next((quantity for quantity in offers if quantity), None)


def require(name: str, block: Block) -> Quantity:
    if quantity := find(name, block):
        return quantity
    raise InputError(f"'{name}' cannot be compared in {block.points.kind[0]} data; docs/recipes.md lists what can")
