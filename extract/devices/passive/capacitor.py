"""The capacitor's model, with a part for the area and one for the edge. docs/passives.md has the equations."""

import numpy as np

from extract.base.arrays import Floats
from extract.data.kinds import CAPACITANCE
from extract.data.points import Points
from extract.devices.passive import elements
from extract.devices.passive.family import PINS, SIZE
from extract.devices.passive.size_law import Law, Term
from extract.devices.passive.voltage import Shape
from extract.models import Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.netlist import Constants, Element, Statement

PARAMETERS = (
    Parameter("carea", 1e-3, 1e-9, 10, "F/m^2", "capacitance of the area", log=True),
    Parameter("cedge", 0, 0, 1e-7, "F/m", "capacitance of the perimeter"),
    Parameter("vc1", 0, -0.5, 0.5, "1/V", "linear voltage coefficient"),
    Parameter("vc2", 0, -0.5, 0.5, "1/V^2", "quadratic voltage coefficient"),
    Parameter("tc1", 0, -0.01, 0.01, "1/K", "linear temperature coefficient"),
    Parameter("tc2", 0, -1e-4, 1e-4, "1/K^2", "quadratic temperature coefficient"),
)


def _capacitance(p: Values, width: Expr, length: Expr) -> Expr:
    """The capacitance at no bias and the nominal temperature."""
    return p["carea"] * width * length + 2 * p["cedge"] * (width + length)


def equations(c: Circuit, p: Symbols) -> None:
    v, rise = c.v("p", "n"), c.celsius - c.tnom_celsius
    capacitance = _capacitance(p, p.w, p.l) * (1 + p.tc1 * rise + p.tc2 * rise**2)
    c.charge("p", "n", capacitance * v * (1 + p.vc1 * v / 2 + p.vc2 * v**2 / 3))


def netlist(values: Values, instance: Instance) -> list[Statement]:
    """A linear capacitor, in series with a source that bends its voltage.

    Simulators differ on whether a capacitance that depends on the voltage is q/v or dq/dv. This is the same in all.
    """
    is_bent = values["vc1"] or values["vc2"]
    capacitance = "(carea*w*l + 2*cedge*(w + l))"
    if values["tc1"] or values["tc2"]:
        capacitance += f"*{elements.temperature_factor(instance)}"
    card: list[Statement] = [Constants(values), Element("c1", ("p", "bent" if is_bent else "n"), capacitance)]
    if is_bent:
        card.append(elements.voltage_source(("n", "bent"), "v(p,n)*v(p,n)*(vc1/2 + vc2*v(p,n)/3)", instance))
    return card


def _measured(points: Points) -> float:
    """The median capacitance in the quarter of a sweep that is nearest to no bias."""
    bias = np.abs(points["vpn"])
    return float(np.nanmedian(points.capacitance[bias <= np.quantile(bias, 0.25)]))


def _terms(w: Floats, length: Floats, farads: Floats) -> list[Term]:
    density = float(np.median(farads / (w * length)))
    return [
        Term("carea", w * length, density, 0, np.inf, start=density),
        Term("cedge", w + length, density * float(np.minimum(w, length).min()), 0, np.inf),
    ]


def _shape(points: Points) -> Shape:
    v = points["vpn"]
    return Shape(points.capacitance, {"vc1": v, "vc2": v**2}, np.ones((len(v), 1)))


LAW = Law("capacitance", "F", CAPACITANCE, measured=_measured, terms=_terms, value=_capacitance, shape=_shape)
MODEL = Model(
    title="Capacitor",
    family="capacitor",
    pins=PINS,
    parameters=PARAMETERS,
    equations=equations,
    netlist=netlist,
    geometry=SIZE,
    omits=("leakage", "series resistance", "capacitance to the substrate"),
)
