"""The model of a recipe whose [card] is a Verilog-A file."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from extract.base.errors import InputError, KeyFault
from extract.models import Model, Parameter, Values
from extract.models.circuit import GROUND
from extract.models.netlist import VerilogA
from extract.models.verilog_a import bounds, device
from extract.models.verilog_a.component import Component
from extract.models.verilog_a.parameters import SourceParameter
from extract.workflow import family as families
from extract.workflow.card_values import values_in
from extract.workflow.strategy import CardSource, Override, Strategy


def model_from(strategy: Strategy, names: Sequence[str]) -> Model:
    """The model whose parameters are those named and those that a stage fits. The module's others are constants."""
    card = strategy.card
    assert card
    if card.netlist:
        raise KeyFault(("card",), "give either 'file' or 'netlist'")
    component = _component(card)
    fitted = [name for stage in strategy.stages.values() for name in stage.fit] + sorted(strategy.optional)
    own = [name for name in fitted if component.has(name) and name not in strategy.variables]
    overrides = {name: strategy.parameters.get(name, Override()) for name in (*names, *own)}
    keys: dict[str, str] = {}  # the recipe's name for each of the module's parameters, which may have aliases
    for name in overrides:
        with _at("parameters", name):
            if (other := keys.setdefault(component.key(name), name)) != name:
                raise InputError(f"this is another name of '{other}'")
    family, terminals = _connection(component, card)
    values = {name: number for name, override in overrides.items() if (number := override.first_number) is not None}
    if card.values:
        with _at("card", "values"):
            earlier = values_in(Path(card.values), card.section, card.model, component, {*values, *family.dimensions})
        values = {keys.get(component.key(name), name): value for name, value in earlier.items()} | values
    component.require_in_range(values)
    described = component.parameters(values)
    parameters = [_parameter(name, described[key], overrides[name]) for key, name in keys.items()]
    sizes = [] if family.sizes_optional else [*family.dimensions]
    model = device.model_of(component, family.pins, terminals, parameters, sizes, values, card.family)
    return replace(model.omitting(card.omits), current_tolerance=family.current_tolerance)


def model_at(card: CardSource, values: Values) -> Model:
    """The model whose parameters are those that have these values."""
    overrides = {name: Override(value=value) for name, value in values.items()}
    return model_from(Strategy(card=card, parameters=overrides), list(values))


def parameters_among(card: CardSource, values: Values) -> Values:
    """Those of the values that are the module's, and not a recipe's variables."""
    component = _component(card)
    return {name: value for name, value in values.items() if component.has(name)}


def _component(card: CardSource) -> Component:
    with _at("card", "file"):
        return Component.read(VerilogA(card.file, card.name, card.include, card.define))


@contextmanager
def _at(*key: str) -> Iterator[None]:
    """Gives an error within the block this key of the recipe."""
    try:
        yield
    except InputError as error:
        raise KeyFault(key, str(error)) from None


def _parameter(name: str, source: SourceParameter, override: Override) -> Parameter:
    """The module's parameter with bounds to fit it in. Refuses one that cannot be fitted as the recipe asks."""
    with _at("parameters", name):
        if isinstance(source.value, str):
            raise InputError("this is a string, which can be neither set nor fitted")
        if isinstance(source.value, int) and override.value is None:
            way_out = "" if source.declared.type else ", or declare it as 'parameter real' in the source"
            raise InputError(f"this is an integer, which cannot be fitted; give it a 'value'{way_out}")
        for bound in (override.lower, override.upper):
            if bound is not None and not source.lower <= bound <= source.upper:
                raise InputError(f"the bound {bound:g} is outside the source's range, {source.range}")
        parameter = bounds.fitted(name, source, override.lower, override.upper)
        if math.isinf(parameter.upper - parameter.lower) and override == Override():
            raise InputError(
                "its default is 0 and its range has no end, so nothing says how large it may be; "
                f"give 'lower' and 'upper', or a 'start', as in [parameters] {name} = {{ lower = 0, upper = 1 }}"
            )
    return parameter


def _connection(component: Component, card: CardSource) -> tuple[families.Family, Sequence[str]]:
    """The family, and the pin that each port is on. Thermal ports at the end stay open unless `pins` has them."""
    module, ports = component.module, component.module.ports
    needed = max((k + 1 for k, port in enumerate(ports) if not module.is_thermal(port)), default=0)
    terminals = tuple(pin.lower() for pin in card.pins or ports[:needed])
    if not 2 <= len(terminals) <= len(ports):
        raise KeyFault(("card", "pins"), f"{module.name} has the ports ({', '.join(ports)}), not {len(terminals)} pins")
    family = families.named(card.family, tuple(dict.fromkeys(pin for pin in terminals if pin != GROUND)))
    terminals = tuple(map(family.pin, terminals)) if card.family else terminals
    if strangers := [pin for pin in terminals if pin not in (*family.pins, GROUND)]:
        way_out = f"as 'pins', say which of these each port of {module.name}({', '.join(ports)}) is"
        raise KeyFault(("card", "pins"), f"'{strangers[0]}' is not one of {', '.join(family.pins)}; {way_out}")
    return family, terminals
