"""A model card as data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from extract.models import Instance, Model, Values
from extract.models.netlist import Statement, Subcircuit
from extract.models.spelling import NGSPICE

LONGEST_NAME = 40


@dataclass(frozen=True)
class Card:
    """A device for a circuit simulator, with a header that tells a designer how far to trust it."""

    name: str
    geometry: Mapping[str, float]  # the parameters that each instance can set, with their defaults
    header: Sequence[str]  # paragraphs
    statements: Sequence[Statement]
    dialect: str = NGSPICE


def definition(model: Model, values: Values, instance: Instance) -> Sequence[Statement]:
    """The statements that define the device with these values: as a rule, one subcircuit."""
    values = model.complete(values)
    if model.card:
        return model.card(values, instance)
    sizes = {**model.geometry, **model.layout}
    subcircuit = Subcircuit(instance.name, model.pins, sizes, model.netlist(values, instance))
    return [model.source, subcircuit] if model.source else [subcircuit]


def identifier(text: str) -> str:
    """A name that SPICE accepts, as near to `text` as can be."""
    name = re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:LONGEST_NAME]
    return name if name[:1].isalpha() and name not in ("gnd", "params") else f"dut_{name}".rstrip("_")
