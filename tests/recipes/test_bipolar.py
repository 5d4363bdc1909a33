"""The recipes that extend bjt-gp, on real and simulated transistors."""

import json
import re

import pytest

import station
from extract.devices.bipolar.models import vbic
from tests.support import shared
from tests.support.bipolar import respond
from tests.support.commands import judge
from tests.support.synthetic import currents, write

IHP = "data/ihp-sg13g2"
FAST = "hbt-npn13g2-T03", "hbt", {"vbe": "0.65:0.96", "vce": "0.4:1.6", "ic_max": "24m"}
HIGH_VOLTAGE = "hbt-npn13g2v-T01", "hbt-qs", {"vbe": "0.65:0.86", "vce": "0.3:2"}


def beyond(scores, kind, limits):
    return {name: scores[name][kind] for name, limit in limits.items() if not scores[name][kind] <= limit}


def scored(recipe, device, out):
    folder, suite, region = device
    result = station.extract(recipe, shared(f"{IHP}/{folder}"), out, settings=region)
    return result, judge(suite, out / "model.lib", shared(f"{IHP}/{folder}"))


def test_vbic_on_a_fast_hbt(tmp_path):
    result, scores = scored("bjt-vbic", FAST, tmp_path)
    assert beyond(scores, "rms", {"ic": 2.2, "ib": 3.3, "s": 3.5, "ft": 1.5}) == {}
    assert beyond(scores, "max", {"ic": 15, "s": 30, "ft": 30}) == {}
    saturated = judge("hbt-sat", tmp_path / "model.lib", shared(f"{IHP}/{FAST[0]}"))
    assert beyond(saturated, "rms", {"ic": 4, "ib": 6}) == {}
    assert result.passed
    assert result.values["xre"] >= -2
    assert result.values["ea"] >= 0.95


@pytest.mark.parametrize(
    ("recipe", "limits"),
    [
        ("bjt-kull", {"ic": 2.8, "ib": 5.0, "s": 6.5, "ft": 5.0}),
        ("bjt-vbic", {"ic": 2.5, "ib": 3.0, "s": 4.6, "ft": 4.6}),
    ],
)
def test_quasi_saturation_of_a_real_hbt(tmp_path, recipe, limits):
    assert beyond(scored(recipe, HIGH_VOLTAGE, tmp_path)[1], "rms", limits) == {}


def test_quasi_saturation_is_not_taken_for_avalanche_when_the_region_is_chosen():
    result = station.extract("bjt-vbic", sorted(shared(f"{IHP}/{HIGH_VOLTAGE[0]}").glob("f*.mdm")))
    assert 2 < result.settings["vce"][1] < 2.6  # the open base breaks down at 2.6 V


@pytest.mark.parametrize("recipe", ["bjt-gp", "pnp-lateral"])
def test_real_pnp(tmp_path, recipe):
    folder, files = shared(f"{IHP}/pnpMPA"), "*_DUT7.mdm"
    station.extract(recipe, sorted(folder.glob(files)), tmp_path, settings={"vbe": "0.65:1", "vce": "0.4:4"})
    assert beyond(judge("pnp", tmp_path / "model.lib", folder, "--files", files), "rms", {"ic": 1, "ib": 0.6}) == {}


def test_lateral_model_fits_as_well_as_gummel_poon_and_far_better_in_reverse():
    plain, lateral = (station.extract(recipe, shared("data/sky130/pnp")).errors for recipe in ("bjt-gp", "pnp-lateral"))
    for name in ("ic", "ib"):
        assert lateral[name].rms < 1.05 * plain[name].rms < 0.5
        assert lateral[f"{name.replace('c', 'e')}_reverse"].rms < 3


@pytest.mark.parametrize(
    ("recipe", "names"),
    [("bjt-kull", ("is", "bf", "re", "rb", "brs", "rco", "cjc", "tf")), ("pnp-lateral", ("is", "bf", "xfv", "xsc"))],
)
def test_simulated_bench(tmp_path, waferstation, recipe, names):
    assert waferstation("run", recipe, "--bench", "sim", "--out", tmp_path).status == 0
    result = json.loads((tmp_path / "result.json").read_text("utf-8"))
    assert result["errors"]["is"]["rms"] < 1
    for name in names:
        assert result["parameters"][name]["value"] == pytest.approx(result["truth"][name], rel=0.15, abs=0), name
    stand_ins = [text.split(" fit as well")[0] for text in result["warnings"] if "quite other values" in text]
    assert ("with NEPI on, quite other values of GAMMA" in stand_ins) == (recipe == "bjt-kull")


def test_several_temperatures_separate_self_heating_from_the_activation_energies(tmp_path):
    truth = {"is": 3e-17, "ibei": 2e-19, "vef": 50.0, "ikf": 0.03, "re": 3.0, "rbx": 10.0, "rbi": 20.0, "rcx": 8.0}
    truth |= {"rth": 1200.0, "ea": 1.05, "eaie": 1.17, "xre": 0.6}
    sweeps = [
        currents(vbic.MODEL, truth, celsius, vb=(0.55, 0.9, 22), vc=vc, ve=0, vs=0)
        for celsius in (-20, 27, 100)
        for vc in (0.9, 1.4, 2)
    ]
    result = station.extract("bjt-vbic", write(tmp_path, sweeps), settings={"vbe": "0.55:0.9", "vce": "0.8:2"})
    for name, tolerance in (("rth", 0.05), ("ea", 0.02), ("eaie", 0.02), ("xre", 0.2)):
        assert result.values[name] == pytest.approx(truth[name], rel=tolerance), name
    assert not any("use the card at" in warning for warning in result.warnings)


def test_one_temperature_brings_a_warning_of_how_far_the_card_strays_at_another(tmp_path):
    truth = {"is": 3e-17, "ibei": 2e-19, "vef": 50.0, "re": 3.0, "rth": 1200.0, "ea": 1.0, "eaie": 1.2}
    sweeps = [currents(vbic.MODEL, truth, 27, vb=(0.55, 0.9, 22), vc=vc, ve=0, vs=0) for vc in (0.9, 1.4, 2)]
    result = station.extract("bjt-vbic", write(tmp_path, sweeps), settings={"vbe": "0.55:0.9", "vce": "0.8:2"})
    told = re.search(r"At 87 C it gives (\S+) times the Ic and (\S+) times the beta", " ".join(result.warnings))
    fitted, usual = (
        respond("vbic", result.values | energies, [0.6, 0.6, 0, 0], 87).i[0]
        for energies in ({}, {"ea": 1.12, "eaie": 1.12})
    )
    ic, ib = fitted[:2] / usual[:2]
    assert (float(told[1]), float(told[2])) == pytest.approx((ic, ic / ib), rel=0.02)
    assert abs(ic / ib - 1) > 0.2
