"""The resistor's model: a strip of a layer between two contacts. docs/passives.md has the equations."""

import numpy as np
from casadi import fmax, sqrt

from extract.base.arrays import Floats
from extract.base.units import BOLTZMANN, MICRON
from extract.data.kinds import DC
from extract.data.points import Points
from extract.devices.passive import elements
from extract.devices.passive.family import PINS, SIZE
from extract.devices.passive.size_law import Law, Term
from extract.devices.passive.voltage import Shape
from extract.models import Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.netlist import Constants, DeviceModel, Element, Statement
from extract.models.spelling import ANY_NGSPICE
from extract.workflow.merits import line

LEAST_LEFT = 0.1  # An offset leaves at least this part of a drawn side.
SHORT_SWEEP = 5  # A sweep of no more points than this is used whole for the resistance at no bias.
_OF_VOLTAGE = ("vc1", "vc2", "fc2")

PARAMETERS = (
    Parameter("rsh", 100, 1e-4, 1e9, "ohm", "sheet resistance", log=True),
    Parameter("dw", 0, -1e-5, 1e-5, "m", "by which the strip is narrower than drawn"),
    Parameter("dl", 0, 0, 1e-5, "m", "by which the strip is shorter than drawn"),
    Parameter("rend", 0, 0, 1, "ohm m", "resistance of each end, times the width"),
    Parameter("rc", 0, 0, 1e6, "ohm", "resistance of each end that is the same at every width"),
    Parameter("vc1", 0, -1, 1, "1/V", "linear voltage coefficient"),
    Parameter("vc2", 0, -1, 1, "1/V^2", "quadratic voltage coefficient"),
    Parameter("fc2", 0, -1, 1, "um^2/V^2", "quadratic coefficient of the field, as from self-heating"),
    Parameter("tc1", 0, -0.02, 0.02, "1/K", "linear temperature coefficient"),
    Parameter("tc2", 0, -1e-4, 1e-4, "1/K^2", "quadratic temperature coefficient"),
)


def _resistance(p: Values, width: Expr, length: Expr) -> Expr:
    """The resistance of a strip with these electrical sides, at no bias and the nominal temperature."""
    return (p["rsh"] * length + 2 * p["rend"]) / width + 2 * p["rc"]


def equations(c: Circuit, p: Symbols) -> None:
    v, rise = c.v("p", "n"), c.celsius - c.tnom_celsius
    width, length = fmax(p.w - p.dw, LEAST_LEFT * p.w), fmax(p.l - p.dl, LEAST_LEFT * p.l)
    resistance = _resistance(p, width, length) * (1 + p.tc1 * rise + p.tc2 * rise**2)
    change = p.vc1 * v + (p.vc2 + p.fc2 * (MICRON / p.l) ** 2) * v**2
    # The change levels off at a half, so that the current rises with the voltage however far a circuit drives it.
    c.current("p", "n", v / (resistance * (1 + change / sqrt(1 + 4 * change**2))))
    c.noise("p", "n", 4 * BOLTZMANN * c.kelvin / resistance)


def netlist(values: Values, instance: Instance) -> list[Statement]:
    """The simulator's own resistor, which has the noise, beside a source for what the voltage coefficients add."""
    width, length = (f"max({side} - d{side}, {LEAST_LEFT}*{side})" for side in "wl")
    warm = elements.temperature_factor(instance)
    card: list[Statement] = [Constants(values), Constants({"r0": f"(rsh*{length} + 2*rend)/{width} + 2*rc"})]
    if instance.dialect in ANY_NGSPICE:  # It loses the noise of a resistor whose value has `temper` in it.
        card.append(Element("r1", PINS, model="layer", parameters={"r": "r0"}))
        card.append(DeviceModel("layer", "r", {"tc1": "tc1", "tc2": "tc2", "tnom": instance.tnom}))
    else:
        card.append(Element("r1", PINS, f"r0*{warm}"))
    if any(values[name] for name in _OF_VOLTAGE):
        change = "(v(p,n)*(vc1 + v(p,n)*(vc2 + fc2*1e-12/(l*l))))"
        factor = f"(1/(1 + {change}/sqrt(1 + 4*{change}*{change})) - 1)"
        card.append(elements.current_source(PINS, f"v(p,n)*{factor}/(r0*{warm})", instance))
    return card


def _measured(points: Points) -> float:
    """The slope of the voltage over the current, in the half of a sweep that is nearer to no bias."""
    v, current = points["vpn"], points["ip"]
    if not np.ptp(v):
        return float(np.nanmedian(v / current))
    near = np.abs(v) <= (np.median(np.abs(v)) if len(v) > SHORT_SWEEP else np.inf)
    return float(np.divide(1, line(v[near], current[near])[0]))


def _terms(w: Floats, length: Floats, ohms: Floats) -> list[Term]:
    """The terms of the law. The length offset and the end resistance are rivals, since they differ only in sign."""
    sheet = float(np.median(ohms * w / length))
    return [
        Term("rsh", length / w, sheet, 0, np.inf, start=sheet),
        Term("rend", 1 / w, sheet * length.min(), 0, np.inf, rival="dl"),
        Term("dl", 1 / w, length.min(), 0, (1 - LEAST_LEFT) * length.min(), rival="rend"),
        Term("dw", length / w**2, w.min(), -w.min(), (1 - LEAST_LEFT) * w.min()),
        Term("rc", np.ones(len(w)), float(ohms.min()), 0, np.inf),
    ]


def _shape(points: Points) -> Shape:
    """The resistance along one curve. An instrument's offset adds a term in 1/v, which is not the device's."""
    v = points["vpn"]
    terms = {"vc1": v, "vc2": v**2, "fc2": (MICRON * v / points["l"]) ** 2}
    return Shape(v / points["ip"], terms, np.column_stack([np.ones(len(v)), 1 / v]))


LAW = Law(
    quantity="resistance",
    unit="ohm",
    kind=DC,
    measured=_measured,
    terms=_terms,
    shape=_shape,
    value=lambda p, w, length: _resistance(p, w - p["dw"], length - p["dl"]),
)
MODEL = Model(
    title="Resistor",
    family="resistor",
    pins=PINS,
    parameters=PARAMETERS,
    equations=equations,
    netlist=netlist,
    geometry=SIZE,
    omits=("capacitance to the substrate", "flicker noise"),
)
