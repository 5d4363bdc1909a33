"""The Statz MESFET model as ngspice computes it, with gate diodes, a drain-source capacitance and leads.

H. Statz and others, IEEE Transactions on Electron Devices 34 (1987) 160. GAMMA is not theirs, and is off by default.
"""

from casadi import exp, fabs, fmax, fmin, if_else, log, sqrt

from extract.base.units import BOLTZMANN
from extract.devices.fet.models import access, schottky
from extract.models import Effect, Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.junction import FLICKER
from extract.models.netlist import Comment, DeviceModel, Element, Statement, Verbatim, passive
from extract.models.spelling import ANY_NGSPICE, LTSPICE, SPECTRE, XYCE, CannotExpress, Spelling, spelled

# ngspice fixes these two voltages of the gate capacitance.
PINCH_WIDTH = 0.2  # It falls off over this much around pinch-off.
HIGHEST_VOLTAGE = 0.5  # It grows no further above this.
_IN_THE_SIMULATORS_DEVICE = (
    Parameter("vto", -2, -15, 5, "V", "pinch-off voltage"),
    Parameter("beta", 2.5e-3, 1e-7, 100, "A/V^2", "transconductance parameter", log=True),
    Parameter("b", 0.3, 1e-3, 100, "1/V", "doping tail", log=True),
    Parameter("alpha", 2, 0.05, 50, "1/V", "saturation parameter: the knee is at 3 / ALPHA", log=True),
    Parameter("lambda", 0, -0.05, 1, "1/V", "channel-length modulation"),
    Parameter("cgs", 0, 1e-16, 1e-9, "F", "gate-source capacitance at zero bias", log=True, start=2e-13),
    Parameter("cgd", 0, 1e-17, 1e-9, "F", "gate-drain capacitance", log=True, start=3e-14),
    Parameter("pb", 1, 0.55, 50, "V", "built-in potential of the gate", log=True),
    *FLICKER,
)
SPELLINGS = {  # HSPICE has Statz's equations only as options of another model.
    XYCE: Spelling(lacks={"cgs": 0, "cgd": 0}),  # Its capacitances are those of plain junctions.
    SPECTRE: Spelling("gaas", {"type": "{n_or_p}"}, dropped=("level",)),
    LTSPICE: Spelling(dropped=("level",)),
}
PARAMETERS = (
    *_IN_THE_SIMULATORS_DEVICE,
    # Less than 1 mV/V would only mimic a small error of RS, at the price of a behavioural source.
    Parameter("gamma", 0, 1e-3, 0.5, "", "fall of VTO for each volt of Vds (0: Statz's own equations)", start=0.01),
    Parameter("cds", 0, 1e-17, 1e-9, "F", "drain-source capacitance", log=True, start=3e-14),
    *schottky.PARAMETERS,
    *access.PARAMETERS,
)


def equations(c: Circuit, p: Symbols) -> None:
    access.equations(c, p)
    vgs, vgd, vds = c.v("gi", "si"), c.v("gi", "di"), c.v("di", "si")
    current = if_else(vds >= 0, _channel(p, vgs, vds), -_channel(p, vgd, -vds))
    c.current("di", "si", current)
    _noise(c, p, fmax(fmax(vgs, vgd) - p.vto + p.gamma * fabs(vds), 0), fabs(current))
    for end in ("si", "di"):
        schottky.diode(c, p, "gi", end)
    _gate_capacitances(c, p, vgs, vgd, vds)
    c.charge("di", "si", p.cds * vds)


def _gate_capacitances(c: Circuit, p: Symbols, vgs: Expr, vgd: Expr, vds: Expr) -> None:
    """Adds the two derivatives of Statz's one gate charge, Q(vgs, vgd), as plain capacitors. So does SPICE."""
    spread = sqrt(vds**2 + 1 / p.alpha**2)
    above = (vgs + vgd + spread) / 2 - p.vto
    rounded = sqrt(above**2 + PINCH_WIDTH**2)
    depletion = sqrt(1 - fmin(p.vto + (above + rounded) / 2, HIGHEST_VOLTAGE) / p.pb)
    channel, forward = p.cgs / depletion * (1 + above / rounded) / 2, (1 + vds / spread) / 2
    c.capacitance("gi", "si", channel * forward + p.cgd * (1 - forward))
    c.capacitance("gi", "di", channel * (1 - forward) + p.cgd * forward)


def _channel(p: Symbols, vgs: Expr, vds: Expr) -> Expr:
    """The drain current for a positive Vds."""
    drive = fmax(vgs - p.vto + p.gamma * vds, 0)
    knee = 1 - fmax(1 - p.alpha * vds / 3, 0) ** 3
    return p.beta * drive**2 / (1 + p.b * drive) * knee * (1 + p["lambda"] * vds)


def _noise(c: Circuit, p: Symbols, drive: Expr, current: Expr) -> None:
    """Adds SPICE's noise of a channel: two thirds of that of a conductance gm, which at Vds = 0 is none."""
    gm = current * (2 + p.b * drive) / (fmax(drive, 1e-9) * (1 + p.b * drive))
    c.noise("di", "si", 8 / 3 * BOLTZMANN * c.kelvin * gm)
    c.noise("di", "si", p.kf * exp(p.af * log(current + 1e-30)), flicker=True)


def netlist(values: Values, instance: Instance) -> list[Statement]:
    card, g, d, s = access.netlist(values)
    kind = "nmf" if instance.polarity > 0 else "pmf"
    own = {"level": 1} | {p.name: values[p.name] for p in _IN_THE_SIMULATORS_DEVICE} | {"is": 1e-40}
    if values["gamma"] and instance.dialect not in ANY_NGSPICE:
        raise CannotExpress(instance.dialect, "Statz's model with GAMMA (--fix gamma=0 keeps it off)")
    if values["gamma"]:
        card += [
            Comment(
                "GAMMA: the channel's device sees a gate voltage that grows with Vds; the other one holds the charge."
            ),
            Verbatim([f"bgamma gc {g} v=", f"*abs(v({d},{s}))"], [instance.polarity * values["gamma"]]),
            Element("z1", (d, "gc", s), model="statz"),
            Element("z2", (d, g, s), model="statz_charge"),
            DeviceModel("statz", kind, own | {"cgs": 0, "cgd": 0}),
            DeviceModel("statz_charge", kind, own | {"beta": 0}),
        ]
    else:
        model = spelled(DeviceModel("statz", kind, own), "Statz's model", SPELLINGS, instance.dialect)
        card += [Element("z1", (d, g, s), model="statz"), model]
    return [
        *card,
        *passive("cds", d, s, values["cds"]),
        Comment("These diodes carry the gate current, so that it can have an emission coefficient."),
        schottky.element("dgs", g, s, instance),
        schottky.element("dgd", g, d, instance),
        schottky.device_model(values, instance),
    ]


MODEL = Model(
    title="Statz MESFET",
    family="mesfet",
    pins=("d", "g", "s"),
    parameters=PARAMETERS,
    equations=equations,
    netlist=netlist,
    switches=access.SWITCHES,
    lacks=(Effect.SELF_HEATING,),
    omits=(
        "the channel's noise near Vds = 0",
        "transit delay",
        "traps",
        "breakdown",
        "the channel's change with temperature",
    ),
)
