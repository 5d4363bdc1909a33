from dataclasses import replace

import pytest

from extract.base.errors import InputError
from extract.data import sizes
from extract.data.measurement import Conditions
from tests.support.data import sweep


def look_up(tmp_path, text, *sources, encoding="utf-8"):
    (tmp_path / "sizes.csv").write_text(text, encoding=encoding)
    measurements = [replace(sweep(), conditions=Conditions(source=source)) for source in sources]
    found, _ = sizes.with_sizes(measurements, {"sizes": str(tmp_path / "sizes.csv")}, ("w", "l"), ())
    return [m.conditions.geometry for m in found]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,w,l\nm1,10u,130n\n", "utf-8"),
        ("name,w,l\nm1,1e-5,1.3e-7\n", "utf-8-sig"),
        ("# module 4\nDevice;Width;Length\nM1;10;0,13\n;;\n", "utf-8"),
        ("file\tW (\u00b5m)\tL [nm]\tremark\n*1_idvg*\t10\t130\tgood\n", "utf-16"),
        ("sep=;\nTest chip, module 4\n\nl;w;remark;name\n0,13;10;good;m1\n", "utf-8"),
        (",name,w,l\n,-,[mm],nm\n,m1,0.01,130\n", "utf-8"),
    ],
)
def test_tables_as_people_write_them(tmp_path, text, encoding):
    assert look_up(tmp_path, text, "m1_idvg.csv", encoding=encoding) == [{"w": 1e-5, "l": 1.3e-7}]


def test_a_name_matches_whole_numbers_and_folders(tmp_path):
    found = look_up(tmp_path, "name,w,m\ndut1,1,\ndut12,2,4\n", "dut12_a.csv", "dut1/idvg.csv", "dut13.csv")
    assert found == [{"w": 2e-6, "m": 4}, {"w": 1e-6}, {}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("m1,10,1\n", "must name the columns"),
        ("", "must name the columns"),
        ("name;w;m\nm1;1;1,000\n", "line 2: '1,000' may or may not be thousands"),
        ("name,w,l\n\nm1,ten,1\n", "line 3: 'ten' is not a number"),
        ("name,w,l\nm1,-1,1\n", "line 2: w must be above 0"),
        ("name,w,l\nm1,1,1\nm1,2,1\n", "line 3: 'm1' is listed before"),
        ("name,w,l\nm2,1,1\n", "no row names any of"),
    ],
)
def test_faults_name_their_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        look_up(tmp_path, text, "m1_idvg.csv")


def test_a_missing_table(tmp_path):
    with pytest.raises(InputError, match="setting sizes: there is no file"):
        sizes.with_sizes([sweep()], {"sizes": str(tmp_path / "none.csv")}, (), ())
