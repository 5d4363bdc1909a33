from dataclasses import replace

import numpy as np
import pytest

from drivers.sim.pads import pad_scattering
from extract.base.errors import InputError
from extract.corrections import dummy_checks
from extract.corrections.deembed import deembed_all
from extract.corrections.dummies import label_dummies
from extract.data.measurement import DEEMBEDDED, Conditions, Measurement, Spectrum
from extract.data.twoport import s_to_y, y_to_s
from extract.formats import reading
from tests.support import shared
from tests.support.findings import told

FREQ = np.linspace(1e9, 20e9, 20)
JW = 2j * np.pi * FREQ[:, None, None]
OFF = JW * np.array([[9e-15, -3e-15], [-3e-15, 5e-15]])


def sweep(name, s, structure="device"):
    return Measurement(name, {}, np.zeros(1, int), Spectrum(FREQ, {"s": s[None]}), Conditions(structure=structure))


DEVICE = sweep("off", pad_scattering(FREQ, OFF))
OPEN, SHORT = sweep("o", pad_scattering(FREQ, 0 * OFF), "open"), sweep("s", pad_scattering(FREQ, None), "short")


def deembedded(measurements, method="auto"):
    labelled, about_dummies = label_dummies(measurements)
    (first, *_), about_pads = deembed_all(labelled, method)
    return first.spectrum, told([*about_dummies, *about_pads])


def posing(measurement, structure):
    return replace(measurement, name="wrong", conditions=Conditions(structure=structure))


def test_matches_the_foundry_except_in_the_file_that_contradicts_itself():
    measurements = reading.read([shared("data/ihp-sg13g2/hbt-npn13g2-T03")]).measurements
    measurements, findings = deembed_all(label_dummies(measurements)[0])
    findings = told(findings)
    differences = {
        m.name: np.abs(m.spectrum.arrays[DEEMBEDDED] - m.spectrum.supplied).max()
        for m in measurements
        if m.name.startswith("spar")
    }
    assert differences.pop("spar_vcb10") > 0.01
    assert len(differences) == 6
    assert max(differences.values()) < 2e-4
    assert [warning.split(":")[0] for warning in findings.warnings] == ["spar_vcb10"]


@pytest.mark.parametrize(("method", "suffix"), [("open-short", ""), ("short-open", "2")])
def test_an_outside_inductor_comes_out_at_one_nanohenry(method, suffix):
    files = [shared(f"data/scikit-rf/deembed/deemb_{name}{suffix}.s2p") for name in ("ind", "open", "short")]
    spectrum, findings = deembedded(reading.read(files).measurements, method)
    inductance = (1 / s_to_y(spectrum.device[0])[:, 0, 0]).imag / (2 * np.pi * spectrum.freq)
    np.testing.assert_allclose(inductance, 1e-9, rtol=1e-3)
    assert not findings.warnings


def test_open_and_thru_remove_the_pads_that_they_assume():
    pad, lead = JW * 20e-15 * np.eye(2), (1 + JW * 30e-12) * np.eye(2)
    shunted = [sweep("dut", y_to_s(pad + OFF)), sweep("pad_open", y_to_s(pad))]
    thru = y_to_s(pad + np.array([[1, -1], [-1, 1]]) / (2 * lead[:, :1, :1]))
    behind = [sweep("dut", y_to_s(pad + np.linalg.inv(lead + np.linalg.inv(OFF)))), sweep("pad_thru", thru)]
    for method, measurements in (("open", shunted), ("thru", behind)):
        np.testing.assert_allclose(deembedded(measurements, method)[0].device[0], y_to_s(OFF), atol=1e-8)


def test_none_overrides_what_was_stored_and_a_method_needs_its_dummies():
    stored = replace(DEVICE, spectrum=deembedded([DEVICE, OPEN, SHORT])[0])
    np.testing.assert_array_equal(deembedded([stored, OPEN, SHORT], "none")[0].device, DEVICE.spectrum.device)
    with pytest.raises(InputError, match="no thru dummy"):
        deembedded([DEVICE, OPEN, SHORT], "thru")


@pytest.mark.parametrize(
    ("wrong", "other", "cause"),
    [
        (posing(DEVICE, "open"), SHORT, "stood on a device"),
        (posing(SHORT, "open"), SHORT, "port 1 conducts"),
        (posing(OPEN, "short"), OPEN, "no contact"),
    ],
)
def test_a_dummy_on_the_wrong_structure_is_dropped_with_what_was_made_of_it(wrong, other, cause):
    spoilt = replace(DEVICE, spectrum=Spectrum(FREQ, DEVICE.spectrum.arrays | {DEEMBEDDED: np.zeros((1, 20, 2, 2))}))
    spectrum, findings = deembedded([spoilt, wrong, other])
    assert cause in findings.warnings[0]
    np.testing.assert_array_equal(spectrum.device, deembedded([DEVICE, other])[0].device)
    retaken, _ = deembedded([spoilt, wrong, OPEN, SHORT])
    np.testing.assert_allclose(retaken.device[0], y_to_s(OFF), atol=1e-9)


@pytest.mark.parametrize(
    ("s", "fault"),
    [
        (OPEN.spectrum.device[0], None),
        (1.05 * OPEN.spectrum.device[0], "not passive"),
        (0.97 * OPEN.spectrum.device[0] + [[0, 0.03], [0, 0]], "not reciprocal"),
        (y_to_s(JW * 25e-15 * (1 - FREQ[:, None, None] / 3e10) * np.eye(2)), "not flat"),
    ],
)
def test_the_dummies_are_checked_for_the_report(s, fault):
    _, findings = deembedded([DEVICE, sweep("o", s, "open"), SHORT])
    assert [fault in warning for warning in findings.warnings] == ([True] if fault else [])
    assert [row[-1] for row in findings.exhibits[0].rows] == ["fails" if fault else "good", "good"]


def test_the_report_tells_the_dummies_of_two_temperatures_apart():
    both = [replace(m, conditions=replace(m.conditions, temperature=t)) for t in (27, 85) for m in (DEVICE, OPEN)]
    rows = deembedded([*both, SHORT])[1].exhibits[0].rows
    assert [row[0] for row in rows] == ["o (27 C)", "s", "o (85 C)"]


@pytest.mark.parametrize("rms", [0, 1e-3])
def test_a_dummys_noise_is_told_from_its_curve_on_any_grid(rms):
    freq, rng = np.geomspace(1e8, 4e10, 400), np.random.default_rng(0)
    s = pad_scattering(freq, None) + rms * rng.normal(size=(len(freq), 2, 2, 2)) @ [1, 1j]
    dummy = replace(SHORT, spectrum=Spectrum(freq, {"s": s[None]}))
    np.testing.assert_allclose(dummy_checks.noise(dummy), np.full((2, 2), rms), rtol=0.2, atol=1e-6)
