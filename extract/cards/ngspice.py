"""Cards as ngspice reads them, for the decks that we run ourselves."""

from extract.cards.card import definition
from extract.cards.spice import Spice
from extract.cards.text import number
from extract.models import Instance, Model, Values
from extract.models.spelling import NGSPICE

__all__ = ["lines", "number", "subcircuit"]

lines = Spice(NGSPICE).lines


def subcircuit(model: Model, values: Values, instance: Instance) -> list[str]:
    """The lines that define the device with these values."""
    return lines(definition(model, values, instance))
