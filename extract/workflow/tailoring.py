"""Makes a recipe's model: a shipped one or a card, with the recipe's bounds, ties and variables."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from extract.base.errors import InputError, KeyFault, suggest
from extract.cards import dialects
from extract.engines.ngspice import installed
from extract.models import Conversion, Instance, Model, Parameter, Values, ties
from extract.models.spelling import ANY_NGSPICE, CannotExpress
from extract.workflow.family import family_of, named
from extract.workflow.own_card import model_from
from extract.workflow.source import registered, require_source, source_of
from extract.workflow.strategy import Override, Strategy


def model_of(strategy: Strategy, reference: Mapping[str, float] | None = None) -> Model:
    """The recipe's model, with the recipe's bounds, ties and variables.

    A model that can do with or without sizes has them only if it is given a `reference` size.
    """
    variables = {name: _variable(name, spec) for name, spec in strategy.variables.items()}
    model = _base(strategy, list(strategy.parameters))
    converted: Values = {}
    if strategy.conversion:
        converted = strategy.conversion(model.complete({}) | {name: p.default for name, p in variables.items()})
        model = _base(strategy, list(dict.fromkeys([*strategy.parameters, *converted])))
    laws_of_size = _scaled(model, None).by_name.keys() - model.by_name.keys()
    model = _scaled(model, reference) if reference else model
    parameters = dict(model.by_name)
    for name in (*strategy.parameters, *converted):
        if name in laws_of_size and not reference:
            continue
        if name not in parameters:
            raise KeyFault(("parameters", name), f"{model.title} has no such parameter; {suggest(name, parameters)}")
        override = strategy.parameters.get(name, Override())
        if name in converted:
            parameters[name], override = replace(parameters[name], tie="", converted=True), replace(override, tie="")
        unbounded = math.isinf(parameters[name].upper - parameters[name].lower)
        parameters[name] = _overridden(("parameters", name), parameters[name], override, new=unbounded)
    if clashing := sorted(variables.keys() & parameters.keys()):
        raise KeyFault(("variables", clashing[0]), f"{model.title} has a parameter of that name")
    if parameters == model.by_name and not variables:
        return model
    model = _with_parameters(model, parameters | variables, strategy.conversion)
    for name, cause in ties.faults(model):
        raise KeyFault(("variables" if name in variables else "parameters", name), cause)
    return model


def widest_model_of(strategy: Strategy) -> Model:
    """The recipe's model with all the parameters and dimensions that any data may give it."""
    model = model_of(strategy)
    return model_of(strategy, family_of(model).dimensions) if model.scaling else model


def _scaled(model: Model, reference: Mapping[str, float] | None) -> Model:
    """The model with its laws of size, if it has any. By default the reference is the family's usual size."""
    return model.scaling(model, reference or family_of(model).dimensions) if model.scaling else model


def dialect_named(name: str | None) -> str:
    """The dialect of this name, once it is checked. Without a name it is that of the installed ngspice."""
    return dialects.checked(name) if name else installed.dialect()


def with_dialect(strategy: Strategy, dialect: str | None) -> Strategy:
    """The strategy with its dialect settled. One that cannot express the model at all is refused before any fit."""
    require_source(strategy)
    strategy = replace(strategy, dialect=dialect_named(dialect or strategy.dialect))
    if strategy.dialect not in ANY_NGSPICE:
        model = model_of(strategy)
        try:
            dialects.expressed(model, {}, Instance(dialect=strategy.dialect))
        except CannotExpress as error:
            raise InputError(f"{model.title}: {dialects.way_out(error, model)}") from None
    return strategy


def _base(strategy: Strategy, names: list[str]) -> Model:
    """The model before the recipe's changes. A card's parameters are the values of these names."""
    if strategy.card and strategy.card.is_verilog_a:
        from extract.workflow import verilog_a_card

        return verilog_a_card.model_from(strategy, names)
    if strategy.card:
        return model_from(strategy.card, names)
    if strategy.is_parametric:
        return _no_model(strategy)
    if not strategy.model:
        raise InputError("a recipe needs a 'model' or a [card]; or for a parametric test, a 'family' or 'pins'")
    return registered(strategy.model, source_of(strategy))


def _no_model(strategy: Strategy) -> Model:
    """What stands in for the model of a parametric test: the device's family and pins, and no parameters."""
    family = named(strategy.family, strategy.pins)
    geometry = family.dimensions if family.pools_sizes else {}
    return Model("A parametric test", strategy.family, family.pins, (), lambda *_: (), geometry=geometry)


def _variable(name: str, spec: Override) -> Parameter:
    if not re.fullmatch(r"[a-z_][a-z0-9_]*", name):
        raise KeyFault(("variables", name), "a name has only small letters, digits and _")
    return _overridden(("variables", name), Parameter(name, math.nan, 0.0, math.inf, "", "", log=True), spec, new=True)


def _overridden(key: tuple[str, str], p: Parameter, override: Override, new: bool) -> Parameter:
    """The parameter as the recipe changes it. A `new` one is one that only the recipe describes."""
    given: dict[str, Any] = {k: getattr(override, k) for k in ("lower", "upper", "log", "unit", "meaning")}
    p = replace(p, **{k: value for k, value in given.items() if value is not None})
    rebounded = override.lower is not None or override.upper is not None
    p = replace(p, held=override.value is not None, rebounded=rebounded)
    if override.tie:
        p = replace(p, tie=override.tie, converted=True)
    if new:
        p = _completed(key, p, override)
        if not override.has_bounds:
            return p
    if not -math.inf < p.lower < p.upper < math.inf or (p.log and p.lower <= 0):
        raise KeyFault(key, f"lower must be below upper{', and above 0' if p.log else ''}")
    return p


def _completed(key: tuple[str, str], p: Parameter, override: Override) -> Parameter:
    """A parameter that only the recipe describes, with a default and a scale. Refuses one that lacks too much."""
    if re.search(r"[^a-z0-9_.]", p.name):
        raise KeyFault(key, "recipes have names in small letters, with dots between parts: 'chip.bf'")
    if not (override.has_bounds or p.converted or p.held):
        raise KeyFault(key, "give 'lower' and 'upper'; or 'value' or 'tie' if it is not to be fitted")
    if math.isnan(p.default) and not p.converted:
        if (number := override.first_number) is None:
            raise KeyFault(key, "no number is written for it, in a card or here; give one as 'start'")
        p = replace(p, default=float(number))
    if override.has_bounds and override.log is None:
        p = replace(p, log=ties.is_wide(p.lower, p.upper))
    return p


def _with_parameters(model: Model, parameters: dict[str, Parameter], conversion: Conversion | None) -> Model:
    """The model with these parameters and variables.

    The netlist is not shown the variables, which ngspice would not know.
    """
    return replace(
        model,
        parameters=tuple(parameters.values()),
        netlist=lambda values, instance: model.netlist({name: values[name] for name in model.by_name}, instance),
        conversion=conversion,
    )
