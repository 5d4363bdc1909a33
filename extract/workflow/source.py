"""The setting `source`, which names the user's copy of a published model's Verilog-A."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from extract import models
from extract.base.settings import Value
from extract.models import Model
from extract.workflow.strategy import Strategy

SOURCE = "source"
AnyStrategy = TypeVar("AnyStrategy", bound=Strategy)


def source_of(strategy: Strategy) -> str:
    """The path of the recipe's Verilog-A, or an empty text if it has none."""
    return str(strategy.settings[SOURCE].default) if SOURCE in strategy.settings else ""


def with_source(strategy: AnyStrategy, given: Mapping[str, Value]) -> AnyStrategy:
    """The strategy with the source's whole path as the setting's default, so that it alone says what the model is."""
    path = next((str(value) for name, value in given.items() if name.lower() == SOURCE), source_of(strategy))
    if not path or SOURCE not in strategy.settings or strategy.settings[SOURCE].kind != "text":
        return strategy
    setting = replace(strategy.settings[SOURCE], default=str(Path(path).expanduser().absolute()))
    return replace(strategy, settings=strategy.settings | {SOURCE: setting})


def registered(name: str, source: str, required: bool = False) -> Model:
    """The model of this name. One that needs a source has no equations and no card without it."""
    model = models.load(name)
    return replace(model.from_source(source), name=name) if model.from_source and (source or required) else model


def require_source(strategy: Strategy) -> None:
    """Refuses a recipe whose model needs a source that it has not been given."""
    if strategy.model and not strategy.card:
        registered(strategy.model, source_of(strategy), required=True)
