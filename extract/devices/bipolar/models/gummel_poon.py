"""The SPICE Gummel-Poon model as ngspice computes it, with overlap capacitances and a substrate network."""

import math
from dataclasses import dataclass, replace

from casadi import exp, fmax, if_else, log, sqrt, tan

from extract.devices.bipolar.models import spellings
from extract.devices.bipolar.models.outside import with_outside_resistances
from extract.devices.bipolar.models.parts import bipolar_model, overlap_capacitances, spice_type, transit_time_growth
from extract.devices.bipolar.scaling import scalable
from extract.models import Effect, Instance, Parameter, Values
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.junction import (
    FLICKER,
    LEAST_POTENTIAL,
    depletion_charge,
    diode_current,
    junction_noise,
    reciprocal,
    scale_junction,
)
from extract.models.netlist import DeviceModel, Element, Statement, passive
from extract.models.spelling import XYCE, spelled

PARAMETERS = (
    Parameter("is", 1e-16, 1e-36, 1e-8, "A", "transport saturation current", log=True),
    Parameter("nf", 1, 0.8, 2, "", "forward emission coefficient"),
    Parameter("bf", 100, 1e-2, 1e5, "", "ideal forward beta", log=True),
    Parameter("ise", 0, 1e-32, 1e-6, "A", "base-emitter leakage saturation current", log=True, start=1e-18),
    Parameter("ne", 1.5, 1.1, 5, "", "base-emitter leakage emission coefficient"),
    Parameter("vaf", 0, 1, 1e4, "V", "forward Early voltage (0: infinite)", log=True, start=100),
    Parameter("var", 0, 1.5, 1e4, "V", "reverse Early voltage (0: infinite)", log=True, start=30),
    Parameter("ikf", 0, 1e-7, 1e3, "A", "forward knee current (0: infinite)", log=True, start=0.1),
    Parameter("nkf", 0.5, 0.1, 1, "", "high-current roll-off exponent"),
    Parameter("nr", 1, 0.8, 2, "", "reverse emission coefficient", tie="nf"),
    Parameter("br", 1, 1e-4, 1e4, "", "ideal reverse beta", log=True),
    Parameter("isc", 0, 1e-32, 1e-6, "A", "base-collector leakage saturation current", log=True, start=1e-18),
    Parameter("nc", 2, 1, 4, "", "base-collector leakage emission coefficient"),
    Parameter("ikr", 0, 1e-7, 1e3, "A", "reverse knee current (0: infinite)", log=True, start=0.1),
    Parameter("re", 0, 1e-3, 1e4, "ohm", "emitter resistance", log=True, start=1),
    Parameter("rc", 0, 1e-2, 1e5, "ohm", "collector resistance", log=True, start=10),
    Parameter("rb", 0, 1e-2, 1e5, "ohm", "base resistance at low current", log=True, start=10),
    Parameter("rbm", 0, 1e-2, 1e5, "ohm", "base resistance at high current", log=True, tie="rb"),
    Parameter("irb", 0, 1e-9, 1, "A", "base current halfway from RB to RBM (0: not used)", log=True, start=1e-4),
    Parameter("cje", 0, 1e-18, 1e-8, "F", "base-emitter capacitance at zero bias", log=True, start=1e-13),
    Parameter("vje", 0.75, LEAST_POTENTIAL, 2, "V", "base-emitter built-in potential"),
    Parameter("mje", 0.33, 0.02, 0.9, "", "base-emitter grading exponent"),
    Parameter("cjc", 0, 1e-18, 1e-8, "F", "base-collector capacitance at zero bias", log=True, start=1e-13),
    Parameter("vjc", 0.75, LEAST_POTENTIAL, 2, "V", "base-collector built-in potential"),
    Parameter("mjc", 0.33, 0.02, 0.9, "", "base-collector grading exponent"),
    Parameter("xcjc", 1, 0, 1, "", "part of CJC at the inner base", start=0.6),
    Parameter("cjs", 0, 1e-18, 1e-8, "F", "collector-substrate capacitance at zero bias", log=True, start=1e-14),
    Parameter("vjs", 0.75, LEAST_POTENTIAL, 2, "V", "substrate built-in potential"),
    Parameter("mjs", 0, 0, 0.9, "", "substrate grading exponent", start=0.33),
    Parameter("fc", 0.5, 0, 0.98, "", "part of VJ above which a capacitance is linear", start=0.7),
    Parameter("tf", 0, 1e-15, 1e-6, "s", "ideal forward transit time", log=True, start=1e-11),
    Parameter("xtf", 0, 1e-3, 1e4, "", "growth of TF with bias", log=True, start=1),
    Parameter("itf", 0, 1e-6, 1e2, "A", "current at which TF grows", log=True, start=0.1),
    Parameter("vtf", 0, 0.1, 1e3, "V", "Vbc over which TF grows (0: infinite)", log=True, start=5),
    Parameter("ptf", 0, 0, 180, "deg", "excess phase at 1 / (2 pi TF)", start=30),
    Parameter("tr", 0, 1e-14, 1e-4, "s", "ideal reverse transit time", log=True, start=1e-10),
    Parameter("cbeo", 0, 1e-18, 1e-8, "F", "base-emitter overlap capacitance", log=True, start=1e-15),
    Parameter("cbco", 0, 1e-18, 1e-8, "F", "base-collector overlap capacitance", log=True, start=1e-15),
    Parameter("rsub", 0, 0.1, 1e6, "ohm", "substrate resistance", log=True, start=300),
    Parameter("csub", 0, 1e-18, 1e-8, "F", "capacitance across the substrate resistance", log=True, start=1e-14),
    Parameter("eg", 1.11, 0.5, 3.6, "eV", "band gap in the temperature law of IS"),
    Parameter("xti", 3, -2, 10, "", "temperature exponent of IS"),
    Parameter("xtb", 0, -6, 6, "", "temperature exponent of beta"),
    *FLICKER,
)
_OUTSIDE_THE_TRANSISTOR = ("cbeo", "cbco", "rsub", "csub")


def equations(c: Circuit, p: Symbols) -> None:
    c.series("c", "ci", p.rc, c.has("rc"))
    surroundings(c, p)
    inner = inner_transistor(c, p)
    if c.has("rb"):
        c.resistor("b", "bi", c.frozen(inner.base_resistance))


@dataclass(frozen=True)
class Inner:
    """What the parts around the inner transistor need to know of it."""

    base_resistance: Expr
    ideal_reverse_base_current: Expr


def surroundings(c: Circuit, p: Symbols) -> None:
    """Adds all that lies outside the inner transistor, but for the resistances to its collector and its base."""
    c.series("e", "ei", p.re, c.has("re"))
    c.series("s", "si", p.rsub, c.has("rsub"))
    c.node("bi", behind="b", present=c.has("rb"))
    cjc, vjc = scale_junction(c, p.cjc, p.vjc, p.mjc)
    c.charge("b", "ci", depletion_charge(c.v("b", "ci"), cjc * (1 - p.xcjc), vjc, p.mjc, p.fc))
    overlap_capacitances(c, p)
    c.charge("si", "s", p.csub * c.v("si", "s"))


def inner_transistor(c: Circuit, p: Symbols) -> Inner:
    """Adds the currents and charges between the inner nodes `ci`, `bi`, `ei` and `si`."""
    ratio = c.kelvin / c.tnom_kelvin
    log_growth = (ratio - 1) * p.eg / c.vt + p.xti * log(ratio)
    beta_growth = exp(p.xtb * log(ratio))
    saturation = p["is"] * exp(log_growth)

    def leakage(v: Expr, current: Expr, n: Expr) -> Expr:
        return diode_current(v, current * exp(log_growth / n) / beta_growth, n * c.vt)

    vbe = c.junction("bi", "ei", p.nf * c.vt, saturation, controlling=True)
    vbc = c.junction("bi", "ci", p.nr * c.vt, saturation, controlling=True)
    reverse = diode_current(vbc, saturation, p.nr * c.vt)

    def transport(v: Expr) -> tuple[Expr, Expr]:
        """The forward current, and 1 / qb, which stays finite where the Early effect has used up the base."""
        forward = diode_current(v, saturation, p.nf * c.vt)
        injection = fmax(1 + 4 * (forward * reciprocal(p.ikf) + reverse * reciprocal(p.ikr)), 1e-30)
        early = 1 - vbc * reciprocal(p.vaf) - v * reciprocal(p.var)
        return forward, 2 * early / (1 + exp(p.nkf * log(injection)))

    forward, per_qb = transport(vbe)
    ideal_ibc = reverse / (p.br * beta_growth)
    ibe, ibc = forward / (p.bf * beta_growth) + leakage(vbe, p.ise, p.ne), ideal_ibc + leakage(vbc, p.isc, p.nc)
    c.current("bi", "ei", ibe)
    c.current("bi", "ci", ibc)
    # Excess phase delays all of the transport current's response to Vbe, and none of that to Vbc.
    late_forward, late_per_qb = transport(c.delayed(vbe, math.radians(1) * p.ptf * p.tf))
    c.current("ci", "ei", (late_forward - reverse) * late_per_qb)
    c.shot("ci", "ei", (forward - reverse) * per_qb - ibc)
    junction_noise(c, p, "bi", "ei", ibe + ibc)

    growth = transit_time_growth(p, forward, vbc)
    c.charge("bi", "ei", p.tf * if_else(vbe > 0, forward * (1 + growth) * per_qb, forward))
    c.charge("bi", "ci", p.tr * reverse)
    _depletion_charges(c, p)
    return Inner(_base_resistance(p, per_qb, ibe + ibc), ideal_ibc)


def _base_resistance(p: Symbols, per_qb: Expr, ib: Expr) -> Expr:
    """The base resistance, which falls from RB to RBM by current crowding, or without IRB as the base charge grows."""
    x = fmax(ib * reciprocal(p.irb), 1e-9)
    # This is SPICE's (sqrt(1 + 14.59025 x) - 1) / (2.4317 sqrt x). Both it and the tangent's formula would lose their
    # digits at small currents, so the one is rearranged and the other has a series there.
    z = 14.59025 * sqrt(x) / (2.4317 * (sqrt(1 + 14.59025 * x) + 1))
    crowding = if_else(z < 0.02, 1 - 4 * z**2 / 15, 3 * (tan(z) - z) / (z * tan(z) ** 2))
    return p.rbm + (p.rb - p.rbm) * if_else(p.irb > 0, crowding, per_qb)


def _depletion_charges(c: Circuit, p: Symbols) -> None:
    cje, vje = scale_junction(c, p.cje, p.vje, p.mje)
    cjc, vjc = scale_junction(c, p.cjc, p.vjc, p.mjc)
    cjs, vjs = scale_junction(c, p.cjs, p.vjs, p.mjs)
    c.charge("bi", "ei", depletion_charge(c.v("bi", "ei"), cje, vje, p.mje, p.fc))
    c.charge("bi", "ci", depletion_charge(c.v("bi", "ci"), cjc * p.xcjc, vjc, p.mjc, p.fc))
    c.charge("si", "ci", depletion_charge(c.v("si", "ci"), cjs, vjs, p.mjs, 0))


def netlist(values: Values, instance: Instance) -> list[Statement]:
    substrate = "si" if values["rsub"] else "s"
    fourth = f"[{substrate}]" if instance.dialect == XYCE else substrate  # Xyce would take it for the model's name.
    return [
        Element("q1", ("c", "b", "e", fourth), model="gp"),
        *passive("cbeo", "b", "e", values["cbeo"]),
        *passive("cbco", "b", "c", values["cbco"]),
        *passive("rsub", substrate, "s", values["rsub"]),
        *passive("csub", substrate, "s", values["csub"]),
        device_model(values, instance),
    ]


def device_model(values: Values, instance: Instance) -> DeviceModel:
    own = {name: value for name, value in values.items() if name not in _OUTSIDE_THE_TRANSISTOR}
    # ngspice would take a pnp for a lateral one, and join its substrate capacitance to the base.
    fixed: dict[str, float] = {"level": 1, "subs": 1, "tnom": instance.tnom}
    model = DeviceModel("gp", spice_type(instance), fixed | own)
    return spelled(model, "Gummel-Poon", spellings.GUMMEL_POON, instance.dialect)


DEVICE = bipolar_model(
    title="SPICE Gummel-Poon",
    parameters=PARAMETERS,
    equations=equations,
    netlist=netlist,
    switches=("rb", "re", "rc", "rsub"),
    constraints=("rbm <= rb",),
    lacks=(Effect.SELF_HEATING, Effect.AVALANCHE),
    omits=("quasi-saturation", "substrate current"),
)
MODEL = replace(with_outside_resistances(DEVICE), scaling=scalable)
