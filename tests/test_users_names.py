"""No text in a recipe, a kit, a bench file or a map can add a statement to a deck or a card."""

import dataclasses
import json
import re
import types
import typing
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import station
from extract.base.errors import InputError, SimulationError
from extract.base.spice_names import SpiceName
from extract.corrections.standards import Kit
from extract.devices.diode.model import MODEL
from extract.engines.ngspice.pool import Pool
from recipes.schema import Recipe
from recipes.tables import build
from station.bench import file as bench_file
from station.bench import wafer_map
from station.cards.verilog_a import write_verilog_a
from station.libraries import kit as library_kit
from tests.support import require_ngspice
from tests.support.synthetic import currents, write

MARK = "smug-gled"  # A name that is made of a device's keeps no hyphen.
BREAKS = st.sampled_from(["\n", "\r", "\r\n", "\x0b", "\x0c", "\x85", "\u2028", "\\\\\n", "\n+", "}\n", "'\n", " ;\n"])
HOSTILE = st.builds(
    lambda start, end, lines: end.join([start, *lines, "*"]),
    st.sampled_from(["a", "is", "1", "*", ""]),
    BREAKS,
    st.sampled_from([[".control", f"echo {MARK}", ".endc"], [f"r{MARK} a 0 1"], [f".param {MARK}=1"]]),
)
FIT = {
    "prepare": ["noise"],
    "parameters": {"is": {"lower": 1e-18, "upper": 1e-9}},
    "data": {"all": {"max_points": 3, "compare": {"ia": {"error": "log"}}}},
    "stages": {"dc": {"data": ["all"], "fit": ["is"], "max_evaluations": 1}},
}
RECIPES = {
    "netlist": FIT | {"card": {"netlist": "d1 a k m\n.model m d is=1e-14", "pins": ["a", "k"]}},
    "file": FIT | {"card": {"file": "part.lib", "family": "diode", "pins": ["a", "k"]}},
    "shipped model": FIT | {"model": "diode", "cross_check": False},
}
BENCH = {"instruments": {"dc": {"driver": "b1500", "address": "GPIB0::17::INSTR"}}, "terminals": {"a": {"channel": 1}}}
MAP = {"dies": [[0, 0]], "devices": {"d": {"geometry": {"area": 1}, "pins": {"a": 1}}}}
KIT = {"trl": {"thru": "a.s2p", "reflect": "b.s2p", "lines": {"c.s2p": 1e-3}}}


def places_of_text(kind, path=()):
    """Yields the path of every string in a schema. `*` is any entry of a table, and `?` the name of one."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if dataclasses.is_dataclass(kind):
        for name, own in typing.get_type_hints(kind).items():
            yield from places_of_text(own, (*path, name))
    elif origin is dict:
        yield (*path, "?")
        yield from places_of_text(parts[1], (*path, "*"))
    elif origin in (tuple, list):
        yield from places_of_text(parts[0], (*path, 0))
    elif origin in (types.UnionType, typing.Union, typing.Annotated):
        yield from dict.fromkeys(place for part in parts for place in places_of_text(part, path))
    elif isinstance(kind, type) and issubclass(kind, str):
        yield path


def with_text(tables, path, text):
    """A copy of the tables with the text at that place. An entry that has it as its name is a copy of the first."""
    if not path:
        return text
    step, *rest = path
    if step == 0:
        old = tables if isinstance(tables, list) else []
        return [*old, with_text(None, rest, text)] if len(old) < 2 else [*old[:-1], with_text(None, rest, text)]
    tables = deepcopy(tables) if isinstance(tables, dict) else {}
    if step == "?":
        return tables | {text: next(iter(tables.values()), {})}
    step = next(iter(tables), "x") if step == "*" else step
    return tables | {step: with_text(tables.get(step), rest, text)}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(own)}" for key, own in value.items()) + "}"
    return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def saved(tables, path):
    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in tables.items()), "utf-8")
    return path


def live(text):
    """The lines that hold the mark, and that a simulator would not take for comments."""
    return [line for line in text.splitlines() if MARK in line and not re.match(r"\s*(\*|//)", line)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    require_ngspice()
    folder = tmp_path_factory.mktemp("names")
    (folder / "part.lib").write_text(".subckt part 1 2\nd1 1 2 m\n.model m d is=1e-14\n.ends\n", "utf-8")
    return folder


@pytest.fixture(scope="module")
def curve():
    return currents(MODEL, {"is": 1e-14}, 27, va=(0.4, 0.7, 4), vk=0)


@pytest.fixture(scope="module")
def decks():
    """Every deck that is given to ngspice."""
    seen, run = [], Pool.run

    def watched(self, jobs, patience):
        jobs = list(jobs)
        seen.extend("\n".join(job.deck) for job in jobs)
        assert not live("\n".join(seen[-len(jobs) :]))
        return run(self, jobs, patience)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Pool, "run", watched)
        yield seen


@pytest.mark.parametrize("name", RECIPES)
@settings(max_examples=1)
@example(text=f"s\n.control\necho {MARK}\n.endc\n*")
@given(text=HOSTILE)
def test_no_key_of_a_recipe_adds_a_statement(folder, curve, decks, name, text):
    run = folder / "run.h5" if (folder / "run.h5").exists() else write(folder, [curve])
    cards = [station.extract(saved(RECIPES[name], folder / "r.toml"), run).card]
    places = [place for place in places_of_text(Recipe) if place != ("card", "netlist")]  # That is SPICE text.
    for place in places if name == "netlist" else [p for p in places if p[0] in ("card", "parameters", "variables")]:
        with suppress(InputError, SimulationError):
            cards.append(station.extract(saved(with_text(RECIPES[name], place, text), folder / "r.toml"), run).card)
    assert ("card", "pins", 0) in places
    assert len(cards) > 1
    assert decks
    assert not live("\n".join(cards))


def strings_in(value):
    if isinstance(value, dict):
        return [text for pair in value.items() for part in pair for text in strings_in(part)]
    if isinstance(value, list | tuple):
        return [text for part in value for text in strings_in(part)]
    return [value] if isinstance(value, str) else []


@settings(max_examples=2)
@given(text=HOSTILE)
def test_no_key_of_a_bench_file_a_map_or_a_kit_adds_a_statement(tmp_path_factory, folder, curve, decks, text):
    """Their text reaches a card only through a run, so what they accept is put into every text of one."""
    files = (
        (bench_file.BenchFile, BENCH, lambda path, _: bench_file.load(path)[0]),
        (wafer_map.WaferMap, MAP, lambda path, _: wafer_map.load(path)),
        (Kit, KIT, lambda path, tables: build(Kit, tables, path, "")),
    )
    accepted = set()
    for schema, sound, load in files:
        for tables in (with_text(sound, place, text) for place in places_of_text(schema)):
            with suppress(InputError):
                accepted.update(strings_in(dataclasses.asdict(load(saved(tables, folder / "f.toml"), tables))))
    assert text in accepted
    words = dict.fromkeys(("device", "site", "instrument", "time", "source"), text)
    conditions = replace(curve.conditions, **words, notes={text: text}, geometry={text: 1.0})
    run = write(scratch := tmp_path_factory.mktemp("run"), [replace(curve, name=text, conditions=conditions)])
    for tables in RECIPES.values():
        result = station.extract(saved(tables, folder / "r.toml"), run, scratch / "out")
        assert not live(result.card)
    assert not live(station.card(scratch / "out", dialect="spectre"))
    write_verilog_a(scratch / "out", scratch / "a.va")
    assert not live((scratch / "a.va").read_text("utf-8"))


@settings(max_examples=2)
@given(text=HOSTILE)
def test_no_key_of_a_librarys_kit_adds_a_statement(tmp_path_factory, curve, decks, text):
    """A type that cannot be fitted is told of in the library's header, so a sound one stands beside it."""
    run = write(scratch := tmp_path_factory.mktemp("kit"), [curve])
    sound = {"recipe": saved(RECIPES["shipped model"], scratch / "r.toml").name, "inputs": [run.name]}
    libraries = []
    for place in places_of_text(library_kit.Kit):
        tables = with_text({"devices": {"first": sound, "second": sound}}, place, text)
        with suppress(InputError):
            libraries.append(station.library(saved(tables, scratch / "kit.toml"), scratch / "out").models)
    assert libraries
    assert not live("\n".join(libraries))


@given(st.text(max_size=6))
def test_a_name_is_one_word_that_starts_no_comment(text):
    with suppress(InputError):
        assert SpiceName(text).split() == text.splitlines() == [text]
        assert not re.search(r"""[;$*'"{}()=,`\\]|^[.+]|//""", text)
