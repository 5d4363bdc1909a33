"""Faults of a recipe that its types do not show, found before anything is measured or fitted."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any

from extract.base import settings
from extract.base.errors import InputError, KeyFault, suggest
from extract.base.expressions import Formula, parse
from extract.data.points import variable_names
from extract.engines import ENGINES
from extract.fitting import error_functions, norms, optimizers
from extract.models import Model
from extract.parametric import COLUMNS, SIZES
from extract.workflow.family import family_of, named
from extract.workflow.hooks import ESTIMATES, REVIEWS, STEPS
from extract.workflow.strategy import Merit
from extract.workflow.tailoring import widest_model_of
from recipes.schema import Recipe

MOST_PINS = 12
Key = tuple[str | int, ...]
Faults = Iterator[tuple[Key, str]]


def find_faults(recipe: Recipe) -> Faults:
    """Yields the key and the cause of each fault. Only the first is certain to make sense."""
    yield from _attempt(("settings",), settings.resolve, recipe.settings, {})
    yield from _device(recipe)
    yield from _model(recipe)
    yield from _attempt(("engine",), ENGINES.load, recipe.engine)
    for step in recipe.prepare:
        yield from _attempt(("prepare",), STEPS.load, step)
    for review in recipe.review:
        yield from _attempt(("review",), REVIEWS.load, review)
    model = widest_model_of(recipe)
    yield from _attempt(("model",), family_of, model)
    if recipe.engine == "native" and not (model.equations or model.from_source or recipe.is_parametric):
        yield ("engine",), f'{model.title} exists only in ngspice; write engine = "ngspice"'
    yield from _attempt(("norm",), norms.named, recipe.norm)
    yield from _stages(recipe, model)
    yield from _unknown(("sequence",), recipe.sequence, recipe.stages, "stage")
    compared = {name: compare for spec in recipe.data.values() for name, compare in spec.compare.items()}
    yield from _unknown(("criteria",), recipe.criteria, compared, "compared quantity")
    currents = [f"i{pin}" for pin in family_of(model).pins]
    for name, criterion in recipe.criteria.items():
        yield from _unknown(("criteria", name, "covers"), filter(None, [criterion.covers]), currents, "current")
    for name, compare in compared.items():
        yield from _attempt(("data", name, "error"), error_functions.named, compare.error)
        yield from _attempt(("data", name, "norm"), norms.named, compare.norm or recipe.norm)
        if compare.max_error is not None and compare.max_error <= 0:
            yield ("data", name, "max_error"), "must be above 0"
    yield from _lots(recipe, model)
    yield from _expressions(recipe, model)


def _device(recipe: Recipe) -> Faults:
    """Yields the faults of a parametric test's family and pins."""
    key = ("family" if recipe.family else "pins",)
    if not recipe.is_parametric:
        if recipe.family or recipe.pins:
            yield key, "this is for a recipe without a 'model' or a [card]"
        return
    yield from _attempt(key, named, recipe.family, recipe.pins)
    pins = named(recipe.family, recipe.pins).pins
    if recipe.pins and pins != recipe.pins:
        yield ("pins",), f"the family has its own: {', '.join(pins)}"
    if not (2 <= len({*pins}) == len(pins) <= MOST_PINS and all(re.fullmatch("[a-z][a-z0-9]*", pin) for pin in pins)):
        yield key, f"give from 2 to {MOST_PINS} different 'pins', each of small letters and digits"
    for part in (part for part in ("data", "stages", "parameters", "variables", "criteria") if getattr(recipe, part)):
        yield (part,), "a recipe without a model fits nothing; give a 'model', or remove this"
    if not (recipe.merits or named(recipe.family, recipe.pins).figures):
        yield key, "nothing would be read; add a table [merits.NAME]"


def _figures(recipe: Recipe, model: Model) -> list[str]:
    """The names of the figures that the family reads in a parametric test."""
    return list(family_of(model).figures) if recipe.is_parametric else []


def _model(recipe: Recipe) -> Faults:
    try:
        widest_model_of(recipe)
    except KeyFault as error:
        yield error.key, error.cause
    except InputError as error:
        yield ("card" if recipe.card else "model",), str(error)


def _lots(recipe: Recipe, model: Model) -> Faults:
    conditions = [name for name, figure in family_of(model).figures.items() if figure.condition]
    for name, merit in recipe.merits.items():
        if name in model.by_name or not merit.value:
            yield ("merits", name), "a parameter has that name" if merit.value else "give its 'value'"
        if merit.at is not None and merit.over is not None:
            yield ("merits", name), "give either 'at' or 'over'"
        if recipe.is_parametric and (name in (*COLUMNS, *SIZES, *conditions, *family_of(model).dimensions)):
            yield ("merits", name), "the table of devices has a column of that name already"
    known = {*model.by_name, *recipe.merits, *(name for name in _figures(recipe, model) if name not in conditions)}
    yield from _unknown(("limits",), recipe.limits, known, "parameter or figure of merit")
    for name, limit in recipe.limits.items():
        if limit.min is not None and limit.max is not None and limit.min > limit.max:
            yield ("limits", name), "min is above max"
    yield from _unknown(("corners", "merit"), filter(None, [recipe.corners.merit]), recipe.merits, "figure of merit")
    if not 0 < recipe.corners.sigmas <= 10:
        yield ("corners", "sigmas"), "this must be above 0, and at most 10"


def _attempt(key: Key, function: Callable[..., object], *arguments: object) -> Faults:
    try:
        function(*arguments)
    except InputError as error:
        yield key, str(error)


def _unknown(key: Key, names: Iterable[str], known: Collection[str], what: str) -> Faults:
    for name in names:
        if name not in known:
            yield key, f"there is no {what} '{name}'; {suggest(name, known)}"


def _stages(recipe: Recipe, model: Model) -> Faults:
    for name, stage in recipe.stages.items():
        if recipe.sequence and name not in recipe.sequence:
            continue
        key = ("stages", name)
        for part in ("data", "secondary", "needs", "weights"):
            yield from _unknown((*key, part), getattr(stage, part), recipe.data, "data set")
        optional = [parameter for effect in stage.optional for parameter in effect]
        for part, names in (
            ("fit", stage.fit),
            ("hold", stage.hold),
            ("optional", optional),
            ("confine", stage.confine),
        ):
            yield from _unknown((*key, part), names, model.by_name, "parameter")
        if (stage.fit or optional or stage.refit) and not stage.data:
            yield (*key, "data"), "a stage that fits needs data"
        for method in stage.estimate:
            yield from _attempt((*key, "estimate"), ESTIMATES.load, method)
        yield from _attempt((*key, "optimizer"), optimizers.load, stage.optimizer)
        yield from _attempt((*key, "options"), optimizers.load, stage.optimizer, stage.options)
        yield from _attempt((*key, "norm"), norms.named, stage.norm or recipe.norm)
        for part in ("max_iterations", "max_evaluations", "max_seconds", "tolerance", "pull"):
            if (getattr(stage, part) or 0) < 0:
                yield (*key, part), "must not be negative"
        if any(part <= 0 for part in stage.confine.values()):
            yield (*key, "confine"), "each part must be above 0"
        yield from _attempt((*key, "error"), error_functions.named, stage.error or "relative")


def _expressions(recipe: Recipe, model: Model) -> Faults:
    constants = {"tnom", *settings.resolve(recipe.settings, {}).variables}
    constants |= {f"{key}_ref" for key in model.geometry}
    known = {*constants, "nominal", *variable_names(family_of(model).pins), *model.geometry}
    known |= {*family_of(model).dimensions, *SIZES} if recipe.is_parametric else set()
    for name, formula in recipe.define.items():  # each may use those above it, so none can run in a circle
        yield from _formula(("define", name), formula, known)
        known.add(name)
    for name, override in recipe.parameters.items():
        yield from _formula(("parameters", name, "shown_by"), override.shown_by or 1.0, known)
    for name, stage in recipe.stages.items():
        yield from _formula(("stages", name, "where"), stage.where or 1.0, known)
    for part, names in (
        ("data", known),
        ("plots", known),
        ("stages", constants),
        ("parameters", constants),
        ("variables", constants),
    ):
        for key, formula in _formulas((part,), getattr(recipe, part)):
            yield from _formula(key, formula, names)
    known |= {*_figures(recipe, model)}
    for name, merit in recipe.merits.items():
        for key, formula in _formulas(("merits", name), merit):
            yield from _formula(key, formula, constants if key[-1] in ("min_freq", "max_freq") else known)
        if recipe.is_parametric:  # Each may use those above it.
            yield from _value(("merits", name, "value"), merit, known)
            known.add(name)


def _value(key: Key, merit: Merit, known: Collection[str]) -> Faults:
    """A lone name that is no variable may be a quantity, such as `gm` or `s21`, which only the data can tell."""
    yield from _attempt(key, parse, merit.value)
    if not merit.value.isidentifier():
        yield from _formula(key, merit.value, known)


def _formula(key: Key, formula: Formula, known: Collection[str]) -> Faults:
    if isinstance(formula, str):
        yield from _attempt(key, parse, formula)
        yield from _unknown(key, sorted(parse(formula).names), known, "variable")


def _formulas(key: Key, table: Any) -> Iterator[tuple[Key, Formula]]:
    if isinstance(table, dict):
        for name, item in table.items():
            yield from _formulas((*key, name), item)
    elif is_dataclass(table):
        for field in fields(table):
            value = getattr(table, field.name)
            if field.type in (Formula, Formula | None):
                yield (*key, field.name), value
            else:
                yield from _formulas((*key, field.name), value)
