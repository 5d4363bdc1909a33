import shutil
import subprocess
import sys

import h5py
import pytest

import station
from benchmarks.damaged_runs import damage_outcomes
from extract.base.errors import InputError
from extract.base.findings import Table
from extract.data import store
from extract.data.measurement import Run, join
from extract.data.truth import Truth, read_truth
from tests.support import ROOT
from tests.support.data import assert_same, network, sweep


@pytest.fixture
def path(tmp_path):
    store.write_run(tmp_path / "run.h5", Run((sweep("a/b"), network()), {"recipe": "text"}), truth=Truth({"bf": 9.0}))
    return tmp_path / "run.h5"


def test_round_trip(path):
    run = store.read_run(path)
    for found, expected in zip(run.measurements, (sweep("a/b"), network()), strict=True):
        assert_same(found, expected)
        assert found.conditions == expected.conditions
    assert run.provenance["recipe"] == "text"
    assert read_truth(path) == {"bf": 9.0}


def test_plain_h5py_finds_values_and_units(path):
    with h5py.File(path) as file:
        column = file["measurements/000001_a_b/columns/vb"]
        assert (column[0], column.attrs["unit"]) == (0.6, b"V")


def test_data_are_not_overwritten_without_force(path):
    with pytest.raises(InputError, match="--force"):
        store.write_run(path, Run(()))
    assert len(store.read_run(path).measurements) == 2


def test_finished_sweeps_survive_a_kill(path):
    script = (
        "import sys, pathlib; from extract.data.store import new_journal; from tests.support.data import sweep\n"
        "journal = new_journal(pathlib.Path(sys.argv[1]))\n"
        "for curve in range(10000):\n journal.add(sweep('more', curve)); print(curve, flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script, path], cwd=ROOT, stdout=subprocess.PIPE) as process:
        for _ in range(5):
            process.stdout.readline()
        process.kill()
    run = store.read_run(path)
    curves = run.measurements[-1].curve.max() + 1
    assert curves >= 5
    assert_same(run.measurements[-1], join([sweep("more", curve) for curve in range(curves)]))
    assert "unfinished" in run.warnings[0]


def test_a_merge_that_was_cut_short_doubles_nothing(path, tmp_path):
    store.new_journal(path).add(sweep("more"))
    shutil.copytree(store.parts_folder(path), tmp_path / "kept")
    store.merge(path)
    shutil.copytree(tmp_path / "kept", store.parts_folder(path))
    assert_same(store.read_run(path).measurements[-1], sweep("more"))


@pytest.mark.parametrize(("attribute", "value", "cause"), [("format_version", 99, "upgrade"), ("format", "x", "not a")])
def test_newer_and_foreign_files_are_refused(path, attribute, value, cause):
    with h5py.File(path, "r+") as file:
        file.attrs[attribute] = value
    with pytest.raises(InputError, match=cause):
        store.read_run(path)


def test_a_truncated_file_is_named(path):
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match=r"run\.h5: .* cut short"):
        store.read_run(path)


def test_a_file_edited_with_plain_h5py_opens(path):
    with h5py.File(path, "r+") as file:
        file["measurements/000001_a_b"].attrs["device"] = "q\u00b5"
        file["measurements/000001_a_b/columns/vb"][0] = 0.5
        file["provenance/notes"] = "edited"
        del file["measurements/000002_s"]
        file.flush()
        held = subprocess.run([sys.executable, "-m", "station", "show", path], cwd=ROOT, capture_output=True, text=True)
    assert "another program has it open" in held.stderr
    run = store.read_run(path)
    (first,) = run.measurements
    assert (first.conditions.device, first.columns["vb"].values[0]) == ("q\u00b5", 0.5)
    assert run.provenance["notes"] == "edited"


def test_a_table_may_have_any_titles(path):
    store.store_tables(path, "r", [Table("Figures", ("size", "Ion (A/um)"), [("a", 1.5), ("b", None)], name="t")])
    with h5py.File(path) as file:
        assert file["extracted/t/Ion (A%2Fum)"][0] == 1.5


def test_a_copy_keeps_what_happened(tmp_path):
    original = ROOT / "tests/fixtures/run-v1.h5"
    station.import_files(original, tmp_path / "copy.h5")
    copy = store.RunFile(tmp_path / "copy.h5")
    assert (copy.events, copy.finished) == (store.RunFile(original).events, True)


def test_damage_is_refused_or_harmless(tmp_path):
    outcomes = damage_outcomes(tmp_path / "run.h5", trials=150)
    assert set(outcomes) <= {"refused", "unchanged"}
    assert outcomes["refused"] > 100


def test_a_journal_cut_anywhere_keeps_its_whole_records(path):
    journal = store.new_journal(path)
    journal.add(sweep("more", 0))
    whole = journal.path.stat().st_size
    journal.add(network("last"))
    data = journal.path.read_bytes()
    for end in range(whole, len(data), 37):
        for tail in (b"", bytes(len(data) - end)):  # a power cut may leave zeros
            journal.path.write_bytes(data[:end] + tail)
            assert_same(store.read_run(path).measurements[-1], sweep("more"))
    for at in (5, 40):  # in the length, and in the body
        journal.path.write_bytes(data[:at] + b"?" + data[at + 1 :])
        with pytest.raises(InputError, match="damaged"):
            store.merge(path)
        assert journal.path.exists()


def test_a_sweep_that_goes_on_after_a_merge_is_one_group(path):
    for curve in range(2):
        store.new_journal(path).add(sweep("more", curve))
        assert store.merge(path) == 3
    assert_same(store.read_run(path).measurements[-1], join([sweep("more", 0), sweep("more", 1)]))
