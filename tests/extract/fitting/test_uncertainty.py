from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import linregress

from benchmarks import uncertainty
from extract.base.units import thermal_voltage
from extract.corrections.spikes import off_the_curve
from extract.fitting.noise_weights import hidden_noise
from tests.support.synthetic import write

IDEAL = uncertainty.Kind("diode", {"is": 1e-14, "n": 1.1}, ({"va": np.linspace(0.45, 0.7, 200), "vk": 0},))
RECIPE = """model = "diode"
cross_check = false
data.all.compare.ia = { error = "log" }
stages.all = { data = ["all"], fit = %s, pull = 0, tolerance = 1e-9 }
"""


@pytest.fixture
def fit(waferstation, tmp_path):
    def run(sweeps, *options, names=("is", "n")):
        (tmp_path / "recipe.toml").write_text(RECIPE % list(names), "utf-8")
        data = write(tmp_path, sweeps)
        return waferstation("extract", tmp_path / "recipe.toml", data, "--out", tmp_path, "--json", *options).json

    return run


@pytest.mark.parametrize("options", [[], ["--intervals", "profile"], ["--intervals", "bootstrap"]])
def test_an_ideal_diode_has_the_interval_of_a_straight_line(fit, options):
    _, [sweep] = uncertainty.measure(IDEAL, 1)
    line = linregress(sweep.table()["va"], np.log(sweep.table()["ia"]))
    expected = line.stderr / line.slope**2 / thermal_voltage(27)
    result = fit([sweep], *options)
    n = result["parameters"]["n"]
    assert n["stderr"] == pytest.approx(expected, rel=0.15)
    assert np.diff(n["interval"])[0] == pytest.approx(2 * 1.96 * expected, rel=0.25)
    assert result["correlations"]["is"]["n"] > 0.98
    assert not any("systematic" in warning or "separate" in warning for warning in result["warnings"])


def test_says_when_the_misfit_is_systematic(fit):
    _, sweeps = uncertainty.measure(uncertainty.KINDS["diode"], 1)  # with a resistance, which this fit lacks
    assert any("the misfit of ia is systematic" in warning for warning in fit(sweeps)["warnings"])


def test_names_the_parameters_that_the_data_cannot_separate(fit):
    _, sweeps = uncertainty.measure(uncertainty.KINDS["diode"], 1)
    result = fit(sweeps, names=("is", "n", "rs", "rx"))  # two resistances in series
    assert any("cannot separate RS and RX" in warning for warning in result["warnings"])
    assert result["parameters"]["n"]["determined"]


def test_intervals_hold_the_truth_about_as_often_as_they_say():
    assert 0.88 <= np.mean(list(uncertainty.coverage("bjt-gp", 10).values())) < 1


@pytest.mark.parametrize("recipe", uncertainty.KINDS)
def test_wild_points_move_a_plain_fit_but_not_a_robust_one(recipe):
    assert max(uncertainty.shifts(recipe, 0).values()) < 2
    assert max(uncertainty.shifts(recipe, 0, robust=False).values()) > 10


def test_a_robust_fit_does_not_take_noisy_low_currents_for_wild():
    assert uncertainty.shifts("bjt-gp", 14)["ise"] < 1.5


def test_residuals_show_a_noise_floor_that_the_sweep_stays_above():
    rng, size = np.random.default_rng(0), np.geomspace(1e-11, 1e-3, 300)
    relative = 2e-3 * size * rng.normal(size=300)
    assert 1e13 * hidden_noise(relative + rng.normal(0, 2e-13, 300), size) == pytest.approx(2, rel=0.3)
    assert hidden_noise(relative, size) == 0
    assert hidden_noise(relative + 2e-13, size) == 0  # leakage is misfit, and keeps its say


def test_a_robust_fit_says_what_it_left_out(fit):
    _, [sweep] = uncertainty.measure(IDEAL, 1)
    ia = sweep.columns["ia"]
    spikes = np.where(np.arange(200) % 40 == 7, -3, 1)
    result = fit([replace(sweep, columns={**sweep.columns, "ia": replace(ia, values=spikes * ia.values)})], "--robust")
    assert "5 of 200 points stand far off their curves, and are left out" in result["warnings"]
    assert result["errors"]["ia"]["max"] < 1.5


X = np.linspace(0, 1, 41)


@pytest.mark.parametrize(
    "curve",
    [
        np.exp(40 * X),
        np.tanh(15 * X),
        X - 0.51,
        np.minimum(np.exp(30 * X), 1e5),
        np.random.default_rng(0).normal(1, 0.05, 41),
    ],
    ids=["steep", "from zero", "through zero", "knee", "noise"],
)
def test_ordinary_curves_have_no_spikes(curve):
    assert not off_the_curve(curve)[0].any()
