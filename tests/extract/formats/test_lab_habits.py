"""Habits of labs' and simulators' files that are easy to misread in silence."""

import gzip

import numpy as np
import pytest

import station
from extract.base.errors import InputError
from extract.formats import reading

TWO_PORT = "1 .9 -26 3.5 157 .04 76 .6 -14\n2 .6 -144 1.3 40 .1 40 .5 -85\n"


def columns(run):
    (measurement,) = run.measurements
    return {name: column.values.tolist() for name, column in measurement.columns.items()}


def meanings(run):
    return [column.kind + column.terminal for column in run.measurements[0].columns.values()]


@pytest.mark.parametrize("heading", ["I(A) corner_ff", "corner_ff", "run_fs", "Id_ff", "nmos_FF"])
def test_a_corner_in_a_heading_is_no_unit(read, heading):
    assert list(columns(read(f"V,{heading}\n0.5,2\n0.6,3\n")).values())[1] == [2, 3]


def test_femtofarads_stay_a_unit_of_a_capacitance(read):
    assert columns(read("Vg,Cgd_fF\n0,2\n1,3\n"))["cgd"] == [2e-15, 3e-15]


@pytest.mark.parametrize("mark", ["# ", "#", "% ", ""])
@pytest.mark.parametrize("separator", ["\t", ",", " "])
def test_a_quoted_first_heading_keeps_its_unit(read, mark, separator):
    text = f'{mark}"Vg (mV)"|"Id (nA)"\n400|12\n500|310\n'.replace("|", separator)
    assert columns(read(text)) == {"vg": [0.4, 0.5], "id": [12e-9, 310e-9]}


def test_a_quoted_heading_keeps_its_unit_after_a_spreadsheet_has_saved_it(read):
    assert columns(read('"# ""Vg (mV)""",Id\n400,1e-9\n500,2e-9\n'))["vg"] == [0.4, 0.5]


@pytest.mark.parametrize("comment", ["# current of diode", "# measured by Id lab", "# Vg sweep, second try today"])
def test_the_words_of_a_comment_are_no_column_names(read, comment):
    run = read(f"{comment}\n0.1 1e-9 5\n0.2 1e-8 5\n0.3 1e-7 5\n", "a.dat")
    assert list(columns(run)) == ["column1", "column2", "column3"]


@pytest.mark.parametrize("entry", ["# Column {}: {}", "% col {} = {}", "# {}: {}", "! {}) {}"])
def test_a_legend_names_the_columns(read, entry):
    legend = "".join(entry.format(k, name) + "\n" for k, name in enumerate(["Gate voltage (V)", "Id (mA)"], 1))
    run = read(legend + "0 0.1\n1 2\n2 5\n", "a.dat")
    assert meanings(run) == ["vg", "id"]
    assert list(columns(run).values()) == [[0, 1, 2], [1e-4, 2e-3, 5e-3]]


def test_a_legend_may_stand_in_one_line(read):
    run = read("# Columns: 1=Vg (V), 2=Id (mA)\n0 0.1\n1 2\n2 5\n", "a.dat")
    assert columns(run) == {"vg": [0, 1, 2], "id": [1e-4, 2e-3, 5e-3]}


def test_a_source_meters_buffer_is_a_diode_curve(read):
    rows = "".join(f"{k},{i},Amp DC,F,{v},Volt DC\n" for k, (v, i) in enumerate([(0.5, 1e-4), (0.6, 2e-3)], 1))
    run = read("Style,Standard\nCount,2\nIndex,Reading,Unit,Math,Value,Unit\n" + rows)
    measurement = run.measurements[0]
    assert measurement.find("v", "a").values.tolist() == [0.5, 0.6]
    assert measurement.find("i", "a").values.tolist() == [1e-4, 2e-3]


def test_a_bias_under_each_table_holds_for_that_table(read):
    run = read("Vg,Id\n0,1e-9\n1,1e-5\nVds = 0.1 V\n\nVg,Id\n0,2e-9\n1,5e-5\nVds = 2 V\n")
    assert np.concatenate([m.columns["vds"].values for m in run.measurements]).tolist() == [0.1, 0.1, 2, 2]
    assert "under a table" in run.warnings[0]


def test_a_result_under_a_table_is_no_bias(read):
    assert list(columns(read("Vg,Id\n0,1e-9\n1,1e-5\nVg = 0.45 V\n"))) == ["vg", "id"]


def test_a_last_column_without_a_name_is_kept(read):
    assert columns(read("Vd,Id,\n0,0,7\n1,1e-3,8\n"))["column3"] == [7, 8]


@pytest.mark.parametrize(
    ("headings", "meant"),
    [
        ("SrcV,SrcI,DrnV,DrnI", ["vs", "is", "vd", "id"]),
        ("Vdrain1,Idrain1,Vgate1,Igate1", ["vd", "id", "vg", "ig"]),
        ("Gate1V,Gate1I,V_drain_2,I_drain_2", ["vg", "ig", "vd", "id"]),
        ("SrcV,I,Time,Note", ["va", "ia", "t", ""]),
        ("SrcV,MeasI,Time,Note", ["va", "ia", "t", ""]),
    ],
)
def test_names_with_short_forms_and_channel_numbers(read, headings, meant):
    assert meanings(read(f"{headings}\n0,0,1,0\n1,1e-3,1,2e-3\n2,3e-3,1,5e-3\n")) == meant


def test_of_two_numbered_currents_neither_is_chosen_in_silence(read):
    run = read("Vd,Id1,Id2\n0,0,0\n1,1e-3,2e-3\n")
    assert meanings(run) == ["vd", "i", "i"]
    assert "several columns could be id" in run.warnings[0]


@pytest.mark.parametrize("counter", ["Run", "Step"])
def test_the_steps_of_an_ltspice_export_are_curves(read, counter):
    steps = [
        f"Step Information: Vgs={vgs}  ({counter}: {k}/2)\n0\t0\n1\t{k}e-3\n" for k, vgs in ((1, "500m"), (2, "1"))
    ]
    run = read("vds\tId(M1)\n" + "".join(steps), "export.txt")
    assert columns(run) == {"vds": [0, 1, 0, 1], "id(m1)": [0, 1e-3, 0, 2e-3], "vgs": [0.5, 0.5, 1, 1]}
    assert run.measurements[0].curve.tolist() == [0, 0, 1, 1]


def test_an_untagged_application_test_gives_its_conditions(read):
    head = "Setup title,a\nApplication test name,b\nName,Lg,Wg,Temp,Vd\nValue,2E-06,2E-05,85,0.1\n"
    (measurement,) = read(head + "Vgate,Idrain\n0,1e-9\n1,1e-5\n").measurements
    assert (measurement.conditions.temperature, measurement.conditions.geometry) == (85, {"w": 2e-5, "l": 2e-6})
    assert measurement.find("v", "d").values.tolist() == [0.1, 0.1]


def test_mdif_names_may_run_over_lines(read):
    text = "BEGIN ACDATA\n# GHz S RI R 50\n% F N11X N11Y N12X N12Y\n N21X N21Y N22X N22Y\n1 1 2 3 4\n 5 6 7 8\nEND\n"
    assert read(text, "a.mdf").measurements[0].spectrum.at_probes.ravel().tolist() == [1 + 2j, 3 + 4j, 5 + 6j, 7 + 8j]


def test_touchstone_comments_give_bias_and_temperature(read):
    run = read("! Vce =\t2\u00a0V, Ib = 10 uA\n! Temp: 85 C\n# GHz S MA R 50\n" + TWO_PORT, "a.s2p")
    assert columns(run) == {"vce": [2], "ib": [1e-5]}
    assert run.measurements[0].conditions.temperature == 85
    assert "taken from its comments" in run.warnings[0]


def test_a_description_beats_touchstone_comments(read):
    run = read("! Vds = 2 V\n# GHz S MA R 50\n" + TWO_PORT, "a.s2p", "bias = { vd = 3 }")
    assert columns(run) == {"vd": [3]}


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        ("# s S MA R 50", "time"),
        ("# ms S MA R 50", "time"),
        ("# S S MA R 50", "time"),
        ("! CW Time Sweep\n# S MA R 50", "time"),
        ("# GHz S MA R 50+5j", "complex"),
        ("# GHz S MA R (50-j5)", "complex"),
        ("! Port Impedance 48 7 48 7\n# GHz S MA", "complex"),
    ],
)
def test_what_touchstone_cannot_hold_is_refused_by_name(read, head, cause):
    with pytest.raises(InputError, match=cause):
        read(f"{head}\n{TWO_PORT}", "a.s2p")


@pytest.mark.parametrize(("name", "text"), [("a.csv", "V,I\n0,0\n1,2\n"), ("a.s2p", "# GHz S MA\n" + TWO_PORT)])
def test_a_gzipped_file_reads_as_its_content(read, tmp_path, name, text):
    (tmp_path / "packed").mkdir()
    (tmp_path / f"packed/{name}.gz").write_bytes(gzip.compress(text.encode()))
    (packed,), (plain,) = reading.read([tmp_path / "packed"]).measurements, read(text, name).measurements
    assert packed.name == plain.name
    np.testing.assert_equal(packed.table(), plain.table())


def test_a_gzip_file_that_is_cut_short_or_too_large_is_refused(tmp_path, monkeypatch):
    data, path = gzip.compress(b"V,I\n" + b"1,2\n" * 1000), tmp_path / "a.csv.gz"
    path.write_bytes(data[:-12])
    with pytest.raises(InputError, match="cut short"):
        reading.read([path])
    path.write_bytes(data)
    monkeypatch.setattr(reading, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="limit"):
        reading.read([path])


def test_a_data_sheets_ambient_temperature_is_read(read):
    run = read("! VCE = 2.0 V, IC = 5.0 mA  Ta=85\u00b0C\n# GHz S MA R 50\n" + TWO_PORT, "a.s2p")
    assert run.measurements[0].conditions.temperature == 85


@pytest.mark.parametrize(("unit", "size"), [("mA/mm", 2e-4), ("mA/cm2", 2e-5)])
def test_the_advice_makes_a_current_of_a_density(tmp_path, unit, size):
    (tmp_path / "a.csv").write_text(f"Vg,Vd,Id ({unit})\n-3,10,1\n-2,10,100\n-1,10,400\n", "utf-8")
    assert 'put columns."id" = "id"' in station.read(tmp_path).warnings[0]
    (tmp_path / "waferstation.toml").write_text(f'columns."id" = "id"\nscale."id" = {size}', "utf-8")
    column = station.read(tmp_path).measurements[0].columns["id"]
    assert (column.terminal, column.values[-1]) == ("d", pytest.approx(0.08))
