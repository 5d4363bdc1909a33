"""EasyEXPERT, workbooks and CITI."""

import zipfile

import numpy as np
import openpyxl
import pytest

from benchmarks.fuzz_seeds import CITI, EASYEXPERT, EASYEXPERT_UNTAGGED
from extract.base.errors import InputError
from extract.data.measurement import Status
from extract.formats import reading


@pytest.mark.parametrize("text", [EASYEXPERT, EASYEXPERT.replace(", ", ";").replace("0.", "0,").replace("1.5", "1,5")])
def test_easyexpert_steps_come_from_the_settings(read, text):
    (m,) = read(text).measurements
    assert m.table()["vg"].tolist() == [1, 1, 1, 2.5, 2.5, 2.5]
    assert (m.curve.tolist(), m.columns["vs"].forced) == ([0, 0, 0, 1, 1, 1], True)
    assert m.columns["id"].flags.tolist() == [0, 0, 0, 0, 0, Status.COMPLIANCE]


def test_a_lost_easyexpert_row_does_not_shift_the_steps(read):
    run = read(EASYEXPERT.replace("DataValue, 0.5, 0.001\n", ""))
    assert (run.measurements[0].table()["vg"].tolist(), "cut short" in run.warnings[0]) == ([1, 1, 2.5, 2.5, 2.5], True)


def test_easyexpert_steps_that_the_file_lacks_are_asked_for(read):
    text = "".join(line for line in EASYEXPERT.splitlines(True) if not line.startswith("TestParameter"))
    assert "bias.vg = [" in read(text).warnings[0]
    assert read(text, description="bias.vg = [1, 2]").measurements[0].table()["vg"].tolist() == [1, 1, 1, 2, 2, 2]


def test_several_easyexpert_tests_in_one_file(read):
    assert [m.name for m in read(EASYEXPERT + "\ufeff" + EASYEXPERT).measurements] == ["data #1", "data #2"]


def test_the_untagged_dialect(read):
    (m,) = read(EASYEXPERT_UNTAGGED).measurements
    assert (m.table()["c"].tolist(), m.table()["vbias"][0], m.conditions.device) == ([2.3e-12, 2.2e-12], 0.25, "d7")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_each_clarius_run_gets_its_own_settings(tmp_path):
    def settings(run, bias):
        rows = "Device Terminal,Drain,Gate,Bulk", "Name,DrainV,GateV,N/A", f"Start/Bias,{bias},0,N/A"
        modes = ["Operation Mode", "Voltage Bias", "Voltage Linear Sweep", "Common"]
        return [["====="], [run], ["====="], *(row.split(",") for row in rows), modes]

    data = [["DrainI", "GateV"], [1e-6, 1.125], ["#REF", 2.125], [3e-6, 3.125]]
    sheets = {"Run2": data, "Run1": data, "Settings": settings("Run2", 5) + settings("Run1", 0.1)}
    second, first = reading.read([workbook(tmp_path / "t.xlsx", **sheets)]).measurements
    assert [(m.name, m.find("v", "d").values[0]) for m in (first, second)] == [("t Run1", 0.1), ("t Run2", 5)]
    np.testing.assert_equal(first.table()["draini"], [1e-6, np.nan, 3e-6])
    assert (first.table()["gatev"][0], first.find("v", "b").forced) == (1.125, True)


def test_damaged_and_swollen_workbooks(tmp_path):
    path = workbook(tmp_path / "t.xlsx", Data=[["V", "I"], [1, 2]])
    whole = path.read_bytes()
    path.write_bytes(whole[:-200])
    with pytest.raises(InputError, match="damaged"):
        reading.read([path])
    path.write_bytes(whole)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/large.xml", "x")
        archive.filelist[-1].file_size = 2**30
    with pytest.raises(InputError, match="when unpacked"):
        reading.read([path])


def test_text_that_is_called_a_workbook(read):
    assert read("V\tI\n1\t2\n", "t.xls").measurements[0].table()["i"].tolist() == [2]


def test_citi_with_segments_and_an_outer_sweep(read):
    (m,) = read(CITI, "misnamed.txt").measurements
    assert (m.table()["vg"].tolist(), m.table()["freq"].tolist()) == ([1, 1, 2, 2], [1e9, 2e9] * 2)
    assert (m.network(1).s[0, 0, 0], m.spectrum.z0) == (0.5 + 0.6j, (75,))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("75,0\nEND\n", "75,", "line 20: the file is cut short"),
        ("0.7,0.8\n", "", "3 values where 4 are declared"),
        ("FREQ MAG 2", "FREQ MAG 9999999999", "limit"),
        ("2e9 2", "2e9 1e12", "limit"),
    ],
)
def test_citi_faults(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(CITI.replace(old, new), "a.cti")


def test_the_parameters_of_an_application_test(read):
    text = """SetupTitle, Id-Vg
ApplicationTest, Id-Vg, Public
TestParameter, Name, Drain, VgStart, Vd, Vsubs, IgLimit
TestParameter, Value, SMU1:MP, 0, 0.1, -1, 0.001
DutParameter, Name, Polarity, Lg, Wg, Temp
DutParameter, Value, -1, 1E-06, 1E-05, 85
DataName, Vgate, Idrain
DataValue, 0, -1E-12
DataValue, -1, -1E-06
DataValue, -2, -3E-06
"""
    run = read(text)
    (m,) = run.measurements
    assert [(m.find("v", at).values[0], m.find("v", at).forced) for at in ("d", "sub")] == [(-0.1, True), (1, True)]
    assert (m.conditions.temperature, m.conditions.geometry) == (85, {"w": 1e-5, "l": 1e-6})
    assert "vd = -0.1, vsubs = 1, temp = 85" in run.warnings[0]
    assert read(text, description="bias.vd = -2").measurements[0].find("v", "d").values[0] == -2


def test_sheets_named_as_dies_and_units_in_a_cells_format(tmp_path):
    book = openpyxl.Workbook()
    for die in (1, 2):
        sheet = book.create_sheet(f"Die {die}")
        for row in (["Vd", "Id"], [1, 1.25], [2, 2 * die]):
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = '0.00" mA"' if die == 1 else "0.0\\ \\u\\A"
    book.save(tmp_path / "t.xlsx")
    found = {m.conditions.site: m.table()["id"].tolist() for m in reading.read([tmp_path / "t.xlsx"]).measurements}
    assert found == {"die1": [1.25e-3, 2e-3], "die2": [1.25e-6, 4e-6]}
