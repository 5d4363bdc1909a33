"""Each parser of users' text as a function of bytes."""

import gzip
import json
import re
import tempfile
import tomllib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from benchmarks import fuzz_seeds as seeds
from benchmarks import fuzz_verilog_a
from extract.base import expressions
from extract.base.errors import InputError
from extract.base.files import decode
from extract.base.units import parse_number
from extract.cards import sources
from extract.cards.deck import Deck
from extract.data import size_table
from extract.fit2.circuit import CircuitFile
from extract.fit2.groups import read_groups
from extract.fit2.variables import read_variables
from extract.formats import reading
from extract.formats.common import description
from extract.formats.common.source import Source
from extract.formats.table.cells import row_of
from extract.formats.workbook import reader as workbook
from extract.models import Instance
from extract.workflow.own_card import model_from
from extract.workflow.results.earlier import read_earlier
from extract.workflow.strategy import CardSource
from recipes import loader
from station import listing
from station.bench import file as bench_file
from station.shell.language import Parser


@dataclass(frozen=True)
class Target:
    parse: Callable[[bytes], object]
    seeds: tuple[str, ...]
    refusal: type[Exception] = InputError

    def __call__(self, data: bytes) -> None:
        with suppress(self.refusal):
            self.parse(data)


def _shown(source: Source) -> None:
    run = reading.read_source(source)
    json.dumps(listing.as_json(run), allow_nan=False)
    for measurement in run.measurements:
        assert len({len(values) for values in measurement.table().values()}) <= 1
        listing.summary(measurement)


def _file(name: str) -> Callable[[bytes], None]:
    return lambda data: _shown(Source(Path(name), data, []))


def _gzip(data: bytes) -> None:
    """The bytes packed and cut short, and as what follows the signature; then packed, whose refusal is passed on."""
    packed = gzip.compress(data)
    for content in (packed[: len(data) % len(packed)], reading.GZIP_SIGNATURE + data):
        with suppress(InputError):
            _file("a.mdm.gz")(content)
    _file("a.mdm.gz")(packed)


def _sheets(data: bytes) -> None:
    """The cells of a workbook; its container is parsed by xlrd or openpyxl."""
    from extract.formats.common.completion import complete

    texts = (sheet.split("\n") for sheet in decode(data).split("\f"))
    sheets = {name: [row_of(k, line.split(",")) for k, line in enumerate(lines, 1)] for name, *lines in texts}
    source = Source(Path("a.xls"), b"", [])
    list(complete(source, workbook.read_sheets(source, sheets)))


def _description(data: bytes) -> None:
    try:
        tables = tomllib.loads(text := decode(data))
    except (ValueError, RecursionError):
        return
    path = Path("die1/vb0p8_W2um_300K_ib05uA.csv")
    given = description.describe(path, description.rules_of(tables, text, Path("waferstation.toml")))
    _shown(Source(path, b"x,y\n0,0\n1,1.5\n2,2\n", [], given))


def _saved(read: Callable[[Path], object]) -> Callable[[bytes], None]:
    """For a parser that opens the file itself. Paths in the file are kept from leading out of its folder."""

    def parse(data: bytes) -> None:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "input.toml")).write_bytes(re.sub(rb"(?<![\w)])[/\\](?=[a-z./])", b"_", data))
            read(path)

    return parse


def _deck(path: Path) -> None:
    """As the shell's circuit, and as a card to fit."""
    with suppress(InputError):
        circuit = CircuitFile(path)
        circuit.text({"x": circuit.slots.find("is")}, {"x": 1.0})
        assert circuit.temperature is None or isinstance(circuit.temperature, float)
    with suppress(InputError):
        model = model_from(CardSource(file=str(path)), ["is"])
        assert model.card and model.library
        model.card({"is": 2.0}, Instance())
        model.library({"is": 2.0})
    Deck(sources.read_lines(path, titled=True))


def _script(data: bytes) -> None:
    parser = Parser()
    for line in decode(data).split("\n"):
        parser.feed(line, "script")
    parser.finish()


def _expression(data: bytes) -> None:
    expression = expressions.parse(decode(data))
    expression(dict.fromkeys(expression.names, 1.5))


TARGETS = {
    "mdm": Target(_file("a.mdm"), (seeds.MDM, seeds.MDM_NETWORK)),
    "touchstone": Target(_file("a.ts"), (seeds.TOUCHSTONE, seeds.TOUCHSTONE_2, seeds.TOUCHSTONE_BIASED)),
    "table": Target(_file("a.csv"), seeds.TABLES),
    "easyexpert": Target(_file("a.csv"), (seeds.EASYEXPERT, seeds.EASYEXPERT_UNTAGGED, seeds.EASYEXPERT_APPLICATION)),
    "citi": Target(_file("a.cti"), (seeds.CITI,)),
    "mdif": Target(_file("a.mdif"), (seeds.MDIF, seeds.MDIF_PAIRS, seeds.MDIF_DC, seeds.MDIF_WRAPPED)),
    "gzip": Target(_gzip, (seeds.MDM, seeds.CITI)),
    "sheets": Target(_sheets, (seeds.SHEETS,)),
    "description": Target(_description, (seeds.DESCRIPTION,)),
    "shell-data": Target(_saved(read_groups), seeds.SHELL_DATA),
    "shell-variables": Target(_saved(read_variables), (seeds.SHELL_VARIABLES,)),
    "shell-script": Target(_script, (seeds.SHELL_SCRIPT,)),
    "deck": Target(_saved(_deck), seeds.DECKS),
    "verilog-a": Target(fuzz_verilog_a.solve, fuzz_verilog_a.SEEDS),
    "recipe": Target(_saved(loader.load), seeds.RECIPES),
    "bench": Target(_saved(bench_file.load), (seeds.BENCH,)),
    "sizes": Target(_saved(size_table.read), seeds.SIZES),
    "result": Target(_saved(read_earlier), (seeds.RESULT,)),
    "expression": Target(_expression, ("vbe > 0.6 and not (abs(ic) <= 2m * -x ** 2 or y == 1)", "max(a, 3k) / 2")),
    "number": Target(lambda data: parse_number(decode(data)), ("4.7k", "-1e-3mA", "10MHz"), ValueError),
}
