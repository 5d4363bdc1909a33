"""Finds a model by its name, and offers the types that models are written with."""

import importlib
import pkgutil
from dataclasses import replace
from functools import cache

from extract.base.plugins import Registry
from extract.models.model import P_TYPE, Conversion, Effect, Instance, Model, Parameter, Values
from extract.models.release_0_1 import upgraded

__all__ = ["MODELS", "P_TYPE", "Conversion", "Effect", "Instance", "Model", "Parameter", "Values", "load", "names"]

MODELS: Registry[Model] = Registry("models", "model")


def names() -> list[str]:
    """The names of all models that `load` can give."""
    return sorted({*MODELS.names(), *_in_this_folder()})


@cache
def load(name: str) -> Model:
    """The model that is registered under this name, or else the `MODEL` of a file of that name in this folder."""
    local = None if name in MODELS.names() else _in_this_folder().get(name)
    return replace(local or MODELS.load(name), name=name)


def _in_this_folder() -> dict[str, Model]:
    """The models that someone has put into a clone of the project, without registering them."""
    files = (found.name for found in pkgutil.iter_modules(__path__))
    modules = {name.replace("_", "-"): importlib.import_module(f"{__name__}.{name}") for name in files}
    return {name: upgraded(module.MODEL) for name, module in modules.items() if hasattr(module, "MODEL")}
