import numpy as np
import pytest

import station
from extract.devices.mos.ekv.model import MODEL
from extract.lots.merits import Gauge
from extract.models import Instance
from extract.workflow.preparation import prepare
from recipes.loader import load
from tests.support import ekv, shared
from tests.support.commands import judge
from tests.support.models import voltage_setup
from tests.support.synthetic import currents, write

HV = "data/ihp-sg13g2/nmos-hv"
HEMT = "data/cheminfo-iv/easyexpert/hemt_transfer.csv"
WORKBOOK = "data/keithley4200-nmos/nmos1 pattern2 chip19.xls"


def undetermined(result):
    return {name for name, p in result.parameters.items() if p.extracted and not p.determined}


def test_long_device(tmp_path):
    result = station.extract("mos-ekv", sorted(shared(HV).glob("*W10u0_L10u0*")), tmp_path)
    scores = judge("mos-ihp", tmp_path / "model.lib", shared(HV), "--files", "*W10u0_L10u0*")
    assert scores["on"]["rms"] <= 8
    assert scores["sub"]["rms"] <= 0.13
    assert result.passed
    assert "ucrit" in undetermined(result)
    assert result.values["lambda"] > 0.1, "without it, the gain of an amplifier would be endless"
    assert any("COX is a default" in warning for warning in result.warnings)


def test_a_coarse_reading_of_the_body_is_not_impact_ionisation():
    result = station.extract("mos-ekv", sorted(shared("data/sky130/pfet_01v8").glob("*w7u_l8u*")))
    assert (result.passed, result.values["iba"]) == (True, 0)


def test_six_sizes_make_one_card_that_owns_up_to_its_misfit():
    result = station.extract("mos-ekv", shared(HV))
    assert 8 < result.errors["id"].rms < 14
    assert not result.passed
    assert result.values["cox"] == pytest.approx(4.5e-3, rel=0.05)
    assert not any("COX is a default" in warning for warning in result.warnings)
    assert not {"dl", "dw", "ucrit"} & undetermined(result)


@pytest.mark.parametrize(("width", "length"), [(1e-5, 1e-5), (1e-4, 1e-6)])
def test_depletion_device_with_three_terminals(width, length):
    size = {"w": width, "l": length}
    result = station.extract("mos-ekv", shared(HEMT), settings=size)
    table = station.read(shared(HEMT)).measurements[0].table()
    on = table["id"] > 1e-6
    setup = voltage_setup([[5, vg, 0, 0] for vg in table["vg"][on]], geometry=size)
    modelled = ekv.respond(result.values, Instance(), setup).i[:, 0]
    assert np.sqrt(np.mean((modelled / table["id"][on] - 1) ** 2)) < 0.05
    assert result.values["vto"] < 0
    assert {"gamma", "phi"} <= undetermined(result)
    assert any("tied to the source" in note for note in result.notes)


def test_workbook_fits_only_where_it_is_smooth(waferstation, tmp_path):
    command = "extract", "mos-ekv", shared(WORKBOOK), "--out", tmp_path, "--json", "--set", "w=100u", "--set", "l=10u"
    smooth = waferstation(*command, "--set", "vgs=2:6", "--set", "vds=0:5")
    assert smooth.status == 0
    assert smooth.json["errors"]["id"]["rms"] < 5
    assert not any(smooth.json["parameters"][name]["determined"] for name in ("gamma", "phi"))
    whole = waferstation(*command)
    assert whole.status == 1
    assert any(criterion["failed"] for criterion in whole.json["criteria"])


def test_asks_for_a_size_that_no_file_gives(waferstation, tmp_path):
    assert "--set w=" in waferstation.refuses("extract", "mos-ekv", shared(HEMT), "--out", tmp_path)


@pytest.mark.parametrize(("device", "mobility", "other"), [("nmos", "e0", "theta"), ("pmos", "theta", "e0")])
def test_simulated_bench(waferstation, tmp_path, device, mobility, other):
    done = waferstation("run", "mos-ekv", "--bench", f"sim:{device}", "--out", tmp_path, "--json")
    assert (done.status, done.json["polarity"]) == (0, device)
    values, truth = {name: p["value"] for name, p in done.json["parameters"].items()}, done.json["truth"]
    for name in ("cox", "vto", "gamma", "phi", "kp", mobility, "ucrit", "lambda", "dl", "dw", "leta", "tcv", "bex"):
        assert values[name] == pytest.approx(truth[name], rel=0.04, abs=0), name
    assert values[other] < 0.005 or values[other] > 1e10


def test_figures_of_merit_follow_the_threshold(tmp_path):
    sweeps = [currents(MODEL, {"vto": 0.6}, 27, vg=(0, 3, 61), vd=vd, vs=0, vb=0) for vd in (0.1, 2)]
    run = station.read(write(tmp_path, sweeps))
    gauge = Gauge(prepare(load("mos-ekv").recipe, run, {"w": 1e-5, "l": 1e-5}))
    low, high = gauge({"vto": 0.6}), gauge({"vto": 0.7})
    assert low["vth"] == pytest.approx(0.6, abs=0.1)
    assert high["vth"] - low["vth"] == pytest.approx(0.1, abs=0.002)
    assert low["id_on"] > high["id_on"] > 0
