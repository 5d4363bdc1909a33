"""What the plots hold: their biases, labels and lines, and why points are hollow."""

from dataclasses import replace

import numpy as np
import pytest

import station
from extract.base.expressions import conjuncts
from extract.data.labels import bias_of, labels
from extract.data.measurement import Column, Measurement, Status
from station.report.figures import figure, numbers
from tests.support import lots, shared
from tests.support.synthetic import write

HBT = "data/ihp-sg13g2/hbt-npn13g2-T03"
REGION = {"vbe": "0.65:0.96", "vce": "0.4:1.6", "ic_max": "24m"}


@pytest.fixture(scope="module")
def session():
    session = station.open_session("bjt-gp", shared(HBT), settings=REGION, stages="forward")
    session.run_stage("forward")
    return session


@pytest.fixture(scope="module")
def result(session):
    return session.result()


def titled(result, title):
    return next(exhibit for exhibit in result.exhibits if exhibit.title == title)


def test_the_line_shows_only_what_the_model_gives(result):
    (line,) = (t for t in titled(result, "Output curves").traces if (t.label, t.style) == ("Ib 100 uA", "modelled"))
    assert np.isnan(line.x).any()
    middles = ((line.x[1:] + line.x[:-1]) / 2, (line.y[1:] + line.y[:-1]) / 2)
    vce, drawn = (values[np.isfinite(middles[0])] for values in middles)
    np.testing.assert_allclose(drawn, result.predict(ib=100e-6, vc=vce)["ic"], rtol=0.02, atol=2e-4)


def test_every_bias_is_there_with_its_phase_raw_and_de_embedded(result):
    plot, bias = titled(result, "S21 and S12"), "Vb 900 mV, Vc 1.4 V"
    assert (len(plot.biases), len(plot.opening)) == (91, 3)
    assert {trace.bias for trace in plot.traces} == set(plot.biases)
    (file,) = station.read(shared(f"{HBT}/spar_vcb05.mdm")).measurements
    row = int(np.abs(file.columns["vb"].values - 0.9).argmin())
    drawn = {t.style: t.y * np.exp(1j * np.radians(t.phase)) for t in plot.traces if t.label == f"s21, {bias}"}
    readings = drawn.get("measured", drawn.get("unused"))
    np.testing.assert_allclose(drawn["raw"], file.spectrum.arrays["s"][row, :, 1, 0], rtol=1e-9)
    np.testing.assert_allclose(readings, file.spectrum.arrays["s_deemb"][row, :, 1, 0], rtol=2e-3)
    modelled = result.predict(vb=0.9, vc=1.4, freq=file.spectrum.freq)["s"][:, 1, 0]
    np.testing.assert_allclose(drawn["modelled"], modelled, rtol=1e-4)


def test_only_the_plots_and_biases_that_are_asked_for_are_made(session, result):
    drawing, whole = session._current_views().drawing, titled(result, "S11 and S22")
    wanted = next(bias for bias in whole.biases if bias not in whole.opening)
    gummel, smith = drawing.plots(session.values, only=["S11 and S22", 0], biases=[wanted])
    assert (gummel.title, smith.biases) == (drawing.titles[0], whole.biases)
    assert {trace.bias for trace in smith.traces} == {wanted, *whole.opening}
    for part, of_all in zip(*([t for t in p.traces if t.bias == wanted] for p in (smith, whole)), strict=True):
        np.testing.assert_allclose(part.y, of_all.y, rtol=1e-5)


def test_a_fet_opens_at_the_cards_bias_and_offers_all():
    settings = {"card_vgs": -3.5, "card_vds": 8}
    fet = station.extract("fet-small-signal", shared("data/chalmers-fet/FP1.mdif"), settings=settings)
    plot = titled(fet, "S11 and S22")
    assert (len(plot.biases), plot.opening) == (72, ("Vd 8 V, Vg -3.5 V (the card's)",))
    line = next(t for t in plot.traces if (t.label, t.style) == (f"s22, {plot.opening[0]}", "modelled"))
    np.testing.assert_allclose(fet.predict(freq=line.x)["s"][:, 1, 1], line.y, atol=1e-6)
    with pytest.raises(station.InputError, match="holds at one bias"):
        fet.predict(vg=-3, vd=12, freq=1e9)
    by_bias, by_frequency = titled(fet, "Error of s"), titled(fet, "Error of s over frequency")
    assert "rms" in by_bias.y_label and [trace.label for trace in by_frequency.traces] == ["S11", "S12", "S21", "S22"]
    for errors in (by_bias, by_frequency):
        rms = np.sqrt(np.mean(np.concatenate([trace.y for trace in errors.traces]) ** 2))
        assert rms == pytest.approx(fet.errors["s"].rms)


def test_each_point_left_out_has_one_true_reason(tmp_path):
    gummel = lots.die(lots.draw(1)[0])  # Vb rises from 0.6 V in steps of 20 mV.
    ic, status = gummel.columns["ic"], np.zeros(len(gummel), np.uint8)
    status[-1] = Status.COMPLIANCE
    spoiled = replace(ic, values=ic.values * np.where(np.arange(len(gummel)) == 8, 5, 1), status=status)
    (tmp_path / "short.toml").write_text(lots.RECIPE, "utf-8")
    run = write(tmp_path, [replace(gummel, columns=gummel.columns | {"ic": spoiled})])
    options = {"settings": {"vbe": "0.65:0.9"}, "robust": True, "exclude": "vbe == 0.84"}
    result = station.extract(tmp_path / "short.toml", run, **options)
    ((_, points, used, why),) = titled(result, "Points").rows
    assert (points, used) == (16, 10)
    low = "the data set forward needs 0.65 <= vbe <= 0.9 (setting vbe)"
    assert set(why.splitlines()) == {f"3: {low}", "1: far off its curve", "1: excluded by hand", "1: in compliance"}
    traces = [t for t in titled(result, "Gummel plot").traces if t.style == "unused" and t.label.startswith("ic")]
    hollow = {trace.note.partition(": ")[2]: trace.keys.tolist() for trace in traces}
    assert hollow == {low: [0, 1, 2], "far off its curve": [8], "excluded by hand": [12]}


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("a and (b or c) & not d", ["a", "(b or c)", "not d"]),
        ("a and b or c", ["a and b or c"]),
        ("band > 1 AND sweep == 'x and y'", ["band > 1", "sweep == 'x and y'"]),
    ],
)
def test_a_condition_is_split_where_all_parts_must_hold(text, parts):
    assert conjuncts(text) == parts


def test_curves_are_named_by_what_sets_them_apart():
    def facts(**levels):
        columns = {
            name: Column(np.broadcast_to(values, 3), name[0], name[1], forced=True, order=np.ndim(values))
            for name, values in levels.items()
        }
        return bias_of(Measurement("m", columns, np.zeros(3, int)), np.arange(3))

    ramp = np.array([0.6, 0.7, 0.8])
    curves = [facts(vc=ramp + 0.5, vb=ramp, ve=0.0), facts(vb=ramp, vc=ramp), facts(ib=1e-5, vc=ramp, ve=0.0)]
    assert labels(curves, "abc") == ["Vcb 500 mV", "Vcb 0 V", "Ib 10 uA"]
    assert labels([facts(vb=ramp, vc=1.2, ve=0.0)], "a") == ["Vc 1.2 V"]
    assert labels([facts(va=ramp, vk=0.0)] * 2, ["first", "second"]) == ["first", "second"]


def test_a_figure_leads_back_to_its_traces(result):
    plot = titled(result, "Output curves")
    data = figure(plot)["data"]
    assert [entry["meta"]["index"] for entry in data] == [k for k, trace in enumerate(plot.traces) if len(trace.y)]
    for entry in data:
        trace = plot.traces[entry["meta"]["index"]]
        np.testing.assert_allclose(np.array(entry["y"], float), trace.y, rtol=1e-5)
        assert trace.style == "modelled" or len(trace.keys) == len(entry["x"])


def test_numbers_are_rounded_as_printing_rounds_them():
    values = np.random.default_rng(0).normal(size=500) * np.logspace(-16, 20, 500)
    assert numbers(values) == [float(f"{value:.6g}") for value in values]
    assert numbers(np.array([0, np.nan, -np.inf])) == [0, None, None]
