"""A plain Gummel-Poon transistor that stands in for a card's own until ngspice is near the operating point."""

from collections.abc import Sequence

from extract.cards.starter import switch
from extract.devices.bipolar.models.parts import spice_type
from extract.models import Instance, Values
from extract.models.netlist import DeviceModel, Element, Statement

_BLEED = 1e9  # ohm. Once the switches are open, nothing else would fix the voltages behind them.


def stand_in(nodes: Sequence[str], values: Values, instance: Instance) -> list[Statement]:
    """The transistor between a collector, a base and an emitter node. It needs the starter's timer beside it."""
    collector, base, emitter = nodes
    own = {"tnom": instance.tnom, **values}
    return [
        Element("qstart", ("c_start", "b_start", emitter, emitter), model="stand_in"),
        switch("c_start", collector),
        switch("b_start", base),
        *(Element(f"r_{node}", (node, emitter), _BLEED, scales=False) for node in ("c_start", "b_start")),
        DeviceModel("stand_in", spice_type(instance), own),
    ]
