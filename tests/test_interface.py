"""Holds the public interface to tests/fixtures/interface.txt, whose lines may be added to but never removed."""

import dataclasses
import inspect
import typing

import station
from extract import plugin
from extract.corrections.standards import Kit
from extract.engines import ENGINES
from extract.fitting.optimizers import OPTIMIZERS
from extract.formats.common.source import FORMATS
from extract.models import MODELS
from extract.workflow.family import FAMILIES
from extract.workflow.hooks import ESTIMATES, REVIEWS, STEPS
from recipes import shipped
from recipes.loader import load
from recipes.schema import Recipe
from station.bench.file import BenchFile
from station.bench.wafer_map import WaferMap
from station.cli import cli
from station.extraction import tuning_of
from station.measuring.measure import Request
from station.simulated.device_file import DeviceFile
from tests.support import ROOT

PASSED_ON = {"extract": tuning_of, "open_session": tuning_of, "measure": Request}  # what takes the function's **options
OURS_ALONE = {
    "Parameter": ("converted", "held", "rebounded", "idle", "scales"),
    "Model": ("name", "library", "card", "conversion", "scaling", "guard", "placement", "source", "from_source"),
    "Adjustment": ("guard",),
    "Family": ("sizes_optional", "placement", "layout", "anatomy", "recipe"),
    "Estimated": ("engine",),
}
FILES = {"recipe": Recipe, "bench": BenchFile, "map": WaferMap, "kit": Kit, "device": DeviceFile}


def python_names():
    for name in station.__all__:
        if not inspect.isfunction(thing := getattr(station, name)):
            yield f"class {name}", []
            continue
        own = inspect.signature(thing).parameters.values()
        ordered = [p.name for p in own if p.kind is p.POSITIONAL_OR_KEYWORD]
        keywords = [p.name for p in own if p.kind is p.KEYWORD_ONLY]
        keywords += inspect.signature(PASSED_ON[name]).parameters if name in PASSED_ON else []
        yield f"function {name}", [*(f"{k}={p}" for k, p in enumerate(ordered, 1)), *set(keywords) - set(ordered)]


def plug_in_names():
    """Each class with the arguments that another package may give it."""
    for name in plugin.__all__:
        thing = getattr(plugin, name)
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        yield f"plug-in {name}", [field.name for field in fields if field.name not in OURS_ALONE.get(name, ())]
    for registry in (FAMILIES, MODELS, STEPS, ESTIMATES, REVIEWS, ENGINES, OPTIMIZERS, FORMATS):
        yield f"names of {registry.group}", registry.names()


def commands(group=cli, prefix="command"):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield f"{prefix} {name}", [option for p in command.params for option in p.opts if option.startswith("-")]
        if hasattr(command, "list_commands"):
            yield from commands(command, f"{prefix} {name}")


def keys(kind, path):
    if dataclasses.is_dataclass(kind) and hasattr(kind, "__pydantic_config__"):
        yield path, [field.name for field in dataclasses.fields(kind)]
        for field in dataclasses.fields(kind):
            yield from keys(field.type, f"{path}.{field.name}")
    for inner in typing.get_args(kind):
        yield from keys(inner, path)


def recipes():
    for name in shipped.names():
        recipe = load(name).recipe
        yield f"settings of {name}", recipe.settings
        yield f"stages of {name}", recipe.stages


def words(lines):
    return {f"{owner}: {word}".strip() for owner, members in lines for word in ("", *members)}


def test_nothing_public_is_removed_and_nothing_is_added_unnoticed():
    tables = [line for name, kind in FILES.items() for line in keys(kind, f"keys of {name}")]
    present = words([*python_names(), *plug_in_names(), *commands(), *tables, *recipes()])
    lines = (line.partition(":") for line in (ROOT / "tests/fixtures/interface.txt").read_text("utf-8").splitlines())
    promised = words((owner, members.split()) for owner, _, members in lines)
    assert sorted(promised - present) == [], "users' programs rely on these"
    assert sorted(present - promised) == [], "add these to the fixture, if they are to stay for good"
