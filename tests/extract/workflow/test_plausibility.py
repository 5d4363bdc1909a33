"""A lab's mistakes are named, and sound devices are left in peace. `benchmarks/mistakes.py` does this at length."""

from dataclasses import replace

import numpy as np
import pytest

import station
from benchmarks import mistakes
from benchmarks.mistaken_labs import MISTAKES
from benchmarks.sound_labs import LABS, Sheet, power_devices, save
from extract.base.errors import InputError
from extract.base.findings import Fault
from extract.devices.bipolar.models.gummel_poon import MODEL as GUMMEL_POON
from extract.devices.bipolar.physics import PHYSICS
from extract.workflow.failures import blamed_on_mistakes
from extract.workflow.plausibility.values import unusual_values
from extract.workflow.preparation import prepare
from recipes.loader import load
from tests.support import shared

VOLTS = np.arange(0.3, 0.91, 0.025)
DIODE = Sheet({"va": VOLTS, "ia": 4e-14 * np.exp(VOLTS / 0.028) / (1 + 4e-14 * np.exp(VOLTS / 0.028) / 0.03)}, 27)
QUICK_DIODE = 'extends = "diode"\ncross_check = false\nsequence = ["forward"]'
# Each mistake is planted in one of its families, and they take turns.
SAMPLE = [
    (name, one.families[k % len(one.families)]) for k, (name, one) in enumerate(MISTAKES.items()) if "die" not in name
]


def codes(recipe, inputs, **settings):
    findings = prepare(load(recipe).recipe, station.read(inputs), settings).findings
    return {finding.code for finding in findings if getattr(finding, "code", "") in {*mistakes.CODES, "amperes"}}


@pytest.fixture
def diode_recipe(tmp_path):
    (tmp_path / "quick.toml").write_text(QUICK_DIODE, "utf-8")
    return tmp_path / "quick.toml"


@pytest.mark.parametrize(("mistake", "family"), SAMPLE)
def test_a_mistake_is_named_and_its_line_restores_the_data(mistake, family):
    outcome = mistakes.attempt(family, mistake, seed=0, fit=False)
    assert outcome.verdict == mistakes.NAMED, outcome.said


@pytest.mark.parametrize("family", LABS)
def test_a_sound_device_gets_no_such_warning(family):
    assert [mistakes.attempt(family, mistakes.SOUND, seed, fit=False).said for seed in range(2)] == [(), ()]


def test_a_power_device_gets_a_note_at_most(tmp_path):
    for recipe, files in power_devices(np.random.default_rng(0)).items():
        most = max(np.abs(v).max() for one in files.values() for name, v in one.columns.items() if name[0] == "i")
        assert most > 40
        assert codes(recipe, save(files, tmp_path / recipe)) <= {"amperes"}


@pytest.mark.parametrize(
    ("recipe", "pattern"),
    [
        ("bjt-gp", "ihp-sg13g2/pnpMPA/*DUT10.mdm"),  # Its gain is 1.
        ("bjt-gp", "ihp-sg13g2/hbt-npn13g2v-T01/f*"),  # Avalanche turns its base current round.
        ("bjt-gp", "sky130/npn/*"),  # Its Gummel plot jumps.
        ("mos-ekv", "sky130/pfet_01v8/*w7u_l0p15*"),
        ("diode", "sky130/diode/p_diode*"),  # It has 10 kohm in series.
        ("mesfet-statz", "cheminfo-iv/easyexpert/HEMT_breakdown.csv"),
    ],
)
def test_a_real_device_with_its_quirks_gets_no_such_warning(recipe, pattern):
    assert codes(recipe, sorted(shared("data").glob(pattern))) == set()


@pytest.mark.parametrize(("settings", "expected"), [({}, "wrong-units"), ({"area": "25u"}, ""), ({"ia_max": 50}, "")])
def test_a_size_or_a_limit_vouches_for_amperes(tmp_path, settings, expected):
    folder = save({"a": DIODE.changed(ia=1e3 * DIODE.columns["ia"])}, tmp_path)
    assert codes("diode", folder, **settings) == {expected} - {""}


def test_a_current_without_a_unit_that_reaches_amperes_is_pointed_out(tmp_path):
    (tmp_path / "a.csv").write_text("V,I\n0.6,0.8\n0.7,6\n0.8,40\n", "utf-8")
    assert "if it is in mA" in station.read(tmp_path).warnings[0]
    (tmp_path / "waferstation.toml").write_text('columns.i = "i (mA)"', "utf-8")
    run = station.read(tmp_path)
    assert (run.warnings, run.measurements[0].columns["i"].values[-1]) == ((), 0.04)


def test_a_mistake_fails_the_card_and_stands_in_it_unless_the_user_overrules(tmp_path, diode_recipe):
    folder = save({"a": replace(DIODE, celsius=150)}, tmp_path / "data")
    result = station.extract(diode_recipe, folder)
    assert (result.passed, result.remarks[0].code) == (False, "wrong-temperature")
    assert "too steep" in " ".join(result.card.replace("*", " ").split())
    overruled = station.extract(diode_recipe, folder, settings={"plausibility": "warn"})
    assert overruled.warnings[0] == result.warnings[0]
    assert not any(isinstance(remark, Fault) and remark.code == "wrong-temperature" for remark in overruled.remarks)


def faint_channel(kelvin, slope_factor, seed, floor=0.0):
    """Transfer curves that leave weak inversion at 10 nA, over 0.1 nA of noise. The sheet says 125 C."""
    vg, vd = np.tile(np.arange(0, 2.01, 0.04), 2), np.repeat([0.5, 2.0], 51)
    current = 2e-8 * np.log1p(np.exp((vg - 0.8) / (2 * slope_factor * 8.617e-5 * kelvin))) ** 2
    current += floor * np.exp(-vg / 0.3) + 1e-10 * np.random.default_rng(seed).standard_normal(len(vg))
    return {"transfer": Sheet({"vg": vg, "vd": vd, "id": current}, 125, "W = 1 um, L = 10 um")}


@pytest.mark.parametrize("seed", range(4))
def test_a_slope_that_barely_clears_the_noise_still_shows_a_wrong_temperature(tmp_path, seed):
    assert codes("mos-ekv", save(faint_channel(200, 1.3, seed), tmp_path / "cold")) == {"wrong-temperature"}
    # Neither an ideal channel nor a leakage that falls toward the foot passes for a colder one.
    assert codes("mos-ekv", save(faint_channel(398, 1.0, seed), tmp_path / "ideal")) == set()
    assert codes("mos-ekv", save(faint_channel(398, 1.0, seed, floor=2e-9), tmp_path / "leaky")) == set()


def test_a_resistor_is_refused(tmp_path, waferstation):
    folder = save({"a": DIODE.changed(ia=VOLTS / 100)}, tmp_path / "data")
    assert "a resistor of 100 ohm" in waferstation.refuses("extract", "diode", folder, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_capacitances_in_picofarads_are_named(tmp_path):
    (tmp_path / "cv.csv").write_text("V,C\n-3,1.2\n-2,1.4\n-1,1.7\n0,2.4\n", "utf-8")
    assert codes("diode", tmp_path) == {"wrong-units"}
    (tmp_path / "waferstation.toml").write_text("scale = { c = 1e-12 }", "utf-8")
    assert codes("diode", tmp_path) == set()


def test_a_die_that_is_a_copy_is_named(tmp_path, diode_recipe):
    dies = {f"die{k}/a": DIODE.changed(ia=factor * DIODE.columns["ia"]) for k, factor in enumerate([1, 1.1, 1.2, 1.1])}
    lot = station.extract(diode_recipe, save(dies, tmp_path / "lot"))
    (warning,) = [remark.text for remark in lot.remarks if remark.code == "copied-die"]
    assert ("die1" in warning, "die3" in warning, "die2" in warning) == (True, True, False)
    assert [device.status for device in lot.devices] == ["good", "good", "good", "doubtful"]


def test_a_file_that_was_copied_to_another_temperature_is_named(tmp_path):
    assert "copy" in codes("diode", save({"a": DIODE, "b": replace(DIODE, celsius=35)}, tmp_path))


def test_a_files_own_deembedding_beats_another_devices_dummies():
    own = sorted(shared("data/ihp-sg13g2/hbt-npn13g2v-T01").glob("spar_v[bc].mdm"))
    dummies = sorted(shared("data/ihp-sg13g2/hbt-npn13g2-T03").glob("dummy*"))
    for method, is_own in (("auto", True), ("open-short", False)):
        ready = prepare(load("bjt-gp").recipe, station.read([*own, *dummies]), {"deembed": method})
        spectrum = ready.specimen.points.measurements[0].spectrum
        assert np.array_equal(spectrum.device, spectrum.supplied) == is_own
        assert any(getattr(finding, "code", "") == "foreign-dummies" for finding in ready.findings) == is_own


def test_output_curves_without_a_base_voltage_give_the_gain_and_the_early_voltage(tmp_path):
    vc, ib = (grid.ravel() for grid in np.meshgrid(np.linspace(1, 8, 15), [1e-5, 2e-5, 3e-5]))
    folder = save({"a": Sheet({"vc": vc, "ib": ib, "ic": 140 * ib * (1 + (vc - 0.75) / 60)}, 27)}, tmp_path)
    result = station.extract("bjt-gp", folder)
    assert (result.values["bf"], result.values["vaf"]) == pytest.approx((140, 60), rel=0.02)
    assert not result.parameters["is"].extracted
    assert any("base voltage is not recorded" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="No measurement records the base voltage"):
        station.extract("bjt-vbic", folder)


def test_a_fitted_value_that_no_transistor_has_is_named():
    (warning,) = unusual_values({"bf": 0.01, "is": 1e-16, "nf": 1.0}, GUMMEL_POON, PHYSICS)
    assert warning.text.startswith("BF is 0.01")


def test_a_method_that_breaks_down_is_blamed_on_the_data_only_if_they_are_known_to_be_wrong():
    with pytest.raises(InputError, match="in mV"), blamed_on_mistakes([Fault("wrong-units", "they are in mV")]):
        raise IndexError
    with pytest.raises(IndexError), blamed_on_mistakes([]):
        raise IndexError


@pytest.mark.parametrize("sweep", ["gummel", "output"])
def test_a_base_in_microamperes_beside_a_collector_in_milliamperes_gets_the_line_for_both(tmp_path, sweep):
    if sweep == "gummel":
        vb = np.linspace(0.4, 0.78, 30)
        columns = {"vb": vb, "vc": 0 * vb + 2, "ib": 1e-17 * np.exp(vb / 0.0259), "ic": 2e-15 * np.exp(vb / 0.0259)}
    else:
        vc, ib = (grid.ravel() for grid in np.meshgrid(np.linspace(1, 8, 15), [1e-5, 2e-5, 3e-5]))
        columns = {"vc": vc, "ib": ib, "ic": 200 * ib * (1 + vc / 60)}
    folder = save({"a": Sheet(columns | {"ib": 1e6 * columns["ib"], "ic": 1e3 * columns["ic"]}, 27)}, tmp_path)
    assert (
        "scale = { ic = 0.001, ib = 1e-06 }"
        in prepare(load("bjt-gp").recipe, station.read(folder), {}).findings[0].text
    )


def test_a_shorted_gate_is_not_taken_for_exchanged_columns():
    files = sorted(shared("pdk/sky130/nfet_g5v0d10v5").glob("*8389_11_12*"))
    assert codes("pcm-mos", files) == {"resistor"}


def test_a_cell_in_the_light_is_named_though_no_line_corrects_it(tmp_path):
    volts = np.linspace(0, 0.65, 40)
    folder = save({"a": Sheet({"va": volts, "ia": 1e-12 * np.exp(volts / 0.0259) - 0.03}, 27)}, tmp_path)
    with pytest.raises(InputError, match="photodiode in the light"):
        station.extract("diode", folder)
