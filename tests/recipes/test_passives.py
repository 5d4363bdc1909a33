import numpy as np
import pytest

import station
from extract.base.units import BOLTZMANN
from extract.cards import dialects
from extract.cards.card import Card
from extract.data.measurement import Column, Conditions, Measurement
from extract.devices.passive import capacitor, resistor
from extract.models import Instance
from tests.support import require_ngspice, shared
from tests.support.spice import run_deck
from tests.support.synthetic import write

SIZES = [(w, w * squares) for w in (0.5e-6, 1e-6, 4e-6) for squares in (2, 5, 30)]
PLATES = [(5, 5, 1), (10, 10, 1), (40, 40, 1), (2, 40, 1), (20, 20, 1), (5, 40, 4)]
BENT = {"rsh": 200, "dw": 5e-8, "rend": 1e-4, "vc1": 0.01, "vc2": 0.02, "fc2": -0.05, "tc1": 1e-3, "tc2": 2e-6}


def strip(w, length, factor=1.0, name="", forced="v"):
    """A sweep of 200 ohm a square, with 50 nm less width and 100 ohm um at each end."""
    v = np.linspace(-1, 1, 21)
    current = v / (factor * (200 * length + 2e-4) / (w - 5e-8) * (1 + 0.002 * v**2))
    columns = {
        f"{kind}p": Column(values, kind, "p", forced=kind == forced, order=int(kind == forced))
        for kind, values in (("v", v), ("i", current))
    }
    conditions = Conditions(temperature=27.0, geometry={"w": w, "l": length})
    return Measurement(name or f"{w:g} by {length:g}", columns, np.zeros(len(v), int), None, conditions)


def plates(folder, sides, pads=0.0, heading="V,C", factors=None):
    """Tables of capacitors with 2 fF a square micrometre and 0.1 fF a micrometre of edge, by (w, l, m)."""
    for k, (w, length, copies) in enumerate(sides):
        farads = pads + (factors or {}).get(k, 1) * copies * (2e-15 * w * length + 2e-16 * (w + length))
        table = np.column_stack([np.linspace(-1, 1, 11), np.full(11, farads)])
        np.savetxt(folder / f"c_w{w}u_l{length}u_m{copies}.csv", table, delimiter=",", header=heading, comments="")
    return folder


def card_of(model, values, dialect="ngspice"):
    statements = dialects.expressed(model, values, Instance(dialect=dialect))
    return dialects.write_card(Card("dut", model.geometry, [], statements, dialect)).splitlines()


@pytest.mark.parametrize(
    ("factor", "says"),
    [
        (lambda w, length: 1e-3, "flows in each um of width"),
        (lambda w, length: w / length, "does not grow with the size"),
    ],
    ids=["milliamps as amperes", "a short"],
)
def test_a_mistake_that_fits_well_fails_the_card(tmp_path, factor, says):
    run = write(tmp_path, [strip(*size, factor(*size)) for size in SIZES])
    result = station.extract("resistor", run)
    assert (result.passed, says in result.warnings[0]) == (False, True)
    assert says in "".join(station.extract("resistor", run, settings={"plausibility": "warn"}).warnings)


@pytest.mark.parametrize("forced", "vi")
def test_the_law_is_found_past_bad_contacts(tmp_path, forced):
    bad = [strip(*SIZES[0], 3, "loose", forced), strip(*SIZES[5], 0.25, "misnamed", forced)]
    result = station.extract("resistor", write(tmp_path, [*(strip(*size, forced=forced) for size in SIZES), *bad]))
    assert (sorted(result.rejected), result.passed) == (["loose", "misnamed"], True)
    assert not any("No stage uses" in note for note in result.notes)
    expected = {"rsh": 200, "dw": 5e-8, "rend": 1e-4, "vc2": 0.002, "vc1": 0, "dl": 0}
    assert {name: result.values[name] for name in expected} == pytest.approx(expected, rel=0.01, abs=0)


def test_a_given_length_offset_leaves_the_rest_to_the_ends(tmp_path):
    result = station.extract("resistor", write(tmp_path, [strip(*size) for size in SIZES]), fix={"dl": 1e-7})
    assert result.values["rend"] == pytest.approx(1e-4 + 200 * 1e-7 / 2, rel=0.01)


def test_one_device_gives_a_sheet_resistance_and_a_warning(tmp_path):
    result = station.extract("resistor", write(tmp_path, [strip(1e-6, 1e-5)]))
    assert result.values["rsh"] == pytest.approx(2200 / 0.95 / 10, rel=1e-3)
    assert "too-few-sizes" in [remark.code for remark in result.remarks]


@pytest.mark.parametrize("heading", ["vp,ip", "Vpn (V),Ip (mA)", "V,ip", "vp,I"])
def test_a_resistors_headings_may_name_its_pins(tmp_path, heading):
    v = np.linspace(-1, 1, 21)
    table = np.column_stack([v, v / 3000 * (1e3 if "mA" in heading else 1)])
    np.savetxt(tmp_path / "r_w1u_l10u_m1.csv", table, delimiter=",", header=heading, comments="")
    assert station.extract("resistor", tmp_path).values["rsh"] == pytest.approx(300, rel=1e-3)


@pytest.mark.parametrize("heading", ["vp,cp", "vpn,cpn", "vp,C"])
def test_a_capacitors_headings_may_name_its_pins(tmp_path, heading):
    result = station.extract("capacitor", plates(tmp_path, PLATES[:2], heading=heading))
    assert result.values["carea"] == pytest.approx(2e-3, rel=1e-3)


def test_the_advice_on_unknown_headings_can_be_followed(tmp_path):
    with pytest.raises(station.InputError, match=r'columns\."level" = "V"'):
        station.extract("capacitor", plates(tmp_path, PLATES[:2], heading="level,reading"))
    (tmp_path / "waferstation.toml").write_text('columns."level" = "V"\ncolumns."reading" = "C"\n')
    assert station.extract("capacitor", tmp_path).passed


@pytest.mark.parametrize(("count", "given", "code"), [(6, {}, "pads-estimated"), (3, {"c_pad": "60f"}, "pads-removed")])
def test_pads_stay_out_of_the_card(tmp_path, count, given, code):
    result = station.extract("capacitor", plates(tmp_path, PLATES[:count], pads=60e-15), settings=given)
    assert result.passed and not result.rejected
    assert "60 fF" in {remark.code: remark.text for remark in result.remarks}[code]
    assert [result.values["carea"], result.values["cedge"]] == pytest.approx([2e-3, 1e-10], rel=0.01, abs=0)


def test_pads_that_exceed_every_reading_are_refused(tmp_path):
    with pytest.raises(station.InputError, match="c_pad: 60 pF is more than"):
        station.extract("capacitor", plates(tmp_path, PLATES, pads=60e-15), settings={"c_pad": "60p"})


def test_a_capacitors_card_is_checked_against_data(tmp_path):
    require_ngspice()
    station.extract("capacitor", plates(tmp_path, PLATES, pads=60e-15), tmp_path / "out")
    assert station.check(tmp_path / "out/model.lib", sorted(tmp_path.glob("*.csv"))).errors["cp"].rms < 0.01


def test_a_resistors_card_is_checked_against_data(tmp_path):
    require_ngspice()
    v = np.linspace(-1, 1, 21)
    data = tmp_path / "r_w1u_l10u_m1.csv"
    np.savetxt(data, np.column_stack([v, v / 3000]), delimiter=",", header="V,I", comments="")
    (card := tmp_path / "r.lib").write_text(".subckt r p n w=1u l=1u\nr1 p n {330*l/w}\n.ends\n", "utf-8")
    assert station.check(card, data).errors["ip"].rms == pytest.approx(9.5, abs=0.5)


def test_a_card_with_a_resistor_and_a_capacitor_needs_its_family(tmp_path):
    (card := tmp_path / "rc.lib").write_text(".subckt rc p n\nr1 p n 1k\nc1 p n 1f\n.ends\n", "utf-8")
    with pytest.raises(station.InputError, match="--set family=NAME"):
        station.check(card)


def test_with_few_sizes_pads_are_only_suggested(tmp_path):
    result = station.extract("capacitor", plates(tmp_path, PLATES[:4], pads=60e-15))
    assert not result.passed and "--set c_pad=60f" in "".join(result.warnings)


def test_one_bad_capacitor_is_not_taken_for_pads(tmp_path):
    result = station.extract("capacitor", plates(tmp_path, PLATES, factors={0: 2}))
    assert list(result.rejected) == ["c_w5u_l5u_m1"] and "pads" not in "".join(result.warnings)


def test_a_current_of_the_wrong_sign_is_refused(tmp_path):
    with pytest.raises(station.InputError, match="sign of the readings"):
        station.extract("resistor", write(tmp_path, [strip(1e-6, 1e-5, -1)]))


@pytest.mark.parametrize(("dialect", "mode"), [("ngspice", ""), ("ngspice39", ""), ("hspice", "hs")])
def test_the_resistor_follows_its_equation_and_has_thermal_noise(dialect, mode):
    circuit = [*card_of(resistor.MODEL, BENT, dialect), "x1 p 0 dut w=1u l=4u m=2", "i1 0 p dc 0 ac 1", ".temp 77"]
    control = ["noise v(p) i1 lin 1 1k 1k", "wrdata out onoise_spectrum", "alter i1 dc=1m", "op", "wrdata out v(p)"]
    noise, v = run_deck([*circuit, ".option reltol=1e-7"], control, mode).ravel()
    ohms, x = 1000 / 0.95 * (1 + 0.05 + 0.005) / 2, 0.01 * v + (0.02 - 0.05 / 16) * v**2
    assert v / 1e-3 == pytest.approx(ohms * (1 + x / np.hypot(1, 2 * x)), rel=1e-5)
    if not mode:  # ngspice loses the noise of a resistor that is written for another simulator.
        assert noise**2 == pytest.approx(4 * BOLTZMANN * 350.15 * ohms, rel=1e-3, abs=0)


@pytest.mark.parametrize(("dialect", "mode"), [("ngspice", ""), ("hspice", "hs")])
def test_the_capacitor_follows_its_equation(dialect, mode):
    card = card_of(capacitor.MODEL, {"carea": 2e-3, "cedge": 1e-10, "vc1": 0.01, "vc2": -0.002, "tc1": 1e-3}, dialect)
    circuit = [*card, "x1 p 0 dut w=10u l=20u m=3", "v1 p 0 dc 2 ac 1", ".temp 77"]
    (farads,) = run_deck(circuit, ["ac lin 1 1meg 1meg", "let c = -imag(i(v1))/2e6/pi", "wrdata out c"], mode)[0, :1]
    assert farads == pytest.approx(3 * (4e-13 + 6e-15) * 1.012 * 1.05, rel=1e-6, abs=0)


@pytest.mark.parametrize(("recipe", "bench"), [("resistor", "sim"), ("resistor", "sim:+kelvin"), ("capacitor", "sim")])
def test_the_simulated_bench(waferstation, tmp_path, recipe, bench):
    done = waferstation("run", recipe, "--bench", bench, "--out", tmp_path, "--json")
    truth = {name: value for name, value in done.json["truth"].items() if value}
    assert done.status == 0
    assert {name: done.json["parameters"][name]["value"] for name in truth} == pytest.approx(truth, rel=0.1, abs=0)


def test_the_fast_corner_has_the_least_capacitance(tmp_path):
    station.measure("capacitor", "sim", tmp_path / "run.h5", wafer="grid:3x1")
    corners = station.extract("capacitor", tmp_path / "run.h5").groups[0].corners
    assert corners["ff"]["capacitance"] < corners["tt"]["capacitance"] < corners["ss"]["capacitance"]


def test_skywaters_resistors_and_capacitors():
    poly = station.extract("resistor", shared("pdk/sky130/res_pminus_poly"))
    assert np.median(np.abs([row[5] for row in poly.tables["by_device"].rows])) < 2
    assert poly.passed and 9 <= len(poly.rejected) <= 13
    assert sum("l13p142" in name or "l11p4_sq4(6224" in name for name in poly.rejected) == 4
    mim = station.extract("capacitor", shared("pdk/sky130/cap_mim"))
    assert mim.passed and mim.errors["cpn"].max < 3
