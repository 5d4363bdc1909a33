"""Folders, and the descriptions in them."""

import h5py
import pytest

from extract.base.errors import InputError
from extract.formats import reading

TABLE, TWO_PORT = "vb,ic\n0.6,1e-6\n0.7,4e-5\n", "# GHz S RI R 50\n1 .9 0 2 0 0 0 .8 0\n"


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, "utf-8")


def test_other_files_are_listed_and_damage_stops_the_run(waferstation, tmp_path):
    fill(
        tmp_path,
        {"a.csv": TABLE, "notes.txt": "Die 3 of 12 broke.\n", "pads.csv": "pad,use\n1,gate\n", "~$a.xlsx": "x"},
    )
    h5py.File(tmp_path / "other.h5", "w").close()
    assert "not measurements: notes.txt, other.h5, pads.csv\n" in waferstation("show", tmp_path).err
    fill(tmp_path, {"cut.s2p": TWO_PORT[:-6]})
    assert "cut.s2p, line 2" in waferstation.refuses("show", tmp_path)
    done = waferstation("show", tmp_path, "--skip-damaged", "--json")
    assert ([m["name"] for m in done.json["measurements"]], "skipped" in done.err) == (["a"], True)


@pytest.mark.parametrize("command", ["extract", "study"])
def test_fits_can_skip_damaged_files(waferstation, tmp_path, command):
    fill(tmp_path, {"bare.s2p": TWO_PORT, "cut.s2p": TWO_PORT[:-6]})
    words = command, "bjt-gp", tmp_path, "--out", tmp_path / "out"
    assert "add --skip-damaged" in waferstation.refuses(*words)
    assert "Passed over: bare" in waferstation.refuses(*words, "--skip-damaged")


def test_notes_with_a_ragged_table_in_them_do_not_stop_the_run(tmp_path):
    notes = "The third die broke.\n" * 9 + "vb ib ic\n1 2 3\n2 3\n3 4 5\n"
    fill(tmp_path, {"a.csv": TABLE, "notes.txt": notes})
    assert reading.read([tmp_path]).warnings[0].endswith("not measurements: notes.txt")


def test_values_from_the_names_of_files_and_folders(tmp_path):
    description = """\ufefftemperature = "300.15 K"\r\nbias.vc = 1.5\r\ngeometry = { w = "10u" }
        [files."{site}/vb{vb}V.s2p"]\nports = ["base", "collector"]
        [files."pads.s2p"]\ndummy = "open"
        [files."absent*"]\nsite = "x"\n"""
    names = "d1/vb0p75V.s2p", "d2/vbm500mV.s2p", "pads.s2p"
    fill(tmp_path, {"waferstation.toml": description} | dict.fromkeys(names, TWO_PORT))
    run = reading.read([tmp_path])
    first, second, pads = run.measurements
    assert [(m.conditions.site, m.table()["vb"][0]) for m in (first, second)] == [("d1", 0.75), ("d2", -0.5)]
    assert (first.columns["vc"].forced, first.spectrum.ports, first.conditions.geometry) == (
        True,
        ("b", "c"),
        {"w": 1e-5},
    )
    assert (pads.conditions.structure, pads.columns, pads.conditions.temperature) == ("open", {}, pytest.approx(27))
    assert "no file matches 'absent*'" in run.warnings[0]


def test_a_fit_says_what_to_give(waferstation, tmp_path):
    fill(tmp_path, {"a.s2p": TWO_PORT, "b.csv": "x,y\n1,2\n2,3\n3,5\n"})
    message = waferstation.refuses("extract", "bjt-gp", tmp_path, "--out", tmp_path / "out")
    assert "bias = { vc = VOLTS, vb = VOLTS }" in message
    assert 'columns."x" = "v(c)"' in message


def test_the_advice_on_a_current_at_an_unknown_terminal_keeps_it_a_current(waferstation, tmp_path):
    fill(tmp_path, {"b.csv": "i(q),v(q)\n1,2\n2,3\n3,5\n"})
    assert '= "i(c)"' in waferstation.refuses("extract", "bjt-gp", tmp_path, "--out", tmp_path / "out")


def test_a_description_among_the_inputs_names_the_columns(tmp_path):
    fill(tmp_path, {"data/a.txt": "1 5\n2 7\n", "my.toml": 'columns = { column1 = "vgs", column2 = "id (mA)" }'})
    (m,) = reading.read([tmp_path / "data", tmp_path / "my.toml"]).measurements
    assert (m.find("i", "d").values.tolist(), m.find("v", "g").forced) == ([5e-3, 7e-3], True)


@pytest.mark.parametrize(
    ("description", "cause"),
    [
        ("\ntemprature = 3", "line 2: temprature.*did you mean 'temperature'"),
        ('bias = { gain = "1" }', "no voltage or current"),
        ('[files."*"]\ngeometry.w = -1', "line 2.*above 0"),
        ('[files."{colour}.csv"]', "must be a bias"),
        ("site = \u201ca\u201d", "line 1.*retype the left double quotation mark"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_in_a_description(read, description, cause):
    with pytest.raises(InputError, match=cause):
        read(TABLE, description=description)


@pytest.mark.parametrize(
    ("pattern", "name", "expected"),
    [
        ("vg{vg}mV_ig{ig}uA", "vg-500mV_ig20uA", {"vg": -0.5, "ig": 2e-5}),
        ("vg{vg}V_ig{ig}n", "vg0,5V_ig3n", {"vg": 0.5, "ig": 3e-9}),
        ("W{w}um_L{l}nm_{temperature}K", "W10um_L130nm_77K", {"w": 1e-5, "l": 1.3e-7, "temperature": -196.15}),
        ("W{w}_L{l}_m{m}_A{area}um2", "W10_L500n_m4_A9um2", {"w": 1e-5, "l": 5e-7, "m": 4, "area": 9e-12}),
    ],
)
def test_a_unit_in_a_pattern_counts(read, pattern, name, expected):
    (m,) = read(TWO_PORT, f"{name}.s2p", f'[files."{pattern}.s2p"]').measurements
    found = {key: column.values[0] for key, column in m.columns.items()} | dict(m.conditions.geometry)
    found |= {"temperature": m.conditions.temperature} if m.conditions.temperature else {}
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_what_a_description_may_have_meant_otherwise_is_told(read):
    first, second = read(TWO_PORT, "vg05.s2p", 'z0 = 75\n[files."vg{vg}.s2p"]').warnings
    assert ("z0 of its description is not used" in first, "read as 5 V" in second) == (True, True)
