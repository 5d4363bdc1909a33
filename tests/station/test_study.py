import json

import numpy as np
import pytest

import station
from benchmarks import ekv_study, hbt_study
from tests.support import shared
from tests.support.commands import synthetic_truth

RECIPE, TRUTH = ekv_study.RECIPE, ekv_study.TRUTH


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return ekv_study.write_data(tmp_path_factory.mktemp("grid") / "grid.h5", steps=6)


def test_compares_optimizers_alike_in_one_process_and_in_two(waferstation, grid, tmp_path):
    command = ("study", RECIPE, grid, "--optimizers", "auto,random", "--runs", 2, "--out", tmp_path)
    done = waferstation(*command, "--jobs", 2)
    assert (done.status, done.err) == (0, "")
    assert "Best: auto found the least objective in 2 of 2 runs" in done.out
    runs = json.loads((tmp_path / "study.json").read_text("utf-8"))["optimizers"]
    for auto, random in zip(runs["auto"], runs["random"], strict=True):
        assert auto["parameters"] == pytest.approx(TRUTH, rel=1e-3)
        assert auto["evaluations"] < 300 < random["evaluations"]
        assert (auto["success"], random["success"]) == (True, False)
    assert runs["random"][0]["parameters"] != runs["random"][1]["parameters"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count('<script class="figure"') == len(TRUTH) + 2
    assert waferstation(*command, "--jobs", 1, "--json").json["optimizers"] == runs


def test_runs_that_all_miss_the_minimum_are_no_successes(grid):
    study = station.study(RECIPE, grid, optimizers="random", runs=1, fix={"theta": 0.026})
    assert study.verdict.startswith("No run came near")
    assert "theta" not in study.best.parameters


def test_the_shipped_recipe_finds_the_form_of_the_mobility(grid):
    found = station.study("mos-ekv", grid, optimizers="auto", runs=1).best.parameters
    assert {name: found[name] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-3)


def test_disturbed_data_scatter_the_weak_parameters(grid):
    low, high = (station.study(RECIPE, grid, optimizers="auto", runs=6, disturb=percent) for percent in (0.1, 0.5))
    assert len(high.successes) == 6
    assert high.scatter["kp"][1] == pytest.approx(5 * low.scatter["kp"][1], rel=0.4)
    assert high.scatter["phi"][1] > 3 * high.scatter["kp"][1]


def test_an_interrupt_keeps_the_finished_runs(grid, tmp_path):
    def progress(what, done, total):
        if what.startswith("Run 3"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        station.study(RECIPE, grid, tmp_path, optimizers="auto", runs=50, progress=progress)
    kept = json.loads((tmp_path / "study.json").read_text("utf-8"))
    assert len(kept["optimizers"]["auto"]) == 3
    assert "did not finish" in kept["warnings"][0]


def test_local_optimizers_find_a_diode_from_random_starts():
    study = station.study("diode", shared("synthetic/diode"), optimizers=["lm", "quasi-newton"], runs=5, jobs=1)
    truth = synthetic_truth("diode")
    for trials in study.trials.values():
        found = [
            {name: trial.parameters[name] for name in truth} == pytest.approx(truth, rel=0.01, abs=0)
            for trial in trials
        ]
        assert sum(found) >= 4


def test_global_optimizers_find_a_gaas_hbt_from_the_widest_bounds():
    study = station.study("bjt-gp", shared("synthetic/hbt-gaas"), optimizers=hbt_study.OPTIMIZERS, runs=1)
    truth = synthetic_truth("hbt-gaas")
    for trial in study.all_trials:
        assert hbt_study.meets_the_criterion(trial)
        assert np.abs([value / truth[name] - 1 for name, value in trial.parameters.items()]).max() < 0.03


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--optimizers", "auto,simplx"], "did you mean 'simplex'"),
        (["--optimizers", ""], "no optimizer ''"),
        (["--runs", 0], "--runs must be from 1"),
        (["--disturb", "nan"], "--disturb must be from 0"),
        (["--stage", "joint"], "no stage 'joint'"),
        ([f"--fix={name}={value}" for name, value in TRUTH.items()], "fits anything"),
    ],
)
def test_refuses(waferstation, grid, tmp_path, options, message):
    assert message in waferstation.refuses("study", RECIPE, grid, "--out", tmp_path, *options)
