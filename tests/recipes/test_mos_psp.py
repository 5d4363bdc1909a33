import numpy as np
import pytest

import station
from extract import engines, models
from extract.data.setup import Setup
from tests.support import shared
from tests.support.commands import judge
from tests.support.standard_models import osdi, source


def test_one_card_for_fourteen_sizes(tmp_path):
    folder = shared("data/ihp-sg13g2/nmos-lv/300K")
    result = station.extract("mos-psp", folder, tmp_path, settings={"source": str(source("psp"))})
    figures = judge("mos-ihp", tmp_path / "model.lib", folder, "--osdi", osdi(source("psp")))
    found = {name: figure["rms"] for name, figure in figures.items()}
    assert all(found[name] <= limit for name, limit in {"on": 3.5, "sub": 0.08, "gm": 4, "gds": 13}.items()), found
    assert result.passed
    assert "card-agrees" in {remark.code for remark in result.remarks}


def test_the_simulated_transistors_are_found(waferstation, tmp_path):
    done = waferstation(
        "run", "mos-psp", "--bench", "sim", "--set", f"source={source('psp')}", "--out", tmp_path, "--json"
    )
    assert done.status == 0, done.err
    result = done.json
    assert max(result["errors"][name]["rms"] for name in ("id", "id_temperature")) < 0.5
    assert result["errors"]["cg"]["rms"] < 3
    for name in ("toxo", "uo", "stbeto"):
        assert result["parameters"][name]["value"] == pytest.approx(result["truth"][name], rel=0.1)


def test_the_stress_of_the_layout_is_that_of_the_card():
    osdi(source("psp"))  # The test is skipped without OpenVAF.
    model = models.load("psp").from_source(str(source("psp")))
    values = model.complete({"kuo": 5e-8, "lkuo": 1e-7, "kvsat": 0.5, "kvtho": 2e-8, "wkvtho": 2e-7, "stetao": 2e-9})
    sizes = {"w": [1e-6] * 3, "l": [2e-7] * 3, "sa": [np.nan, 1e-6, 3e-7], "sb": [np.nan, 1e-6, 5e-7]}
    level, geometry = np.tile([1.0, 1.0, 0, 0], (3, 1)), {key: np.array(size) for key, size in sizes.items()}
    setup = Setup(level, np.zeros((3, 4), bool), np.full(3, 27.0), geometry)
    ours, theirs = (
        engines.create(name, model, models.Instance()).prepare(setup)(values).response.i[:, 0]
        for name in ("native", "ngspice")
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)
    unstated, at_the_reference, stressed = ours
    assert unstated == pytest.approx(at_the_reference, rel=1e-9)
    assert abs(stressed / unstated - 1) > 0.01


@pytest.mark.parametrize("command", ["extract", "run"])
def test_it_says_where_the_source_is_published(waferstation, tmp_path, command):
    where = [tmp_path] if command == "extract" else ["--bench", "sim"]
    assert "pspsupport" in waferstation.refuses(command, "mos-psp", *where, "--out", tmp_path / "out")


def test_another_model_is_refused(waferstation, tmp_path):
    given = f"source={source('ekv')}"
    assert "another model" in waferstation.refuses(
        "extract", "mos-psp", tmp_path, "--set", given, "--out", tmp_path / "o"
    )
