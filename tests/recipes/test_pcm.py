"""Parametric tests: the shipped recipes, and users' own."""

import csv
import json
import math

import numpy as np
import pytest

import station
from benchmarks.parametric import CURRENTS, THRESHOLDS, worst_errors
from drivers.sim.fixture import Limit
from extract.base.units import OXIDE_PERMITTIVITY, thermal_voltage
from station.simulated.device_file import choose
from tests.support import shared
from tests.support.station import lab_in, named


def rows_of(folder):
    with (folder / "parameters.csv").open(encoding="utf-8") as file:
        return {row["device"]: row for row in csv.DictReader(file)}


def write_table(path, **columns):
    np.savetxt(
        path,
        np.column_stack(np.broadcast_arrays(*columns.values())),
        "%.9g",
        ",",
        header=",".join(columns),
        comments="",
    )


def one(recipe, inputs, **settings):
    (device,) = station.extract(recipe, inputs, settings=settings).devices
    return device


def test_mos_figures_are_the_true_devices_and_dead_dies_are_binned(tmp_path):
    (tmp_path / "map.toml").write_text("dies = [[1, 0], [3, 2]]", "utf-8")
    worst, dies = worst_errors(tmp_path / "map.toml")
    assert max(map(worst.get, THRESHOLDS)) < 0.005 and max(map(worst.get, CURRENTS)) < 0.01
    assert dies == {"dead": {"x3y2"}, "binned": {"x3y2"}}


def test_limits_give_bins_and_yield_at_each_temperature(tmp_path, waferstation):
    recipe, out = tmp_path / "mine.toml", tmp_path / "out"
    merits = '[merits]\nper_square = { value = "ion * l / w", unit = "A" }\n'
    merits += 'driven = { where = "sweep == \'transfer\' and vds > 1", value = "id", at = "vgs - vth_sat - 1" }\n'
    limits = '[limits]\nioff.max = "1n"\nvth = { min = -0.6, max = 0.6 }\n'
    recipe.write_text(f'extends = "pcm-mos"\nsweeps.transfer.along.vg.points = 41\n{merits}{limits}', "utf-8")
    (tmp_path / "map.toml").write_text("dies = [[0, 0], [2, 1]]", "utf-8")
    where = "--wafer", tmp_path / "map.toml", "--device", "large", "--temperature", 27, "--temperature", 85
    done, rows = waferstation("run", recipe, "--bench", "sim", *where, "--out", out, "--json"), rows_of(out)
    bins = {name: (row["bin"], row["bin_name"]) for name, row in rows.items()}
    assert bins == {"x0y0_27C": ("11", "vth"), "x0y0_85C": ("1", "pass")} | {
        f"x2y1_{t}C": ("2", "open") for t in (27, 85)
    }
    assert (done.status, done.json["yield_percent"]) == (1, 25)
    assert [(group["kind"], group["yield_percent"]) for group in done.json["groups"]] == [("27 C", 0), ("85 C", 50)]
    row, true = rows["x0y0_27C"], choose("nmos").values
    assert (row["ioff"], "ioff <" in row["bounds"]) == ("", True)
    assert float(row["per_square"]) == pytest.approx(float(row["ion"]) * 0.4)
    curves = next(m for m in station.read(out / "run.h5").measurements if m.name == "transfer").table()
    gate, current = (curves[name][curves["vd"] == 3] for name in ("vg", "id"))
    assert float(row["driven"]) == pytest.approx(np.interp(float(row["vth_sat"]) + 1, gate, current), rel=0.002)
    assert float(row["tox"]) == pytest.approx(OXIDE_PERMITTIVITY / true["cox"], rel=0.02)
    assert 1.2 < float(row["swing"]) / (math.log(10) * thermal_voltage(27)) < 1.5
    assert "Bin 11" in (out / "devices/x0y0_27C/report.html").read_text("utf-8") and not (out / "model.lib").exists()


def test_an_on_current_in_compliance_is_a_bound(tmp_path):
    station.measure("pcm-mos", "sim", tmp_path / "run.h5", device="large", settings={"id_max": "200u", "vsb": 0})
    found = one("pcm-mos", tmp_path / "run.h5")
    assert (found.bounds["ion"].above, found.bounds["ion"].value) == (True, pytest.approx(2e-4, rel=0.01))


def test_a_foundrys_folders_give_a_row_for_each_transistor(tmp_path, waferstation):
    folders = [shared(f"pdk/sky130/{name}") for name in ("nfet_g5v0d10v5", "pfet_01v8_lvt", "cap_mim")]
    assert waferstation("extract", "pcm-mos", *folders, "--out", tmp_path).status == 1
    rows = rows_of(tmp_path)
    kinds = [(row["polarity"], row["vdd"]) for row in rows.values() if row["bin"] == "1"]
    assert (kinds.count(("nmos", "5")), kinds.count(("pmos", "1.8")), len(rows)) == (18, 23, 42)
    assert [name[-10:] for name, row in rows.items() if row["bin"] != "1"] == ["8389_11_12"]
    (row,) = [row for name, row in rows.items() if name.endswith("8396_12_11")]
    table = station.read(next(folders[1].glob("*8396_12_11_IDVG*"))).measurements[0].table()
    (on,) = table["id"][np.isclose(table["vg"], -1.8) & np.isclose(table["vd"], -1.8) & (table["vb"] == 0)]
    assert float(row["ion"]) == pytest.approx(-on)


@pytest.fixture(scope="module")
def npn_run(tmp_path_factory):
    station.measure("pcm-bipolar", "sim", path := tmp_path_factory.mktemp("npn") / "run.h5")
    return path


def test_bipolar_figures_follow_from_the_true_parameters(npn_run):
    found, true = one("pcm-bipolar", npn_run).values, choose("npn").values
    early = 1 - found["vbe_on"] / true["var"]
    ideal = 1e-5 / early
    base = ideal / true["bf"] + true["ise"] * (ideal / true["is"]) ** (true["nf"] / true["ne"])
    assert found["vbe_on"] == pytest.approx(true["nf"] * thermal_voltage(27) * math.log(ideal / true["is"]), abs=5e-4)
    assert found["hfe"] == pytest.approx(1e-5 / base, rel=0.005)
    assert found["v_early"] == pytest.approx(true["vaf"] * (1 - 0.73 / true["var"]) - 0.73, rel=0.03)
    assert found["cjc"] == pytest.approx(true["cjc"] + true["cbco"], rel=0.02, abs=0)


def test_ft_and_fmax_agree_with_scikit_rf(npn_run):
    found, active = one("pcm-bipolar", npn_run, ft_freq="5g").values, named(station.read(npn_run), "s_active")
    networks = [active.network(k)["4-6ghz"] for k in range(len(active))]
    assert found["ft"] == pytest.approx(max(np.median(abs(n.h[:, 1, 0]) * n.f) for n in networks), rel=0.02)
    assert found["fmax"] == pytest.approx(max(np.median(n.unilateral_gain**0.5 * n.f) for n in networks), rel=0.03)


def test_a_breakdown_sweep_stops_at_its_current(tmp_path):
    device = tmp_path / "zener.toml"
    device.write_text(
        'model = "diode"\nprobes = ["a", "k"]\nrf = false\nvalues = { is = 1e-14, bv = 5, ibv = 1e-6, nbv = 4 }',
        "utf-8",
    )
    with lab_in(tmp_path, device=str(device)) as lab:
        recipe = lab.write(
            "bv.toml",
            'family = "diode"\ncompliance = { ia = "1m", ik = "2m" }\nlimits.bv.min = 6\n'
            "[sweeps.forward]\nalong.va = { start = 0, stop = 0.6, points = 31 }\nforce.vk = 0\n"
            '[sweeps.reverse]\nalong.va = { start = 0, stop = -9, points = 46 }\nforce.vk = 0\nstop_at.ia = "1.1u"',
        )
        watch = lab.bench.fixture.limits
        lab.measure(
            recipe, progress=lambda what, *_: what.endswith("reverse") and watch.update({1: Limit(voltage=5.3)})
        )
        assert watch
    found = one(recipe, lab.out)
    assert (found.values["bv"], found.bin.name) == (pytest.approx(5, abs=0.005), "bv")
    assert found.values["vf"] == pytest.approx(thermal_voltage(27) * math.log(1e-5 / 1e-14), abs=2e-4)


def test_files_of_broken_devices_are_binned_without_a_contact_check(tmp_path):
    gate, noise = np.linspace(0, 1.8, 37), 1e-12 * np.random.default_rng(0).standard_normal(37)
    works = 2e-6 * np.log1p(np.exp((gate - 0.5) / 0.04))
    for number, current in enumerate((works, 1.1 * works, 0 * gate, 1e-6 + 0 * gate), 1):
        write_table(tmp_path / f"die{number}.csv", vg=gate, vd=0.1, id=current + np.roll(noise, number))
    assert [device.bin.name for device in station.extract("pcm-mos", tmp_path).devices] == [
        "pass",
        "pass",
        "open",
        "dead",
    ]


def test_a_channel_that_conducts_is_no_breakdown(tmp_path):
    drain = np.tile(np.linspace(0, 10, 51), 3)
    gate = np.repeat([0.0, 2.0, 4.0], 51)
    write_table(tmp_path / "output.csv", vg=gate, vd=drain, id=1e-5 * (gate + 0.5) ** 2 * np.tanh(drain))
    found = one("pcm-mos", tmp_path)
    assert (found.conditions, found.figures) == ({"vdd": 4}, pytest.approx({"ion": 2.025e-4, "ioff": 2.5e-6}, rel=1e-3))


@pytest.mark.parametrize(
    ("recipe", "true"), [("pcm-van-der-pauw", {"r_sheet": 120}), ("pcm-tlm", {"r_sheet": 400, "r_contact": 5e-4})]
)
def test_a_layer_is_measured_without_the_leads(tmp_path, recipe, true):
    station.measure(recipe, "sim", tmp_path / "run.h5")
    found = one(recipe, tmp_path / "run.h5").values
    assert {name: found[name] for name in true} == pytest.approx(true, rel=0.005)


def test_van_der_pauw_on_a_half_plane_with_uneven_contacts(tmp_path):
    """For contacts along the edge of a half plane, each resistance is the logarithm of a cross ratio."""
    a, b, c, sheet, current = 1.0, 4.0, 2.0, 50.0, np.linspace(-1e-3, 1e-3, 5)
    first, second = (sheet / math.pi * math.log((a + b) * (b + c) / x) for x in (b * (a + b + c), a * c))
    write_table(tmp_path / "one.csv", ia=current, vdc=first * current + 1e-4)
    write_table(tmp_path / "two.csv", ib=current, vad=second * current - 2e-4)
    assert one("pcm-van-der-pauw", tmp_path).values == pytest.approx({"r_sheet": sheet, "asymmetry": second / first})


def test_a_fet_of_the_square_law(tmp_path):
    gate = np.linspace(-2.5, 0.2, 55)
    write_table(tmp_path / "transfer.csv", vg=gate, vd=3, id=0.01 * np.maximum(gate + 2, 0) ** 2)
    (tmp_path / "fet.toml").write_text('family = "mesfet"', "utf-8")
    found = one(tmp_path / "fet.toml", tmp_path / "transfer.csv").values
    assert found == pytest.approx({"idss": 0.04, "vp": -2 + 0.22, "gm_max": 0.044}, rel=0.015)


def test_a_kelvin_resistor_and_a_capacitor_need_no_family(tmp_path):
    current, size = np.linspace(-1e-3, 1e-3, 5), {"w": 2e-5, "l": 1e-4}
    write_table(
        tmp_path / "r.csv", ia=current, va=90 * current, vb=0, ic=0, id=0, vc=55 * current, vd=5 * current, **size
    )
    write_table(tmp_path / "c.csv", va=[-1, 0, 1, 2, 3], cab=np.array([1, 2, 6.906, 6.906, 6.906]) * 1e-12, **size)
    (tmp_path / "four.toml").write_text('pins = ["a", "b", "c", "d"]', "utf-8")
    assert one(tmp_path / "four.toml", tmp_path / "r.csv").values == pytest.approx({"resistance": 50, "r_sheet": 10})
    assert one(tmp_path / "four.toml", tmp_path / "c.csv").values["tox"] == pytest.approx(1e-8, rel=1e-4)


def test_a_recipe_may_name_only_its_pins(tmp_path, waferstation):
    recipe = tmp_path / "ohms.toml"
    recipe.write_text(
        'pins = ["p", "n"]\ncompliance = { ip = "10m", in = "20m" }\n'
        "[sweeps.iv]\nalong.vp = { start = -0.5, stop = 0.5, points = 5 }\nforce.vn = 0\n"
        '[merits]\nr = { value = "vpn", over = "ip", unit = "ohm" }\nsquare = { value = "r * w / l" }',
        "utf-8",
    )
    done = waferstation("run", recipe, "--bench", "sim:tlm", "--device", "gap20", "--out", tmp_path / "out")
    values = json.loads((tmp_path / "out/result.json").read_bytes())["devices"]["gap20"]["values"]
    assert (done.status, values) == (
        0,
        pytest.approx(dict.fromkeys(("resistance", "r_sheet", "r", "square"), 450), rel=0.002),
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('family = "moss"', "did you mean"),
        ('family = "mos"\nmodel = "ekv"', "without a 'model'"),
        ('family = "mos"\npins = ["a", "b"]', "has its own"),
        ('pins = ["p", "p"]', "different 'pins'"),
        ('extends = "pcm-mos"\nlimits.vt.min = 0', "no parameter or figure of merit 'vt'"),
        ('extends = "pcm-mos"\nlimits.vth = { min = 1, max = 0 }', "min is above max"),
        ('extends = "pcm-mos"\nmerits.vdd.value = "vgs"', "of that name already"),
        ('extends = "pcm-mos"\nmerits.ratio.value = "ion / iof"', "no variable 'iof'"),
    ],
)
def test_a_faulty_recipe_is_refused_before_anything_is_measured(tmp_path, waferstation, text, cause):
    (tmp_path / "bad.toml").write_text(text, "utf-8")
    assert cause in waferstation.refuses("run", tmp_path / "bad.toml", "--bench", "sim", "--out", tmp_path / "out")


def test_the_options_of_a_fit_are_refused(tmp_path, waferstation):
    assert "no model" in waferstation.refuses(
        "run", "pcm-mos", "--bench", "sim", "--exclude", "vgs > 1", "--out", tmp_path
    )


def test_readings_that_no_such_device_gives_do_not_pass(tmp_path):
    base = np.linspace(0.4, 0.8, 21)
    current = 1e-16 * np.exp(base / 0.026)
    write_table(tmp_path / "gummel.csv", vb=base, vc=base, ib=-current / 100, ic=current)
    bins = [one("pcm-bipolar", tmp_path, plausibility=how).bin.name for how in ("enforce", "warn")]
    assert bins == ["implausible", "pass"]


@pytest.mark.parametrize("volts", [np.linspace(-0.5, 0.5, 5), np.array([0.1, 0.1])])
def test_bare_columns_give_a_strips_figures_even_at_one_voltage(tmp_path, volts):
    for gap in (5, 10, 20):
        write_table(tmp_path / f"gap{gap}.csv", V=volts, I=volts / (350 * gap / 100 + 2 * 4))
    values = one("pcm-tlm", tmp_path, w="100u", name_pattern="gap{l}").values
    assert (values["r_sheet"], values["r_contact"]) == pytest.approx((350, 4e-4))


def test_bare_columns_are_across_any_two_pins(tmp_path):
    (tmp_path / "own.toml").write_text('pins = ["top", "bottom"]', "utf-8")
    write_table(tmp_path / "iv.csv", V=np.arange(5.0), I=np.arange(5.0) / 470)
    assert one(tmp_path / "own.toml", tmp_path / "iv.csv").values["resistance"] == pytest.approx(470)


def test_one_reading_gives_a_patchs_resistance_and_no_warning_speaks_of_a_card(tmp_path):
    write_table(tmp_path / "cross.csv", Ia=[1e-3], Vdc=[1e-2])
    lot = station.extract("pcm-van-der-pauw", tmp_path)
    assert lot.devices[0].values["r_sheet"] == pytest.approx(10 * math.pi / math.log(2))
    assert not any("card" in warning for warning in lot.warnings)


def test_a_threshold_that_lacks_the_size_is_not_left_out_in_silence(tmp_path):
    gate = np.linspace(0, 1.8, 61)
    write_table(tmp_path / "a.csv", Vg=gate, Vd=0.05, Id=1e-5 * np.tanh(np.logaddexp(0, (gate - 0.5) / 0.04) / 30))
    for size, told in (({}, True), ({"w": "10u", "l": "10u"}, False)):
        lot = station.extract("pcm-mos", tmp_path, settings=size)
        assert any(remark.code == "no-size" for remark in lot.remarks) == told == ("vth" not in lot.devices[0].values)


def test_workers_that_were_asked_for_are_said_to_be_of_no_use(npn_run, tmp_path, waferstation):
    command = "extract", "pcm-bipolar", npn_run, "--out", tmp_path
    assert waferstation(*command).err == ""
    assert "--jobs has no effect on a parametric test" in waferstation(*command, "--jobs", 2).err
