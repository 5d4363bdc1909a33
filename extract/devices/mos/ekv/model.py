"""The EKV 2.6 MOSFET, with the smoothing of its authors' revision 15, series resistances and overlap capacitances."""

from dataclasses import dataclass, replace

from casadi import asinh, exp, fabs, fmax, if_else, log, sqrt

from extract.base.units import BOLTZMANN, silicon_gap
from extract.cards.behavioural import sources
from extract.devices.mos.family import CURRENT_TOLERANCE
from extract.devices.mos.layout import JUNCTIONS, LAYOUT, junction_diodes
from extract.models import P_TYPE, Effect, Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.netlist import Constants, DeviceModel, Element, Statement
from extract.models.spelling import ANY_NGSPICE, HSPICE, LTSPICE, SPECTRE, Spelling, spelled

SILICON = 11.7 * 8.854187924e-12  # F/m

PARAMETERS = (
    Parameter("cox", 3.45e-3, 1e-5, 0.1, "F/m2", "gate oxide capacitance", log=True),
    Parameter("xj", 1.5e-7, 1e-9, 1e-5, "m", "junction depth", log=True),
    Parameter("vto", 0.5, -30, 30, "V", "long-channel threshold voltage"),
    Parameter("gamma", 0.6, 0, 8, "V^0.5", "body effect factor"),
    Parameter("phi", 0.7, 0.3, 2, "V", "twice the bulk Fermi potential"),
    Parameter("kp", 5e-5, 1e-9, 1, "A/V2", "transconductance parameter", log=True),
    Parameter("theta", 0, 0, 5, "1/V", "mobility reduction, simple form", start=0.05),
    Parameter("e0", 0, 1e6, 1e11, "V/m", "mobility reduction, charge-based form (0: THETA)", log=True, start=1e8),
    Parameter("ucrit", 2e6, 1e5, 1e9, "V/m", "longitudinal critical field", log=True),
    Parameter("lambda", 0.5, 0, 20, "", "channel length modulation"),
    Parameter("dl", 0, -1e-6, 1e-6, "m", "effective less drawn length"),
    Parameter("dw", 0, -1e-6, 1e-6, "m", "effective less drawn width"),
    Parameter("leta", 0, 0, 5, "", "short-channel charge sharing", start=0.1),
    Parameter("weta", 0, -3, 3, "", "narrow-channel charge sharing"),
    Parameter("q0", 0, -3e-3, 1e-2, "C/m2", "reverse short-channel effect's peak charge"),
    Parameter("lk", 2.9e-7, 1e-8, 1e-5, "m", "reverse short-channel effect's length", log=True),
    Parameter("iba", 0, 1e4, 1e11, "1/m", "first impact ionisation coefficient", log=True, start=1e8),
    Parameter("ibb", 3e8, 1e7, 3e9, "V/m", "second impact ionisation coefficient", log=True),
    Parameter("ibn", 1, 0.1, 3, "", "saturation voltage factor of impact ionisation"),
    Parameter("rsw", 0, 1e-6, 10, "ohm m", "source or drain resistance times width", log=True, start=3e-4),
    Parameter("cgso", 0, 1e-13, 1e-7, "F/m", "gate-source overlap capacitance", log=True, start=2e-10),
    Parameter("cgdo", 0, 1e-13, 1e-7, "F/m", "gate-drain overlap capacitance", log=True, tie="cgso"),
    Parameter("tcv", 1e-3, -1e-2, 1e-2, "V/K", "fall of VTO with temperature"),
    Parameter("bex", -1.5, -4, 1, "", "temperature exponent of KP"),
    Parameter("ucex", 0.8, -3, 5, "", "temperature exponent of UCRIT"),
    Parameter("ibbt", 9e-4, -5e-3, 5e-3, "1/K", "temperature coefficient of IBB"),
    Parameter("kf", 0, 1e-35, 1e-18, "V^2 F", "flicker noise coefficient", log=True, added=True),
    Parameter("af", 1, 0.5, 2, "", "flicker noise exponent of the frequency", added=True),
)
SPELLINGS = {
    HSPICE: Spelling(added={"level": 55, "update": 2.62}, renamed={"tnom": "tref"}),
    SPECTRE: Spelling("ekv", {"type": "{n_or_p}"}),
    LTSPICE: Spelling(added={"level": 12}),
}


def inversion_charge(v: Expr) -> Expr:
    """The q that solves 2 q + ln q = v, to 3e-5: a guess that is exact at both ends, and one Newton step."""
    v = fmax(v, -140)
    t = if_else(v < 40, asinh(2 * exp(v)), v + log(4)) / 2
    guess = t * (1 - 0.58 * log(1 + 3.35 * t) / (1.03 + t))
    return guess * (1 + v - log(guess)) / (1 + 2 * guess)


def _positive(x: Expr, width_squared: Expr) -> Expr:
    """max(x, 0), with the corner rounded."""
    return (x + sqrt(x**2 + width_squared)) / 2


@dataclass(frozen=True)
class _Channel:
    """The state of the channel at one bias. Voltages are against the bulk."""

    phi: Expr
    gamma: Expr  # corrected for charge sharing
    accumulation: Expr  # the gate voltage's shortfall below flat band
    vp: Expr  # pinch-off voltage
    qs: Expr  # normalised inversion charge at the source
    qd: Expr


def equations(c: Circuit, p: Symbols) -> None:
    for pin in "ds":
        c.series(pin, f"{pin}i", p.rsw / p.w, c.has("rsw"))
    channel = _channel(c, p)
    vds = c.v("di", "si")
    forward = vds >= 0
    current, vdss = _current(c, p, channel, forward, if_else(forward, vds, -vds))
    c.current("di", "si", if_else(forward, current, -current))
    if c.has("iba"):
        c.current("di", "b", current * _ionisation(c, p, vds - 2 * p.ibn * vdss))
        c.current("si", "b", current * _ionisation(c, p, -vds - 2 * p.ibn * vdss))
    _charges(c, p, channel)


def _channel(c: Circuit, p: Symbols) -> _Channel:
    vt, ratio, length = c.vt, c.kelvin / c.tnom_kelvin, p.l + p.dl
    phi = (p.phi - silicon_gap(c.tnom_kelvin)) * ratio - 3 * vt * log(ratio) + silicon_gap(c.kelvin)
    phi = 0.2 + _positive(phi - 0.2, vt**2)
    # VTO and TCV have their real signs, as on any EKV card.
    vto = (-1 if c.has(P_TYPE) else 1) * (p.vto - p.tcv * (c.celsius - c.tnom_celsius))
    reverse_short_channel = 2 * p.q0 / p.cox / (1 + _positive(0.28 * (length / p.lk - 0.1), 1.936e-3)) ** 2
    above_flat_band = c.v("g", "b") - (vto + reverse_short_channel - phi - p.gamma * sqrt(phi))
    gate = _positive(above_flat_band, 32 * vt**2)

    def surface_potential(gamma: Expr) -> Expr:
        return (sqrt(gate + gamma**2 / 4) - gamma / 2) ** 2

    vs, vd = c.v("si", "b"), c.v("di", "b")
    short = p.leta / length * sum(sqrt(_positive(phi + v, 16 * vt**2)) for v in (vs, vd))
    narrow = 3 * p.weta / (p.w + p.dw) * sqrt(surface_potential(p.gamma) + 0.1 * vt)
    gamma = _positive(p.gamma + SILICON / p.cox * (narrow - short), 0.1 * vt)
    vp = surface_potential(gamma) - phi
    qs, qd = (inversion_charge((vp - v) / vt) for v in (vs, vd))
    return _Channel(phi, gamma, gate - above_flat_band, vp, qs, qd)


def _current(c: Circuit, p: Symbols, channel: _Channel, forward: Expr, vds: Expr) -> tuple[Expr, Expr]:
    """The size of the channel current, and half the saturation voltage; it adds the noise. `vds` is not negative."""
    vt, ratio, length = c.vt, c.kelvin / c.tnom_kelvin, p.l + p.dl
    ucrit = p.ucrit * ratio**p.ucex
    vc, half = ucrit * length, vds / 2
    q = if_else(forward, channel.qs, channel.qd)
    i_forward = q * (1 + q)
    root = sqrt(i_forward)
    vdss = vc * (sqrt(0.25 + root * vt / vc) - 0.5)
    corner = 16 * vt**2 * (p["lambda"] * (root - vdss / vt) + 1 / 64)

    def limited(limit: Expr) -> Expr:
        return sqrt(limit**2 + corner) - sqrt((half - limit) ** 2 + corner)

    reach = vc * (sqrt(0.25 + (root - 0.75 * log(i_forward)) * vt / vc) - 0.5) + vt * (log(vc / (2 * vt)) - 0.6)
    middle = (c.v("si", "b") + c.v("di", "b")) / 2
    q = inversion_charge((channel.vp - middle - limited(reach)) / vt)
    i_reverse = q * (1 + q)

    lc, vip = _depletion_length(p), limited(vdss)
    shortened = length - p["lambda"] * lc * log(1 + (half - vip) / (lc * ucrit)) + (half + vip) / ucrit
    beta = p.kp * ratio**p.bex * (p.w + p.dw) * _mobility(c, p, channel) / _positive(shortened, (0.1 * length) ** 2)
    slope = 1 + p.gamma / (2 * sqrt(channel.vp + channel.phi + 4 * vt))
    c.noise("di", "si", 4 * BOLTZMANN * c.kelvin * slope * beta * _mean_charge(c, channel))
    gm = 2 * vt * beta * (channel.qs - channel.qd)
    c.noise("di", "si", p.kf * gm**2 / ((p.w + p.dw) * length * p.cox), flicker=True, exponent=p.af)
    return 2 * vt**2 * slope * beta * (i_forward - i_reverse), vdss


def _mean_charge(c: Circuit, channel: _Channel) -> Expr:
    """The inversion charge along the channel, over the oxide's capacitance and the slope factor."""
    qs, qd = channel.qs, channel.qd
    return c.vt * (4 / 3 * (qs**2 + qs * qd + qd**2) + qs + qd) / (1 + qs + qd)


def _depletion_length(p: Symbols) -> Expr:
    return sqrt(SILICON / p.cox * p.xj)


def _mobility(c: Circuit, p: Symbols, channel: _Channel) -> Expr:
    """The part of the mobility that the vertical field leaves."""
    if not c.has("e0"):
        return 1 / (1 + p.theta * _positive(channel.vp, 2 * c.vt**2))
    root, mean_charge = sqrt(channel.vp + channel.phi + 1e-6), _mean_charge(c, channel)
    body, eta = p.gamma / (2 * root), 1 / 3 if c.has(P_TYPE) else 1 / 2
    field = fabs(p.gamma * root + (eta - (1 - eta) * body) * mean_charge)
    critical = SILICON * p.e0 / p.cox
    return (critical + p.gamma * sqrt(channel.phi)) / (critical + field)


def _ionisation(c: Circuit, p: Symbols, excess: Expr) -> Expr:
    """The substrate current for each unit of channel current."""
    ibb = p.ibb * (1 + p.ibbt * (c.celsius - c.tnom_celsius))
    scale = _depletion_length(p) * ibb
    return p.iba / ibb * fmax(excess, 0) * exp(-scale / fmax(excess, scale / 35))


def _charges(c: Circuit, p: Symbols, channel: _Channel) -> None:
    oxide = (p.w + p.dw) * (p.l + p.dl) * p.cox
    slope = 1 + channel.gamma / (2 * sqrt(channel.phi + channel.vp / 2))

    def share(near: Expr, far: Expr) -> Expr:
        """The channel charge that one end takes, multiplied out so that nothing cancels in weak inversion."""
        cubic = near * (near * (22.5 + 12 * near + 24 * far) + far * (25 + 16 * far) + 10)
        return c.vt * (cubic + far * (5 + far * (12.5 + 8 * far))) / (15 * (1 + near + far) ** 2)

    source, drain = share(channel.qs, channel.qd), share(channel.qd, channel.qs)
    depletion = channel.gamma * sqrt(channel.vp + channel.phi + 1e-6) - channel.accumulation
    c.charge("si", "b", -oxide * slope * source)
    c.charge("di", "b", -oxide * slope * drain)
    c.charge("g", "b", oxide * (source + drain + depletion))
    c.charge("g", "si", p.cgso * (p.w + p.dw) * c.v("g", "si"))
    c.charge("g", "di", p.cgdo * (p.w + p.dw) * c.v("g", "di"))


def netlist(values: Values, instance: Instance) -> list[Statement]:
    junctions = junction_diodes(values, instance)
    if instance.dialect in ANY_NGSPICE:
        return [*sources(_CHANNEL, values, instance, copies="m*nf", sizes={"w": "w/nf"}), *junctions]
    own = {p.name: values[p.name] for p in PARAMETERS if p.name != "rsw" and (p.name != "e0" or values["e0"])}
    model = DeviceModel("channel", "nmos" if instance.polarity > 0 else "pmos", {"tnom": instance.tnom} | own)
    d, s = ("di", "si") if values["rsw"] else ("d", "s")
    resistors = [Element(f"r{pin}", (pin, f"{pin}i"), "rsw/w") for pin in "ds" if values["rsw"]]
    fingers = Element("m1", (d, "g", s, "b"), model="channel", parameters={"w": "w/nf", "l": "l", "m": "nf"})
    model = spelled(model, "EKV 2.6", SPELLINGS, instance.dialect)
    return [Constants({"rsw": values["rsw"]}), *resistors, fingers, model, *junctions]


_CHANNEL = Model(
    title="EKV 2.6",
    family="mos",
    pins=("d", "g", "s", "b"),
    parameters=PARAMETERS,
    equations=equations,
    netlist=netlist,
    geometry={"w": 1e-5, "l": 1e-5},
    layout=LAYOUT,
    switches=("e0", "iba", "rsw"),
    current_tolerance=CURRENT_TOLERANCE,
    lacks=(Effect.SELF_HEATING,),
    omits=("stress (sa and sb have no effect)", "gate leakage", "non-quasi-static effects"),
)
MODEL = replace(_CHANNEL, parameters=(*PARAMETERS, *JUNCTIONS))
