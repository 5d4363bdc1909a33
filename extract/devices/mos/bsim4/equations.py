"""BSIM4's channel current for the selectors that our card sets.

It guides the fit. ngspice checks where each descent ends, and gives every error that is reported.
"""

from dataclasses import dataclass, replace

from casadi import atan, exp, fmax, fmin, if_else, log, log1p, pi, sqrt, tanh

from extract.base.units import MICRON, ZERO_CELSIUS, silicon_gap
from extract.devices.mos.bsim4.model import COEFFICIENTS
from extract.models.circuit import Expr, Symbols

# BSIM4's own constants, which are older than those of extract.units.
SILICON = 1.03594e-10  # F/m
OXIDE = 3.9 * 8.85418e-12  # F/m
CHARGE = 1.60219e-19
VOLTS_PER_KELVIN = 8.617087e-5
SOURCE_DOPING = 1e20  # 1/cm^3


@dataclass(frozen=True)
class Sized:
    """A transistor of one size and temperature, before any bias. `p` holds the parameters at this size."""

    p: Symbols
    length: Expr
    width: Expr
    vt: Expr
    heat: Expr  # T / Tnom - 1
    warming: Expr  # T - Tnom
    cox: Expr
    phi: Expr
    built_in: Expr
    depletion: Expr  # its depth without body bias


@dataclass(frozen=True)
class Gate:
    """The state of the channel at its source."""

    vbs: Expr  # limited
    root: Expr  # of the band bending
    depletion: Expr
    threshold: Expr
    drive: Expr  # the effective Vgs - Vth


def sized(card: Symbols, drawn_w: Expr, drawn_l: Expr, celsius: Expr, tnom: Expr) -> Sized:
    length = drawn_l - 2 * (card.lint + card.lw / sqrt(drawn_w))
    width = drawn_w - 2 * (card.wint + card.ww * sqrt(drawn_w))
    per = {"l": MICRON / length, "w": MICRON / width, "lw": MICRON**2 / (length * width)}
    p = Symbols(card)
    for name, (base, sizes) in COEFFICIENTS.items():
        p[base] = p[base] + card[name] * per[sizes]
    kelvin, nominal = celsius + ZERO_CELSIUS, tnom + ZERO_CELSIUS
    vt0, gap = VOLTS_PER_KELVIN * nominal, silicon_gap(nominal)
    intrinsic = 1.45e10 * (nominal / 300.15) ** 1.5 * exp(21.5565981 - gap / (2 * vt0))
    phi = vt0 * log(p.ndep / intrinsic) + 0.4 + p.phin
    built_in = vt0 * log(SOURCE_DOPING * p.ndep / intrinsic**2)
    depletion = sqrt(2 * SILICON * phi / (CHARGE * 1e6 * p.ndep))
    thermal = VOLTS_PER_KELVIN * kelvin, kelvin / nominal - 1, kelvin - nominal
    return Sized(p, length, width, *thermal, OXIDE / p.toxe, phi, built_in, depletion)


def stressed(d: Sized, drawn_w: Expr, drawn_l: Expr, sa: Expr, sb: Expr) -> Sized:
    """The transistor with the stress of its layout. Without both distances, it has that of the reference."""
    p = Symbols(d.p)
    usual = 2 / (p.saref + drawn_l / 2)
    nearness = if_else(sa * sb > 0, 1 / (sa + drawn_l / 2) + 1 / (sb + drawn_l / 2), usual)
    rate = p.ku0 / (1 + p.lku0 / drawn_l + p.wku0 / drawn_w)
    shift = (nearness - usual) / (1 + p.lkvth0 / drawn_l + p.wkvth0 / drawn_w)
    p["u0"] *= (1 + rate * nearness) / (1 + rate * usual)
    p["vsat"] *= (1 + p.kvsat * rate * nearness) / (1 + p.kvsat * rate * usual)
    p["vth0"] += p.kvth0 * shift
    p["k2"] += p.stk2 * shift
    return replace(d, p=p)


def current(d: Sized, vgs: Expr, vds: Expr, vbs: Expr) -> Expr:
    """The drain current of the n-type device, for vds >= 0. `vth0` must have the n-type's sign too."""
    p, g = d.p, _gate(d, vgs, vds, vbs)
    drive, warm_drive = g.drive, g.drive + 2 * d.vt
    body = g.root - sqrt(d.phi)
    width = d.width - 2 * (p.dwg * drive + p.dwb * body)
    part = 1 / (1 + p.prwg * drive) + p.prwb * body
    rds = p.rdsw / (d.width / MICRON) ** p.wr * (part + sqrt(part**2 + 0.01)) / 2
    bulk, mobility, vsat = _bulk_charge(d, g), _mobility(d, g), p.vsat - p.at * d.heat

    critical, loss = 2 * vsat / mobility * d.length, width * vsat * d.cox * rds
    a = 2 * bulk * (bulk * loss - 1 + 1 / p.a2)
    b = warm_drive * (2 / p.a2 - 1 + 3 * bulk * loss) + bulk * critical
    c = warm_drive * (critical + 2 * warm_drive * loss)
    vdsat = 2 * c / (b + sqrt(b**2 - 2 * a * c))
    short_of = vdsat - vds - p.delta
    inner = vdsat - (short_of + sqrt(short_of**2 + 4 * p.delta * vdsat)) / 2
    beyond = fmax(vds - inner, 1e-12)

    oxide = p.toxe - p.dtox
    centroid = 1.9e-9 / (1 + ((drive + 4 * fmax(p.k1, 0) * sqrt(d.phi)) / (2e8 * oxide)) ** 0.7)
    beta = mobility * width / d.length / (oxide / OXIDE + centroid / SILICON)
    open_channel = beta * drive * (1 - inner * bulk / (2 * warm_drive)) / (1 + inner / critical)
    conductance = open_channel / (1 + open_channel * rds)

    litl = sqrt(3 * p.xj * p.toxe)
    pocket = 1 / (1 + p.fprout * sqrt(d.length) / warm_drive)
    by_gate = _one_plus(p.pvag * drive / critical, 0.9)
    at_knee = critical + vdsat + 2 * loss * drive * (1 - bulk * vdsat / (2 * warm_drive))
    at_knee /= 2 / p.a2 - 1 + loss * bulk
    modulation = pocket * by_gate * (1 + rds * conductance) * d.length * (1 + vdsat / critical) / (p.pclm * litl)
    lowering = p.pdiblc1 * _decay(p.drout * d.length / _scale(d, d.depletion)) + p.pdiblc2
    barrier = lowering * _one_plus(p.pdiblcb * g.vbs, 0.9) * (warm_drive + bulk * vdsat) / (warm_drive**2 * by_gate)
    shift = p.pdits / (pocket * (1 + (1 + p.pditsl * d.length) * exp(p.pditsd * vds)))
    heating = p.pscbe2 / d.length * exp(-fmin(p.pscbe1 * litl / beyond, 34))
    gain = (1 + beyond * barrier) * (1 + beyond * shift) * (1 + beyond * heating)
    return conductance * inner * gain * (1 + log1p(modulation * beyond / at_knee) / modulation)


def _one_plus(x: Expr, limit: float) -> Expr:
    """1 + x, bent below -limit so that it stays positive."""
    rest = 1 - limit
    return if_else(x >= -limit, 1 + x, rest * (1 - (x + limit) / rest) / (1 - 2 * (x + limit) / rest))


def _decay(x: Expr) -> Expr:
    """1 / (2 cosh x - 2)"""
    rise = exp(fmin(x, 34))
    return rise / (rise - 1) ** 2


def _scale(d: Sized, depletion: Expr) -> Expr:
    """The length over which source and drain reach into the channel."""
    return sqrt(SILICON / d.cox * depletion)


def _narrowness(d: Sized) -> Expr:
    return d.p.toxe * d.phi / (d.width + d.p.w0)


def _gate(d: Sized, vgs: Expr, vds: Expr, vbs: Expr) -> Gate:
    p, root0 = d.p, sqrt(d.phi)
    lowest = if_else(p.k2 < 0, fmax(fmin(0.9 * (d.phi - (p.k1 / (2 * fmin(p.k2, -1e-6))) ** 2), -3), -30), -30)
    above = vbs - lowest - 1e-3
    vbs = lowest + (above + sqrt(above**2 - 4e-3 * lowest)) / 2
    below = 0.95 * d.phi - vbs - 1e-3
    vbs = 0.95 * d.phi - (below + sqrt(below**2 + 3.8e-3 * d.phi)) / 2
    root = sqrt(d.phi - vbs)
    depletion = d.depletion * root / root0

    scale = _scale(d, depletion)
    sharing = _decay(p.dvt1 * d.length / (scale * _one_plus(p.dvt2 * vbs, 0.5)))
    small = _decay(p.dvt1w * d.width * d.length / (scale * (1 - 0.032 * vbs)))
    eta = p.eta0 + p.etab * vbs
    eta = if_else(eta < 1e-4, (2e-4 - eta) / (3 - 2e4 * eta), eta)
    n = _one_plus(
        ((p.nfactor + p.tnfactor * d.heat) * SILICON / depletion + p.cit) / d.cox
        + (p.cdsc + p.cdscb * vbs + p.cdscd * vds) * sharing / d.cox,
        0.5,
    )
    threshold = (
        p.vth0
        + p.k1 * (root - root0) * sqrt(1 + p.lpeb / d.length)
        - p.k2 * vbs
        + p.k1 * root0 * (sqrt(1 + p.lpe0 / d.length) - 1)
        - (p.dvt0 * sharing + p.dvt0w * small) * (d.built_in - d.phi)
        + (p.k3 + p.k3b * vbs) * _narrowness(d)
        + (p.kt1 + p.kt1l / d.length + p.kt2 * vbs) * d.heat
        - eta * _decay(p.dsub * d.length / _scale(d, d.depletion)) * vds
        + n * d.vt * log1p(p.dvtp0 * (1 + exp(-p.dvtp1 * vds)) / d.length)
        - p.dvtp5 * tanh(p.dvtp4 * vds)
    )

    excess, slope, m = vgs - _gate_depletion(d, vgs) - threshold, n * d.vt, 0.5 + atan(p.minv) / pi
    offset = p.voff * (1 + p.tvoff * d.warming)
    x = m * excess / slope
    weak = d.cox * d.depletion / SILICON * exp(fmin((offset - (1 - m) * excess) / slope, 34))
    drive = slope * if_else(x > 34, x, log1p(exp(fmin(fmax(x, -34), 34)))) / (m + n * weak)
    return Gate(vbs, root, depletion, threshold, drive)


def _gate_depletion(d: Sized, vgs: Expr) -> Expr:
    p = d.p
    excess = vgs - (p.vth0 - p.k1 * sqrt(d.phi))
    strength = 1e6 * CHARGE * SILICON * fmax(p.ngate, 1e18) / d.cox**2
    across = 2 * excess / (1 + sqrt(1 + 2 * fmax(excess, 0) / strength))
    room = 1.07 - across**2 / (2 * strength)
    return if_else((p.ngate > 1e18) * (excess > 0), 1.12 - (room + sqrt(room**2 + 0.224)) / 2, 0)


def _bulk_charge(d: Sized, g: Gate) -> Expr:
    p = d.p
    body = p.k1 * sqrt(1 + p.lpeb / d.length) / (2 * g.root) + p.k2 - p.k3b * _narrowness(d)
    part = d.length / (d.length + 2 * sqrt(p.xj * g.depletion))
    bulk = 1 + body * (p.a0 * part * (1 - p.ags * part**2 * g.drive) + p.b0 / (d.width + p.b1))
    return _one_plus(bulk - 1, 0.9) / _one_plus(p.keta * g.vbs, 0.9)


def _mobility(d: Sized, g: Gate) -> Expr:
    p = d.p
    field = (g.drive + 2 * g.threshold) / p.toxe
    ua, ub, uc = p.ua + p.ua1 * d.heat, p.ub + p.ub1 * d.heat, p.uc + p.uc1 * d.heat
    coulomb = (p.ud + p.ud1 * d.heat) * (g.threshold * p.toxe / (g.drive + 2 * sqrt(g.threshold**2 + 1e-4))) ** 2
    low_field = p.u0 * (1 - p.up * exp(-d.length / p.lp)) * (1 + d.heat) ** p.ute
    return low_field / _one_plus(field * (ua + uc * g.vbs + ub * field) + coulomb, 0.8)
