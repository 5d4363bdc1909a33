"""A Verilog-A module as a whole `Model`: on a device's pins, with some of its parameters open to a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from extract.models import P_TYPE, Effect, Instance, Model, Parameter, Values
from extract.models.circuit import Circuit, Symbols
from extract.models.netlist import Statement
from extract.models.verilog_a.component import Component
from extract.models.verilog_a.standard import NOISE_SOURCES

POLARITY = "type"  # By the standard models' custom, this is 1 for the n-type device and -1 for the p-type.
_OF_THE_SIMULATOR = ("m", "temp", "temper")  # A .subckt cannot have parameters of these names.


@dataclass(frozen=True)
class Device:
    """A model's `equations`. Two that are equal share their graph in the engine."""

    component: Component
    terminals: tuple[str, ...]  # the pin or ground that each port is on; the ports beyond these are open
    names: tuple[str, ...]  # the model's parameters and sizes
    constants: tuple[tuple[str, float], ...]  # the module's other parameters that are set

    def fixed(self, p_type: bool) -> dict[str, float]:
        """The constants, with the polarity if the module has a parameter for it that nothing else sets."""
        constants, component = dict(self.constants), self.component
        if p_type and component.has(POLARITY) and POLARITY not in (*self.names, *constants):
            own = component.parameters({})[component.key(POLARITY)]
            return constants | ({POLARITY: -1.0} if own.value == 1 and own.allows(-1) else {})
        return constants

    def __call__(self, c: Circuit, p: Symbols) -> None:
        self.component.connect(c, self.terminals, self.fixed(c.has(P_TYPE)) | {name: p[name] for name in self.names})


def model_of(
    component: Component,
    pins: Sequence[str],
    terminals: Sequence[str],
    parameters: Sequence[Parameter] = (),
    sizes: Sequence[str] = (),
    values: Mapping[str, float] | None = None,
    family: str = "",
) -> Model:
    """The model with these parameters, and those of the sizes that the module has.

    The module's other parameters are constants: the `values`, or else its defaults.
    """
    values, names = values or {}, [p.name for p in parameters]
    described, fitted = component.parameters(values), set(map(component.key, names))
    keys = {name: component.key(name) for name in sizes if component.has(name)}
    geometry = {name: float(described[key].value) for name, key in keys.items() if key not in fitted}
    variable = fitted | set(keys.values())
    constants = {name: value for name, value in values.items() if component.key(name) not in variable}
    device = Device(component, tuple(terminals), (*names, *geometry), tuple(constants.items()))
    layout = {
        key.lower(): float(parameter.value)
        for key, parameter in described.items()
        if key not in variable and _can_be_passed_on(component, key)
    }

    def netlist(values: Values, instance: Instance) -> list[Statement]:
        amounts = {name: values[name] for name in names} | {name: name for name in (*geometry, *layout)}
        return component.netlist(f"{instance.name}_model", terminals, device.fixed(instance.polarity < 0) | amounts)

    return Model(
        title=component.module.name,
        family=family,
        pins=tuple(pins),
        parameters=tuple(parameters),
        netlist=netlist,
        equations=device,
        geometry=geometry,
        layout=layout,
        lacks=(Effect.NOISE,) if component.module.called.isdisjoint(NOISE_SOURCES) else (),
        source=component.source,
        name=f"verilog-a:{component.module.name}",
    )


def _can_be_passed_on(component: Component, key: str) -> bool:
    """Whether it is an instance parameter that a card can always hand to the module, with no change of meaning."""
    module, declared = component.module, component.module.parameters[key]
    asked = {module.aliases.get(name, name) for name in module.asked}
    plain = isinstance(declared.default, int | float) and key not in asked
    alone = sum(other.lower() == key.lower() for other in module.parameters) == 1
    return declared.instance and plain and alone and key.lower() not in (*_OF_THE_SIMULATOR, POLARITY)
