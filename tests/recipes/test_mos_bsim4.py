import json
from dataclasses import replace

import numpy as np
import pytest

import station
from benchmarks.bsim4 import ring_oscillator
from extract.data.measurement import Column, Run
from extract.workflow import session
from recipes.loader import load
from tests.support import bsim4, require_ngspice, shared
from tests.support.bsim4 import TRUTH
from tests.support.commands import judge

SKY130, IHP = "data/sky130/", "data/ihp-sg13g2/nmos-lv/"


def extracted(factory, inputs, toxe):
    require_ngspice()
    out = factory.mktemp("bsim4")
    return station.extract("mos-bsim4", inputs, out, settings={"toxe": toxe}), out


def within(figures, **limits):
    found = {name: figures[name]["rms"] for name in limits}
    assert all(found[name] <= limit for name, limit in limits.items()), found


def fit(measurements, **settings):
    return session.fit(load("mos-bsim4").recipe, Run(tuple(measurements)), settings)


@pytest.fixture(scope="module")
def nfet(tmp_path_factory):
    """With three faulty devices mixed in, from another folder."""
    return extracted(tmp_path_factory, [shared(SKY130 + "nfet_01v8"), shared(SKY130 + "suspect")], "4.15n")


@pytest.fixture(scope="module")
def pfet(tmp_path_factory):
    return extracted(tmp_path_factory, shared(SKY130 + "pfet_01v8"), "4.15n")


def test_one_card_for_twelve_sizes(nfet):
    result, out = nfet
    within(judge("mos-sky130", out / "model.lib", shared(SKY130 + "nfet_01v8")), on=3, sub=0.07, gm=4.5, gds=16)
    assert {outcome for _, outcome in result.tables["card_checks"].rows} == {"passed"}
    assert len(result.tables["errors_by_size"].rows) == len(result.tables["figures_by_size"].rows) == 12
    assert not result.parameters["aigc"].extracted  # the gate current is only noise


def test_the_faulty_devices_are_named(nfet):
    assert len(nfet[0].rejected) == 3
    assert all(module in " ".join(nfet[0].rejected) for module in ("2602_1_3", "5290_3", "8405_10_9"))


def test_a_left_out_size_is_predicted_as_the_report_says(nfet, tmp_path_factory):
    folder = shared(SKY130 + "nfet_01v8")
    _, out = extracted(tmp_path_factory, [f for f in sorted(folder.iterdir()) if "w0p65u_l0p5u" not in f.name], "4.15n")
    error = judge("mos-sky130", out / "model.lib", folder, "--files", "*w0p65u_l0p5u*")["on"]["rms"]
    (told,) = (row[2] for row in nfet[0].tables["left_out"].rows if row[0] == "w = 650 nm, l = 500 nm")
    assert error < 7
    assert told == pytest.approx(error, rel=0.5)


def test_p_channel(pfet):
    assert pfet[0].polarity == "pmos"
    within(judge("mos-sky130", pfet[1] / "model.lib", shared(SKY130 + "pfet_01v8")), on=5, sub=0.07)
    assert not [warning for warning in pfet[0].warnings if "is negative" in warning]  # no long device is narrow


def test_the_legend_of_one_file_gives_only_the_bias(pfet):
    plot = next(exhibit for exhibit in pfet[0].exhibits if exhibit.title.startswith("Transfer curves"))
    labels = {trace.label for trace in plot.traces}
    assert len(labels) == 6
    assert not any("IDVG" in label for label in labels)


def test_the_two_cards_make_a_ring_oscillator(nfet, pfet):
    delay, warnings = ring_oscillator(nfet[1] / "model.lib", pfet[1] / "model.lib")
    assert not warnings
    assert 5e-12 < delay < 60e-12


def test_one_device(tmp_path_factory):
    folder, pattern = shared(IHP + "300K"), "*W10u0_L0u13*"
    result, out = extracted(tmp_path_factory, sorted(folder.glob(pattern)), "2.6n")
    within(judge("mos-ihp", out / "model.lib", folder, "--files", pattern), on=1.2, sub=0.03, gm=1.5)
    header = " ".join(result.card.replace("*", " ").split())
    assert "does not scale" in header
    assert "NO CAPACITANCES" in header
    assert not result.parameters["wint"].extracted


def test_sizes_temperatures_capacitances_and_leakage(tmp_path_factory):
    result, out = extracted(tmp_path_factory, shared(IHP), "2.6n")
    within(judge("mos-ihp", out / "model.lib", shared(IHP + "300K")), on=4, sub=0.085, gm=4.2, gds=16.5)
    within(result.to_json()["errors"], id_temperature=6, cg=5, cgd=8, ig=25)


def test_the_simulated_bench(waferstation, tmp_path):
    require_ngspice()
    done = waferstation("run", "mos-bsim4", "--bench", "sim", "--temperature", "27", "--out", tmp_path)
    assert done.status == 0, done.out + done.err
    found = json.loads((tmp_path / "result.json").read_text("utf-8"))
    for name in ("toxe", "vth0", "k1", "u0", "beta0"):
        assert found["parameters"][name]["value"] == pytest.approx(found["truth"][name], rel=0.06), name
    assert found["errors"]["id"]["rms"] < 0.5


def test_gate_leakage_and_gidl_are_recovered():
    leakage = {"aigc": 0.0105, "aigsd": 0.02, "agidl": 3e-9, "bgidl": 7e8, "egidl": 0.6}
    sweeps = bsim4.SWEEPS | {"idvg": bsim4.grid("g", b=[0, -0.9], d=[0.05, 1.8], g=np.linspace(-1, 1.8, 36))}
    result = fit(bsim4.device(10, 1, TRUTH | leakage | {"toxe": 2.4e-9}, sweeps=sweeps, read="dgb"), toxe="2.4n")
    assert max(result.errors[name].rms for name in ("ig", "ib_gidl", "ib")) < 5
    assert result.errors["id"].rms < 0.5
    assert result.values["bgidl"] == pytest.approx(leakage["bgidl"], rel=0.05)


def test_a_thick_oxide_that_leaks_is_not_given_tunnelling():
    leaky = [
        replace(m, columns=m.columns | {"ig": Column(1e-9 * m.columns["vg"].values, "i", "g")})
        for m in bsim4.device(10, 10, TRUTH | {"toxe": 2e-8})
    ]
    result = fit(leaky, toxe="20n")
    assert not result.parameters["aigc"].extracted
    assert result.errors["id"].rms < 0.5


def test_without_an_oxide_thickness_the_card_says_so():
    result = fit(bsim4.device(10, 10, polarity=-1), xj="0.2u", ndep="3e17")
    assert "toxe is not given" in result.card
    assert (result.values["xj"], result.values["ndep"]) == (2e-7, 3e17)
    assert result.values["vth0"] == pytest.approx(-TRUTH["vth0"], abs=0.03)


@pytest.mark.parametrize("swing", [0.0, 90.0])
def test_a_swing_that_no_device_has_is_refused(swing):
    with pytest.raises(station.InputError, match="as in typical_swing=90m"):
        fit(bsim4.device(10, 10), toxe="4n", typical_swing=swing)


def test_an_oxide_thickness_in_the_wrong_unit(waferstation, tmp_path):
    arguments = "extract", "mos-bsim4", shared(SKY130 + "pfet_01v8"), "--set", "toxe=4.15", "--out", tmp_path
    assert "write it as in toxe=4n" in waferstation.refuses(*arguments)


def test_a_folder_for_each_size_and_a_table(waferstation, tmp_path):
    """The files repeat each other's sweeps, as those of several dies would."""
    for name, size in {"big": (10, 10), "fast": (10, 0.18)}.items():
        (tmp_path / "data" / name).mkdir(parents=True)
        for m in bsim4.device(*size):
            columns = m.table()
            path = tmp_path / "data" / name / f"{m.name[-4:]}.csv"
            np.savetxt(path, np.column_stack([*columns.values()]), "%.7g", ",", header=",".join(columns), comments="")
    (tmp_path / "sizes.csv").write_text("name,w,l\nbig,10,10\nfast,10,0.18\n", "utf-8")
    settings = "--set", f"sizes={tmp_path / 'sizes.csv'}", "--set", "toxe=3.9n"
    done = waferstation("extract", "mos-bsim4", tmp_path / "data", *settings, "--out", tmp_path / "out", "--json")
    assert done.json["ranges"]["l"] == "180 nm to 10 um"
    assert done.json["errors"]["id"]["rms"] < 1
