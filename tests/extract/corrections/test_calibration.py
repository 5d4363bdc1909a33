"""Raw data are made by scikit-rf's cascading, which shares nothing with our correction."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

import station
from benchmarks.calibration import MICRONS, left_out
from extract.corrections.standards import LIGHT
from extract.data.measurement import Column, Run
from extract.workflow.preparation import prepare
from recipes.loader import load
from tests.support import shared

FREQ = skrf.Frequency(2, 40, 20, "GHz")
JW = 2j * np.pi * FREQ.f
GAMMA = 5 + JW * np.sqrt(6) / LIGHT
TRANSISTOR = np.array([[0.6 - 0.5j, 0.02j], [-3 + 2j, 0.4 - 0.3j]])
SOLT = """[solt]
short = { file = "short.s2p", inductance = "5p" }
open = { file = "open.s2p", capacitance = "-8f" }
load = { file = "load.s2p", resistance = 49, inductance = "3p" }
thru = { file = "thru.s2p", delay = "1p" }
"""
TRL = """switch_terms = "switch.s2p"
[trl]
permittivity = 5
impedance = 44
reflect = { file = "reflect.s2p", offset = "-100u" }
lines = [{ file = "200.s2p", length = "200u" }, { file = "900.s2p", length = "900u" },
         { file = "3000.s2p", length = 3e-3 }]
"""


def network(s, z0=50):
    result = skrf.Network(frequency=FREQ, s=np.broadcast_to(s, (len(FREQ), 2, 2)).astype(complex), z0=z0)
    result.renormalize(50)
    return result


def one_port(z):
    return network(((z - 50) / (z + 50))[:, None, None] * np.eye(2))


def line(transmission, z0=50):
    return network(transmission[:, None, None] * (1 - np.eye(2)), z0)


@pytest.fixture
def folder(tmp_path):
    delay = np.exp(-JW * 3e-10)[:, None, None]
    left, right = network(delay * [[0.1, 0.7], [0.8j, 0.15j]]), network(delay * [[-0.12, 0.6], [0.75, 0.05j]])
    switch = network(delay * [[0, 0.1], [0.2j, 0]])
    standards = {
        "short": one_port(JW * 5e-12),
        "open": one_port(1 / (JW * -8e-15)),
        "load": one_port(49 + JW * 3e-12),
        "thru": line(np.exp(-JW * 1e-12)),
        "reflect": one_port(JW * 2e-12),
        "dut": network(TRANSISTOR),
    } | {str(microns): line(np.exp(-GAMMA * microns * 1e-6), 44) for microns in (200, 900, 3000)}
    for name, standard in standards.items():
        raw = skrf.calibration.terminate(left**standard**right, switch.s21, switch.s12)
        raw.write_touchstone(str(tmp_path / name))
    switch.write_touchstone(str(tmp_path / "switch"))
    return tmp_path


def kit(folder, text):
    (folder / "kit.toml").write_text(text, "utf-8")
    return folder / "kit.toml"


@pytest.mark.parametrize("text", [SOLT, TRL], ids=["solt", "trl"])
def test_a_transistor_is_recovered_and_its_raw_data_are_kept(folder, waferstation, text):
    done = waferstation("calibrate", kit(folder, text), folder / "dut.s2p", "--out", folder / "run.h5")
    assert (done.status, "Warning" in done.err) == (0, False), done
    spectrum = station.read(folder / "run.h5").measurements[0].spectrum
    np.testing.assert_allclose(spectrum.device[0], network(TRANSISTOR).s, atol=1e-8)
    np.testing.assert_array_equal(
        spectrum.arrays["s"], station.read(folder / "dut.s2p").measurements[0].spectrum.device
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "either a table"),
        (SOLT.replace("delay", "dilay"), "line 5"),
        (SOLT.replace("load.s2p", "gone.s2p"), "gone.s2p"),
        (SOLT.replace("load.s2p", "open.s2p"), "same data"),
        (SOLT.replace("open.s2p", "reflect.s2p"), "look alike"),
        (SOLT.replace("thru.s2p", "reflect.s2p"), "thru had no contact"),
        (SOLT.replace("load.s2p", "x").replace("open.s2p", "load.s2p").replace('"x"', '"open.s2p"'), "mixed up"),
        (TRL.replace('"900u"', "900"), "in metres"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_bad_standards_are_refused(folder, waferstation, text, cause):
    assert cause in waferstation.refuses("calibrate", kit(folder, text), "--out", folder / "cal.h5")
    assert not (folder / "cal.h5").exists()


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [('"900u"', '"1500u"', "length"), ('switch_terms = "switch.s2p"', "", "switch"), ("900.s2p", "dut.s2p", "matched")],
)
def test_a_doubtful_trl_says_so(folder, old, new, doubt):
    assert doubt in station.calibrate(kit(folder, TRL.replace(old, new)), [], folder / "cal.h5").warnings[0]


def test_an_export_holds_the_calibrated_data(folder, waferstation):
    station.calibrate(kit(folder, SOLT), folder / "dut.s2p", folder / "run.h5")
    assert waferstation("export", folder / "run.h5", "--format", "touchstone", "--out", folder / "out").status == 0
    (exported,) = station.read(folder / "out").measurements
    np.testing.assert_allclose(exported.spectrum.device[0], network(TRANSISTOR).s, atol=1e-8)


def test_a_recipe_finds_its_calibration_from_its_own_folder(folder):
    station.calibrate(kit(folder, SOLT), [], folder / "cal.h5")
    (folder / "mine.toml").write_text('extends = "bjt-gp"\nsettings.calibration.default = "cal.h5"\n', "utf-8")
    bias = {f"v{pin}": Column(np.array([v]), "v", pin, forced=True) for pin, v in (("b", 0.8), ("c", 1.0), ("e", 0.0))}
    raw = replace(station.read(folder / "dut.s2p").measurements[0], columns=bias)
    ready = prepare(load(folder / "mine.toml").recipe, Run((raw,)), {"deembed": "none"})
    np.testing.assert_allclose(
        ready.specimen.points.measurements[0].spectrum.device[0], network(TRANSISTOR).s, atol=1e-8
    )


def test_other_frequencies_are_refused(folder, waferstation):
    (folder / "other.s2p").write_text("# GHz S RI R 50\n3 0 0 1 0 1 0 0 0\n", "utf-8")
    arguments = kit(folder, SOLT), folder / "other.s2p", "--out", folder / "run.h5"
    assert "not measured at 3e+09 Hz" in waferstation.refuses("calibrate", *arguments)


@pytest.mark.parametrize("microns", MICRONS[1:])
def test_a_real_line_left_out_is_matched_and_reciprocal(microns):
    match, asymmetry = left_out(shared("data/onwafer-trl/mpi-raw"), microns)
    assert match < -27
    assert asymmetry < 0.02
