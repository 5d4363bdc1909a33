"""The small-signal circuit of a FET at one bias."""

from extract.devices.fet.models import access
from extract.models import Effect, Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Comment, Constants, Element, Statement, passive

PADS = (
    Parameter("cpg", 0, 0, 1e-10, "F", "gate pad that was left in the data", outside=True),
    Parameter("cpd", 0, 0, 1e-10, "F", "drain pad that was left in the data", outside=True),
)
INTRINSIC = (
    Parameter("cgs", 0, 0, 1e-9, "F", "gate-source capacitance"),
    Parameter("cgd", 0, 0, 1e-9, "F", "gate-drain capacitance"),
    Parameter("cds", 0, 0, 1e-9, "F", "drain-source capacitance"),
    Parameter("ri", 0, 0, 1e4, "ohm", "resistance in series with CGS"),
    Parameter("rgd", 0, 0, 1e4, "ohm", "resistance in series with CGD"),
    Parameter("gm", 0, 0, 100, "S", "transconductance, by the voltage across CGS"),
    Parameter("tau", 0, 0, 1e-9, "s", "delay of the transconductance"),
    Parameter("gds", 0, 0, 100, "S", "output conductance"),
    Parameter("ggs", 0, 0, 1, "S", "gate-source leakage"),
    Parameter("ggd", 0, 0, 1, "S", "gate-drain leakage"),
)


def equations(c: Circuit, p: Symbols) -> None:
    access.equations(c, p)
    for pin in "gd":
        c.charge(pin, "s", p[f"cp{pin}"] * c.v(pin, "s"))
    for end, resistance in (("s", "ri"), ("d", "rgd")):
        c.series(f"{end}i", f"{end}c", p[resistance], c.has(resistance))
        c.charge("gi", f"{end}c", p[f"cg{end}"] * c.v("gi", f"{end}c"))
        c.current("gi", f"{end}i", p[f"gg{end}"] * c.v("gi", f"{end}i"))
    c.current("di", "si", p.gm * c.delayed(c.v("gi", "sc"), p.tau) + p.gds * c.v("di", "si"))
    c.charge("di", "si", p.cds * c.v("di", "si"))


def netlist(values: Values, instance: Instance) -> list[Statement]:
    card, g, d, s = access.netlist(values)
    if pads := {pin: values[f"cp{pin}"] for pin in "gd" if values[f"cp{pin}"]}:
        card.append(Comment("With pads=1 the card also has the pads that were in the S-parameters."))
        card.append(Constants({"pads": 0} | {f"pad_{pin}": capacitance for pin, capacitance in pads.items()}))
        card += [Element(f"cp{pin}", (pin, "s"), f"pads*pad_{pin}") for pin in pads]
    sc = "sc" if values["ri"] else s
    dc = "dc_" if values["rgd"] else d  # SPICE would take a plain "dc" for its keyword.
    branches = ("cgs", g, sc), ("ri", sc, s), ("cgd", g, dc), ("rgd", dc, d), ("cds", d, s)
    card += [element for name, a, b in branches for element in passive(name, a, b, values[name])]
    leaks = ("gds", d, s), ("ggs", g, s), ("ggd", g, d)
    card += [Element(f"r_{name}", (a, b), 1 / values[name]) for name, a, b in leaks if values[name]]
    if not values["tau"]:
        return [*card, Element("gm", (d, s, g, sc), values["gm"])]
    return [
        *card,
        Comment("A matched line delays the voltage across cgs."),
        Element("etau", ("early", "0", g, sc), 1, scales=False),
        Element("ttau", ("early", "0", "late", "0"), parameters={"z0": 1, "td": values["tau"]}, scales=False),
        Element("rtau", ("late", "0"), 1, scales=False),
        Element("gm", (d, s, "late", "0"), values["gm"]),
    ]


MODEL = Model(
    title="FET small-signal circuit",
    family="mesfet",
    pins=("d", "g", "s"),
    parameters=(*PADS, *access.PARAMETERS, *INTRINSIC),
    equations=equations,
    netlist=netlist,
    switches=(*access.SWITCHES, "ri", "rgd"),
    one_bias=True,
    lacks=(Effect.NOISE,),
    omits=("DC currents", "any other bias"),
)
