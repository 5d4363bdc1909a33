"""What a notebook's user does with a result: look at it, predict with it, and hand its tables to pandas."""

import pickle
import sys

import numpy as np
import pytest

import station
from tests.support import lots, spice
from tests.support.synthetic import write

DIES = lots.draw(3)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    (recipe := folder / "lot.toml").write_text(lots.RECIPE, "utf-8")
    one = write(folder / "one", [lots.die(DIES[0], device="<img src=x>")])
    several = write(folder / "lot", [lots.die(values, f"x{k}y0") for k, values in enumerate(DIES)])
    result = station.extract(recipe, one, fix={"cje": "50f", "tf": "5p"})
    return result, station.extract(recipe, several), station.read(one)


def test_each_has_a_short_repr_and_a_summary_with_plots(made):
    result, lot, run = made
    for thing, words in ((result, "rms ic"), (lot, "3 devices"), (run, "1 measurement"), (run.measurements[0], "16")):
        assert words in repr(thing) and len(repr(thing)) < 160
        html = thing._repr_html_()
        assert words.split()[0] in html.partition("<iframe")[0] and "class=&#34;figure&#34;" in html
        assert len(html) < 150_000 and "<img" not in html and "<script" not in html


def test_a_prediction_is_what_ngspice_gives_for_the_card(made, tmp_path):
    result, frequency = made[0], 5e9
    circuit = [result.card, f"x1 c b 0 0 {result.card_data.name}", "ib 0 b 20u", "vc c 0 1.5", ".temp 85"]
    vb, ic = spice.run_deck([*circuit, ".option reltol=1e-6"], ["op", "wrdata out v(b) i(vc)"])[0]
    family = result.predict(ib=[[10e-6], [20e-6]], VC=[0.5, 1.0, 1.5], temp=85)
    assert family["ic"].shape == (2, 3)
    assert (family["vb"][1, 2], family["ic"][1, 2]) == pytest.approx((vb, -ic), rel=1e-4)

    # With 2 V behind 50 ohm at the input and 50 ohm at the output, the output's voltage is S21.
    bias = result.predict(vb="800m", vc=1.5, freq=frequency)
    sources = [f"vb i 0 {0.8 + 50 * bias['ib']} ac 2", f"vc o 0 {1.5 + 50 * bias['ic']}", "r1 i b 50", "r2 o c 50"]
    control = [f"ac lin 1 {frequency} {frequency}", "wrdata out vr(c) vi(c)"]
    real, imaginary = spice.run_deck([*circuit[:2], *sources, ".option reltol=1e-6"], control)[0]
    assert bias["s"][1, 0] == pytest.approx(complex(real, imaginary), rel=1e-3)
    assert result.predict(vb=0.8, vc=1.5, freq=frequency, ports=("c", "b"))["s"][0, 1] == pytest.approx(bias["s"][1, 0])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"vbe": 0.8}, "'vbe' is not a pin's voltage against ground"),
        ({"vb": 0.8, "ib": 1e-6}, "give vb or ib, not both"),
        ({"vb": [0.7, 0.8], "vc": [1, 2, 3]}, "shapes do not match"),
        ({"vb": "high"}, "vb must be a number"),
        ({"vb": 1j}, "vb must be a number"),
        ({"vb": np.nan}, "only finite"),
        ({"vb": []}, "at least one value"),
        ({"temp": -300}, "absolute zero"),
        ({"ib": 0, "ic": 0, "ie": 0, "is": 0}, "every pin has a current"),
        ({"freq": 0}, "freq must be above zero"),
        ({"freq": 1e9, "ports": ("b", "g")}, "ports must be some of the pins"),
        ({"ports": ("b", "c")}, "give freq too"),
    ],
)
def test_a_prediction_names_what_is_wrong_with_its_arguments(made, given, cause):
    with pytest.raises(station.InputError, match=cause):
        made[0].predict(**given)


def test_a_result_can_be_pickled_without_its_model(made):
    copy = pickle.loads(pickle.dumps(made[0]))  # noqa: S301
    assert copy.card == made[0].card
    with pytest.raises(station.InputError, match="has no model"):
        copy.predict(vb=0.8)


def test_tables_convert_to_pandas(made, monkeypatch):
    result, lot, run = made
    assert result.to_pandas().loc["bf", "value"] == pytest.approx(DIES[0]["bf"], rel=1e-3)
    assert lot.to_pandas().loc["x2y0", "re"] == pytest.approx(DIES[2]["re"], rel=1e-2)
    assert run.measurements[0].to_pandas()["vb"].iloc[-1] == pytest.approx(0.9)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        result.to_pandas()
