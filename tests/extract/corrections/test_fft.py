from dataclasses import replace

import numpy as np
import pytest

import station
from benchmarks import pickup as benchmark
from extract.corrections.pickup import clean
from extract.formats import reading
from extract.workflow.preparation import prepare
from recipes.loader import load
from tests.support import shared
from tests.support.commands import synthetic_truth
from tests.support.findings import told

N = np.arange(61)
VBE = 0.2 + 0.01 * N
GUMMEL = 1e-18 * np.exp(VBE / 0.02586) + 1e-14 * np.exp(VBE / 0.04655)
LIMIT = 1e-8
CLEAN_CURVES = {
    "gummel": GUMMEL,
    "falling and negative": -GUMMEL[::-1],
    "on a leakage": GUMMEL + 3e-10 * VBE,
    "through zero": GUMMEL - 2e-9,
    "reverse diode": 4e-9 * np.sqrt(N / 60) + 1e-9 * (1 - np.exp(-N)),
    "with a step": GUMMEL + 1e-9 * (N > 14),
    "with a bump": GUMMEL + 2e-9 * np.exp(-(((N - 15) / 3) ** 2)),
    "with a wide hump": GUMMEL + 2e-9 * np.exp(-(((N - 15) / 5) ** 2)),
}


def wave(period, amplitude=1e-9):
    return amplitude * np.sin(2 * np.pi * N / period + 1)


def white(seed, rms=5e-11):
    return np.random.default_rng(seed).normal(0, rms, len(N))


def prepared(run, **settings):
    return prepare(load("bjt-gp").recipe, run, settings)


@pytest.mark.parametrize("name", CLEAN_CURVES)
@pytest.mark.parametrize("noise", [0, 1e-13, 5e-11])
def test_a_curve_without_pickup_is_not_touched(name, noise):
    assert [seed for seed in range(10) if clean(CLEAN_CURVES[name] + white(seed, noise), LIMIT)] == []


@pytest.mark.parametrize("period", [2.05, 2.2, 3, 4.7, 7.3, 12])
@pytest.mark.parametrize("curve", ["gummel", "falling and negative", "through zero"])
def test_a_line_goes_and_the_curve_stays(curve, period):
    true, noise = CLEAN_CURVES[curve], white(1)
    cleaned = clean(true + noise + wave(period), LIMIT)
    assert 1 / cleaned.lines[0] == pytest.approx(period, rel=0.02)
    assert np.std((cleaned.current - true - noise)[cleaned.stretch]) < 5e-11
    assert np.median(cleaned.noise[cleaned.stretch]) == pytest.approx(5e-11, rel=0.35)


def test_several_lines():
    cleaned = clean(GUMMEL + white(2) + wave(2.6) + wave(5.5, 6e-10), LIMIT)
    assert sorted(1 / np.array(cleaned.lines)) == pytest.approx([2.6, 5.5], rel=0.02)


def test_a_line_is_not_followed_past_a_change_of_timing():
    current = GUMMEL + white(3) + np.where(GUMMEL < LIMIT, 1, -1) * wave(2.6)
    cleaned = clean(current, LIMIT)
    assert (cleaned.current[45:] == current[45:]).all()
    assert cleaned.noise[45] == pytest.approx(7e-10, rel=0.1)


def test_real_pickup_whose_phase_slips():
    run = reading.read([shared("data/sky130/suspect/lateral_pnp_bjt_0p68_by_0p68(1668_1_10_fgummel).mdm")])
    raw = run.measurements[0].columns["ib"].values.copy()
    ready = prepared(run)
    assert np.sqrt(np.mean(raw**2)) == pytest.approx(1.07e-9, rel=0.01)
    assert np.sqrt(np.mean(ready.specimen.points["ib"] ** 2)) <= 0.25e-9
    assert (run.measurements[0].columns["ib"].values == raw).all()
    titles = " ".join(exhibit.title for exhibit in told(ready.findings).exhibits)
    assert "Raw and filtered ib" in titles
    assert "Spectrum of ib" in titles


@pytest.mark.parametrize(
    ("rows", "settings", "note"),
    [
        (N[::4], {}, "fewer than 16 readings"),
        (np.delete(N, [7, 20]), {}, "unevenly spaced"),
        (N, {"filter": "none"}, ""),
    ],
)
def test_left_alone(rows, settings, note):
    run = benchmark.gummel(0, 2.2, 0)
    (whole,) = run.measurements
    columns = {name: replace(column, values=column.values[rows]) for name, column in whole.columns.items()}
    ready = prepared(replace(run, measurements=(replace(whole, columns=columns, curve=0 * rows),)), **settings)
    assert (ready.specimen.points["ib"] == columns["ib"].values).all()
    assert any(note in text for text in told(ready.findings).notes if "filter" in text) == bool(note)


def test_leakage_parameters_under_pickup():
    values, truth = (
        station.extract("bjt-gp", shared("synthetic/gummel-pickup")).values,
        synthetic_truth("gummel-pickup"),
    )
    assert values["ise"] == pytest.approx(truth["ise"], rel=0.1, abs=0)
    assert values["ne"] == pytest.approx(truth["ne"], rel=0.01)


def test_median_error_over_seeds():
    assert np.median(benchmark.errors(10, "fft")[:, 0]) < 3


def test_pickup_on_the_simulated_bench(waferstation, tmp_path):
    result = waferstation("run", "bjt-gp", "--bench", "sim:npn+pickup", "--out", tmp_path, "--json").json
    assert min(result["tables"]["pickup"]["Raw rms (A)"]) > 5e-10
    assert result["parameters"]["ise"]["value"] == pytest.approx(result["truth"]["ise"], rel=0.1, abs=0)
