"""A lateral transistor with the structure of Modella and equations of our own; docs/lateral-pnp.md derives them.

Carriers cross from the emitter's side wall to the collector's (lateral), or leave a junction's floor and curve round
(vertical). The base is `bl` between the walls, `be` under the emitter and `bc` under the collector.
"""

from dataclasses import dataclass, replace

from casadi import exp, fabs, fmax, if_else, log, sqrt

from extract.cards.behavioural import sources
from extract.devices.bipolar.models import gummel_poon
from extract.devices.bipolar.models.collector import Epilayer, weak_avalanche
from extract.devices.bipolar.models.outside import with_outside_resistances
from extract.devices.bipolar.models.parts import bipolar_model, overlap_capacitances
from extract.devices.bipolar.models.stand_in import stand_in
from extract.devices.bipolar.scaling import scalable
from extract.models import Effect, Instance, Parameter, Values
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.excess_phase import excess_phase
from extract.models.junction import (
    depletion_charge,
    ideal_diode,
    junction_noise,
    log_ceiling,
    log_of,
    reciprocal,
    scale_junction,
)
from extract.models.netlist import Comment, Statement

WALL_POTENTIAL = 0.8  # the built-in potential, in volts, of the depletion layers that narrow the base
WALL_LINEAR = 0.8  # their FC
WEAK_FIELD = 1e-3  # kT/q. In a weaker field the transit time comes from a series, since its formula divides by zero.
_AS_IN_GUMMEL_POON = (
    "is", "nf", "nr", "bf", "br", "ise", "ne", "isc", "nc", "nkf", "re", "rc", "cje", "vje", "mje", "cjc", "vjc", "mjc",
    "vjs", "mjs", "fc", "cbeo", "cbco", "eg", "xti", "xtb", "kf", "af",
)  # fmt: skip


def _early(name: str, of: str, tie: str = "") -> Parameter:
    meaning = f"Early voltage of the {of} current (0: infinite)"
    return Parameter(name, 0, 0.5, 1e4, "V", meaning, log=True, start=None if tie else 30, tie=tie)


def _knee(name: str, of: str, tie: str = "") -> Parameter:
    meaning = f"knee of {of} (0: infinite)"
    return Parameter(name, 0, 1e-12, 1e3, "A", meaning, log=True, start=None if tie else 1e-3, tie=tie)


def _resistance(name: str, meaning: str) -> Parameter:
    return Parameter(name, 0, 1e-2, 1e5, "ohm", meaning, log=True, start=30)


def _time(name: str, meaning: str, tie: str = "") -> Parameter:
    return Parameter(name, 0, 1e-14, 1e-4, "s", meaning, log=True, start=None if tie else 1e-9, tie=tie)


PARAMETERS = (
    *(parameter for parameter in gummel_poon.PARAMETERS if parameter.name in _AS_IN_GUMMEL_POON),
    Parameter("xfv", 0, 0, 1, "", "vertical part of the forward current", start=0.3),
    Parameter("xrv", 0, 0, 1, "", "vertical part of the reverse current", tie="xfv"),
    _early("vaf", "forward lateral"),
    _early("var", "reverse lateral"),
    _early("vafv", "forward vertical", "3 * vaf"),
    _early("varv", "reverse vertical", "var"),
    Parameter("mw", 0.5, 0, 0.9, "", "grading exponent of the depletion layers that narrow the base", start=0.3),
    _knee("ikf", "the forward lateral current"),
    _knee("ikr", "the reverse lateral current", "ikf"),
    _knee("ikfv", "the forward vertical current", "3 * ikf"),
    _knee("ikrv", "the reverse vertical current", "ikr"),
    _resistance("rb", "base resistance up to the side walls"),
    _resistance("rbe", "base resistance under the emitter, at low injection"),
    _resistance("rbc", "base resistance under the collector, at low injection"),
    _knee("ikbe", "the base's conductivity under the emitter", "ikfv"),
    _knee("ikbc", "the base's conductivity under the collector", "ikbe"),
    Parameter("xse", 0, 1e-4, 1e2, "", "substrate current from the emitter's floor, over IS", log=True, start=0.05),
    Parameter("xsc", 0, 1e-4, 1e2, "", "substrate current from the collector's floor, over IS", log=True, start=0.2),
    _knee("iks", "the substrate currents"),
    Parameter("iss", 0, 1e-30, 1e-6, "A", "saturation current of the substrate-base diode", log=True, start=1e-15),
    _resistance("rco", "resistance of the collector's epilayer"),
    Parameter("vo", 0, 0.05, 1e3, "V", "its voltage of velocity saturation (0: infinite)", log=True, start=3),
    Parameter("gamma", 0, 1e-24, 1e-6, "", "its doping parameter", log=True, start=1e-11),
    Parameter("qco", 0, 1e-20, 1e-8, "C", "its charge", log=True, start=1e-15),
    Parameter("avc1", 0, 1e-4, 1e4, "1/V", "weak avalanche factor", log=True, start=1),
    Parameter("avc2", 0, 1, 500, "", "weak avalanche exponent", log=True, start=30),
    Parameter("xcjc", 0.5, 0, 1, "", "part of CJC at the side wall"),
    Parameter("cjs", 0, 1e-18, 1e-8, "F", "base-substrate capacitance at zero bias", log=True, start=1e-13),
    _time("tf", "transit time across a uniform lateral base"),
    Parameter("eta", 0, -6, 6, "", "built-in field along the lateral base, in kT/q; positive aids forward flow"),
    _time("tfv", "transit time of the forward vertical current", "tf"),
    _time("trv", "transit time of the reverse vertical current", "tfv"),
    _time("td", "delay of the forward currents and their charges"),
    Parameter("xrb", 0, -5, 5, "", "temperature exponent of the base resistances"),
    Parameter("xtt", 0, -5, 5, "", "temperature exponent of the transit times"),
)


@dataclass(frozen=True)
class _Injection:
    """The low-level currents of the four parts of the junctions, and of the substrate's."""

    emitter_wall: Expr
    emitter_floor: Expr
    collector_wall: Expr
    collector_floor: Expr
    substrate: Expr


def equations(c: Circuit, p: Symbols) -> None:
    log_ratio = log(c.kelvin / c.tnom_kelvin)
    log_growth = (c.kelvin / c.tnom_kelvin - 1) * p.eg / c.vt + p.xti * log_ratio
    c.series("e", "ei", p.re, c.has("re"))
    c.series("c", "cx", p.rc, c.has("rc"))
    c.node("ci", behind="cx", present=c.has("rco"))
    for node, behind, resistance in (("bl", "b", "rb"), ("be", "bl", "rbe"), ("bc", "bl", "rbc")):
        c.node(node, behind=behind, present=c.has(resistance))

    def diode(a: str, b: str, n: Expr, controlling: bool = False) -> Expr:
        log_is = log_of(p["is"]) + log_growth
        v = c.junction(a, b, n * c.vt, exp(log_is), controlling)
        return ideal_diode(v / (n * c.vt), log_is, log_ceiling(p["is"]))

    emitter_wall = diode("bl", "ei", p.nf, controlling=True)
    collector_wall = diode("bl", "ci", p.nr, controlling=True)
    low = _Injection(
        emitter_wall=emitter_wall,
        emitter_floor=diode("be", "ei", p.nf),
        collector_wall=collector_wall,
        collector_floor=diode("bc", "cx", p.nr),
        substrate=diode("bl", "s", p.nf),
    )
    _main_currents(c, p, low, exp(p.xtt * log_ratio))
    _base_currents(c, p, low, log_growth, p.xtb * log_ratio)
    _base_resistances(c, p, low, exp(p.xrb * log_ratio))
    _substrate_currents(c, p, low)
    _depletion_charges(c, p)
    if c.has("rco"):
        layer = Epilayer.under(c, "bl", log_of(p.gamma) + log_growth, c.vt)
        c.current("cx", "ci", layer.drive / layer.hot_resistance(p.rco, p.vo))
        layer.store(c, p.qco)


def _flooding(injection: Expr, exponent: Expr = 0.5) -> Expr:
    """The majority charge over its value at rest."""
    return (1 + exp(exponent * log(fmax(1 + 4 * injection, 1e-30)))) / 2


def _width(p: Symbols, *walls: tuple[Expr, Expr]) -> Expr:
    """The neutral base over its value at rest, from each junction's voltage and Early voltage. It never closes."""
    moved = (depletion_charge(v, 1, WALL_POTENTIAL, p.mw, WALL_LINEAR) * reciprocal(early) for v, early in walls)
    width = 1 + sum(moved)
    return (width + sqrt(width**2 + 1e-4)) / 2


def _drift(eta: Expr) -> Expr:
    """The transit time in a uniform field, over that without one."""
    is_weak = fabs(eta) < WEAK_FIELD
    safe = if_else(is_weak, 1, eta)
    return if_else(is_weak, 1 - eta / 3 + eta**2 / 12, 2 * (safe - 1 + exp(-safe)) / safe**2)


def _main_currents(c: Circuit, p: Symbols, low: _Injection, slower: Expr) -> None:
    """Adds the transport currents, their charges and avalanche. The temperature makes the times `slower`."""
    vbe, vbc = c.v("bl", "ei"), c.v("bl", "ci")
    flooding = _flooding(low.emitter_wall * reciprocal(p.ikf) + low.collector_wall * reciprocal(p.ikr), p.nkf)
    lateral = flooding * _width(p, (vbe, p.var), (vbc, p.vaf))
    under_emitter = _flooding(low.emitter_floor * reciprocal(p.ikfv), p.nkf) * _width(p, (vbc, p.vafv))
    under_collector = _flooding(low.collector_floor * reciprocal(p.ikrv), p.nkf) * _width(p, (vbe, p.varv))
    forward, reverse = (1 - p.xfv) * low.emitter_wall / lateral, (1 - p.xrv) * low.collector_wall / lateral
    forward_vertical = p.xfv * low.emitter_floor / under_emitter
    reverse_vertical = p.xrv * low.collector_floor / under_collector

    def late(name: str, current: Expr) -> Expr:
        return excess_phase(c, name, current, p.td, c.has("td"))

    def crossing(eta: Expr) -> Expr:
        """The lateral transit time over TF.

        High injection washes out the built-in field, and doubles the diffusion constant.
        """
        return 0.5 + (_drift(eta) - 0.5) / flooding

    arriving = late("xi", forward + forward_vertical)
    c.current("ci", "ei", arriving - reverse)
    c.current("ei", "cx", reverse_vertical)
    c.shot("ci", "ei", fabs(forward + forward_vertical) + fabs(reverse + reverse_vertical))
    c.current("ci", "bl", arriving * weak_avalanche(p.vjc - vbc, p.avc1, p.avc2, p.mjc))
    # A charge is delayed as a whole: a falling transit time that acted at once would be a negative capacitance.
    c.charge("bl", "ei", slower * p.tf * late("xl", crossing(p.eta) * forward))
    c.charge("bl", "ci", slower * p.tf * crossing(-p.eta) * reverse)
    c.charge("be", "ei", slower * p.tfv * late("xv", forward_vertical))
    c.charge("bc", "cx", slower * p.trv * reverse_vertical)


def _base_currents(c: Circuit, p: Symbols, low: _Injection, log_growth: Expr, log_beta_growth: Expr) -> None:
    ibe, ibc = low.emitter_floor / (p.bf * exp(log_beta_growth)), low.collector_floor / (p.br * exp(log_beta_growth))
    c.current("be", "ei", ibe)
    c.current("bc", "cx", ibc)
    junction_noise(c, p, "be", "ei", ibe)
    c.shot("bc", "cx", ibc)
    for wall, saturation, n in (("ei", p.ise, p.ne), ("ci", p.isc, p.nc)):
        log_saturation = log_of(saturation) + log_growth / n - log_beta_growth
        leakage = ideal_diode(c.v("bl", wall) / (n * c.vt), log_saturation, log_ceiling(p["is"]))
        c.current("bl", wall, leakage)
        c.shot("bl", wall, leakage)


def _base_resistances(c: Circuit, p: Symbols, low: _Injection, growth: Expr) -> None:
    c.resistor("b", "bl", growth * p.rb)
    c.resistor("bl", "be", growth * p.rbe / _flooding(low.emitter_floor * reciprocal(p.ikbe)))
    c.resistor("bl", "bc", growth * p.rbc / _flooding(low.collector_floor * reciprocal(p.ikbc)))


def _substrate_currents(c: Circuit, p: Symbols, low: _Injection) -> None:
    """Adds the currents into the substrate.

    Each floor is the emitter of a vertical transistor whose collector is the substrate.
    """
    for node, part, floor in (("ei", p.xse, low.emitter_floor), ("cx", p.xsc, low.collector_floor)):
        collected = part * (floor - low.substrate) / _flooding(floor * reciprocal(p.iks))
        c.current("s", node, collected)
        c.shot("s", node, collected)
    c.current("bl", "s", p.iss / p["is"] * low.substrate)


def _depletion_charges(c: Circuit, p: Symbols) -> None:
    for base, other, zero_bias, potential, grading in (
        ("bl", "ei", p.cje, p.vje, p.mje),
        ("bl", "ci", p.cjc * p.xcjc, p.vjc, p.mjc),
        ("bc", "cx", p.cjc * (1 - p.xcjc), p.vjc, p.mjc),
        ("bl", "s", p.cjs, p.vjs, p.mjs),
    ):
        capacitance, built_in = scale_junction(c, zero_bias, potential, grading)
        c.charge(base, other, depletion_charge(c.v(base, other), capacitance, built_in, grading, p.fc))
    overlap_capacitances(c, p)


def netlist(values: Values, instance: Instance) -> list[Statement]:
    inner = ("cx" if values["rc"] else "c", "bl" if values["rb"] else "b", "ei" if values["re"] else "e")
    alike = {name: values[name] for name in ("is", "nf", "nr", "bf", "br", "ikf", "ikr", "eg", "xti", "xtb")}
    body = sources(DEVICE, values, instance, stand_in=stand_in(inner, alike, instance))
    return [Comment("This is not a Modella (level 500) card."), *body]


DEVICE = bipolar_model(
    title="Lateral bipolar transistor",
    parameters=PARAMETERS,
    equations=equations,
    netlist=netlist,
    switches=("re", "rc", "rco", "rb", "rbe", "rbc", "td"),
    constraints=("0.9 < nf < 1.3", "0.9 < nr < 1.3"),
    lacks=(Effect.SELF_HEATING,),
    omits=("substrate resistance",),
)
MODEL = replace(with_outside_resistances(DEVICE), scaling=scalable)
