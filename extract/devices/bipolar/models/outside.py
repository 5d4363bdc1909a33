"""Resistances in the bias paths, which the measurement has and the card must not."""

from collections.abc import Sequence
from dataclasses import replace

from extract.models import Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Statement

BYPASS = 1e-2  # In farad. As in a bias tee, it keeps the bias path out of the signal's.


def with_outside_resistances(device: Model, pins: tuple[str, ...] = ("b", "c", "e")) -> Model:
    """Adds a resistance `rPINext` in each pin's bias path. It can be given or fitted, and stays out of the card."""
    inner = device.equations
    assert inner is not None
    names = {pin: f"r{pin}ext" for pin in pins}

    def equations(c: Circuit, p: Symbols) -> None:
        for pin, name in names.items():
            c.series(pin, f"{pin}_pad", p[name], c.has(name))
            c.charge(pin, f"{pin}_pad", BYPASS * c.v(pin, f"{pin}_pad"))
        with c.standing_in({pin: f"{pin}_pad" for pin in pins if c.has(names[pin])}):
            inner(c, p)

    def netlist(values: Values, instance: Instance) -> Sequence[Statement]:
        return device.netlist({name: values[name] for name in device.by_name}, instance)

    added = tuple(
        Parameter(
            name,
            0,
            1e-3,
            1e5,
            "ohm",
            f"resistance in the bias path of {pin}; not in the card",
            log=True,
            start=1,
            outside=True,
        )
        for pin, name in names.items()
    )
    switches = (*device.switches, *names.values())
    return replace(
        device, parameters=device.parameters + added, switches=switches, equations=equations, netlist=netlist
    )
