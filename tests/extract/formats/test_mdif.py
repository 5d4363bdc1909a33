import numpy as np
import pytest

from extract.base.errors import InputError
from extract.formats import reading
from tests.support import shared

GENERIC = """! a comment
VAR Vgs(real) = {vgs}
VAR Vds = {vds} V
BEGIN bias
# Ids(real) = 0.012
% freq(real) S[1,1](complex) S[2,1](complex)
% S[1,2](complex) S[2,2](complex)
2e9 0.8 -0.2 -3 1 0.02 0.04 0.6 -0.1
1e9 0.9 -0.1 -4 0.5
    0.01 0.02 0.7 0
END
"""
ONE = GENERIC.format(vgs=-1, vds=3)


def read(tmp_path, text):
    (tmp_path / "fet.mdif").write_text(text, encoding="utf-8")
    return reading.read([tmp_path / "fet.mdif"]).measurements


def test_biases_make_curves(tmp_path):
    (found,) = read(tmp_path, "".join(GENERIC.format(vgs=g, vds=d) for g in (-1, 0) for d in (1, 2, 3)))
    assert found.curve.tolist() == [0, 0, 0, 1, 1, 1]
    roles = {name: (c.terminal, c.reference, c.forced, c.order) for name, c in found.columns.items()}
    assert roles == {"vgs": ("g", "s", True, 2), "vds": ("d", "s", True, 1), "ids": ("d", "", False, 0)}
    assert found.spectrum.freq.tolist() == [1e9, 2e9]
    assert found.spectrum.arrays["s"][5, 0].tolist() == [[0.9 - 0.1j, 0.01 + 0.02j], [-4 + 0.5j, 0.7]]


def test_dc_blocks_and_temperatures(tmp_path):
    block = "VAR temp = {}\nVAR vg = -1\nBEGIN iv\n% vd(1) id(1)\n0 0\n1 0.01\nEND\n"
    cool, warm = read(tmp_path, block.format(25) + block.format(85))
    assert (cool.conditions.temperature, warm.conditions.temperature) == (25, 85)
    assert cool.table()["id"].tolist() == [0, 0.01]
    assert [name for name, column in cool.columns.items() if column.forced and column.kind] == ["vg", "vd"]


def test_an_option_line_gives_the_form(tmp_path):
    (found,) = read(tmp_path, "BEGIN ACDATA\n# AC( MHz Z MA R 75 FC 1 0 )\n%F n11x n11y\n100 3 0\nEND\n")
    assert (found.spectrum.freq.tolist(), found.spectrum.z0) == ([1e8], (75,))
    assert found.spectrum.arrays["s"].item() == pytest.approx(0.5)


def test_the_real_fet():
    (found,) = reading.read([shared("data/chalmers-fet/FP1.mdif")]).measurements
    assert found.spectrum.arrays["s"].shape == (79, 100, 2, 2)
    assert found.spectrum.arrays["s"][0, 0, 0, 1] == 0.00465774 + 0.0100358j
    assert (found.find("v", "1").values[0], found.find("i", "1").values[0]) == (-6, -0.00020697)


@pytest.mark.parametrize("name", ["test_2p_gmdif.mdf", "test_2p_gmdif_2.mdf", "test_2p_gmdif_3.mdf"])
def test_agrees_with_scikit_rf(name):
    from skrf.io import Mdif

    path = shared(f"data/scikit-rf/mdif/{name}")
    (found,), networks = reading.read([path]).measurements, Mdif(str(path)).networks
    np.testing.assert_allclose(found.spectrum.freq, networks[0].f)
    np.testing.assert_allclose(found.spectrum.arrays["s"], [network.s for network in networks], atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("END", "", "line 4: the file is cut short"),
        (" 0.7 0\n", "\n", "line 10: a row needs 9 numbers"),
        ("0.8 -0.2", "0,8 -0,2", "line 8: expected numbers"),
        ("= -1", "= -1,5", "line 2: vgs is '-1,5'"),
        ("S[2,2]", "S[3,3]", "full matrix"),
    ],
)
def test_faults_name_the_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, ONE.replace(old, new))
