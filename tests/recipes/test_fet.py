import csv
import json
from dataclasses import replace

import h5py
import numpy as np
import pytest

import station
from extract.base.errors import InputError
from extract.data import twoport
from extract.data.measurement import CALIBRATED, RAW, Column, Measurement, Run, Spectrum
from extract.devices.fet import pads as fet_pads
from extract.devices.fet.estimates.circuit import ELEMENTS
from extract.formats import reading
from extract.workflow import session
from extract.workflow.preparation import prepare
from recipes.loader import load
from station.simulated.device_file import FOLDER
from tests.support import shared, spice
from tests.support.commands import synthetic_truth

FP1 = "data/chalmers-fet/FP1.mdif"
RESISTANCES = ("rs", "rd", "rg")


def assert_near(values, truth, names, tolerance):
    assert {name: values[name] for name in names} == pytest.approx({n: truth[n] for n in names}, rel=tolerance, abs=0)


def said(messages, words):
    return any(words in message for message in messages)


def fit(recipe, measurements, **settings):
    return session.fit(load(recipe).recipe, Run(tuple(measurements)), settings)


def some_rows(measurement, rows):
    columns = {name: replace(c, values=c.values[rows], status=None) for name, c in measurement.columns.items()}
    spectrum = replace(measurement.spectrum, arrays={RAW: measurement.spectrum.arrays[RAW][rows]})
    return replace(measurement, columns=columns, curve=measurement.curve[rows], spectrum=spectrum)


@pytest.mark.parametrize("form", ["lumped", "distributed"])
def test_cold_fet_chooses_the_gate(form):
    result, truth = station.extract("fet-cold", shared(f"synthetic/cold-{form}")), synthetic_truth(f"cold-{form}")
    assert (result.settings["gate"], result.passed, result.warnings) == (form, True, ())
    assert_near(result.values, truth, (*RESISTANCES, "rch", "is", "n"), 0.01)
    for name in RESISTANCES:
        assert abs(result.values[name] - truth[name]) < 4 * result.parameters[name].stderr < 0.05
    assert [row[1] for row in result.tables["checks"].rows] == pytest.approx([truth["rs"] - truth["rd"]] * 4, rel=0.01)


def test_the_wrong_gate_is_obeyed_with_a_warning():
    result = station.extract("fet-cold", shared("synthetic/cold-distributed"), settings={"gate": "lumped"})
    assert result.values["rs"] > 1.15 * synthetic_truth("cold-distributed")["rs"]
    assert said(result.warnings, "the data favour the distributed form")


def test_too_little_current_is_said_to_be():
    result = station.extract("fet-cold", shared("synthetic/cold-lumped"), settings={"ig_max": "1m", "ig_min": "100n"})
    assert said(result.warnings, "too low to separate Rch")
    assert not result.parameters["rch"].determined
    assert not result.parameters["rs"].determined


def test_a_contact_that_changes_fails_the_checks():
    *others, last = reading.read([shared("synthetic/cold-lumped")]).measurements
    drop = 0.5 * last.columns["ig"].values
    shifted = {name: replace(last.columns[name], values=last.columns[name].values + drop) for name in ("vg", "vs")}
    assert said(fit("fet-cold", [*others, replace(last, columns=last.columns | shifted)]).warnings, "checks of Rs - Rd")


def test_a_gate_that_heats_up_is_reported():
    def heated(m):
        vg = m.columns["vg"]
        return replace(m, columns=m.columns | {"vg": replace(vg, values=vg.values - 40 * m.columns["ig"].values ** 2)})

    result = fit("fet-cold", map(heated, reading.read([shared("synthetic/cold-lumped")]).measurements))
    assert said(result.warnings, "well above the noise")


def test_a_missing_set_up_is_named():
    with pytest.raises(InputError, match="lacks the set-up source open"):
        fit("fet-cold", reading.read([shared("synthetic/cold-lumped")]).measurements[:2])


@pytest.mark.parametrize("rf", [True, False])
def test_cold_fet_on_the_bench(waferstation, tmp_path, rf):
    device = tmp_path / "device.toml"
    probes = 'probes = ["g", "d"]' if rf else 'probes = ["g", "d", "s"]\nrf = false\npolarity = -1'
    device.write_text((FOLDER / "mesfet.toml").read_text("utf-8").replace('probes = ["g", "d"]', probes), "utf-8")
    result = waferstation("run", "fet-cold", "--bench", f"sim:{device}", "--out", tmp_path, "--json").json
    assert result["polarity"] == ("n-channel" if rf else "p-channel")
    assert_near({name: p["value"] for name, p in result["parameters"].items()}, result["truth"], RESISTANCES, 0.03)
    sweeps = {m.name: m for m in station.read(tmp_path / "run.h5").measurements}
    assert ("source_idle" in sweeps, "source_open" in sweeps) == (rf, not rf)
    assert max(np.abs(m.columns["ig"].values).max() for m in sweeps.values()) == pytest.approx(0.02)


def test_the_channel_of_an_enhancement_fet_opens_with_the_gate_current(waferstation, tmp_path):
    device = tmp_path / "device.toml"
    text = (FOLDER / "mesfet.toml").read_text("utf-8")
    device.write_text(text.replace("vto = -1.95", "vto = 0.15").replace("beta = 0.034", "beta = 0.15"), "utf-8")
    result = waferstation("run", "fet-cold", "--bench", f"sim:{device}", "--out", tmp_path, "--json").json
    assert_near({name: p["value"] for name, p in result["parameters"].items()}, result["truth"], RESISTANCES, 0.02)
    assert result["passed"]


def test_statz_and_the_small_signal_circuit_on_the_bench(waferstation, tmp_path):
    result = waferstation("run", "mesfet-statz", "--bench", "sim", "--out", tmp_path, "--json").json
    values, truth = {name: p["value"] for name, p in result["parameters"].items()}, result["truth"]
    assert_near(values, truth, truth.keys() - {"ls"}, 0.03)
    assert_near(values, truth, ["ls"], 0.05)  # its standard error is 2 %
    assert (result["passed"], values["gamma"]) == (True, 0)
    with h5py.File(tmp_path / "run.h5") as file:
        stored = file["extracted/resistances"]
        assert stored["dc"][:3] == pytest.approx([truth[name] for name in stored["resistance"].asstr()[:3]], rel=0.03)
        assert stored["rf"][:3] == pytest.approx(stored["dc"][:3], rel=0.12)
    circuit = station.extract("fet-small-signal", tmp_path / "run.h5")
    assert_near(circuit.values, truth, ("lg", "ld", "ls", "cds"), 0.05)
    assert circuit.errors["s"].rms < 0.5


def test_rf_resistances_of_a_shallow_channel_that_few_biases_open(waferstation, tmp_path):
    device = tmp_path / "device.toml"
    text = (FOLDER / "mesfet.toml").read_text("utf-8")
    device.write_text(text.replace("vto = -1.95", "vto = -0.6").replace("beta = 0.034", "beta = 0.1"), "utf-8")
    result = waferstation("run", "fet-small-signal", "--bench", f"sim:{device}", "--out", tmp_path, "--json").json
    with (tmp_path / "resistances.csv").open(encoding="utf-8") as file:
        found = {row["resistance"]: float(row["rf"]) for row in csv.DictReader(file)}
    assert_near(found, result["truth"], RESISTANCES, 0.15)


def test_the_rf_resistances_serve_where_the_gate_current_was_too_low(waferstation, tmp_path):
    options = ("--bench", "sim", "--set", "ig_max=1m", "--out", tmp_path, "--json")
    result = waferstation("run", "fet-small-signal", *options).json
    assert said(result["notes"], "The RF values are used")
    for name in RESISTANCES:
        found = result["parameters"][name]
        assert abs(found["value"] - result["truth"][name]) < 3 * found["stderr"] < found["value"]


def test_a_lot_shares_one_bias_and_rejects_broken_dies(waferstation, tmp_path):
    waferstation("run", "fet-small-signal", "--bench", "sim", "--wafer", "grid:3x2", "--out", tmp_path)
    with (tmp_path / "parameters.csv").open(encoding="utf-8") as file:
        rows = {row["site"]: row for row in csv.DictReader(file)}
    good = [site for site, row in rows.items() if row["status"] == "good"]
    assert sorted(good) == ["x0y0", "x0y1", "x1y0"]
    assert "not in contact" in rows["x2y1"]["remark"]
    results = [json.loads((tmp_path / "devices" / site / "result.json").read_text("utf-8")) for site in good]
    assert len({result["settings"]["card_vgs"] for result in results}) == 1
    for site, result in zip(good, results, strict=True):
        assert float(rows[site]["rs"]) == pytest.approx(result["truth"]["rs"], rel=0.03)
        assert float(rows[site]["ft"]) == pytest.approx(24e9, rel=0.1)


def test_an_earlier_result_does_not_pass_for_the_dc_method(waferstation, tmp_path):
    station.extract("fet-cold", shared("synthetic/cold-lumped"), tmp_path)
    earlier = ("--from", tmp_path / "result.json")
    result = waferstation(
        "extract", "fet-small-signal", shared(FP1), *earlier, "--out", tmp_path / "new", "--json"
    ).json
    assert result["parameters"]["rs"]["value"] == pytest.approx(4.1, rel=0.1)


@pytest.mark.parametrize(("recipe", "data"), [("fet-cold", FP1), ("fet-small-signal", "synthetic/mesfet")])
def test_data_for_another_recipe_are_refused(recipe, data):
    with pytest.raises(InputError, match="nothing to fit"):
        station.extract(recipe, shared(data))


def test_statz_on_curves_from_ngspice():
    result, truth = station.extract("mesfet-statz", shared("synthetic/mesfet")), synthetic_truth("mesfet")
    assert_near(result.values, truth, truth, 0.03)
    assert (result.warnings, result.values["gamma"]) == ((), 0)


def test_statz_without_the_cold_fet_says_what_is_missing():
    result = station.extract("mesfet-statz", shared("synthetic/mesfet/output.mdm"))
    assert said(result.warnings, "RS and RD are taken as zero")


def test_small_signal_circuit_of_a_real_fet(tmp_path):
    result = station.extract("fet-small-signal", shared(FP1), tmp_path, settings={"card_vgs": -2.5, "card_vds": 10})
    assert result.errors["s"].rms <= 3.3
    assert result.errors["s"].points == 72 * 100 * 4
    assert_near(result.values, {"rs": 4.1, "rd": 5.7}, ("rs", "rd"), 0.1)
    with (tmp_path / "elements.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 72
    assert min(float(row[name]) for row in rows for name in ELEMENTS) >= 0
    assert result.ranges["vgs"] == "-2.5 V"

    (measured,) = reading.read([shared(FP1)]).measurements
    row = (measured.columns["v1_set"].values == -2.5) & (measured.columns["v2_set"].values == 10)
    freq, s = measured.spectrum.freq[::10], measured.spectrum.arrays[RAW][row, ::10]
    _, y = spice.simulate(result.card.splitlines(), "dut", np.zeros((1, 3)), 27, freq, (1, 0), "pads=1")
    errors = np.abs(twoport.y_to_s(y) - s) / np.maximum(np.abs(s), [[0.1, 0.01], [0.1, 0.1]])
    assert np.sqrt(np.mean(errors**2)) < 0.033


def test_statz_on_a_real_fet():
    result = station.extract("mesfet-statz", shared(FP1))
    assert (result.settings["id_min"], result.errors["id"].points) == (5e-3, 57)
    assert result.errors["id"].rms <= 6.5
    assert not result.parameters["alpha"].determined


def test_without_cold_data_the_parasitics_are_said_to_be_missing():
    (measured,) = reading.read([shared(FP1)]).measurements
    result = fit("fet-small-signal", [some_rows(measured, slice(40, 44))])
    assert said(result.warnings, "without cold-FET data")
    assert not result.parameters["rs"].extracted


def test_a_gate_that_is_driven_into_a_short():
    """Dambrine's own conditions: the diode is a resistance nVt / Ig."""
    freq, ig = np.linspace(1e9, 2e10, 20), np.array([5e-3, 1e-2, 2e-2, 4e-2])
    vg, jw = 0.8 + 0.03 * np.log(ig / 5e-3), 2j * np.pi * freq
    gate, source, drain = 2.5 + 0.03 / ig[:, None] + 6e-11 * jw, 1.5 + 8e-12 * jw + 0 * ig[:, None], 3 + 5e-11 * jw
    z = np.stack([gate + source, source, source, drain + source], axis=-1).reshape(4, 20, 2, 2)
    columns = {"vg": Column(vg, "v", "g", forced=True, order=1), "ig": Column(ig, "i", "g")}
    columns["vd"] = Column(0 * vg, "v", "d", forced=True)
    spectrum = Spectrum(freq, {RAW: twoport.y_to_s(twoport.inverse(z))})
    (real,) = reading.read([shared(FP1)]).measurements
    result = fit("fet-small-signal", [Measurement("cold", columns, np.zeros(4, int), spectrum), some_rows(real, [40])])
    assert_near(result.values, {"rg": 2.5, "rs": 1.5, "rd": 3}, RESISTANCES, 1e-3)


def test_a_calibration_in_software_does_not_keep_the_pads_in():
    def calibrated(m):
        arrays = {RAW: m.spectrum.arrays[RAW] / 2, CALIBRATED: m.spectrum.arrays[RAW]}
        return replace(m, spectrum=replace(m.spectrum, arrays=arrays))

    specimen = prepare(replace(load("mesfet-statz").recipe, prepare=()), reading.read([shared(FP1)]), {}).specimen
    (expected,) = fet_pads.remove(specimen).points.measurements
    points = replace(specimen.points, measurements=tuple(map(calibrated, specimen.points.measurements)))
    (found,) = fet_pads.remove(replace(specimen, points=points)).points.measurements
    assert not expected.spectrum.has_pads
    np.testing.assert_allclose(found.spectrum.device, expected.spectrum.device)
