"""A patch of a layer with four small contacts, a to d in order around its edge.

Van der Pauw showed that two resistances give the sheet's, whatever the shape, if the patch is even and has no holes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.settings import Value
from extract.data.measurement import DEVICE, Column, Measurement
from extract.devices.sheet.ohms import ohms_of
from extract.models import Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Element, Statement
from extract.workflow.family import Adapted, Family
from extract.workflow.figures import Figure
from extract.workflow.specimen import Specimen

PINS = ("a", "b", "c", "d")
HALVINGS = 60  # of the interval that holds the sheet resistance; enough for every digit of a float
_SIDES = ("ab", "bc", "cd", "da")
_RING = 4 * math.log(2) / math.pi  # Four resistors of this many squares, in a ring, read like a symmetrical patch.


def adapt(measurements: Sequence[Measurement], settings: Mapping[str, Value]) -> Adapted:
    return [_with_all_pins(m) if m.conditions.structure == DEVICE else m for m in measurements], ()


def _with_all_pins(m: Measurement) -> Measurement:
    """The measurement with what a table of one current and one voltage, such as `ia` and `vdc`, leaves unsaid."""
    columns, zeros = dict(m.columns), np.zeros(len(m))
    sensed = [c for c in columns.values() if c.kind == "v" and c.terminal in PINS and c.reference in PINS]
    carrying = [name for name, c in columns.items() if c.kind == "i" and c.terminal in PINS]
    if len(sensed) != 1 or len(carrying) != 1 or len({c.terminal for c in columns.values()} & {*PINS}) != 2:
        return m
    (voltage,), current = sensed, columns[carrying[0]]
    columns = {
        carrying[0]: replace(current, forced=True, order=1, reference=""),
        f"v{voltage.terminal}": replace(voltage, forced=False, order=0, reference=""),
        f"v{voltage.reference}": Column(zeros, "v", voltage.reference),
    }
    columns |= {f"i{pin}": Column(zeros, "i", pin, forced=True) for pin in (voltage.terminal, voltage.reference)}
    rest = {*PINS} - {column.terminal for column in columns.values()}
    return replace(m, columns=columns | {f"v{pin}": Column(zeros, "v", pin, forced=True) for pin in rest})


def _transresistances(specimen: Specimen) -> list[float]:
    """The voltage over one side for a current through the opposite one, for each of the two directions measured."""
    by_side = []
    for k, side in enumerate(_SIDES):
        high, low = PINS[k - 2], PINS[k - 1]
        idle = specimen.where(f"forced_i{high} and i{high} == 0 and forced_i{low} and i{low} == 0")
        slopes = [ohms_of(idle.take(curve), f"v{low}{high}", f"i{side[0]}") for curve in idle.curves()]
        by_side.append([slope for slope in slopes if np.isfinite(slope)])
    by_direction = (by_side[0] + by_side[2], by_side[1] + by_side[3])
    return [float(np.mean(slopes)) for slopes in by_direction if slopes]


def _sheet_resistance(specimen: Specimen) -> float:
    """The Rs for which exp(-pi R1 / Rs) + exp(-pi R2 / Rs) = 1. With one direction measured, R2 is taken as R1."""
    found = _transresistances(specimen)
    if not (found and min(found) > 0):
        return np.nan
    low, high = (math.pi / math.log(2) * r for r in (min(found), max(found)))
    for _ in range(HALVINGS):
        sheet = math.sqrt(low * high)
        too_high = sum(math.exp(-math.pi * r / sheet) for r in (found[0], found[-1])) > 1
        low, high = (low, sheet) if too_high else (sheet, high)
    return low


def _asymmetry(specimen: Specimen) -> float:
    found = _transresistances(specimen)
    return max(found) / min(found) if len(found) == 2 and min(found) > 0 else np.nan


FAMILY = Family(
    pins=PINS,
    types=("sheet", "sheet"),
    adapt=adapt,
    rectifies=False,
    works=lambda specimen: all(r > 0 for r in _transresistances(specimen)),
    figures={
        "r_sheet": Figure("ohm", "sheet resistance, for each square", _sheet_resistance),
        "asymmetry": Figure("", "ratio of the resistances in the two directions", _asymmetry),
    },
)


def _equations(c: Circuit, p: Symbols) -> None:
    for a, b in map(tuple, _SIDES):
        c.resistor(a, b, _RING * p.rsh)


def _netlist(values: Values, instance: Instance) -> list[Statement]:
    return [Element(f"r{side}", tuple(side), _RING * values["rsh"]) for side in _SIDES]


MODEL = Model(
    title="Symmetrical van der Pauw patch",
    family="van-der-pauw",
    pins=PINS,
    parameters=(Parameter("rsh", 100, 1e-3, 1e7, "ohm", "sheet resistance", log=True),),
    equations=_equations,
    netlist=_netlist,
)
