import shutil

import pytest

import station
from extract.devices.bipolar.models.gummel_poon import MODEL
from tests.support import shared
from tests.support.commands import judge, synthetic_truth
from tests.support.synthetic import capacitance, currents, write

HBT = "data/ihp-sg13g2/hbt-npn13g2-T03"
REGION = {"vbe": "0.65:0.86", "vce": "0.4:1.4"}
TARGETS = {"ic": 2.2, "ib": 8, "s": 3.0, "ft": 1.5}


@pytest.mark.parametrize("renamed", [False, True])
def test_real_hbt(tmp_path, renamed):
    data = shutil.copytree(shared(HBT), tmp_path / "data")
    for number, path in enumerate(sorted(data.iterdir(), reverse=True)):
        if renamed and "dummy" not in path.name:
            path.rename(data / f"m{number}.mdm")
    result = station.extract("bjt-gp", data, tmp_path, settings=REGION)
    scores = judge("hbt-low", tmp_path / "model.lib", shared(HBT))
    assert {name: scores[name]["rms"] for name in TARGETS if scores[name]["rms"] > TARGETS[name]} == {}
    assert result.passed
    assert any("disagree with its raw data" in warning for warning in result.warnings)


def test_chooses_a_region_and_says_which():
    result = station.extract("bjt-gp", shared(HBT))
    (vbe_low, vbe_high), (_, vce_high) = result.settings["vbe"], result.settings["vce"]
    assert 0.5 < vbe_low < 0.7 < 0.8 < vbe_high < 0.95
    assert 1 < vce_high < 1.7
    assert result.passed
    assert any(note.startswith("Chosen from the data") and "vbe" in note for note in result.notes)


def test_gaas_hbt_needs_no_settings():
    result, truth = station.extract("bjt-gp", shared("synthetic/hbt-gaas")), synthetic_truth("hbt-gaas")
    for names, tolerance in ((("nf", "ne"), 0.005), (("is", "bf", "ise", "re", "rc", "rb"), 0.1)):
        for name in names:
            assert result.values[name] == pytest.approx(truth[name], rel=tolerance, abs=0), name
    assert not result.parameters["tf"].extracted
    assert not result.parameters["irb"].extracted


def test_temperature_and_cv_stages(tmp_path):
    truth = {"is": 3e-17, "bf": 90.0, "re": 4.0, "rb": 30.0, "eg": 1.17, "xti": 3.5, "xtb": 1.4}
    truth |= {"cje": 2e-13, "vje": 0.85, "mje": 0.4}
    sweeps = [currents(MODEL, truth, t, vb=(0.5, 0.9, 41), vc=1.2, ve=0, vs=0) for t in (-20, 27, 70, 125)]
    cv = capacitance(MODEL, truth, "b", "e", vb=(-2, 0.3, 24), vc=0, ve=0, vs=0)
    result = station.extract("bjt-gp", write(tmp_path, [*sweeps, cv]))
    for name in ("eg", "xtb", "cje", "mje"):
        assert result.values[name] == pytest.approx(truth[name], rel=0.02, abs=0), name
    assert result.tnom == 27
