"""A FET's gate diodes, as SPICE diodes: the simulator's own MESFET has no emission coefficient."""

from casadi import exp, log

from extract.devices.common.spice_diode import diode_model
from extract.models import Instance, Parameter, Values
from extract.models.circuit import Circuit, Expr, Symbols
from extract.models.junction import diode_current
from extract.models.netlist import DeviceModel, Element

BARRIER = 0.69  # SPICE's EG for a Schottky diode, in eV
RICHARDSON = 2  # SPICE's XTI for one
PARAMETERS = (
    Parameter("is", 1e-14, 1e-26, 1e-4, "A", "saturation current of half the gate", log=True),
    Parameter("n", 1, 0.8, 8, "", "emission coefficient of the gate"),
)


def diode(c: Circuit, p: Symbols, gate: str, channel: str, area: Expr = 1.0, controlling: bool = True) -> None:
    """Adds a diode from the gate to a node of the channel. An `area` of 1 is half the gate."""
    ratio, slope = c.kelvin / c.tnom_kelvin, p.n * c.vt
    saturation = area * p["is"] * exp((ratio - 1) * BARRIER / slope + RICHARDSON / p.n * log(ratio))
    v = c.junction(gate, channel, slope, saturation, controlling)
    current = diode_current(v, saturation, slope)
    c.current(gate, channel, current)
    c.shot(gate, channel, current)


def element(name: str, gate: str, channel: str, instance: Instance, **parameters: float) -> Element:
    return Element(name, (gate, channel)[:: instance.polarity], model="schottky", parameters=parameters)


def device_model(values: Values, instance: Instance) -> DeviceModel:
    own = {"is": values["is"], "n": values["n"], "eg": BARRIER, "xti": RICHARDSON}
    return diode_model("schottky", own, instance)
