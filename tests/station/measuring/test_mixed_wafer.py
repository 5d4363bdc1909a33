"""One wafer run in which devices have recipes of their own."""

import pytest

import station
from tests.support.station import QUICK

MAP = """
dies = [[0, 0], [1, 0]]
[devices]
q = { subsite = 0, open = 1, short = 2, recipe = "fitted.toml" }
x = { subsite = 3, short = 4, recipe = "pcm-van-der-pauw" }
short = { subsite = 5, short = 7, geometry = { w = "20u", l = "5u" } }
long = { subsite = 6, short = 7, geometry = { w = "20u", l = "25u" } }
"""


def test_each_recipe_measures_and_extracts_its_own_devices(tmp_path, waferstation):
    wafer, out = tmp_path / "map.toml", tmp_path / "out"
    wafer.write_text(MAP, "utf-8")
    (tmp_path / "fitted.toml").write_text(f"extends = '{QUICK}'", "utf-8")
    command = "run", "pcm-tlm", "--bench", "sim", "--wafer", wafer, "--out", out, "--jobs", 1, "--set", "ic_max=15m"
    results = waferstation(*command, "--json").json["recipes"]
    assert [[*own["devices"]] for own in results.values()] == [["x0y0", "x1y0"]] * 3
    sheets = [results[name]["devices"]["x0y0"]["values"]["r_sheet"] for name in ("pcm-tlm", "pcm-van-der-pauw")]
    assert sheets == pytest.approx([400, 120], rel=0.005)
    assert (out / "parameters.csv").is_file() and (out / "fitted/corners.lib").is_file()

    statistics = results["fitted"]["groups"][0]["statistics"]
    for name in ("ic", "beta", "ft"):
        assert statistics[f"{name}_measured"]["mean"] == pytest.approx(statistics[name]["mean"], rel=0.03)
    assert "ic,ic_measured,beta,beta_measured" in (out / "fitted/parameters.csv").read_text("utf-8")

    assert [device.values.keys() >= {"beta"} for device in station.extract("pcm-bipolar", out / "run.h5").devices] == [
        True
    ] * 2
    assert "no device has the pins d, g, s, b" in waferstation.refuses(
        "extract", "pcm-mos", out / "run.h5", "--out", tmp_path / "no"
    )
    wafer.write_text(MAP.replace("pcm-van-der-pauw", "pcm-bipolar"), "utf-8")
    assert "cannot be resumed" in waferstation.refuses(*command, "--resume")
