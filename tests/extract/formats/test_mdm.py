import numpy as np
import pytest

from extract.base.errors import InputError
from extract.data.measurement import Status
from extract.formats import reading

TEXT = """! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  vb V B GROUND SMU1 0.01 LIN 1 0.6 0.8 3 0.1
  vc V C GROUND SMU2 0.002 LIST 2 2 1 2
  ve V E GROUND GND 0 CON 0
 ICCAP_OUTPUTS
  ic I C GROUND SMU2 B
 ICCAP_VALUES
  TEMP "85"
END_HEADER
BEGIN_DB
 ICCAP_VAR vc 1
 #vb ic
  0.6 1e-6
  0.7 4e-5
  0.8 0.002
END_DB
BEGIN_DB
 ICCAP_VAR vc 2
 #vb ic
  0.6 2e-6
  0.7 9.9e37
  0.8 0.001
END_DB
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "gummel.mdm").write_bytes(text.encode(encoding))
    return reading.read_file(tmp_path / "gummel.mdm")


@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")])
def test_values_flags_and_conditions(tmp_path, newline, encoding):
    (m,) = read(tmp_path, TEXT.replace("\n", newline), encoding).measurements
    np.testing.assert_equal(m.columns["ic"].values, [1e-6, 4e-5, 2e-3, 2e-6, np.nan, 1e-3])
    assert m.columns["ic"].flags.tolist() == [0, 0, Status.COMPLIANCE, 0, Status.OVERRANGE, 0]
    assert m.columns["vc"].values.tolist() == [1, 1, 1, 2, 2, 2]
    assert (m.curve.tolist(), m.conditions.temperature, m.columns["ve"].forced) == ([0, 0, 0, 1, 1, 1], 85, True)


def test_a_missing_block_is_a_warning(tmp_path):
    assert "cut short" in read(tmp_path, TEXT[: TEXT.rindex("BEGIN_DB")]).warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[:-12], "line 24: the file is cut short"),
        (TEXT[:100], "ends inside its header"),
        (TEXT.replace("4e-5", "four"), "line 16"),
        (TEXT.replace("0.7 4e-5", "0.7"), "line 16: this row has 1 values"),
        ("", "empty"),
    ],
)
def test_faults_name_the_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("sweep", ["LOG 1 0.6 0.8 16 D 3", "SEG 1 1 0.6 0.8 3", "LIST 1 3 0.6 0.7 0.8"])
def test_other_sweeps(tmp_path, sweep):
    run = read(tmp_path, TEXT.replace("LIN 1 0.6 0.8 3 0.1", sweep))
    assert (run.measurements[0].columns["vb"].order, any("declares" in w for w in run.warnings)) == (1, False)


def test_a_huge_declared_count_is_refused(tmp_path):
    with pytest.raises(InputError, match="limit"):
        read(tmp_path, TEXT.replace("0.8 3 0.1", "0.8 999999999999 0.1"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("  0.7 4e-5", "  0.7 40u"),
        ("  0.7 4e-5", "\n  0.7 4e-5"),
        ("  0.7 4e-5", "! a remark\n  0.7 4e-5"),
        (" ICCAP_VAR vc 2", "! die #2\n ICCAP_VAR VC 2000m"),
        ("END_DB\n", "END_DB\n! done\n"),
    ],
)
def test_edited_blocks_read_the_same(tmp_path, old, new):
    (plain,), (edited,) = (read(tmp_path, text).measurements for text in (TEXT, TEXT.replace(old, new)))
    np.testing.assert_equal((edited.table(), edited.curve), (plain.table(), plain.curve))


def stepped(declaration, keyword, name, levels):
    """`TEXT` with its blocks repeated at each level of one more input."""
    header, mark, blocks = TEXT.partition("BEGIN_DB")
    parts = ((mark + blocks).replace("BEGIN_DB\n", f"BEGIN_DB\n {keyword} {name} {level}\n") for level in levels)
    return header.replace(" ICCAP_INPUTS\n", declaration) + "".join(parts)


@pytest.mark.parametrize(
    "text",
    [
        stepped(" USER_INPUTS\n  TEMP LIST 1 2 -40 125\n ICCAP_INPUTS\n", "USER_VAR", "TEMP", [-40, 125]),
        stepped(" ICCAP_INPUTS\n  t P TEMP DEFAULT LIST 3 2 -40 125\n", "ICCAP_VAR", "t", [-40, 125]),
    ],
)
def test_each_temperature_is_a_measurement(tmp_path, text):
    found = [(m.conditions.temperature, m.curve.tolist()) for m in read(tmp_path, text).measurements]
    assert found == [(-40, [0, 0, 0, 1, 1, 1]), (125, [0, 0, 0, 1, 1, 1])]


def test_sizes_among_the_inputs_and_values(tmp_path):
    declaration = " USER_INPUTS\n  L LIST 1 2 1u 5u\n ICCAP_INPUTS\n"
    text = stepped(declaration, "USER_VAR", "L", [1e-6, 5e-6]).replace('TEMP "85"', 'W "20u"')
    sizes = [m.conditions.geometry for m in read(tmp_path, text).measurements]
    assert sizes == [{"w": 2e-5, "l": 1e-6}, {"w": 2e-5, "l": 5e-6}]
    run = read(tmp_path, stepped(declaration, "USER_VAR", "L", [1, 5]))
    assert ([m.conditions.geometry for m in run.measurements], "not in metres" in run.warnings[0]) == ([{}, {}], True)


def test_a_bias_among_the_user_inputs(tmp_path):
    text = stepped(" USER_INPUTS\n  vs LIST 1 2 0 -1\n ICCAP_INPUTS\n", "USER_VAR", "vs", [0, -1])
    (m,) = read(tmp_path, text).measurements
    assert (m.find("v", "s").values[-1], m.find("v", "s").order > m.find("v", "c").order) == (-1, True)


def test_an_input_without_values_is_told(tmp_path):
    assert "bias.vc" in read(tmp_path, TEXT.replace(" ICCAP_VAR", "! ICCAP_VAR")).warnings[0]
