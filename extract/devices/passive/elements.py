"""What the cards of both passive devices need, in each simulator's words."""

from extract.models import Instance
from extract.models.netlist import Element
from extract.models.spelling import HSPICE, SPECTRE


def temperature_factor(instance: Instance) -> str:
    """The factor by which TC1 and TC2 change a value."""
    rise = f"(temper - ({instance.tnom:g}))"
    return f"(1 + tc1*{rise} + tc2*{rise}*{rise})"


def current_source(nodes: tuple[str, str], expression: str, instance: Instance) -> Element:
    """A current that follows an expression of node voltages."""
    if instance.dialect == HSPICE:
        return Element("g1", nodes, parameters={"cur": expression})
    return Element("b1", nodes, model="bsource" if instance.dialect == SPECTRE else "", parameters={"i": expression})


def voltage_source(nodes: tuple[str, str], expression: str, instance: Instance) -> Element:
    """A voltage that follows an expression of node voltages. It is the same for any number of devices in parallel."""
    if instance.dialect == HSPICE:
        return Element("e1", nodes, parameters={"vol": expression})
    if instance.dialect == SPECTRE:
        return Element("b1", nodes, model="bsource", parameters={"v": expression})
    return Element("b1", nodes, parameters={"v": expression}, scales=False)
