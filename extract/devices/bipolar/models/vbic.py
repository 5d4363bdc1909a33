"""VBIC 1.2 with self-heating and excess phase, and a substrate network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from casadi import exp, fmax, fmin, if_else, log, sqrt

from extract.base.units import BOLTZMANN
from extract.cards import starter
from extract.cards.behavioural import sources
from extract.cards.mirror import inner_node, mirror
from extract.devices.bipolar.models import spellings
from extract.devices.bipolar.models.collector import Epilayer, weak_avalanche
from extract.devices.bipolar.models.outside import with_outside_resistances
from extract.devices.bipolar.models.parts import bipolar_model, overlap_capacitances, spice_type, transit_time_growth
from extract.devices.bipolar.models.stand_in import stand_in
from extract.devices.bipolar.scaling import scalable
from extract.models import Instance, Parameter, Values
from extract.models.circuit import GROUND, HEAT, KELVIN_PER_VOLT, Circuit, Expr, Symbols
from extract.models.excess_phase import excess_phase
from extract.models.junction import (
    FLICKER,
    depletion_charge,
    ideal_diode,
    junction_noise,
    log_ceiling,
    log_of,
    reciprocal,
)
from extract.models.netlist import Comment, DeviceModel, Element, Statement, passive
from extract.models.spelling import HSPICE, NGSPICE, NGSPICE_39, XYCE, spelled

VOLTS_PER_KELVIN = 1.380662e-23 / 1.602189e-19  # the constants that the standard prescribes
# These limits on the junction's temperature, in kelvin, only keep the solver's trial steps finite.
COLDEST = 20.0
HOTTEST = 1500.0
# ngspice puts RBP's noise current across RE, which adds the noise of RE^2 / RBP to the input. RBP hardly shows in any
# data, so it is kept high enough for that to be at most this part of the real resistances' noise.
MOST_EXCESS_NOISE = 0.2
LEAST_BASE_SHARE = 1e-5  # of IS. It keeps the gains of the stand-in finite.
_OUTSIDE_THE_TRANSISTOR = ("rsub", "csub")


def _current(name: str, meaning: str, default: float = 0.0) -> Parameter:
    return Parameter(name, default, 1e-36, 1e-6, "A", meaning, log=True, start=None if default else 1e-18)


def _resistance(name: str, meaning: str, default: float = 0.0) -> Parameter:
    return Parameter(name, default, 1e-2, 1e5, "ohm", meaning, log=True, start=10)


def _capacitance(name: str, meaning: str) -> Parameter:
    return Parameter(name, 0, 1e-18, 1e-8, "F", meaning, log=True, start=1e-14)


def _energy(name: str, of: str, tie: str = "") -> Parameter:
    return Parameter(name, 1.12, 0.5, 3.6, "eV", f"activation energy of {of}", tie=tie)


def _exponent(name: str, of: str) -> Parameter:
    return Parameter(name, 0, -5, 5, "", f"temperature exponent of {of}")


PARAMETERS = (
    _current("is", "transport saturation current", 1e-16),
    Parameter("nf", 1, 0.8, 2, "", "forward emission coefficient"),
    Parameter("nr", 1, 0.8, 2, "", "reverse emission coefficient", tie="nf"),
    Parameter("vef", 0, 1, 1e4, "V", "forward Early voltage (0: infinite)", log=True, start=100),
    Parameter("ver", 0, 0.5, 1e4, "V", "reverse Early voltage (0: infinite)", log=True, start=30),
    Parameter("ikf", 0, 1e-7, 1e3, "A", "forward knee current (0: infinite)", log=True, start=0.1),
    Parameter("ikr", 0, 1e-7, 1e3, "A", "reverse knee current (0: infinite)", log=True, start=0.1),
    Parameter("nkf", 0.5, 0.1, 1, "", "high-current roll-off exponent"),
    _current("ibei", "ideal base-emitter saturation current", 1e-18),
    Parameter("nei", 1, 0.8, 2, "", "ideal base-emitter emission coefficient", tie="nf"),
    _current("iben", "non-ideal base-emitter saturation current"),
    Parameter("nen", 2, 1.1, 5, "", "non-ideal base-emitter emission coefficient"),
    Parameter("wbe", 1, 0, 1, "", "part of the base-emitter junction at the inner base", start=0.8),
    Parameter("ibci", 1e-16, 1e-36, 1e-6, "A", "ideal base-collector saturation current", log=True, tie="ibei"),
    Parameter("nci", 1, 0.8, 2, "", "ideal base-collector emission coefficient", tie="nei"),
    _current("ibcn", "non-ideal base-collector saturation current"),
    Parameter("ncn", 2, 1.1, 5, "", "non-ideal base-collector emission coefficient"),
    Parameter("avc1", 0, 1e-4, 1e4, "1/V", "weak avalanche factor", log=True, start=1),
    Parameter("avc2", 0, 1, 500, "", "weak avalanche exponent", log=True, start=20),
    Parameter("re", 0, 1e-3, 1e4, "ohm", "emitter resistance", log=True, start=1),
    _resistance("rbx", "outer base resistance"),
    _resistance("rbi", "inner base resistance at zero bias", 0.1),
    _resistance("rcx", "outer collector resistance"),
    _resistance("rci", "epilayer resistance at zero bias", 0.1),
    Parameter("vo", 0, 0.02, 1e3, "V", "epilayer voltage of velocity saturation (0: infinite)", log=True, start=2),
    Parameter("gamm", 0, 1e-24, 1e-6, "", "epilayer doping parameter", log=True, start=1e-12),
    Parameter("hrcf", 0, 1e-2, 1e4, "", "growth of the saturated epilayer current (0: none)", log=True, start=2),
    _current("isp", "saturation current of the parasitic transistor"),
    Parameter("nfp", 1, 0.8, 2, "", "its emission coefficient", tie="nr"),
    Parameter("wsp", 1, 0, 1, "", "part of its current that the outer junction drives"),
    Parameter("ikp", 0, 1e-8, 1e3, "A", "its knee current (0: infinite)", log=True, start=1e-2),
    replace(_resistance("rbp", "its base resistance", 0.1), tie=f"max(0.1, re / {MOST_EXCESS_NOISE})"),
    _current("ibeip", "its ideal base-emitter saturation current"),
    _current("ibenp", "its non-ideal base-emitter saturation current"),
    _current("ibcip", "ideal collector-substrate saturation current"),
    Parameter("ncip", 1, 0.8, 2, "", "ideal collector-substrate emission coefficient"),
    _current("ibcnp", "non-ideal collector-substrate saturation current"),
    Parameter("ncnp", 2, 1.1, 5, "", "non-ideal collector-substrate emission coefficient"),
    _capacitance("cje", "base-emitter capacitance at zero bias"),
    Parameter("pe", 0.75, 0.3, 2, "V", "base-emitter built-in potential"),
    Parameter("me", 0.33, 0.02, 0.9, "", "base-emitter grading exponent"),
    _capacitance("cjc", "inner base-collector capacitance at zero bias"),
    _capacitance("cjep", "outer base-collector capacitance at zero bias"),
    Parameter("pc", 0.75, 0.3, 2, "V", "base-collector built-in potential"),
    Parameter("mc", 0.33, 0.02, 0.9, "", "base-collector grading exponent"),
    _capacitance("cjcp", "collector-substrate capacitance at zero bias"),
    Parameter("ps", 0.75, 0.3, 2, "V", "substrate built-in potential"),
    Parameter("ms", 0.33, 0, 0.9, "", "substrate grading exponent"),
    Parameter("fc", 0.9, 0, 0.98, "", "part of a potential above which a capacitance is linear", start=0.8),
    Parameter("qco", 0, 1e-20, 1e-8, "C", "epilayer charge", log=True, start=1e-15),
    Parameter("tf", 0, 1e-15, 1e-6, "s", "forward transit time", log=True, start=1e-11),
    Parameter("qtf", 0, 0, 10, "", "growth of TF with the base width"),
    Parameter("xtf", 0, 1e-3, 1e4, "", "growth of TF with bias", log=True, start=1),
    Parameter("itf", 0, 1e-6, 1e2, "A", "current at which TF grows", log=True, start=0.1),
    Parameter("vtf", 0, 0.05, 1e3, "V", "Vbc over which TF grows (0: infinite)", log=True, start=5),
    Parameter("td", 0, 1e-15, 1e-6, "s", "delay of the forward current", log=True, start=3e-12),
    Parameter("tr", 0, 1e-14, 1e-4, "s", "reverse transit time", log=True, start=1e-10),
    _capacitance("cbeo", "base-emitter overlap capacitance"),
    _capacitance("cbco", "base-collector overlap capacitance"),
    Parameter("rsub", 0, 0.1, 1e6, "ohm", "substrate resistance", log=True, start=300),
    _capacitance("csub", "capacitance across the substrate resistance"),
    Parameter("rth", 0, 0.1, 1e6, "K/W", "thermal resistance", log=True, start=300),
    Parameter("cth", 0, 1e-12, 1, "J/K", "thermal capacitance; by default for 1 us", log=True, tie="1u / max(rth, 1)"),
    _energy("ea", "IS and GAMM"),
    _energy("eaie", "IBEI", "ea"),
    _energy("eane", "IBEN", "eaie"),
    _energy("eaic", "IBCI and IBEIP", "ea"),
    _energy("eanc", "IBCN and IBENP", "eaic"),
    _energy("eap", "ISP"),
    _energy("eais", "IBCIP"),
    _energy("eans", "IBCNP"),
    Parameter("xis", 3, -2, 10, "", "temperature exponent of IS"),
    Parameter("xii", 3, -2, 10, "", "temperature exponent of the ideal base currents", tie="xis"),
    Parameter("xin", 3, -2, 10, "", "temperature exponent of the non-ideal base currents", tie="xii"),
    Parameter("tnf", 0, -5e-4, 5e-4, "1/K", "temperature coefficient of NF and NR"),
    Parameter("tavc", 0, -5e-3, 5e-3, "1/K", "temperature coefficient of AVC2"),
    *(_exponent(f"x{name}", name.upper()) for name in ("re", "rbx", "rbi", "rcx", "rci", "vo", "ikf")),
    *FLICKER,
)


@dataclass(frozen=True)
class _Heat:
    """The laws that take parameters from the nominal temperature to the junction's."""

    kelvin: Expr
    nominal: Expr
    ceiling: Expr  # the logarithm of the current from which a diode goes on as a straight line

    @property
    def vt(self) -> Expr:
        return VOLTS_PER_KELVIN * self.kelvin

    @property
    def ratio(self) -> Expr:
        return self.kelvin / self.nominal

    def power(self, value: Expr, exponent: Expr) -> Expr:
        return value * exp(exponent * log(self.ratio))

    def linear(self, value: Expr, coefficient: Expr) -> Expr:
        return value * (1 + coefficient * (self.kelvin - self.nominal))

    def log_activated(self, value: Expr, exponent: Expr, energy: Expr, n: Expr) -> Expr:
        """The logarithm of a saturation current at this temperature."""
        return log_of(value) + (exponent * log(self.ratio) + energy * ((self.ratio - 1) / self.vt)) / n

    def diode(self, v: Expr, saturation: Expr, exponent: Expr, energy: Expr, n: Expr) -> Expr:
        current = ideal_diode(v / (n * self.vt), self.log_activated(saturation, exponent, energy, n), self.ceiling)
        return if_else(saturation > 0, current, 0)  # The condition lets a card leave out a diode that is off.

    def potential(self, value: Expr, energy: Expr) -> Expr:
        """A built-in potential at this temperature."""
        cold = VOLTS_PER_KELVIN * self.nominal
        raw = (value + 2 * cold * log(1 - exp(-value / cold))) * self.ratio
        raw -= 3 * self.vt * log(self.ratio) + energy * (self.ratio - 1)
        return raw + 2 * self.vt * log((1 + sqrt(1 + 4 * exp(-raw / self.vt))) / 2)


def equations(c: Circuit, p: Symbols) -> None:
    for inner, outer, resistance in (("cx", "c", "rcx"), ("bx", "b", "rbx"), ("ei", "e", "re")):
        c.node(inner, behind=outer, present=c.has(resistance))
    for inner, outer in (("ci", "cx"), ("bi", "bx"), ("bp", "cx")):
        c.node(inner, behind=outer)
    c.series("s", "si", p.rsub, c.has("rsub"))
    c.node(HEAT, present=c.has("rth"))
    rise = KELVIN_PER_VOLT * c.v(HEAT)
    heat = _Heat(fmin(fmax(c.kelvin + rise, COLDEST), HOTTEST), c.tnom_kelvin, log_ceiling(p["is"]))

    first = len(c.branches)
    _transistor(c, p, heat)
    if c.has("rth"):
        power = sum(c.dissipation(branch) for branch in c.branches[first:] if branch.b != GROUND)
        c.current(HEAT, GROUND, rise / p.rth - power)
        c.charge(HEAT, GROUND, p.cth * rise)
    overlap_capacitances(c, p)
    c.charge("si", "s", p.csub * c.v("si", "s"))


def _transistor(c: Circuit, p: Symbols, heat: _Heat) -> None:
    log_is = heat.log_activated(p["is"], p.xis, p.ea, p.nf)
    slope_f, slope_r = (heat.linear(n, p.tnf) * heat.vt for n in (p.nf, p.nr))
    vbe = c.junction("bi", "ei", slope_f, exp(log_is), controlling=True)
    vbc = c.junction("bi", "ci", slope_r, exp(log_is), controlling=True)
    forward, reverse = (ideal_diode(x, log_is, heat.ceiling) for x in (vbe / slope_f, vbc / slope_r))

    pe, pc = heat.potential(p.pe, p.eaie), heat.potential(p.pc, p.eaic)
    width_be, width_bc = depletion_charge(vbe, 1, pe, p.me, p.fc), depletion_charge(vbc, 1, pc, p.mc, p.fc)
    # The standard keeps q1 above 1e-4, with a rounded corner.
    early = 1 + width_be * reciprocal(p.ver) + width_bc * reciprocal(p.vef) - 1e-4
    q1 = (sqrt(early**2 + 1e-8) + early) / 2 + 1e-4
    q2 = forward * reciprocal(heat.power(p.ikf, p.xikf)) + reverse * reciprocal(p.ikr)
    qb = (q1 + exp(p.nkf * log(fmax(exp(log(q1) / p.nkf) + 4 * q2, 1e-300)))) / 2
    transport = excess_phase(c, "xf", forward / qb, p.td, c.has("td")) - reverse / qb
    c.current("ci", "ei", transport)
    c.shot("ci", "ei", forward / qb)

    cje = p.cje * (p.pe / pe) ** p.me
    for base, part in (("bi", p.wbe), ("bx", 1 - p.wbe)):
        v = c.v(base, "ei")
        ibe = heat.diode(v, p.ibei, p.xii, p.eaie, p.nei) + heat.diode(v, p.iben, p.xin, p.eane, p.nen)
        c.current(base, "ei", part * ibe)
        junction_noise(c, p, base, "ei", part * ibe)
        c.charge(base, "ei", part * cje * depletion_charge(v, 1, pe, p.me, p.fc))
    ibc = heat.diode(vbc, p.ibci, p.xii, p.eaic, p.nci) + heat.diode(vbc, p.ibcn, p.xin, p.eanc, p.ncn)
    multiplication = weak_avalanche(pc - vbc, p.avc1, heat.linear(p.avc2, p.tavc), p.mc)
    c.current("bi", "ci", ibc - (transport - ibc) * multiplication)

    c.resistor("e", "ei", heat.power(p.re, p.xre))
    c.resistor("b", "bx", heat.power(p.rbx, p.xrbx))
    c.resistor("bx", "bi", heat.power(p.rbi, p.xrbi) / qb)
    c.resistor("c", "cx", heat.power(p.rcx, p.xrcx))

    growth = if_else(forward > 0, transit_time_growth(p, forward, vbc), 0)
    c.charge("bi", "ei", p.tf * (1 + p.qtf * q1) * (1 + growth) * forward / qb)
    c.charge("bi", "ci", p.cjc * (p.pc / pc) ** p.mc * width_bc + p.tr * reverse)
    _epilayer(c, p, heat)
    _parasitic_transistor(c, p, heat, pc)


def _epilayer(c: Circuit, p: Symbols, heat: _Heat) -> None:
    layer = Epilayer.under(c, "bi", heat.log_activated(p.gamm, p.xis, p.ea, 1), heat.vt)
    per_vo = reciprocal(heat.power(p.vo, p.xvo))
    velocity = per_vo * layer.drive / (1 + per_vo * reciprocal(p.hrcf) * sqrt(layer.drop**2 + 0.01) / 2)
    c.current("cx", "ci", layer.drive / heat.power(p.rci, p.xrci) / sqrt(1 + velocity**2))
    c.noise("cx", "ci", 4 * BOLTZMANN * c.kelvin / p.rci)
    layer.store(c, p.qco)


def _parasitic_transistor(c: Circuit, p: Symbols, heat: _Heat, pc: Expr) -> None:
    """Adds the parasitic transistor.

    Its emitter is the outer base, its base the collector, and its collector the substrate.
    """
    log_is, slope = heat.log_activated(p.isp, p.xis, p.eap, p.nfp), p.nfp * heat.vt
    veb = c.junction("bx", "bp", slope, exp(log_is) + p.ibeip)
    vcb = c.junction("si", "bp", slope, exp(log_is) + p.ibcip)
    outer, inner, reverse = (ideal_diode(v / slope, log_is, heat.ceiling) for v in (veb, c.v("bi", "ci"), vcb))
    forward = p.wsp * outer + (1 - p.wsp) * inner
    qb = (1 + sqrt(fmax(1 + 4 * forward * reciprocal(p.ikp), 1e-30))) / 2
    c.current("bx", "si", (forward - reverse) / qb)
    c.shot("bx", "si", (forward - reverse) / qb)
    c.current("bx", "bp", heat.diode(veb, p.ibeip, p.xii, p.eaic, p.nci))
    c.current("bx", "bp", heat.diode(veb, p.ibenp, p.xin, p.eanc, p.ncn))
    c.current("si", "bp", heat.diode(vcb, p.ibcip, p.xii, p.eais, p.ncip))
    c.current("si", "bp", heat.diode(vcb, p.ibcnp, p.xin, p.eans, p.ncnp))
    c.resistor("bp", "cx", p.rbp / qb)
    ps = heat.potential(p.ps, p.eais)
    c.charge("bx", "bp", depletion_charge(veb, p.cjep * (p.pc / pc) ** p.mc, pc, p.mc, p.fc) + p.tr * forward)
    c.charge("si", "bp", depletion_charge(vcb, p.cjcp * (p.ps / ps) ** p.ms, ps, p.ms, p.fc))


def netlist(values: Values, instance: Instance) -> list[Statement]:
    """The simulator's own VBIC, with what is needed to get round ngspice's faults."""
    if instance.dialect == NGSPICE_39:
        why = Comment(
            "This card is for ngspice before version 46, whose own VBIC is wrong away from TNOM and, with "
            "self-heating, in AC. So VBIC is written out as behavioural sources, which are slow. With a newer ngspice, "
            "write the card again: waferstation card RESULT --dialect ngspice"
        )
        nodes = ("ci", "bi", "ei" if values["re"] else "e")
        return [why, *sources(DEVICE, values, instance, stand_in=stand_in(nodes, _as_gummel_poon(values), instance))]
    if instance.dialect == NGSPICE and instance.polarity < 0 and (values["rth"] or values["td"]):
        # ngspice's own pnp cools where it should heat, and with TD loses most of its current.
        inner = [inner_node(pin) for pin in DEVICE.pins]
        return [*mirror(DEVICE.pins), *_simulators_own(values, replace(instance, polarity=1), inner)]
    return _simulators_own(values, instance, DEVICE.pins)


def _simulators_own(values: Values, instance: Instance, nodes: Sequence[str]) -> list[Statement]:
    *others, s = nodes
    substrate = "si" if values["rsub"] else s
    heated = bool(values["rth"])
    # ngspice guesses and limits the junction voltages as if the device were at TNOM, and runs away in a hot circuit.
    # So the transistor starts switched off, and a stand-in leads the solver near to the operating point.
    start, helpers = list[str](), list[Statement]()
    if instance.dialect == NGSPICE:
        resistances = {"re": values["re"], "rb": values["rbx"] + values["rbi"], "rc": values["rcx"]}
        start, helpers = ["off"], [*starter.timer(), *stand_in(others, _as_gummel_poon(values) | resistances, instance)]
    # ngspice heats only a transistor that has a thermal node, and HSPICE needs to be told that there is one.
    thermal = ("dt",) if heated and instance.dialect in (NGSPICE, HSPICE) else ()
    switches = {}
    if instance.dialect == XYCE:
        switches["sw_et"] = float(heated)
    elif instance.dialect == HSPICE and heated:
        switches["tnodeout"] = 1.0
    return [
        Element("q1", (*others, substrate, *thermal), model="vertical", parameters=switches, flags=start),
        *passive("rsub", substrate, s, values["rsub"]),
        *passive("csub", substrate, s, values["csub"]),
        device_model(values, instance),
        *helpers,
    ]


def _as_gummel_poon(values: Values) -> dict[str, float]:
    """The parameters of a Gummel-Poon transistor with about the currents of the inner one."""
    saturation, least = values["is"], values["is"] * LEAST_BASE_SHARE
    reverse = values["ibci"] + values["ibeip"] + values["isp"]
    gains = {"bf": saturation / (values["ibei"] + least), "br": saturation / (reverse + least)}
    same = {name: values[name] for name in ("is", "nf", "nr", "ikf")}
    return same | gains | {"eg": values["ea"] / values["nf"]}


def device_model(values: Values, instance: Instance) -> DeviceModel:
    """The standard parameters, as any simulator with VBIC takes them."""
    own = {name: value for name, value in values.items() if name not in _OUTSIDE_THE_TRANSISTOR}
    fixed = {"level": 9, "selft": bool(values["rth"]), "tnom": instance.tnom}
    model = DeviceModel("vertical", spice_type(instance), fixed | own)
    return spelled(model, "VBIC", spellings.VBIC, instance.dialect)


DEVICE = bipolar_model(
    title="VBIC 1.2",
    parameters=PARAMETERS,
    equations=equations,
    netlist=netlist,
    switches=("rbx", "re", "rcx", "rsub", "rth", "td"),
    constraints=("nei < nen or iben == 0", "nci < ncn or ibcn + ibenp == 0", "xre >= -2", "ea >= 0.9", "eaie >= 0.9"),
    omits=("base-emitter breakdown", "reach-through"),
)
MODEL = replace(with_outside_resistances(DEVICE), scaling=scalable)
