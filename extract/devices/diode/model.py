"""The SPICE diode with bottom and sidewall parts.

The card builds it from two plain diodes, since ngspice's own sidewall and recombination terms change between versions.
"""

from casadi import exp, fabs, fmax, fmin, if_else, log, sqrt

from extract.base.units import BOLTZMANN, CHARGE, thermal_voltage
from extract.devices.common.spice_diode import diode_model
from extract.models import Effect, Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.junction import FLICKER, depletion_charge, diode_current, junction_noise, reciprocal, scale_junction
from extract.models.netlist import Amount, Comment, Constants, DeviceModel, Element, Options, Statement
from extract.models.spelling import ANY_NGSPICE, HSPICE, SPECTRE

# The bounds allow an area in square metres as well as a plain factor.
PARAMETERS = (
    Parameter("is", 1e-14, 1e-55, 1e5, "A/area", "saturation current", log=True),
    Parameter("jsw", 0, 1e-55, 1, "A/m", "sidewall saturation current", log=True, start=1e-14),
    Parameter("n", 1, 0.8, 12, "", "emission coefficient"),
    Parameter("isr", 0, 1e-28, 1e5, "A/area", "recombination current", log=True, start=1e-12),
    Parameter("isrsw", 0, 1e-28, 1, "A/m", "sidewall recombination current", log=True, start=1e-12),
    Parameter("nr", 2, 1.4, 20, "", "recombination emission coefficient"),
    Parameter("ikf", 0, 1e-9, 1e13, "A/area", "knee current of high injection (0: infinite)", log=True, start=0.1),
    Parameter("rs", 0, 1e-15, 1e7, "ohm area", "series resistance that scales", log=True, start=1),
    Parameter("rx", 0, 1e-4, 1e6, "ohm", "series resistance that does not scale", log=True, start=1),
    Parameter("gp", 0, 1e-15, 1e9, "S/area", "shunt conductance", log=True, start=1e-9),
    Parameter("bv", 0, 0.5, 2e4, "V", "breakdown voltage (0: none)", log=True, start=10),
    Parameter("ibv", 1e-3, 1e-12, 10, "A", "current at BV", log=True),
    Parameter("nbv", 1, 0.3, 300, "", "breakdown emission coefficient", log=True),
    Parameter("cjo", 0, 1e-17, 1, "F/area", "capacitance at zero bias", log=True, start=1e-12),
    Parameter("vj", 0.75, 0.2, 4, "V", "built-in potential"),
    Parameter("m", 0.5, 0.02, 0.9, "", "grading exponent", start=0.4),
    Parameter("cjsw", 0, 1e-15, 1e-6, "F/m", "sidewall capacitance at zero bias", log=True, start=1e-10),
    Parameter("vjsw", 0.75, 0.3, 4, "V", "sidewall built-in potential", tie="vj"),
    Parameter("mjsw", 0.33, 0.02, 0.9, "", "sidewall grading exponent"),
    Parameter("fc", 0.5, 0, 0.95, "", "part of VJ above which a capacitance is linear"),
    Parameter("tt", 0, 1e-14, 1e-3, "s", "transit time", log=True, start=1e-9),
    Parameter("eg", 1.11, 0.2, 4, "eV", "activation energy of the saturation currents"),
    Parameter("xti", 3, -2, 10, "", "temperature exponent of the saturation currents"),
    Parameter("trs", 0, -4e-3, 1e-2, "1/K", "temperature coefficient of the series resistance"),
    *FLICKER,
)
_ON_THE_CARD = {"m": "mj"}  # In a subcircuit, m is the number of devices in parallel.
_MAX_BREAKDOWN = 25.0  # Beyond this exponent, which no real current reaches, breakdown goes on as a straight line.
_KNEE_ROUNDS = 3  # SPICE iterates for the voltage at which breakdown starts, and this many rounds come close enough.
_CLEAR_OF_LEAKAGE = 100  # With IBV this far above IS x BV / Vt, the current at BV is IBV to within 1 %.
_LOWEST_KNEE = 0.4  # V
_WIDE_GAP = 1e-18  # A/area; times a real area, less than this may come below ngspice's floor of 1e-28 A


def equations(c: Circuit, p: Symbols) -> None:
    ratio = c.kelvin / c.tnom_kelvin
    log_growth = (ratio - 1) * p.eg / c.vt + p.xti * log(ratio)
    resistance = (p.rs / p.area + p.rx) * (1 + p.trs * (c.celsius - c.tnom_celsius))
    c.series("a", "ai", resistance, c.has("rs") or c.has("rx"))

    saturation = (p["is"] * p.area + p.jsw * p.pj) * exp(log_growth / p.n)
    v = c.junction("ai", "k", p.n * c.vt, saturation, controlling=True)
    ideal = diode_current(v, saturation, p.n * c.vt)
    injection = sqrt(fmax(ideal * reciprocal(p.ikf) / p.area, 1e-40))
    main = if_else(ideal > 1e-18, ideal / (1 + injection), ideal)  # SPICE has no knee below that current.
    if c.has("bv"):
        main -= _breakdown(c, p, saturation)
    recombination = (p.isr * p.area + p.isrsw * p.pj) * exp(log_growth / p.nr)
    recombined = diode_current(v, recombination, p.nr * c.vt)
    c.current("ai", "k", main + recombined + p.gp * p.area * c.v("ai", "k"))
    junction_noise(c, p, "ai", "k", main)
    c.noise("ai", "k", 2 * CHARGE * fabs(recombined) + 4 * BOLTZMANN * c.kelvin * p.gp * p.area)

    charge = p.tt * main
    for capacitance, potential, grading in ((p.cjo * p.area, p.vj, p.m), (p.cjsw * p.pj, p.vjsw, p.mjsw)):
        charge += depletion_charge(v, *scale_junction(c, capacitance, potential, grading), grading, p.fc)
    c.charge("ai", "k", charge)


def _breakdown(c: Circuit, p: Symbols, saturation: Expr) -> Expr:
    """The current beyond the saturation current, as SPICE computes it from what `_knee` puts on the card."""
    nominal, vt_nominal = p["is"] * p.area + p.jsw * p.pj, BOLTZMANN / CHARGE * c.tnom_kelvin
    leaky = p.ibv < _CLEAR_OF_LEAKAGE * nominal * p.bv / vt_nominal
    below = if_else(leaky, log(p.ibv / nominal), 0)
    bv, ibv = fmax(p.bv - p.nbv * vt_nominal * below, _LOWEST_KNEE), if_else(leaky, nominal, p.ibv)
    at_knee = ibv + saturation
    for _ in range(_KNEE_ROUNDS):
        start = bv - p.nbv * c.vt * log(at_knee / saturation)
        at_knee = fmax(ibv + saturation * (1 - start / c.vt), saturation)
    at_knee = if_else(ibv < saturation * bv / c.vt, saturation, at_knee)
    x, most = (c.v("k", "ai") - bv) / (p.nbv * c.vt), _MAX_BREAKDOWN + below
    return fmax(at_knee * exp(fmin(x, most)) * (1 + fmax(x - most, 0)) - saturation, 0)


def _knee(instance: Instance) -> dict[str, Amount]:
    """The point of the breakdown curve that the card gives the simulator.

    SPICE ignores an IBV below IS x BV / Vt, and starts breakdown at IS. For a diode that leaks nearly so much, the
    card gives the point of the same curve at which the current is IS.
    """
    vt, saturation = f"{thermal_voltage(instance.tnom):.9g}", "(is*area + jsw*pj)"
    leaky = f"min(max(1e9*({_CLEAR_OF_LEAKAGE:g}*{saturation}*bv/{vt}/ibv - 1), 0), 1)"  # 1 or 0, in any dialect
    ln = "log" if instance.dialect in (HSPICE, SPECTRE) else "ln"
    return {
        "bv": f"max(bv - {leaky}*nbv*{vt}*{ln}(ibv/{saturation}), {_LOWEST_KNEE})",
        "ibv": f"ibv + {leaky}*({saturation} - ibv)",
        "nbv": "nbv",
    }


def netlist(values: Values, instance: Instance) -> list[Statement]:
    a, k = ("a", "k")[:: instance.polarity]
    card: list[Statement] = [Constants({_ON_THE_CARD.get(name, name): value for name, value in values.items()})]
    if values["rs"] or values["rx"]:
        card += _series_resistor(a, instance)
        a = "ai"
    if values["gp"]:
        card.append(Element("rp", (a, k), "1/(gp*area)"))
    if 0 < values["is"] < _WIDE_GAP or 0 < values["isr"] < _WIDE_GAP:
        card += [
            Comment("Without the option epsmin, ngspice raises a saturation current to 1e-28 A."),
            Options({"epsmin": 1e-70}),
        ]
    common: dict[str, Amount] = {"fc": "fc", "eg": "eg", "xti": "xti"}
    for element, (name, own) in enumerate(_diodes(values, instance).items(), 1):
        card += [Element(f"d{element}", (a, k), model=name), diode_model(name, own | common, instance)]
    return card


def _series_resistor(pin: str, instance: Instance) -> list[Statement]:
    """The resistor from that pin to the inner anode.

    Only ngspice is known to give a resistor a TNOM of its own, and only it loses the noise of one with `temper`.
    """
    if instance.dialect not in ANY_NGSPICE:
        return [Element("r1", (pin, "ai"), f"(rs/area + rx)*(1 + trs*(temper - ({instance.tnom:g})))")]
    return [
        Element("r1", (pin, "ai"), model="series", parameters={"r": "rs/area + rx"}),
        DeviceModel("series", "r", {"tc1": "trs", "tnom": instance.tnom}),
    ]


def _diodes(values: Values, instance: Instance) -> dict[str, dict[str, Amount]]:
    """The parameters of the ideal diode, and of a second one for recombination and the sidewall's charge."""
    main: dict[str, Amount] = {"is": "is*area + jsw*pj", "n": "n", "cjo": "cjo*area", "vj": "vj", "m": "mj", "tt": "tt"}
    if values["kf"]:
        main |= {"kf": "kf", "af": "af"}
    if values["ikf"]:
        main["ikf"] = "ikf*area"
    if values["bv"]:
        main |= _knee(instance)
    sidewall: dict[str, Amount] = {"cjo": "cjsw*pj", "vj": "vjsw", "m": "mjsw"}
    if values["isr"] or values["isrsw"]:
        return {"main": main, "second": {"is": "isr*area + isrsw*pj", "n": "nr", **sidewall}}
    if values["cjsw"]:  # ngspice raises a saturation current of zero to 1e-28 A, so a high N keeps this one off.
        return {"main": main, "second": {"is": 1e-28, "n": 100, **sidewall}}
    return {"main": main}


MODEL = Model(
    title="SPICE diode",
    family="diode",
    pins=("a", "k"),
    parameters=PARAMETERS,
    equations=equations,
    netlist=netlist,
    geometry={"area": 1, "pj": 0},
    switches=("rs", "rx", "bv"),
    lacks=(Effect.SELF_HEATING,),
    omits=("the rise of leakage with reverse bias, other than by a shunt",),
)
