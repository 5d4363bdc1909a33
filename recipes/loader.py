"""Loads a recipe, with those that it extends."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from extract.base.errors import InputError
from extract.base.settings import Value
from extract.base.toml_files import fault, read_toml
from extract.engines import ENGINES
from extract.models.netlist import is_verilog_a
from extract.workflow.family import FAMILIES
from extract.workflow.source import with_source
from extract.workflow.strategy import CardSource
from recipes import shipped
from recipes.checks import find_faults
from recipes.retuning import for_another_card, is_retuning
from recipes.schema import Recipe
from recipes.tables import build

MAX_DEPTH = 10
_BETWEEN_FILES = "\n# ---- the recipe that the above extends ----\n"
FILE_SETTINGS = ("calibration", "source")  # In a recipe, their paths start from its folder.
_PATHS = (
    *(("card", key) for key in ("file", "include", "values", "source")),
    *(("settings", name, "default") for name in FILE_SETTINGS),
)
_SIZE_UNITS = {"w": "m", "l": "m", "area": "m2", "pj": "m"}
OF_EVERY_RECIPE = {
    "calibration": {"kind": "text", "default": "", "meaning": "file from 'calibrate', for uncorrected S-parameters"},
    "deembed": {
        "kind": "choice",
        "choices": ["auto", "open-short", "short-open", "open", "thru", "none"],
        "meaning": "how the pads are removed from S-parameters",
    },
    "plausibility": {
        "kind": "choice",
        "choices": ["enforce", "warn"],
        "default": "enforce",
        "meaning": "whether data that no such device gives fail the card, or only get a warning",
    },
}


@dataclass(frozen=True)
class LoadedRecipe:
    recipe: Recipe
    text: str  # of its file, then of each file that it extends


def load(name: str | Path, settings: Mapping[str, Value] | None = None) -> LoadedRecipe:
    """The recipe of this name or path. Of the `settings`, only the source of its model becomes part of it."""
    path = shipped.locate(name)
    tables, texts = _read(path, ())
    tables = _merge({"settings": _of_the_family(tables.get("card"))}, tables)
    engine = {"engine": "ngspice"} if _is_spice(tables.get("card")) and not _takes_any_card(tables) else {}
    recipe = build(Recipe, tables | engine | {"name": path.stem}, path, texts[0])
    for key, cause in find_faults(recipe):
        raise fault(path, texts[0], key, cause)
    return LoadedRecipe(with_source(recipe, settings or {}), _BETWEEN_FILES.join(texts))


def for_card(name: str, card: CardSource) -> Recipe:
    """The shipped recipe's data sets and plots, to lay a card over measurements as it is."""
    path = shipped.locate(name)
    tables, texts = _read(path, ())
    lent = for_another_card(tables, {}) | {"engine": "ngspice", "name": path.stem}
    return replace(build(Recipe, lent, path, texts[0]), card=card)


def measuring_half(text: str) -> dict[str, Any]:
    """The tables of a `LoadedRecipe.text` that decide what is measured. Comments and the strategy do not."""
    tables: dict[str, Any] = {}
    for part in reversed(text.split(_BETWEEN_FILES)):
        tables = _merge(tables, tomllib.loads(part))
    planned = {
        name: setting["planned"]
        for name, setting in tables.get("settings", {}).items()
        if setting and "planned" in setting
    }
    return {key: tables.get(key) for key in ("sweeps", "compliance", "bias_order", "temperatures")} | {
        "planned": planned
    }


def _read(path: Path, children: tuple[Path, ...]) -> tuple[dict[str, Any], list[str]]:
    if path.resolve() in children or len(children) >= MAX_DEPTH:
        raise InputError(f"{path}: 'extends' runs in a circle, or more than {MAX_DEPTH} deep")
    tables, text = read_toml(path)
    for keys in _PATHS:
        _anchor(tables, keys, path.parent)
    if "extends" not in tables:
        return _merge({"settings": OF_EVERY_RECIPE}, tables), [text]
    try:
        parent = shipped.locate(str(tables["extends"]), path.parent)
    except InputError as error:
        raise fault(path, text, ["extends"], str(error)) from None
    inherited, texts = _read(parent, (*children, path.resolve()))
    if isinstance(card := tables.get("card"), dict) and is_verilog_a(card.get("file")):
        inherited.pop("engine", None)  # It may be one for the parent's own model.
    if is_retuning(inherited, tables):
        inherited = for_another_card(inherited, tables)
    return _merge(inherited, tables), [text, *texts]


def _of_the_family(card: object) -> dict[str, Any]:
    """The settings that a user's card gets with its family. Messages about the data tell the user to set them."""
    name = card.get("family") if isinstance(card, dict) else None
    try:
        family = FAMILIES.load(name) if isinstance(name, str) else None
    except InputError:  # The checks of the recipe report this, with its line.
        return {}
    if family is None:
        return {}
    settings: dict[str, Any] = {
        key: {"unit": _SIZE_UNITS[key], "meaning": "of the device, where the files do not give it"}
        for key in family.dimensions
        if key in _SIZE_UNITS
    }
    if settings:
        settings["name_pattern"] = {"kind": "text", "default": "", "meaning": "where file names hold the size"}
    if len({*family.types}) > 1:
        settings["polarity"] = {"kind": "choice", "choices": ["auto", *family.types], "meaning": "type of the device"}
    return settings


def _is_spice(card: object) -> bool:
    """Whether it is a [card] that only ngspice can simulate."""
    return isinstance(card, dict) and bool(card) and not is_verilog_a(card.get("file"))


def _takes_any_card(tables: Mapping[str, Any]) -> bool:
    """Whether the recipe names an engine that can take the place of ngspice's."""
    name = tables.get("engine")
    return name in ENGINES.names() and getattr(ENGINES.load(str(name)), "takes_any_card", False)


def _anchor(table: object, keys: tuple[str, ...], folder: Path) -> None:
    """Lets the path or the list of paths at these keys start from the folder."""
    first, *rest = keys
    if not isinstance(table, dict) or not (value := table.get(first)):
        return
    if rest:
        _anchor(value, tuple(rest), folder)
    elif isinstance(value, str):
        table[first] = str(folder / value)
    elif isinstance(value, list):
        table[first] = [str(folder / item) if isinstance(item, str) else item for item in value]


def _merge(parent: dict[str, Any], child: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, other values replace, and `false` removes an inherited table."""
    merged = dict(parent)
    for key, value in child.items():
        inherited = merged.get(key)
        if value is False and isinstance(inherited, dict):
            del merged[key]
        else:
            merged[key] = _merge(inherited, value) if isinstance(value, dict) and isinstance(inherited, dict) else value
    return merged
