import json
import shutil
from dataclasses import replace

import pytest

import station
from extract.devices.mos.ekv.model import MODEL
from extract.models import Instance
from tests.support import verilog_a
from tests.support.models import voltage_setup
from tests.support.synthetic import currents, write


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A p-channel device called `table`, which is a keyword, measured at 50 C."""
    folder, sweeps = tmp_path_factory.mktemp("pmos"), []
    for vd in (0.1, 2):
        m = currents(MODEL, {"vto": 0.7, "kp": 4e-5, "theta": 0.1}, 50, vg=(0, 3, 31), vd=vd, vs=0, vb=0)
        columns = {name: replace(column, values=-column.values) for name, column in m.columns.items()}
        sweeps.append(replace(m, columns=columns, conditions=replace(m.conditions, device="table")))
    station.extract("mos-ekv", write(folder, sweeps), folder / "out", settings={"w": "4u", "l": "2u"})
    return folder / "out"


@pytest.mark.parametrize("command", ["veriloga", "card"])
def test_a_file_of_ours_is_replaced_and_the_users_own_is_not(waferstation, fitted, tmp_path, command):
    for _ in range(2):
        assert waferstation(command, fitted, "--out", tmp_path / "ours.va").status == 0
    (own := tmp_path / "own.va").write_text("module own; endmodule", "ascii")
    assert "did not write it" in waferstation.refuses(command, fitted, "--out", own)
    assert own.read_text("ascii") == "module own; endmodule"


def test_the_module_is_the_fitted_device(waferstation, fitted, tmp_path):
    done = waferstation("veriloga", fitted, "--out", tmp_path / "new" / "p.va")
    assert (done.status, "module table_va" in done.out) == (0, True)
    lines = (tmp_path / "new" / "p.va").read_text("ascii").splitlines()
    assert lines[0] == "// table: pmos, EKV 2.6"
    assert any("parameter real w = 4e-06" in line for line in lines)
    values = {name: p["value"] for name, p in json.loads((fitted / "result.json").read_bytes())["parameters"].items()}
    setup = voltage_setup([[-1, -0.5, 0, 0], [-2, -2, 0, 0.5]], 0, [1e8], (1, 0), {"w": 8e-6, "l": 2e-6})
    assert max(verilog_a.disagreement(MODEL, values, Instance("table", -1, 50), setup, lines)) < 1e-6


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("result.json", '"model_name": "ekv"', '"model_name": "bsim4"', "no equations to export for"),
        ("result.json", '"polarity": "pmos"', '"polarity": "npn"', "nmos or pmos"),
        ("result.json", '"parameters": {', '"parameters": [', "not JSON"),
        ("result.json", '"kp": {', '"kq": {', "no value of kp"),
        ("result.json", '"w": 4e-06', '"w": -1', "the card's size is not as"),
        ("result.json", '"w": 4e-06', '"w": "wide"', "the card's w must be a number"),
    ],
)
def test_refuses_what_it_cannot_export(waferstation, fitted, tmp_path, file, old, new, message):
    folder = shutil.copytree(fitted, tmp_path / "out")
    (folder / file).write_text((folder / file).read_text("utf-8").replace(old, new), "utf-8")
    assert message in waferstation.refuses("veriloga", folder, "--out", tmp_path / "p.va")
    assert not (tmp_path / "p.va").exists()


def test_does_not_write_over_other_kinds_of_file(waferstation, fitted):
    assert "must end in .va" in waferstation.refuses("veriloga", fitted, "--out", fitted / "model.lib")


def test_a_lot_is_exported_by_device(waferstation, tmp_path):
    (tmp_path / "devices").mkdir()
    assert "holds a lot" in waferstation.refuses("veriloga", tmp_path, "--out", tmp_path / "p.va")
