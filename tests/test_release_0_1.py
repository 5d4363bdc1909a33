"""What release 0.1 wrote, and what its users wrote for it, in tests/fixtures/release-0.1. None of it may change.

The archives lack only the reports. In `killed`, a wafer run was ended by SIGKILL during its second die.
"""

import json
import re
import shutil
import tarfile

import pytest

import station
from extract import models
from recipes.loader import load
from tests.support import ROOT, require_ngspice

FIXTURES = ROOT / "tests/fixtures/release-0.1"
RECIPES = sorted(FIXTURES.glob("recipes/*.toml"))
# That release's results name their model by its title alone.
TITLES = {
    "bsim4": "BSIM4",
    "cold-fet": "Cold FET",
    "diode": "SPICE diode",
    "ekv": "EKV 2.6",
    "fet-small-signal": "FET small-signal circuit",
    "gummel-poon": "SPICE Gummel-Poon",
    "kull": "Gummel-Poon with Kull's quasi-saturation",
    "lateral": "Lateral bipolar transistor",
    "statz": "Statz MESFET",
    "vbic": "VBIC 1.2",
}


@pytest.fixture
def unpacked(tmp_path):
    def unpack(name):
        with tarfile.open(FIXTURES / f"{name}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
        return tmp_path / name

    return unpack


def stored(folder):
    return json.loads((folder / "result.json").read_text("utf-8"))


def keys_of(content):
    """The paths of all the keys in some JSON."""
    if isinstance(content, list):
        return {key for item in content for key in keys_of(item)}
    items = content.items() if isinstance(content, dict) else ()
    return {(key, *inner) for key, value in items for inner in {(), *keys_of(value)}}


def test_a_killed_run_opens_and_resumes(unpacked):
    path = unpacked("killed") / "run.h5"
    before = station.read(path)
    assert "unfinished" in before.warnings[0]
    assert {m.conditions.site for m in before.measurements} >= {"x0y0", "x1y0"}
    reworded = path.with_name("reworded.toml")
    reworded.write_text('extends = "diode"\nsettings.later = { default = 1 }\ncriteria.ia.rms = 9\n', "utf-8")
    after = station.measure(reworded, "sim", path, wafer="grid:2x2", temperature=[27], resume=True)
    assert {m.conditions.site for m in after.measurements} >= {"x0y0", "x1y0", "x0y1", "x1y1"}
    kept = {
        (m.name, m.conditions.time, m.columns[next(reversed(m.columns))].values.tobytes()) for m in after.measurements
    }
    first_die = (m for m in before.measurements if m.conditions.site == "x0y0")
    assert {
        (m.name, m.conditions.time, m.columns[next(reversed(m.columns))].values.tobytes()) for m in first_die
    } <= kept


def test_a_result_is_taken_up_whole(unpacked):
    folder = unpacked("device")
    old, new = stored(folder), station.extract("mos-ekv", folder / "run.h5", start=folder, fit=False).to_json()
    for name, parameter in old["parameters"].items():
        assert {key: new["parameters"][name][key] for key in ("value", "stderr", "extracted")} == {
            key: parameter[key] for key in ("value", "stderr", "extracted")
        }
    assert new["errors"]["id"] == pytest.approx(old["errors"]["id"], rel=1e-6)
    assert {key for key in keys_of(old) if key[0] != "correlations"} <= keys_of(new)


def test_a_result_still_exports_as_verilog_a(unpacked, waferstation):
    folder = unpacked("device")
    assert waferstation("veriloga", folder, "--out", folder / "new.va").status == 0
    old, new = ((folder / name).read_text("utf-8") for name in ("model.va", "new.va"))
    assert "Extracted by waferstation 0.1.0, recipe mos-ekv" in new
    declared = re.compile(r"^module \w+|parameter real \w+ = [^ ;]+", re.MULTILINE)
    assert set(declared.findall(old)) <= set(declared.findall(new))


@pytest.mark.parametrize(("old", "new"), [(" w=", " w={wide}"), (".subckt", "*")])
def test_a_damaged_card_beside_a_result_is_named(unpacked, waferstation, old, new):
    card = unpacked("device") / "model.lib"
    card.write_text(card.read_text("utf-8").replace(old, new), "utf-8")
    assert "expected the .subckt line" in waferstation.refuses(
        "veriloga", card.parent, "--out", card.with_suffix(".va")
    )


def test_old_results_find_their_models():
    assert {name: models.load(name).title for name in TITLES} == TITLES


def test_a_lot_is_taken_up_and_fitted_again_in_its_own_folder(unpacked):
    folder = unpacked("lot")
    old, die = stored(folder), stored(folder / "devices/x0y1")
    kept = station.extract("diode", folder / "run.h5", start=folder, fit=False)
    values = next(device.values for device in kept.devices if device.name == "x0y1")
    assert all(values[name] == parameter["value"] for name, parameter in die["parameters"].items())
    again = station.extract("diode", folder / "run.h5", folder)
    assert {d.name: d.status for d in again.devices} == {name: d["status"] for name, d in old["devices"].items()}
    assert keys_of(old) <= keys_of(stored(folder))


@pytest.mark.parametrize("path", RECIPES, ids=lambda path: path.stem)
def test_a_copied_recipe_loads_and_plans(path, tmp_path):
    require_ngspice()
    copy = shutil.copy(path, tmp_path / "mine.toml")
    assert load(copy).recipe.stages
    assert station.measure(copy, "sim", tmp_path / "run.h5", dry_run=True).provenance["plan"]


@pytest.mark.parametrize("name", ["bjt-gp", "diode", "mesfet-statz"])
def test_a_copied_recipe_fits(name, tmp_path):
    recipe = FIXTURES / f"recipes/{name}.toml"
    station.measure(recipe, "sim", tmp_path / "run.h5")
    assert station.extract(recipe, tmp_path / "run.h5").passed


def test_a_model_file_in_a_clone_is_found(tmp_path, monkeypatch):
    shutil.copy(FIXTURES / "leaky_diode.py.txt", tmp_path / "leaky_diode.py")
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(tmp_path)])
    station.measure(FIXTURES / "leaky.toml", f"sim:{FIXTURES / 'sample.toml'}", tmp_path / "run.h5")
    result = station.extract(FIXTURES / "leaky.toml", tmp_path / "run.h5")
    assert result.passed and result.values["rs"] == pytest.approx(4, rel=0.05)
    assert ".subckt" in result.card
