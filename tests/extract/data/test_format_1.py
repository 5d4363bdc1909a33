"""tests/fixtures/run-v1.h5 has every feature of format version 1. Neither it nor these values may ever change."""

import numpy as np

from extract.data import store
from extract.data.events import Event
from extract.data.measurement import Column, Conditions, Measurement, Spectrum
from extract.data.runfile import RunFile
from extract.data.truth import Truth, read_defects, read_truth
from tests.support import ROOT
from tests.support.data import assert_same

PATH = ROOT / "tests/fixtures/run-v1.h5"
PROVENANCE = {"recipe": 'extends = "bjt-gp"', "wafer": '{"dies": [[0, 0], [1, -1], [2, 0]]}', "notes": "\u00b5"}
TRUTH = Truth({"bf": 90.0}, {"x0y0": {"bf": 90.0}, "x1y-1": {"bf": 93.0}}, {"x1y-1": "drift"})
EVENTS = [
    Event("contact", "x0y0", "q1", 85.0, numbers=(1.0, 0.0, 2e-3)),
    Event("measured", "x0y0", "q1", 85.0),
    Event("drift", "x1y-1", "q1", 85.0, "ic changed"),
    Event("measured", "x1y-1", "q1", 85.0),
    Event("open", "x2y0", "q1", 85.0, "no current"),
    Event("finished"),
]
FREQ, S = np.array([1e9, 2e9, 3e9]), (np.arange(24) / 30 + 0.1j).reshape(2, 3, 2, 2)


def on(site):
    return Conditions("q1", site, "device", 85.0, {"w": 1e-6}, "B1500A", "2026-01-02T03:04:05+00:00", "", {"a": "b"})


def measurements():
    bias = {"vb": Column(np.array([0.7, 0.8]), "v", "b", forced=True, order=1, compliance=1e-3)}
    one_curve = np.zeros(2, np.intp)
    for structure in ("open", "short", "thru"):
        conditions = Conditions(site="x0y0", structure=structure, temperature=85.0, source=f"{structure}.s2p")
        yield Measurement(structure, {}, one_curve[:1], Spectrum(FREQ, {"s": S[:1]}, z0=(50.0, 75.0)), conditions)
    yield Measurement("leakage_b", bias, one_curve, None, Conditions(structure="probes-up"))
    arrays = {"s": S, "calibrated": S / 2, "deembedded": S / 4, "nf/min": S.real[..., 0, 0]}
    yield Measurement("s active", bias, one_curve, Spectrum(FREQ, arrays, ("b", "c")), on("x0y0"))
    meter = {"freq": Column(np.full(2, 1e5), "f", forced=True), "cbe_raw": Column(FREQ[:2] * 1e-21, "c", "b", "e")}
    yield Measurement("cv", bias | meter, one_curve, None, on("x0y0"))
    columns = {
        "vb": Column(np.tile([0.6, 0.7, 0.8], 2), "v", "b", forced=True, order=1),
        "vc": Column(np.repeat([1.0, 2.0], 3), "v", "c", forced=True, order=2),
        "ic": Column(np.array([1, 2, 3, np.nan, np.nan, 6]), "i", "c", status=np.array([0, 1, 2, 4, 8, 16], np.uint8)),
        "ic/ib": Column(np.arange(6.0)),
    }
    yield Measurement("gummel", columns, np.repeat([0, 1], 3), None, on("x1y-1"))


def test_it_opens_whole():
    run = store.read_run(PATH)
    for found, expected in zip(run.measurements, measurements(), strict=True):
        assert_same(found, expected)
        assert found.conditions == expected.conditions
        if spectrum := expected.spectrum:
            assert (found.spectrum.ports, found.spectrum.z0) == (spectrum.ports, spectrum.z0)
    assert PROVENANCE.items() <= run.provenance.items()
    assert run.warnings == ("die x1y-1, q1, 85 C: ic changed", "die x2y0, q1, 85 C: no current")


def test_it_opens_a_site_at_a_time():
    stored = RunFile(PATH)
    assert (stored.sites, stored.events, stored.finished) == (["x0y0", "x1y-1"], EVENTS, True)
    assert [m.name for m in stored.read("x1y-1").measurements] == ["open", "short", "thru", "leakage_b", "gummel"]
    assert (read_truth(PATH), read_truth(PATH, "x1y-1")) == (TRUTH.typical, TRUTH.dies["x1y-1"])
    assert read_defects(PATH) == TRUTH.defects
