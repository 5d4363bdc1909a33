"""Resistances in the bias paths, which the measurement has and the card must not."""

from collections.abc import Sequence
from dataclasses import replace

from extract.models import Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Statement

BYPASS = 1e-2  # F. As in a bias tee, this keeps the bias path out of the signal's.
_NAMES = {pin: f"r{pin}ext" for pin in "bce"}


def with_outside_resistances(device: Model) -> Model:
    """The model with RBEXT, RCEXT and REEXT in the bias paths. They can be given or fitted, and are not in the card."""
    inner = device.equations
    assert inner is not None

    def equations(c: Circuit, p: Symbols) -> None:
        for pin, name in _NAMES.items():
            c.series(pin, f"{pin}_pad", p[name], c.has(name))
            c.charge(pin, f"{pin}_pad", BYPASS * c.v(pin, f"{pin}_pad"))
        with c.standing_in({pin: f"{pin}_pad" for pin, name in _NAMES.items() if c.has(name)}):
            inner(c, p)

    def netlist(values: Values, instance: Instance) -> Sequence[Statement]:
        return device.netlist({name: values[name] for name in device.by_name}, instance)

    parameters = (*device.parameters, *map(_resistance, _NAMES))
    switches = (*device.switches, *_NAMES.values())
    return replace(device, parameters=parameters, switches=switches, equations=equations, netlist=netlist)


def _resistance(pin: str) -> Parameter:
    meaning = f"resistance in the bias path of {pin}; not in the card"
    return Parameter(_NAMES[pin], 0, 1e-3, 1e5, "ohm", meaning, log=True, start=1, outside=True)
