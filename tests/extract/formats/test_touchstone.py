import numpy as np
import pytest
import skrf

from extract.base.errors import InputError
from extract.formats import reading


def s_of(path):
    return reading.read_file(path).measurements[0].spectrum.device[0]


@pytest.mark.parametrize("form", ["ri", "ma", "db"])
@pytest.mark.parametrize("ports", [1, 2, 3, 5])
def test_reads_what_scikit_rf_writes(tmp_path, ports, form):
    s = np.random.default_rng(ports).normal(size=(4, ports, ports, 2)) @ [1, 1j]
    skrf.Network(f=[1, 2, 3, 4], f_unit="GHz", s=s).write_touchstone("x", tmp_path, form=form)
    np.testing.assert_allclose(s_of(tmp_path / f"x.s{ports}p"), s, rtol=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "# Hz Z RI R 50\n1 3 0\n",
        "# Hz Y RI R 50\n1 0.333333333333 0\n",
        "[Version] 2.0\n# Hz Z RI R 50\n[Number of Ports] 1\n[Network Data]\n1 150 0\n[End]\n",
    ],
)
def test_150_ohm_reflects_a_half(tmp_path, text):
    (tmp_path / "x.s1p").write_text(text, "utf-8")
    assert s_of(tmp_path / "x.s1p")[0, 0, 0] == pytest.approx(0.5)


def test_a_cut_row_is_named(tmp_path):
    (tmp_path / "x.s2p").write_text("# GHz S RI\n1 1 0 0 0 0 0 1 0\n2 1 0 0", "utf-8")
    with pytest.raises(InputError, match="line 3: the file is cut short"):
        s_of(tmp_path / "x.s2p")


def test_noise_parameters_are_kept_apart_from_the_network(tmp_path):
    (tmp_path / "x.s2p").write_text("#\n2 1 0 0 0 0 0 1 0\n9 1 0 0 0 0 0 1 0\n4 .7 .6 69 .4\n", "utf-8")
    (m,) = reading.read_file(tmp_path / "x.s2p").measurements
    assert m.spectrum.freq.tolist() == [2e9, 9e9]
    assert list(map(float, m.conditions.notes["noise parameters"].split())) == [4e9, 0.7, 0.6, 69, 20]


def test_an_upper_matrix_is_mirrored(tmp_path):
    keywords = "[Number of Ports] 2\n[Two-Port Data Order] 21_12\n[Matrix Format] Upper\n[Network Data]"
    (tmp_path / "x.ts").write_text(f"[Version] 2.0\n# Hz S RI\n{keywords}\n1 1 0 2 0 3 0\n", "utf-8")
    assert s_of(tmp_path / "x.ts")[0].tolist() == [[1, 2], [2, 3]]


@pytest.mark.parametrize("parameter", "yzhg")
def test_other_parameters_with_an_impedance_for_each_port(tmp_path, parameter):
    s = np.array([[[0.2 + 0.1j, 0.05j], [1.5, -0.3j]]])
    matrix = getattr(skrf.Network(f=[1], f_unit="Hz", s=s, z0=[[50, 75]]), parameter.replace("g", "h"))[0]
    numbers = " ".join(f"{x.real} {x.imag}" for x in (np.linalg.inv(matrix) if parameter == "g" else matrix).flat)
    keywords = "[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Reference] 50 75\n[Network Data]"
    (tmp_path / "x.ts").write_text(f"[Version] 2.0\n# Hz {parameter} RI\n{keywords}\n1 {numbers}\n", "utf-8")
    np.testing.assert_allclose(s_of(tmp_path / "x.ts"), s, atol=1e-12)


def test_a_one_port_with_the_wrong_suffix_is_refused(tmp_path):
    (tmp_path / "x.s2p").write_text("# GHz S RI\n1 1 0\n2 1 0\n3 1 0\n", "utf-8")
    with pytest.raises(InputError, match=r"line 2.*needs 9 numbers"):
        s_of(tmp_path / "x.s2p")


def test_a_resistance_for_each_port_and_commas_between_numbers(read):
    (m,) = read("# GHz S RI R 50 75\n1.0, 0.9, 0, 2, 0, 0, 0, 0.8, 0\n", "a.s2p").measurements
    assert (m.spectrum.z0, m.table()["s21_re"][0]) == ((50, 75), 2)


def test_a_file_that_ends_inside_its_last_number(read):
    text = "# GHz S RI R 50\n" + "".join(f"{k} 0.5 1.25e-02\n" for k in range(1, 5))
    assert read(text[:-1], "a.s1p").measurements[0].table()["s11_im"][-1] == 0.0125
    for lost in (2, 5):
        with pytest.raises(InputError, match="line 5: the file is cut short"):
            read(text[:-lost], "a.s1p")


def test_a_filler_among_s_parameters_is_told(read):
    assert "1 of 2 S-parameters are missing" in read("# GHz S RI\n1 9.91e37 0\n2 0.1 0.2\n", "a.s1p").warnings[0]
