"""Writes a tuned result, with the recipe and the command that reproduce it."""

import os
from pathlib import Path
from typing import Any

import tomlkit

from extract.base.errors import InputError
from extract.base.outputs import RESULT
from extract.base.units import parse_number
from recipes import shipped
from recipes.loader import FILE_SETTINGS
from station.extraction import with_provenance
from station.out_folder import claimed, publish
from station.outputs import output_files
from station.workbench import folder
from station.workbench.fitting.order import Step

START = "start.json"
COMMAND = "command.txt"


def require_unused(name: str) -> Path:
    """The path of the folder to save in. It must hold no result, and must not be the workbench's own."""
    out = folder.inside(name)
    if not out.parts or (out / RESULT).exists():
        raise InputError(f"{name or 'the name'}: give a folder that holds no result yet")
    return out


def save(step: Step, name: str) -> str:
    """Writes the files into the folder of this name, and gives the command."""
    out, order = require_unused(name), step.order
    recipe = f"{step.result.recipe}.toml"  # A recipe is called as its file is, and the card's header has that name.
    command = order.command((out / recipe).as_posix(), (out / START).as_posix(), f"{out.as_posix()}-again")
    files = output_files(with_provenance(step.result, step.material.run, order.paths))
    files |= {recipe: _recipe(step, out), COMMAND: command + "\n"} | ({START: order.start} if order.start else {})
    with claimed(out, files, order.paths):
        publish(out, files)
    return command


def _recipe(step: Step, out: Path) -> str:
    """The step's recipe with its settings and its fixed values, so that it serves for other devices too."""

    def from_there(path: str) -> str:
        return Path(os.path.relpath(path, out)).as_posix()

    order = step.order
    recipe: dict[str, Any] = {"extends": order.recipe if order.recipe in shipped.names() else from_there(order.recipe)}
    for name, value in order.settings.items():
        recipe.setdefault("settings", {})[name] = {"default": from_there(value) if name in FILE_SETTINGS else value}
    for name, value in order.fix.items():
        table = "variables" if name in step.material.strategy.variables else "parameters"
        recipe.setdefault(table, {})[name] = {"value": parse_number(value), "tie": ""}
    return tomlkit.dumps(recipe)
