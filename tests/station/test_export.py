import csv
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from skrf.io.touchstone import Touchstone

from extract.base.errors import InputError
from extract.data.measurement import RAW, Column, Conditions, Measurement, Spectrum, Status
from station.exporting import export
from station.importing import read
from tests.support import shared
from tests.support.data import network, sweep
from tests.support.synthetic import write

NUMBERS = st.floats(-900, 900)
CONDITIONS = Conditions("q 1", "3,4", temperature=-40.5, geometry={"w": 1e-6})


@st.composite
def measurements(draw, networks):
    inner, outer = draw(st.integers(1, 3)), draw(st.integers(1, 3))
    count = inner * outer
    vb, vc = (draw(arrays(float, n, elements=NUMBERS)) for n in (inner, outer))
    irregular = draw(arrays(float, count, elements=NUMBERS)) if draw(st.booleans()) else np.zeros(count)
    columns = {
        "vb": Column(np.tile(vb, outer), "v", "b", forced=True, order=1),
        "vce": Column(np.repeat(vc, inner), "v", "c", "e", forced=True, order=2),
        "ie": Column(irregular, "i", "e", forced=True),
        "ic": Column(draw(arrays(float, count, elements=NUMBERS | st.just(np.nan))), "i", "c"),
    }
    spectrum = None
    if draw(networks):
        freq = np.sort(draw(arrays(float, draw(st.integers(1, 3)), elements=st.floats(0, 1e12), unique=True)))
        ports = draw(st.sampled_from([1, 2, 3, 5]))
        s = draw(arrays(float, (count, len(freq), ports, ports, 2), elements=NUMBERS)) @ [1, 1j]
        spectrum = Spectrum(freq, {RAW: s}, z0=draw(st.sampled_from([(50.0,), tuple(25.0 + k for k in range(ports))])))
    return Measurement("m", columns, np.repeat(np.arange(outer), inner), spectrum, CONDITIONS)


def exported(measurement, format, folder):
    export(write(Path(folder), [measurement]), format, Path(folder, "out"))
    return read(Path(folder, "out")).measurements


@pytest.mark.parametrize("format", ["mdm", "csv"])
@given(measurements(st.booleans()))
def test_export_and_import_give_the_same_numbers(format, measurement):
    with tempfile.TemporaryDirectory() as folder:
        (found,) = exported(measurement, format, folder)
    np.testing.assert_equal(found.table(), measurement.table())
    roles = [
        {n: (c.kind, c.terminal, c.reference, c.forced) for n, c in m.columns.items()} for m in (found, measurement)
    ]
    assert roles[0] == roles[1]
    assert replace(found.conditions, source="", notes={}) == CONDITIONS
    assert not found.spectrum or found.spectrum.z0 == measurement.spectrum.z0


@given(measurements(st.just(True)))
def test_we_and_scikit_rf_read_our_touchstone_files(measurement):
    with tempfile.TemporaryDirectory() as folder:
        found = exported(measurement, "touchstone", folder)
        assert len(found) == len(measurement)
        for point, ours in enumerate(found):
            theirs, expected = Touchstone(ours.conditions.source), measurement.network(point)
            for freq, s, z0 in (
                (theirs.f, theirs.s, theirs.z0),
                (ours.network().f, ours.network().s, ours.network().z0),
            ):
                np.testing.assert_equal((freq, s, z0), (expected.f, expected.s, expected.z0))
            assert ours.table()["vce"][0] == measurement.columns["vce"].values[point]


@pytest.mark.parametrize("format", ["mdm", "csv"])
def test_a_clipped_point_stays_clipped(tmp_path, format):
    status = np.array([0, 0, Status.COMPLIANCE], np.uint8)
    columns = {
        "va": Column(np.array([1.0, 2, 3]), "v", "a", forced=True, order=1, compliance=0.1),
        "ia": Column(np.array([0.01, 0.05, 0.1]), "i", "a", status=status),
    }
    (found,) = exported(Measurement("m", columns, np.zeros(3, np.intp)), format, tmp_path)
    np.testing.assert_equal(found.columns["ia"].flags, status)


@pytest.mark.parametrize("format", ["mdm", "csv"])
def test_leakage_does_not_come_back_as_a_device(tmp_path, format):
    (found,) = exported(replace(sweep(), conditions=Conditions(structure="probes-up")), format, tmp_path)
    assert found.conditions.structure == "probes-up"


def test_names_stay_text_and_inside_the_folder(tmp_path):
    m = sweep("../=cmd|x")
    hostile = dict.fromkeys(("=1+1", " @sum(a1)", "a,-2+3", 'b";=4', "\t+x"), m.columns["ic"])
    export(write(tmp_path, [replace(m, columns=hostile)]), "csv", tmp_path / "out")
    text = (tmp_path / "out/cmd_x.csv").read_text("utf-8")
    for separator in ",;":
        assert not [c for c in next(csv.reader([text.split("\n")[0]], delimiter=separator)) if c.strip()[0] in "=+-@"]


def test_deembedded_export_agrees_with_the_foundry(waferstation, tmp_path):
    folder = shared("data/ihp-sg13g2/hbt-npn13g2-T03")
    inputs = [folder / "spar_vb.mdm", *folder.glob("dummy*")]
    assert waferstation("export", *inputs, "--format", "touchstone", "--deembedded", "--out", tmp_path).status == 0
    found = np.array([m.network(raw=True).s for m in read(tmp_path).measurements])
    np.testing.assert_allclose(found, read(inputs[0]).measurements[0].spectrum.supplied, atol=2e-4)


def test_refusals(waferstation, tmp_path):
    run, out = write(tmp_path, [sweep(), network()]), ("--out", tmp_path / "out")
    assert "left out: gummel" in waferstation("export", run, "--format", "touchstone", *out).err
    assert "--force" in waferstation.refuses("export", run, "--format", "touchstone", *out)
    assert "dummies" in waferstation.refuses("export", run, "--format", "csv", "--deembedded", *out)
    with pytest.raises(InputError, match="2 bias points"):
        network().network()


def test_a_page_of_plots(waferstation, tmp_path):
    run = write(tmp_path, [sweep("<img src=x>"), network()])
    assert waferstation("show", run, "--plot", tmp_path / "page.html").status == 0
    page = (tmp_path / "page.html").read_text("utf-8")
    assert (page.count('class="figure"'), "<img src=x>" in page) == (5, False)
    assert waferstation("show", "--plot", run, run).status == 2
