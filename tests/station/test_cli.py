import subprocess
import sys
from dataclasses import replace

import pytest

from extract.devices.bipolar.models.gummel_poon import MODEL
from tests.support import ROOT
from tests.support.data import network, sweep
from tests.support.synthetic import currents, write


@pytest.fixture
def gummel():
    return currents(MODEL, {"is": 1e-16, "bf": 80, "re": 3}, 27, vb=(0.5, 0.9, 41), vc=1.2, ve=0, vs=0)


def test_help_imports_nothing_heavy():
    script = "import sys; from station.cli import run; run(['--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True).returncode == 0


def test_a_printed_recipe_runs_as_a_file(waferstation, tmp_path, gummel):
    assert "bjt-gp" in waferstation("recipes").out
    (tmp_path / "own.toml").write_text(waferstation("recipes", "bjt-gp").out, "utf-8")
    result = waferstation("extract", tmp_path / "own.toml", write(tmp_path, [gummel]), "--out", tmp_path, "--json").json
    assert (result["recipe"], result["parameters"]["bf"]["value"]) == ("own", pytest.approx(80, rel=0.02))


def test_a_failed_criterion_still_writes_everything(waferstation, tmp_path, gummel):
    (tmp_path / "own.toml").write_text('extends = "bjt-gp"\nparameters.bf.value = 20', "utf-8")
    done = waferstation("extract", tmp_path / "own.toml", write(tmp_path, [gummel]), "--out", tmp_path / "out")
    assert (done.status, "FAILS" in done.out) == (1, True)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"model.lib", "report.html", "result.json"}


def test_a_device_name_stays_text(waferstation, tmp_path, gummel):
    hostile = replace(gummel, conditions=replace(gummel.conditions, device="<img src=x>\n.control\nshell ls"))
    waferstation("extract", "bjt-gp", write(tmp_path, [hostile]), "--out", tmp_path)
    assert "<img src=x>" not in (tmp_path / "report.html").read_text("utf-8")
    assert "\n.control" not in (tmp_path / "model.lib").read_text("utf-8")


def test_import_then_show(waferstation, tmp_path):
    (tmp_path / "a.s1p").write_text("# GHz S RI R 50\n1 0.5 -0.25\n", "utf-8")
    arguments = "import", tmp_path / "a.s1p", write(tmp_path, [sweep(), network()]), "--out", tmp_path / "all.h5"
    assert waferstation(*arguments).status == 0
    assert "--force" in waferstation.refuses(*arguments)
    first, second, _ = waferstation("show", tmp_path / "all.h5", "--json").json["measurements"]
    assert first["columns"] == {"freq": [1e9], "s11_re": [0.5], "s11_im": [-0.25]}
    assert second["columns"]["ic"][-1] is None
    assert "compliance" in waferstation("show", tmp_path / "all.h5").out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--set", "vbee=1:2"], "did you mean 'vbe'"),
        (["--set", "vbe=0.9:0.6"], "LOW must be below HIGH"),
        (["--set", "vbe=2:3"], "nothing to fit"),
        (["absent.mdm"], "absent.mdm"),
        (["x" * 300], "x" * 300),
    ],
)
def test_bad_input_gets_one_message(waferstation, tmp_path, gummel, options, cause):
    assert cause in waferstation.refuses("extract", "bjt-gp", write(tmp_path, [gummel]), *options, "--out", tmp_path)


@pytest.mark.parametrize("option", [("--fix", "bff=80"), ("--free", "bff"), ("--optimizer", "lmm")])
def test_run_finds_a_mistyped_name_before_it_measures(waferstation, tmp_path, option):
    assert "did you mean" in waferstation.refuses("run", "bjt-gp", "--bench", "sim", *option, "--out", tmp_path)
    assert not (tmp_path / "run.h5").exists()


def test_a_fault_of_the_program_does_not_pass_for_a_failed_criterion():
    script = "from station import cli; cli.run = lambda: 1 / 0; cli.main()"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, "ZeroDivisionError" in done.stderr) == (70, True)
