"""Installs the manual's example package, with a format and an optimizer added, and uses it as its author would."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.support import ROOT, require_ngspice
from tests.support.manual import blocks, save

MORE_ENTRIES = """
"waferstation.formats".pairs = "varistors.extras:FORMAT"
"waferstation.optimizers".compass = "varistors.extras:OPTIMIZER"
"waferstation.models".broken = "varistors.missing:MODEL"
"waferstation.models".ekv = "varistors.device:MODEL"
"""
EXTRAS = """
import numpy as np

from extract.plugin import Column, Format, Measurement, Optimizer, Option


def read(source):
    v, i = np.array([pair.split("->") for pair in source.text.split()[1:]], float).T
    columns = {"vp": Column(v, "v", "plus", forced=True), "ip": Column(i, "i", "plus")}
    return [Measurement(source.path.stem, columns, np.zeros(len(v), int))]


def write(measurement, stem):
    pairs = zip(measurement.table()["vp"], measurement.table()["ip"])
    return {f"{stem}.pairs": " ".join(["PAIRS", *(f"{v}->{i}" for v, i in pairs)])}


def compass(search, start, iterations, step):
    search.cost(start)
    bearings = step * np.eye(len(start))
    for _ in range(iterations):
        here = search.best
        trials = np.clip(here + search.rng.normal(size=(60, len(bearings))) @ bearings, 0, 1)
        bearings = (trials[np.argsort(search.costs(trials))[:15]] - here) / 3
    return "walked"


FORMAT = Format("pairs", "pairs", lambda source: source.first_line.startswith("PAIRS"), read, write)
OPTIMIZER = Optimizer(compass, 150, {"step": Option(0.05, 1e-3, 1)}, local=True)
"""
TRUTH = {"i0": 3e-9, "v0": 0.45, "rs": 60}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the manual's files, and in `site` the installed package."""
    folder = tmp_path_factory.mktemp("plug_in")
    for _, text in blocks(ROOT / "docs/extending.md"):
        save(text + MORE_ENTRIES if "[project.entry-points]" in text else text, folder)
    (folder / "varistors/varistors/extras.py").write_text(EXTRAS, "utf-8")
    install = ["install", "--no-deps", "--no-index", "--no-build-isolation", "--target", "site", "./varistors"]
    done = subprocess.run([sys.executable, "-m", "pip", *install], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


def waferstation(folder, *words, status=0):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder / "site"), str(ROOT)])}
    command = [sys.executable, "-P", "-m", "station", *words]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def values(result):
    return {name: result["parameters"][name]["value"] for name in TRUTH}


def test_a_new_family_model_and_recipe_measure_and_fit(folder):
    require_ngspice()
    assert "A varistor" in waferstation(folder, "recipes")
    waferstation(folder, "run", "varistor", "--bench", "sim:sample.toml", "--out", "result")
    result = json.loads((folder / "result/result.json").read_text("utf-8"))
    assert values(result) == pytest.approx(TRUTH, rel=0.02)
    assert result["stages"][0]["estimates"]["v0"] == pytest.approx(TRUTH["v0"], rel=0.1)
    assert {"card-agrees", "settings-chosen"} <= {remark["code"] for remark in result["remarks"]}
    assert "module simulated_sample_va" in waferstation(folder, "veriloga", "result", "--out", "model.va")


def test_a_new_format_and_optimizer(folder):
    current = np.geomspace(1e-8, 1e-2, 40)
    voltage = TRUTH["v0"] * np.arcsinh(current / TRUTH["i0"]) + TRUTH["rs"] * current
    text = " ".join(["PAIRS", *(f"{v}->{i}" for v, i in zip(voltage, current, strict=True))])
    (folder / "sweep.txt").write_text(text, "utf-8")
    waferstation(folder, "export", "sweep.txt", "--format", "pairs", "--out", "exported")
    assert (folder / "exported/sweep.pairs").read_text("utf-8") == text
    waferstation(folder, "extract", "varistor", "exported", "--optimizer", "compass", "--out", "walked")
    result = json.loads((folder / "walked/result.json").read_text("utf-8"))
    assert result["stages"][0]["outcome"] == "compass: walked"
    assert values(result) == pytest.approx(TRUTH, rel=0.02)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("broken", "the model 'broken' of varistors cannot be loaded: ModuleNotFoundError"),
        ("ekv", "the packages varistors and waferstation both offer the model 'ekv'"),
    ],
)
def test_a_faulty_entry_point_is_named(folder, model, message):
    (folder / f"{model}.toml").write_text(f'extends = "varistor"\nmodel = "{model}"\n', "utf-8")
    said = waferstation(folder, "extract", f"{model}.toml", "nothing", "--out", "none", status=2)
    assert message in said and "Traceback" not in said
