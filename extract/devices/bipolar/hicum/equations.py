"""HICUM/L2 version 2.4, as far as the card of the recipe `bjt-hicum` switches it on.

The model is that of Schroeter and Chakravorty, "Compact Hierarchical Bipolar Transistor Modeling with HICUM". These
equations only guide a fit. Every reported error comes from ngspice.
"""

from dataclasses import dataclass

from casadi import exp, fmax, fmin, if_else, log, log1p, sqrt

from extract.base.units import BOLTZMANN, CHARGE
from extract.models.circuit import GROUND, HEAT, KELVIN_PER_VOLT, Circuit, Expr, Symbols
from extract.models.junction import limited_exp, reciprocal

_ZERO = "hjci ahjei ibeis ireis ibcis tbhrec favl qavl re rcx rbx rbi0 rsu csu cjei0 cbepar cjci0 cjcx0 cbcpar cjs0"
_ALSO_ZERO = "t0 dt0h tef0 thcs rth zetare alfav"
# The parameters, with the values that hold where a recipe does not declare them.
DEFAULTS = dict.fromkeys([*_ZERO.split(), *_ALSO_ZERO.split()], 0.0) | {
    "c10": 2e-30, "qp0": 2e-14, "mcf": 1, "hjei": 1, "rhjei": 1, "hf0": 1, "hfe": 1, "hfc": 1,
    "mbei": 1, "mrei": 2, "mbci": 1,
    "vdei": 0.9, "zei": 0.3, "ajei": 2.5, "vdci": 0.7, "zci": 0.33, "vdcx": 0.7, "zcx": 0.4, "vds": 0.6, "zs": 0.4,
    "gtfe": 1, "ahc": 0.3, "rci0": 150, "vlim": 0.5, "vces": 0.1, "vpt": 100, "alit": 0.333, "alqf": 0.167,
    "cth": 1e-9, "vgb": 1.17, "vge": 1.17, "zetact": 3, "zetabet": 3.5,
}  # fmt: skip
SWITCHES = ("re", "rcx", "rbx", "rbi0", "rsu", "rth", "t0")

GAP = 1.17  # V, of the collector and the substrate
GAP_EXPONENT = 3 + 1.02377e-4 * CHARGE / BOLTZMANN  # of the temperature, in the square of the intrinsic density
PEAK = 2.4  # a collector or substrate capacitance's largest value, over that at zero bias
CROWDING = 0.6557  # the geometry factor of a long emitter stripe
COLDEST, HOTTEST = 173.15, 600.0  # K
_ROUNDING = 1.921812  # (2 ln 2)^2, with which HICUM's smooth maximum meets ln(1 + exp(x)) at zero


@dataclass(frozen=True)
class _Heat:
    """The junction's temperature, beside the nominal one."""

    kelvin: Expr
    nominal: Expr

    @property
    def vt(self) -> Expr:
        return BOLTZMANN / CHARGE * self.kelvin

    @property
    def ratio(self) -> Expr:
        return self.kelvin / self.nominal

    def growth(self, exponent: Expr, gap: Expr) -> Expr:
        """The factor by which a saturation current has grown."""
        return exp(exponent * log(self.ratio) + gap / self.vt * (self.ratio - 1))


@dataclass(frozen=True)
class _Depletion:
    """A junction at its bias and temperature."""

    potential: Expr
    at_zero: Expr  # its capacitance without bias
    relative: Expr  # its capacitance over that
    charge: Expr


@dataclass(frozen=True)
class _Transfer:
    """The transfer currents, and the charge that the forward one stores."""

    forward: Expr
    reverse: Expr
    minority: Expr  # the stored charge
    base_excess: Expr  # the part of it that high current adds in the base
    time: Expr  # its slope by the forward current


def equations(c: Circuit, p: Symbols) -> None:
    c.node(HEAT, present=c.has("rth"))
    rise = KELVIN_PER_VOLT * c.v(HEAT)
    heat = _Heat(fmin(fmax(c.kelvin + rise, COLDEST), HOTTEST), c.tnom_kelvin)
    c.series("c", "ci", p.rcx, c.has("rcx"))
    c.series("e", "ei", p.re * exp(p.zetare * log(heat.ratio)), c.has("re"))
    c.series("b", "bp", p.rbx, c.has("rbx"))
    c.series("s", "si", p.rsu, c.has("rsu"))
    c.node("bi", behind="bp", present=c.has("rbi0"))

    gap_be, gap_bc = (p.vgb + p.vge) / 2, (p.vgb + GAP) / 2
    c10 = p.c10 * heat.growth(p.zetact, p.vgb)
    vbe = c.junction("bi", "ei", p.mcf * heat.vt, c10 / p.qp0, controlling=True)
    vbc = c.junction("bi", "ci", heat.vt, c10 / p.qp0 + p.ibcis, controlling=True)
    emitter = _depletion(heat, vbe, p.cjei0, p.vdei, p.zei, gap_be, p.ajei)
    collector = _depletion(heat, vbc, p.cjci0, p.vdci, p.zci, gap_bc)
    qp0 = p.qp0 * (2 - exp(p.zei * log(emitter.potential / p.vdei)))
    holes = qp0 + _emitter_weight(p, heat, vbe, emitter) * emitter.charge + p.hjci * collector.charge
    least = 0.05 * qp0  # Even near punch-through some holes remain.
    transfer = _transfer(c, p, heat, c10, least * (1 + _positive(holes / least - 1)), collector)

    ideal = p.ibeis * heat.growth(p.zetabet, p.vge) * (limited_exp(vbe / (p.mbei * heat.vt)) - 1)
    recombination = p.ireis * heat.growth(GAP_EXPONENT / p.mrei, gap_be / p.mrei)
    recombination *= limited_exp(vbe / (p.mrei * heat.vt)) - 1
    c.current("bi", "ei", ideal + recombination + transfer.base_excess * reciprocal(p.tbhrec))
    avalanche = transfer.forward * _multiplication(p, heat, collector.potential - vbc, collector)
    reverse = p.ibcis * heat.growth(GAP_EXPONENT + 1, GAP) * (limited_exp(vbc / (p.mbci * heat.vt)) - 1)
    c.current("bi", "ci", reverse - avalanche)

    current, minority = _delayed(c, p, transfer) if c.has("t0") else (transfer.forward, transfer.minority)
    c.current("ci", "ei", current - transfer.reverse)
    c.charge("bi", "ei", emitter.charge + minority)
    c.charge("bi", "ci", collector.charge)
    modulated = p.rbi0 / _positive(1 + (emitter.charge + collector.charge + transfer.minority) / qp0, 0.01)
    crowding = fmax(CROWDING * modulated * ideal / heat.vt, 1e-6)
    c.resistor("bp", "bi", modulated * log1p(crowding) / crowding)

    outer = _depletion(heat, c.v("b", "ci"), p.cjcx0, p.vdcx, p.zcx, gap_bc)
    c.charge("b", "ci", outer.charge + p.cbcpar * c.v("b", "ci"))
    c.charge("bp", "e", p.cbepar * c.v("bp", "e"))
    c.charge("si", "ci", _depletion(heat, c.v("si", "ci"), p.cjs0, p.vds, p.zs, GAP).charge)
    c.charge("si", "s", p.csu * c.v("si", "s"))
    if c.has("rth"):
        power = (vbe - vbc) * (transfer.forward - transfer.reverse) + (collector.potential - vbc) * avalanche
        c.current(HEAT, GROUND, rise / p.rth - power)
        c.charge(HEAT, GROUND, p.cth * rise)


def _positive(x: Expr, rounding: Expr = _ROUNDING) -> Expr:
    """max(x, 0) with its corner rounded."""
    return (x + sqrt(x * x + rounding)) / 2


def _depletion(heat: _Heat, v: Expr, cj: Expr, vd: Expr, z: Expr, gap: Expr, peak: Expr | None = None) -> _Depletion:
    """A junction at the voltage `v`. Its capacitance peaks at `PEAK`, or a `peak` that grows with the potential."""
    vt, vt_nominal = heat.vt, heat.vt / heat.ratio
    intrinsic = (vd + 2 * vt_nominal * log1p(-exp(-vd / vt_nominal))) * heat.ratio
    intrinsic += gap * (1 - heat.ratio) - GAP_EXPONENT * vt * log(heat.ratio)
    potential = intrinsic + 2 * vt * log((1 + sqrt(1 + 4 * exp(-intrinsic / vt))) / 2)
    at_zero, peak = cj * exp(z * log(vd / potential)), PEAK if peak is None else peak * potential / vd
    knee = potential * (1 - exp(-log(peak) / z))
    below = (knee - v) / vt
    limited, share = knee - vt * _positive(below), _positive(below) / sqrt(below * below + _ROUNDING)
    width = log1p(-limited / potential)
    charge = potential * (1 - exp(width * (1 - z))) / (1 - z) + peak * (v - limited)
    return _Depletion(potential, at_zero, exp(-z * width) * share + peak * (1 - share), at_zero * charge)


def _emitter_weight(p: Symbols, heat: _Heat, vbe: Expr, emitter: _Depletion) -> Expr:
    """The weight of the emitter's depletion charge, which grows with bias in a graded base."""
    soft = p.rhjei * heat.vt
    below = emitter.potential - soft * _positive((emitter.potential - vbe) / soft)
    limited = heat.vt * (1 + _positive(below / heat.vt - 1))
    u = p.ahjei * heat.ratio * (1 - exp(p.zei * log1p(-limited / emitter.potential)))
    return p.hjei * if_else(u > 1e-5, (exp(u) - 1) / fmax(u, 1e-6), 1 + u / 2)


def _transfer(c: Circuit, p: Symbols, heat: _Heat, c10: Expr, holes: Expr, collector: _Depletion) -> _Transfer:
    """The currents by the integral charge-control relation.

    The whole hole charge depends on the current, and the current on it. So a node holds the logarithm of what high
    current multiplies that charge by.
    """
    vbe, vbc = c.v("bi", "ei"), c.v("bi", "ci")
    low_time = p.t0 + p.dt0h * (1 / collector.relative - 1)
    injected = c10 * limited_exp(vbe / (p.mcf * heat.vt))
    at_low_current = holes / 2 + sqrt(holes * holes / 4 + p.hf0 * fmax(low_time, 0) * injected)
    c.node("holes")
    whole = at_low_current * exp(c.v("holes"))
    forward = injected / whole

    drive = heat.vt * (1 + _positive((vbe - vbc - p.vces) / heat.vt - 1))
    critical = drive / p.rci0 / sqrt(1 + (drive / p.vlim) ** 2) * (1 + _positive((drive - p.vlim) / p.vpt, 1e-3))
    load = fmax(forward / critical, 1e-6)
    emitter_time = p.tef0 * exp(p.gtfe * log(load))
    in_emitter = emitter_time * forward / (1 + p.gtfe)
    beyond = 1 - 1 / load
    root = sqrt(beyond * beyond + p.ahc)
    base_time = p.thcs / heat.ratio * ((beyond + root) / (1 + sqrt(1 + p.ahc))) ** 2
    in_base = base_time * forward

    weighted = p.hf0 * low_time * forward + in_base + p.hfe * heat.growth(0, p.vgb - p.vge) * in_emitter
    c.current("holes", GROUND, c.v("holes") - log(fmax((holes + weighted) / at_low_current, 1e-3)))
    time = low_time + emitter_time + base_time * (1 + 2 / (load * root))
    reverse = c10 * limited_exp(vbc / heat.vt) / whole
    return _Transfer(forward, reverse, low_time * forward + in_base + in_emitter, in_base, time)


def _multiplication(p: Symbols, heat: _Heat, across: Expr, collector: _Depletion) -> Expr:
    """Avalanche current over transfer current. Beyond the voltage QAVL / CJCI0 it goes on as a straight line."""
    scale = fmax(p.qavl * reciprocal(collector.at_zero), 1e-9)
    below = fmax(fmin(across, scale), 1e-3)
    exponent = scale / (collector.relative * below)
    factor = p.favl * exp(p.alfav * (heat.kelvin - heat.nominal) - fmin(exponent, 200))
    return if_else(across > 0, factor * (below + (1 + exponent) * (across - below)), 0)


def _delayed(c: Circuit, p: Symbols, transfer: _Transfer) -> tuple[Expr, Expr]:
    """The transfer current behind a second-order delay, and the minority charge behind a first-order one.

    Each node holds how far its signal lags, which is nothing in DC.
    """
    for node in ("lag1", "lag2", "lag_charge"):
        c.node(node)
    half_way, current = (transfer.forward + c.v(node) for node in ("lag1", "lag2"))
    minority, rate = transfer.minority + p.t0 * c.v("lag_charge"), p.t0 / transfer.time
    c.current("lag1", GROUND, rate * c.v("lag2"))
    c.charge("lag1", GROUND, p.alit * p.t0 * half_way)
    c.current("lag2", GROUND, rate * c.v("lag2", "lag1"))
    c.charge("lag2", GROUND, p.alit * p.t0 * current / 3)
    c.current("lag_charge", GROUND, rate * c.v("lag_charge"))
    c.charge("lag_charge", GROUND, p.alqf * minority)
    return current, minority
