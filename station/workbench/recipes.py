"""The recipes and wafer maps that the page offers."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from extract.base.errors import InputError
from extract.base.toml_files import read_toml
from recipes import shipped
from recipes.loader import OF_EVERY_RECIPE, load
from station.workbench import folder

_OF_A_RECIPE = {"extends", "model", "card", "family", "sweeps"}
_OF_A_MAP = {"dies", "layout", "devices"}


def choices() -> dict[str, Any]:
    """The shipped recipes with their titles, and the folder's own recipes and wafer maps."""
    titles = {name: read_toml(shipped.locate(name))[0].get("title", "") for name in shipped.names()}
    maps = []
    for name in folder.files_ending(".toml"):
        with suppress(InputError):
            tables, _ = read_toml(Path(name))
            if tables.keys() & _OF_A_RECIPE:
                titles[name] = tables.get("title", "")
            elif tables.keys() & _OF_A_MAP:
                maps.append(name)
    return {"recipes": [{"name": name, "title": str(title)} for name, title in titles.items()], "maps": maps}


def known(recipe: str) -> str:
    """The name of a shipped recipe, or of a file in the folder. Any other is refused."""
    return recipe if recipe in shipped.names() else folder.inside(recipe).as_posix()


def settings_of(recipe: str) -> list[dict[str, Any]]:
    """The recipe's settings. Its own come before those that every recipe has."""
    settings = sorted(load(known(recipe)).recipe.settings.items(), key=lambda item: item[0] in OF_EVERY_RECIPE)
    return [
        {
            "name": name,
            "kind": setting.kind,
            "unit": setting.unit,
            "meaning": setting.meaning,
            "choices": setting.choices,
            "default": str(setting.default),
        }
        for name, setting in settings
    ]
