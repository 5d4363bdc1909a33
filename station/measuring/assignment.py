"""Which recipe each device of a wafer map is measured by."""

from collections.abc import Mapping
from dataclasses import dataclass

from extract.base.errors import InputError
from extract.base.settings import Settings, Value, resolve
from recipes.loader import LoadedRecipe, load
from station.bench.wafer_map import Placement


@dataclass(frozen=True)
class Assignment:
    source: str  # what `load` takes
    loaded: LoadedRecipe
    given: Mapping[str, Value]  # those of the run's settings that this recipe has
    settings: Settings


def assign(
    source: str, main: LoadedRecipe, devices: Mapping[str, Placement], given: Mapping[str, Value]
) -> dict[str, Assignment]:
    """The recipe and the settings of each device. A setting goes to every recipe that has it, and one must."""
    recipes = {source: main}
    for name, device in devices.items():
        try:
            if device.recipe and device.recipe not in recipes:
                recipes[device.recipe] = load(device.recipe, given)
        except InputError as error:
            raise InputError(f"the wafer map, device {name}: {error}") from None
    texts: dict[str, str] = {}
    for loaded in recipes.values():
        if texts.setdefault(loaded.recipe.name.lower(), loaded.text) != loaded.text:
            raise InputError(f"the wafer map: two recipes are called {loaded.recipe.name}; rename one of the files")
    declared = {key for loaded in recipes.values() for key in loaded.recipe.settings}
    resolve(main.recipe.settings, {key: value for key, value in given.items() if key.lower() not in declared})
    each = {}
    for own, loaded in recipes.items():
        its = {key: value for key, value in given.items() if key.lower() in loaded.recipe.settings}
        each[own] = Assignment(own, loaded, its, resolve(loaded.recipe.settings, its))
    return {name: each[device.recipe or source] for name, device in devices.items()}
