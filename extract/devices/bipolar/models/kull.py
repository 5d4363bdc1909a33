"""Gummel-Poon with Kull's quasi-saturation, and the substrate current of a saturated transistor.

With NEPI = 1 and BRS = 0 the card is ngspice's own device, and the equations follow it in its two peculiarities.
"""

from dataclasses import replace

from casadi import exp, if_else, log, logic_and, logic_or

from extract.base.units import BOLTZMANN
from extract.cards.behavioural import sources
from extract.devices.bipolar.models import gummel_poon
from extract.devices.bipolar.models.collector import Epilayer
from extract.devices.bipolar.models.outside import with_outside_resistances
from extract.devices.bipolar.models.parts import bipolar_model
from extract.devices.bipolar.scaling import scalable
from extract.models import Effect, Instance, Parameter, Values
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.junction import log_of
from extract.models.netlist import Element, Statement
from extract.models.spelling import ANY_NGSPICE, CannotExpress

ADDED = (
    Parameter("rco", 0, 0.1, 1e5, "ohm", "epilayer resistance at zero bias", log=True, start=30),
    Parameter("vo", 10, 0.05, 1e3, "V", "epilayer voltage of velocity saturation", log=True, start=3),
    Parameter("gamma", 1e-11, 1e-24, 1e-6, "", "epilayer doping parameter", log=True),
    Parameter("qco", 0, 1e-20, 1e-8, "C", "epilayer charge", log=True, start=1e-15),
    Parameter("nepi", 1, 0.9, 1.2, "", "epilayer emission coefficient", start=1.02),
    Parameter("brs", 0, 1e-3, 1e3, "", "substrate current over ideal base-collector current", log=True, start=1),
    Parameter("cn", 2.42, -1, 5, "", "temperature exponent of RCO"),
    Parameter("d", 0.87, -1, 5, "", "temperature exponent of VO"),
    Parameter("vg", 1.206, 0.5, 3.6, "eV", "band gap in the temperature law of GAMMA"),
)


def equations(c: Circuit, p: Symbols) -> None:
    _outer_nodes(c, p)
    _extensions(c, p, gummel_poon.inner_transistor(c, p), as_ngspice=logic_and(p.nepi == 1, p.brs == 0))


def _around_a_spice_device(c: Circuit, p: Symbols) -> None:
    """The equations of what a card must add around the simulator's own Gummel-Poon transistor."""
    _outer_nodes(c, p)
    with c.unwired():
        inner = gummel_poon.inner_transistor(c, p)
    _extensions(c, p, inner, as_ngspice=None)


def _outer_nodes(c: Circuit, p: Symbols) -> None:
    c.series("c", "cx", p.rc, c.has("rc"))
    c.node("ci", behind="cx", present=c.has("rco"))
    gummel_poon.surroundings(c, p)


def _extensions(c: Circuit, p: Symbols, inner: gummel_poon.Inner, as_ngspice: Expr | None) -> None:
    """Adds the base resistance, the substrate current and the epilayer.

    `as_ngspice` is the condition under which the card is ngspice's own device, or None if it never is.
    """
    if c.has("rb"):
        c.resistor("b", "bi", c.frozen(inner.base_resistance))
    c.current("bi", "si", p.brs * inner.ideal_reverse_base_current)
    c.shot("bi", "si", p.brs * inner.ideal_reverse_base_current)
    if not c.has("rco"):
        return
    c.noise("cx", "ci", 4 * BOLTZMANN * c.kelvin / p.rco)
    ratio = c.kelvin / c.tnom_kelvin
    log_gamma = log_of(p.gamma) + (p.xti * log(ratio) + p.vg * (ratio - 1) / c.vt) / p.nepi
    layer = Epilayer.under(c, "bi", log_gamma, p.nepi * c.vt)
    resistance = p.rco * exp(p.cn * log(ratio))
    hot = layer.hot_resistance(resistance, p.vo * exp(p.d * log(ratio)))
    if as_ngspice is None:
        c.current("cx", "ci", layer.drive / hot)
        layer.store(c, p.qco)
        return
    # For a reversed current, ngspice takes the layer for a plain resistor.
    modulated = logic_or(layer.drop > 0, 1 - as_ngspice)
    drive = layer.drive + if_else(as_ngspice, _error_of_slope(c, layer), 0)
    c.current("cx", "ci", if_else(modulated, drive / hot, layer.drop / resistance))
    layer.store(c, if_else(modulated, p.qco, 0))


def _error_of_slope(c: Circuit, layer: Epilayer) -> Expr:
    """A term that is zero in DC, and in AC repeats an error of ngspice's.

    ngspice divides the inner end's logarithmic term by the ratio under the logarithm.
    """
    term = log(layer.inner + 1)
    return layer.slope * (term - c.frozen(term)) * c.frozen(1 - (layer.outer + 1) / (layer.inner + 1))


def netlist(values: Values, instance: Instance) -> list[Statement]:
    """The simulator's own device where that has all that is used, and otherwise one with sources around it."""
    added = {parameter.name for parameter in ADDED}
    plain = {name: value for name, value in values.items() if name not in added}
    if values["nepi"] == 1 and not values["brs"]:
        if values["rco"]:
            plain |= {name: value for name, value in values.items() if name in added - {"nepi", "brs"}}
            plain["quasimod"] = 1
        return gummel_poon.netlist(plain, instance)
    if instance.dialect not in ANY_NGSPICE:
        raise CannotExpress(instance.dialect, "Kull's model with NEPI or BRS (--fix nepi=1 --fix brs=0 keeps them off)")
    collector = "ci" if values["rco"] else "cx" if values["rc"] else "c"
    others = (f"{pin}i" if values[switch] else pin for pin, switch in (("b", "rb"), ("e", "re"), ("s", "rsub")))
    bare = dict.fromkeys(("rb", "rbm", "irb", "re", "rc"), 0.0) | {"cjc": values["cjc"] * values["xcjc"], "xcjc": 1}
    return [
        Element("q1", (collector, *others), model="gp"),
        gummel_poon.device_model(plain | bare, instance),
        *sources(_AROUND, values, instance, stand_in=()),  # The simulator finds its way with q1 alone.
    ]


DEVICE = bipolar_model(
    title="Gummel-Poon with Kull's quasi-saturation",
    parameters=(*gummel_poon.PARAMETERS, *ADDED),
    equations=equations,
    netlist=netlist,
    switches=("rb", "re", "rc", "rsub", "rco"),
    constraints=("rbm <= rb",),
    lacks=(Effect.SELF_HEATING, Effect.AVALANCHE),
)
_AROUND = replace(DEVICE, equations=_around_a_spice_device)
MODEL = replace(with_outside_resistances(DEVICE), scaling=scalable)
