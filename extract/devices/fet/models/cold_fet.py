"""A FET with no voltage across it: gate diodes along a resistive channel, at its two ends or spread over it."""

from itertools import pairwise

import numpy as np

from extract.base.arrays import Floats
from extract.devices.fet.models import access, schottky
from extract.models import Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Statement, passive

SECTIONS = 40
PARAMETERS = (
    *schottky.PARAMETERS,
    *access.RESISTANCES,
    Parameter("rch", 1, 1e-3, 1e4, "ohm", "channel resistance", log=True),
    Parameter("distributed", 0, 0, 1, "", "0: two diodes; 1: the gate is spread along the channel"),
)


def _ladder(distributed: bool, source: str, drain: str) -> tuple[list[str], Floats, Floats]:
    """The channel's nodes, each section's part of its length, and each node's diode in halves of the gate.

    The sections are shortest at the ends, where the current crowds.
    """
    count = SECTIONS if distributed else 1
    lengths = np.diff(1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2
    return [source, *(f"c{k}" for k in range(1, count)), drain], lengths, np.r_[0, lengths] + np.r_[lengths, 0]


def equations(c: Circuit, p: Symbols) -> None:
    for pin in "gds":
        c.series(pin, f"{pin}i", p[f"r{pin}"], c.has(f"r{pin}"))
    nodes, lengths, areas = _ladder(c.has("distributed"), "si", "di")
    for node in nodes[1:-1]:
        c.node(node, behind="si")
    for ends, length in zip(pairwise(nodes), lengths.tolist(), strict=True):
        c.resistor(*ends, length * p.rch)
    for node, area in zip(nodes, areas.tolist(), strict=True):
        schottky.diode(c, p, "gi", node, area, controlling=node in ("si", "di"))


def netlist(values: Values, instance: Instance) -> list[Statement]:
    card, g, d, s = access.netlist(values)
    nodes, lengths, areas = _ladder(bool(values["distributed"]), s, d)
    for k, (ends, length) in enumerate(zip(pairwise(nodes), lengths, strict=True)):
        card += passive(f"rch{k}", *ends, length * values["rch"])
    card += [schottky.element(f"d{k}", g, node, instance, area=areas[k]) for k, node in enumerate(nodes)]
    return [*card, schottky.device_model(values, instance)]


MODEL = Model(
    title="Cold FET",
    family="mesfet",
    pins=("d", "g", "s"),
    parameters=PARAMETERS,
    equations=equations,
    netlist=netlist,
    switches=("rg", "rd", "rs", "distributed"),
    omits=("the gate's control of the channel", "capacitances"),
)
