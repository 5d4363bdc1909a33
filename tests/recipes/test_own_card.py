"""Users' own cards, and parameter conversion, on data that the ngspice program computed."""

import json

import numpy as np
import pytest

import station
from extract import engines
from extract.data.measurement import Column, Conditions, Measurement
from extract.models import Instance
from extract.workflow.own_card import model_from
from extract.workflow.strategy import CardSource
from tests.support import require_ngspice, spice, synthetic
from tests.support.models import voltage_setup

LIBRARY = """\
* A vendor's library
.lib typical
.include "parts/chip.mod"
.subckt Pack 1 2 3   ; base, collector, emitter
.param lead = 2 * 1.5
Rb   1 b  {rb}   $ bond wire
Re   3 e  {{lead}}
Q1   2 b e  chip
.ends
.subckt broken a b
q1 a b b nowhere
.ends
.endl
"""
CHIP = ".MODEL chip NPN ( IS={saturation}\n* measured in 1998\n+  BF = {bf}    VAF=60 )\n"
FIT = """
prepare = []
[data.all]
compare.ic = { error = "log" }
compare.ib = { error = "log" }
[stages.all]
data = ["all"]
fit = FIT
pull = 0
tolerance = 1e-6
[criteria]
ic.rms = 0.1
"""
PACKAGED = """
card = { file = "vendor.lib", section = "typical", name = "pack", family = "bipolar", pins = ["b", "c", "e"] }
parameters."chip.is" = { lower = 1e-18, upper = 1e-12 }
parameters.bf = { lower = 10, upper = 1000 }
parameters.rb = { lower = 1, upper = 500 }
parameters.lead = { lower = 0.1, upper = 20, start = 3 }
""" + FIT.replace("FIT", '["chip.is", "bf", "rb", "lead"]')


def gummel(folder, device):
    control = ["dc vb 0.55 1.0 0.015", "wrdata out v(b) i(vb) i(vc)"]
    vb, ib, ic = spice.run_deck([*device, spice.OPTIONS, "vb b 0 0", "vc c 0 2"], control).T
    columns = {
        "vb": Column(vb, "v", "b", forced=True, order=1),
        "vc": Column(np.full(len(vb), 2.0), "v", "c", forced=True),
        "ib": Column(-ib, "i", "b"),
        "ic": Column(-ic, "i", "c"),
    }
    return synthetic.write(
        folder, [Measurement("gummel", columns, np.zeros(len(vb), int), None, Conditions(temperature=27))]
    )


@pytest.fixture
def files(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/chip.mod").write_text(CHIP.format(saturation="1fA", bf=100), "utf-8")
    (tmp_path / "vendor.lib").write_text(LIBRARY.format(rb="20ohm"), "utf-8")
    gummel(tmp_path, ["rb b i 45", "re e 0 1.2", "q1 c i e n", ".model n npn is=3e-16 bf=220 vaf=60"])
    return tmp_path


def recipe(folder, text):
    (folder / "mine.toml").write_text(text, "utf-8")
    return folder / "mine.toml"


def test_a_packaged_part_is_fitted_and_keeps_its_layout(files):
    result = station.extract(recipe(files, PACKAGED), files / "run.h5", files / "out")
    assert result.values == pytest.approx({"chip.is": 3e-16, "bf": 220, "rb": 45, "lead": 1.2}, rel=2e-3, abs=0)
    written = {name: f"{value:.9g}" for name, value in result.values.items()}
    assert CHIP.format(saturation=written["chip.is"], bf=written["bf"]) in result.card
    assert f"Rb   1 b  {written['rb']}   $ bond wire\n" in result.card
    assert f".param lead = {written['lead']}\n" in result.card
    bench = [*result.card.splitlines(), "x1 c b 0 0 dut", "vb b 0 0.7", "vc c 0 2"]
    ic = -spice.run_deck(bench, ["op", "wrdata out i(vc)"]).item()
    assert ic == pytest.approx(3e-16 * np.exp(0.7 / 0.025865) * (1 + 1.3 / 60), rel=0.02)


def test_a_bare_model_gains_the_parameters_that_it_lacks(files):
    text = """
    card.file = "parts/chip.mod"
    parameters = { is = { lower = 1e-18, upper = 1e-12 }, bf.value = 220, rb.value = 45, re.tie = "rb / 37.5" }
    """
    result = station.extract(recipe(files, text + FIT.replace("FIT", '["is"]')), files / "run.h5")
    assert result.passed
    assert " rb=45" in result.card
    assert ".subckt dut c b e s\nq1 c b e s chip\n" in result.card


@pytest.mark.parametrize(
    ("kind", "gain", "level"),
    [
        ("d", "is", [0.5, 0]),
        ("pnp", "is", [-1, -0.6, 0, -1]),
        ("nmos", "kp", [1, 1, 0, 0]),
        ("vdmos", "kp", [1, 1, 0, 0]),
        ("njf", "beta", [1, 0, 0]),
        ("pmf", "beta", [-1, 0, 0]),
    ],
)
def test_each_type_of_model_is_connected(tmp_path, kind, gain, level):
    threshold = " vto=0" if kind == "vdmos" else ""  # Its default differs between versions of ngspice.
    require_ngspice()
    (tmp_path / "part.lib").write_text(f".model part {kind} {gain}=1e-9{threshold}\n", "utf-8")
    model = model_from(CardSource(file=str(tmp_path / "part.lib")), [gain])
    simulation = engines.create("ngspice", model, Instance()).prepare(voltage_setup(np.array([level], float), 27.0))
    once, twice = (simulation({gain: value}).response.i[0, 0] for value in (1e-6, 2e-6))
    assert twice / once == pytest.approx(2, rel=0.01)


def test_a_circuit_of_no_known_kind(tmp_path):
    (tmp_path / "pad.cir").write_text(".subckt pad in out com\nr1 in out 100\nr2 out com 100\n.ends\n", "utf-8")
    v = np.linspace(0.5, 3, 6)
    columns = {
        "vin": Column(v, "v", "in", forced=True, order=1),
        "iout": Column(0 * v, "i", "out", forced=True),
        "vout": Column(v * 0.75, "v", "out"),
        "iin": Column(v / 400, "i", "in"),
    }
    run = synthetic.write(tmp_path, [Measurement("divider", columns, np.zeros(6, int))])
    text = """
    card.file = "pad.cir"
    prepare = []
    parameters = { r1 = { lower = 1, upper = 1e4 }, r2 = { lower = 1, upper = 1e4 } }
    data.all.compare = { vout = {}, iin = {} }
    stages.all = { data = ["all"], fit = ["r1", "r2"], tolerance = 1e-8 }
    """
    result = station.extract(recipe(tmp_path, text), run, tmp_path / "out")
    assert result.values == pytest.approx({"r1": 100, "r2": 300}, rel=1e-3)
    assert result.card.count(".subckt") == 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("parameters.rb ", 'parameters."pack.rx" ', ["line 5", "pack.rx", "did you mean"]),
        ("parameters.rb ", 'parameters."chip.bff".value = 1\nparameters.rb ', ["no parameter 'chip.bff'"]),
        (", start = 3", "", ["line 6", "give one as 'start'"]),
        ("lower = 10, ", "", ["line 4", "'lower' and 'upper'"]),
        ('"typical"', '"tipical"', ["did you mean 'typical'"]),
        ('name = "pack", ', "", ["several devices", "broken, chip, pack"]),
        ('"b", "c", "e"', '"b", "c"', ["has 3 pins"]),
        ('"c", "e"]', '"c", "3"]', ["'3' is not one of c, b, e, s"]),
        ("vendor.lib", "absent.lib", ["there is no file"]),
        ("prepare", 'parameters.vaf.tie = "vaf"\nprepare', ["circle"]),
    ],
)
def test_faults_are_named(files, waferstation, old, new, words):
    path = recipe(files, PACKAGED.replace(old, new))
    message = waferstation.refuses("extract", path, files / "run.h5", "--out", files / "out")
    assert all(word in message for word in words), message


VARIABLES = """
model = "gummel-poon"
engine = "ENGINE"
variables.length = { lower = 1, upper = 50, start = 5, unit = "um" }
variables.rho = { lower = 1, upper = 100, start = 30 }
parameters.bf.value = 220
parameters.vaf.value = 60
""" + FIT.replace("FIT", '["length", "rho", "re"]')
TIES = 'parameters.is.tie = "3e-17 * length"\nparameters.rb.tie = "37.5 * re"\nparameters.re.tie = "rho / length"\n'


@pytest.mark.parametrize("engine", ["native", "ngspice"])
@pytest.mark.parametrize("by_function", [False, True])
def test_technological_variables_are_recovered(files, engine, by_function):
    def convert(v):
        return {"is": 3e-17 * v["length"], "re": v["rho"] / v["length"], "rb": 37.5 * v["rho"] / v["length"]}

    path = recipe(files, ("" if by_function else TIES) + VARIABLES.replace("ENGINE", engine))
    result = station.extract(path, files / "run.h5", files / "out", conversion=convert if by_function else None)
    assert [result.values[name] for name in ("length", "rho", "rb")] == pytest.approx([10, 12, 45], rel=2e-3)
    assert json.loads((files / "out/result.json").read_text("utf-8"))["parameters"]["re"]["remark"].startswith(
        "follows"
    )
    assert "rho=" not in result.card
    assert any("the card agrees" in note for note in result.notes) == (engine == "native")


def test_the_cross_check_finds_a_card_that_is_not_the_model(files, monkeypatch):
    from extract.devices.bipolar.models import gummel_poon

    written = gummel_poon.DeviceModel
    monkeypatch.setattr(gummel_poon, "DeviceModel", lambda n, k, v: written(n, k, {**v, "bf": 1.02 * v["bf"]}))
    text = TIES + VARIABLES.replace("ENGINE", "native")
    assert any(
        "differs from the fitted model: ib by 2 %" in w
        for w in station.extract(recipe(files, text), files / "run.h5").warnings
    )
    assert not any(
        "ngspice" in w
        for w in station.extract(recipe(files, "cross_check = false\n" + text), files / "run.h5").warnings
    )
