import subprocess
import sys

import numpy as np
import pytest

from extract.formats import reading
from tests.support import ROOT, shared


@pytest.fixture(scope="module")
def everything():
    return reading.read([shared("data")])


def test_only_licences_cards_and_notes_are_passed_over(everything):
    read = {m.conditions.source for m in everything.measurements}
    left = {path for path in shared("data").rglob("*") if path.is_file() and str(path) not in read}
    assert {path.suffix for path in left if "pad-documentation" not in path.name} == {
        "",
        ".md",
        ".txt",
        ".lib",
        ".spice",
    }


def test_the_faulty_files_and_no_others_give_a_warning(everything):
    told = {"HEMT_breakdown": "cut short", "capacitanceStudy": "cut short", "sweep_diode": "clipped"}
    told |= {"output.csv": "clipped", "nmosHV~Cox": "empty", "citi_3_ri": "PortZ", "passed over": "LICENSE"}
    for name, cause in told.items():
        assert any(name in warning and cause in warning for warning in everything.warnings), name
    assert [warning for warning in everything.warnings if not any(name in warning for name in told)] == []


@pytest.mark.parametrize(
    ("name", "curves", "column", "row", "value"),
    [
        ("h21GU_f_vcb025", 1, "s_deemb21_re", 0, -15.9939),
        ("f_implant", 8, "id", -1, 0.0382605),
        ("hemt_transfer", 1, "vg", 1, -4.95),
        ("high_voltage", 1, "c", 1, 2.29749e-12),
        ("transfer", 1, "id", 0, 5.464765e-9),
        ("nmos1 pattern2 chip19", 7, "draini", 52, 3.7326940e-4),
        ("MPI_short", 1, "s21_im", 0, 4.4505850383e-6),
        ("ex_6", 1, "s14_re", 0, 0.53 * np.cos(np.radians(79.34))),
        ("test_2p_citi_3_ri", 1, "s11_re", 3, 11.4),
        ("FP1", 16, "s12_re", 0, 0.00465774),
    ],
)
def test_values(everything, name, curves, column, row, value):
    found = next(m for m in everything.measurements if m.name.startswith(name))
    assert (found.curve.max() + 1, found.table()[column][row]) == (curves, pytest.approx(value, rel=1e-7))


def test_the_outside_check_of_saved_files():
    command = [sys.executable, shared("judge/inputs.py"), shared("inputs"), sys.executable, "-m", "station"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_semicolon_table_gives_the_parameters_of_the_mdm_files(waferstation, tmp_path):
    files = [shared(f"data/ihp-sg13g2/hbt-npn13g2-T03/{name}_RF.mdm") for name in ("fg_vcb0", "fo_ib", "fo_vb")]
    scales = {"vb": ("V", 1), "vc": ("mV", 1e3), "ib": ("\u00b5A", 1e6), "ic": ("mA", 1e3)}
    (tmp_path / "csv").mkdir()
    for m in reading.read(files).measurements:
        rows = np.column_stack([m.table()[name] * scale for name, (_, scale) in scales.items()])
        lines = [";".join(f"{name.title()} ({unit})" for name, (unit, _) in scales.items())]
        lines += [";".join(f"{x:.9g}".replace(".", ",") for x in row) for row in rows]
        (tmp_path / "csv" / f"{m.name}.csv").write_text("\r\n".join(lines), "cp1252", newline="")
    ours, theirs = (
        waferstation("extract", "bjt-gp", *inputs, "--out", tmp_path / "out", "--json").json["parameters"]
        for inputs in ([tmp_path / "csv"], files)
    )
    assert sum(p["extracted"] for p in theirs.values()) > 5
    assert {n: p["value"] for n, p in ours.items()} == pytest.approx(
        {n: p["value"] for n, p in theirs.items()}, rel=1e-4, abs=0
    )
