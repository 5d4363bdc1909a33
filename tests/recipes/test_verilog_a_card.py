"""Recipes whose [card] is a Verilog-A file."""

import json
import re

import numpy as np
import pytest

import station
from extract.base.errors import InputError
from extract.workflow.tailoring import model_of
from recipes.loader import load
from tests.support import shared, spice
from tests.support.standard_models import loading, source

SOURCE = """`include "disciplines.vams"
module Junction(p, n, t);
    inout p, n, t; electrical p, n, j; thermal t;
    (* type="instance" *) parameter real area = 1 from (0:inf), trim = 0;
    (* units="A", desc="saturation current" *) parameter real IS = 1e-14 from (0:inf);
    parameter real N = 1.1 from [1:3], RS = 1 from [0:inf), m = 0.5, shift = 0;
    parameter integer type = 1 from [-1:1] exclude 0;
    aliasparam res = RS;
    analog begin
        I(p, j) <+ V(p, j) * area / RS;
        I(j, n) <+ type * area * IS * (exp(type * V(j, n) / (N * 0.026)) - 1) + ddt(m * 1p * V(j, n));
        Pwr(t) <+ Temp(t);
    end
endmodule
"""
RECIPE = """
[card]
file = "models/junction.va"
family = "diode"
pins = ["a", "k"]
{card}
[parameters]
{parameters}
[data.forward]
where = "ia > 1n"
compare.ia = {{ error = "log" }}
[stages.dc]
data = ["forward"]
fit = ["is", "n", "rs"]
"""
TRUTH = {"is": 3e-12, "n": 1.4, "rs": 7.0}


def recipe(folder, card="", parameters=""):
    (folder / "models").mkdir(exist_ok=True)
    (folder / "models/junction.va").write_text(SOURCE, "utf-8")
    (folder / "own.toml").write_text(RECIPE.format(card=card, parameters=parameters), "utf-8")
    return folder / "own.toml"


def voltage(current, resistance=TRUTH["rs"]):
    return resistance * current + TRUTH["n"] * 0.026 * np.log1p(current / TRUTH["is"])


def measured(file, resistance=TRUTH["rs"]):
    file.parent.mkdir(exist_ok=True, parents=True)
    current = np.geomspace(1e-8, 5e-2, 40)
    table = np.column_stack([voltage(current, resistance), current])
    np.savetxt(file, table, delimiter=",", header="Va,Ia", comments="")
    return file


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("junction")
    return station.extract(recipe(folder), measured(folder / "iv.csv"), folder / "out"), folder


def test_the_fit_finds_a_closed_form_with_no_bounds_given(fitted):
    result, _ = fitted
    assert {name: p.value for name, p in result.parameters.items()} == pytest.approx(TRUTH, rel=1e-3)
    assert (result.parameters["is"].unit, result.parameters["is"].meaning) == ("A", "saturation current")


def test_the_card_gives_the_data_in_ngspice_and_obeys_m(fitted):
    result, folder = fitted
    card = [*loading(folder / "models/junction.va"), *result.card.splitlines()]
    bias = np.array([[voltage(1e-3), 0]])
    currents = [spice.simulate(card, "dut", bias, 27, [1e6], (0,), size)[0][0, 0] for size in ("", "m=3 area=2 trim=1")]
    assert currents == pytest.approx([1e-3, 6e-3], rel=1e-3)
    assert "card-agrees" in {remark.code for remark in result.remarks}
    assert "pre_osdi junction.osdi" in result.card


def test_a_module_with_no_noise_source_says_so_and_fails_no_check_for_it(fitted):
    assert "Not modelled: noise" in fitted[0].card
    assert fitted[0].passed is not False


def test_without_openvaf_the_card_is_written_all_the_same(fitted, monkeypatch):
    monkeypatch.setenv("WAFERSTATION_OPENVAF", "")
    result = station.extract(fitted[1] / "own.toml", fitted[1] / "iv.csv")
    assert any(remark.code == "no-cross-check" and "OpenVAF" in remark.text for remark in result.remarks)
    assert ".model dut_model Junction" in result.card


@pytest.mark.parametrize(
    ("dialect", "lines"),
    [
        ("spectre", ['ahdl_include "{}"', "model dut_model Junction IS="]),
        ("hspice", ['.hdl "{}"', "xn1 a k dut_model"]),
    ],
)
def test_other_simulators_load_the_source_by_its_path(fitted, dialect, lines):
    text, path = station.card(fitted[1] / "out", dialect=dialect), (fitted[1] / "models/junction.va").resolve()
    assert all(f"\n{line.format(path.as_posix())}" in text for line in lines)


def test_a_simulator_without_verilog_a_is_refused(fitted):
    with pytest.raises(InputError, match="ltspice cannot express the Verilog-A module Junction"):
        station.card(fitted[1] / "out", dialect="ltspice")


def test_a_lot_gets_corners_that_load_the_module(tmp_path):
    for k, resistance in enumerate((6, 6.5, 7, 7.6, 8)):
        measured(tmp_path / f"lot/die{k}/iv.csv", resistance)
    lot = station.extract(recipe(tmp_path), tmp_path / "lot", tmp_path / "out")
    found = sorted(float(value) for value in re.findall(r"RS=([\d.]+)", lot.corners))
    assert found[len(found) // 2] == pytest.approx(7, rel=0.02)
    assert station.card(tmp_path / "out", dialect="spectre").count("ahdl_include") == lot.corners.count(".endl")


def test_bounds_come_from_the_source_unless_the_recipe_has_its_own(tmp_path):
    own = 'is.start = "1n"\nrs.upper = 50\nm = {}'
    model = model_of(load(recipe(tmp_path, parameters=own)).recipe)
    bounds = {p.name: (p.lower, p.upper) for p in model.parameters}
    assert bounds == {"is": pytest.approx((1e-15, 1e-3)), "rs": (1e-6, 50), "m": (-4.5, 5.5), "n": (1, 3)}


def test_it_starts_from_an_existing_card(tmp_path):
    old = ".lib tt\n.param k = 2 * base, base=1.5\n.model old junction (level=1 res='k + 1' m={k/10} is=2p)\n.endl\n"
    (tmp_path / "old.lib").write_text(old, "utf-8")
    model = model_of(load(recipe(tmp_path, 'values = "old.lib"\nsection = "tt"')).recipe)
    assert model.complete({}) == pytest.approx({"is": 2e-12, "n": 1.1, "rs": 4})
    assert model.equations.fixed(p_type=False) == pytest.approx({"m": 0.3})


@pytest.mark.parametrize(
    ("card", "parameters", "message"),
    [
        ("", "iss = {}", "line 8.*has no parameter 'iss'; did you mean 'is'"),
        ("", "type = {}", "an integer, which cannot be fitted"),
        ("", "n.upper = 5", r"the bound 5 is outside the source's range, from \[1:3\]"),
        ("", "n.value = 0.5", r"junction\.va, line 6: N = 0.5 is outside its range"),
        ("", "shift = {}", "give 'lower' and 'upper'"),
        ("", "res = {}", "another name of 'res'"),
        ('name = "other"', "", "has no module 'other'"),
        ('values = "old.lib"', "", r"old\.lib, line 2: n: it depends on 'area'"),
    ],
)
def test_a_mistake_in_the_recipe_is_named(tmp_path, card, parameters, message):
    (tmp_path / "old.lib").write_text(".subckt x a k area=1\n.model old junction n={1 + area}\n.ends", "utf-8")
    with pytest.raises(InputError, match=message):
        load(recipe(tmp_path, card, parameters))


def test_a_shipped_recipe_lends_its_data_sets_to_a_module(tmp_path):
    text = f"extends = 'mos-bsim4'\ncross_check = false\ncard.file = '{source('ekv')}'\n"
    (tmp_path / "own.toml").write_text(
        text + "parameters = { vto = {}, kp = {}, gamma = {}, theta.upper = 1 }", "utf-8"
    )
    files = sorted(shared("data/ihp-sg13g2/nmos-hv").glob("*W10u0_L10u0*"))
    assert station.extract(tmp_path / "own.toml", files).errors["id"].rms < 15


def test_a_missing_source_says_where_models_are_published(tmp_path, waferstation):
    assert "si2.org/cmc" in waferstation.refuses("show", tmp_path / "none.va")


def test_an_empty_source_is_not_shown_as_nothing(tmp_path, waferstation):
    (tmp_path / "empty.va").touch()
    assert "has no module" in waferstation.refuses("show", tmp_path / "empty.va")


def test_show_warns_of_a_mistake_in_the_equations(tmp_path, waferstation):
    text = "module r(p, n); inout p, n; electrical p, n;\nanalog I(p, n) <+ g * V(p, n);\nendmodule"
    (tmp_path / "r.va").write_text(text, "utf-8")
    done = waferstation("show", tmp_path / "r.va")
    assert "pins: p, n" in done.out and "line 2: 'g' is not declared" in done.err


def test_show_lists_pins_and_parameters(fitted, waferstation):
    path = fitted[1] / "models/junction.va"
    (module,) = json.loads(waferstation("show", path, "--json").out)["modules"]
    assert (module["pins"], module["parameters"]["area"]["kind"]) == (["p", "n", "t"], "instance")
    assert re.search(r"\n  is +1e-14 +A +from \(0:inf\) +model +saturation current\n", waferstation("show", path).out)


@pytest.mark.parametrize(
    ("declared", "message"),
    [("real shift = 0", "nothing says how large it may be"), ("shift = 2", "declare it as 'parameter real'")],
)
def test_a_parameter_that_only_a_stage_names_is_checked_too(tmp_path, declared, message):
    path = recipe(tmp_path)
    (tmp_path / "models/junction.va").write_text(SOURCE.replace(", shift = 0", f"; parameter {declared}"), "utf-8")
    path.write_text(path.read_text("utf-8").replace('"rs"]', '"rs", "shift"]'), "utf-8")
    with pytest.raises(InputError, match=message):
        load(path)


def test_the_settings_that_messages_advise_come_with_the_family(tmp_path, monkeypatch):
    monkeypatch.setenv("WAFERSTATION_OPENVAF", "")
    settings = {"polarity": "pn", "area": "2"}
    result = station.extract(recipe(tmp_path), measured(tmp_path / "iv.csv"), settings=settings)
    assert result.values["is"] == pytest.approx(TRUTH["is"] / 2, rel=1e-3)
