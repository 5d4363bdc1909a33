import json
import re

import pytest

import station
from tests.recipes.test_passives import SIZES, strip
from tests.support import lots
from tests.support.spice import run_deck
from tests.support.synthetic import write

KIT = """
[devices.foundry__poly]
recipe = "resistor"
inputs = ["poly"]
set = { vpn = "-0.8:0.8" }

[devices.npn]
recipe = "lot.toml"
inputs = ["npn"]

[devices.lost]
recipe = "diode"
inputs = ["nowhere"]
"""


@pytest.fixture
def kit(tmp_path):
    write(tmp_path / "poly", [strip(*size) for size in SIZES])
    write(tmp_path / "npn", [lots.die(values, f"x{k}y0") for k, values in enumerate(lots.draw(4))])
    (tmp_path / "lot.toml").write_text(f"cross_check = false\n{lots.RECIPE}", "utf-8")
    (tmp_path / "kit.toml").write_text(KIT, "utf-8")
    return tmp_path / "kit.toml"


def refitted(library):
    return [name for name, entry in library.types.items() if entry.sections and entry.refitted]


def test_a_circuit_runs_in_each_corner_and_a_failure_stops_nothing(kit, waferstation, tmp_path):
    done = waferstation("library", kit, "--out", tmp_path / "lib", "--jobs", 2)
    assert (done.status, "MISSING from the library: lost" in done.out) == (1, True)
    circuit = ["x1 c b 0 0 npn", "x2 top c foundry__poly w=1u l=10u", "vb b 0 0.75", "vt top 0 2"]
    control = ["op", "let r = -(v(top) - v(c))/i(vt)", "wrdata out v(c) r"]
    models = (tmp_path / "lib/models.lib").as_posix()
    ff, tt, ss, mc = (run_deck([f".lib '{models}' {s}", *circuit], control)[0] for s in ("ff", "tt", "ss", "mc"))
    assert ff[0] < tt[0] < ss[0]
    assert [ff[1], mc[1]] == pytest.approx([2200 / 0.95] * 2, rel=0.01)
    report = (tmp_path / "lib/report.html").read_text("utf-8")
    assert [(tmp_path / "lib" / link).is_file() for link in re.findall('href="([^"]+)"', report)] == [True, True]
    assert "nowhere" in json.loads((tmp_path / "lib/result.json").read_bytes())["types"]["lost"]["verdict"]


def test_only_what_changed_is_fitted_again(kit, tmp_path):
    out = tmp_path / "lib"
    first = station.library(kit, out)
    assert refitted(first) == ["foundry__poly", "npn"]
    again = station.library(kit, out)
    assert (refitted(again), again.models) == ([], first.models)
    kit.write_text(KIT.replace("0.8:0.8", "0.9:0.9"), "utf-8")
    assert refitted(station.library(kit, out)) == ["foundry__poly"]
    (tmp_path / "npn/waferstation.toml").write_text("# A description may change what a file means.\n", "utf-8")
    assert refitted(station.library(kit, out)) == ["npn"]
    (out / "devices/npn/report.html").unlink()
    assert refitted(station.library(kit, out)) == ["npn"]
    assert "subckt foundry__poly (p n)" in station.library(kit, out, dialect="spectre").models


@pytest.mark.parametrize("dialect", ["ngspice", "hspice"])
def test_card_writes_the_corners_of_a_lots_folder(kit, waferstation, tmp_path, dialect):
    lot = tmp_path / "lot"
    station.extract(tmp_path / "lot.toml", tmp_path / "npn", lot, dialect=dialect)
    assert waferstation("card", lot, "--dialect", dialect, "--out", tmp_path / "again.lib").status == 0
    assert (tmp_path / "again.lib").read_text("utf-8") == (lot / "corners.lib").read_text("utf-8")
    assert re.findall(r"(?m)^section (\w+)", station.card(lot, dialect="spectre")) == ["tt", "ff", "ss", "mc"]
    assert "corners.lib" in waferstation.refuses("card", lot, "--out", lot / "corners.lib")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[devices."../up"]\nrecipe = "diode"\ninputs = ["a"]', "SPICE needs a letter"),
        ('[devices.d]\nrecipe = "diode"\ninputs = ["a"]\n[devices.D]\nrecipe = "diode"\ninputs = ["a"]', "case"),
        ('[devices.d]\nrecipe = "diode"\ninput = ["a"]', "line 3"),
        ('[devices.d]\nrecipe = "pcm-mos"\ninputs = ["a"]', "no type can be fitted.*no model"),
        ("[devices]", "give 1 to 1000"),
    ],
)
def test_a_faulty_kit_is_refused(waferstation, tmp_path, text, cause):
    (tmp_path / "kit.toml").write_text(text, "utf-8")
    assert re.search(cause, waferstation.refuses("library", tmp_path / "kit.toml", "--out", tmp_path / "lib"))


def test_a_library_inside_its_inputs_is_not_fitted_again(kit, tmp_path):
    kit.write_text(KIT.partition("[devices.npn]")[0], "utf-8")
    out = tmp_path / "poly/lib"
    assert [refitted(station.library(kit, out)) for _ in range(2)] == [["foundry__poly"], []]
