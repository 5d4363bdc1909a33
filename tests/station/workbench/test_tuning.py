"""Whatever was done by hand, the saved command gives the saved result, and that is what the page showed."""

import json
import shlex
from contextlib import chdir

import pytest

import station
from station.workbench.fitting.desk import Desk
from station.workbench.fitting.fits import Fits
from station.workbench.fitting.order import Material
from tests.support import require_ngspice
from tests.support.workbench import Refused, served

RECIPE = """extends = "diode"
cross_check = false
parameters.rs = { value = 9 }
parameters.nr = { tie = "2 * n" }
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuning")
    station.measure("diode", "sim", folder / "run.h5")
    (folder / "my recipe.toml").write_text(RECIPE, "utf-8")
    with served(folder) as started:
        yield started


@pytest.fixture
def fitted(server):
    server.finish("fit.start", recipe="my recipe.toml", inputs=["run.h5"], settings={"filter": "none"})
    return server


def parameters(server):
    return {parameter["name"]: parameter for parameter in server.until("desk")["parameters"]}


def values(server):
    return {name: parameter["value"] for name, parameter in parameters(server).items()}


def untouched(server):
    pass


def moved_and_marked(server):
    server.call("desk.move", name="n", value="1.07")
    server.call("desk.move", name="tt", value="2n")
    server.call("desk.mark", plot=0, marked={0: [3, 4, 9]}, biases=[], keep=False)


def refitted(server):
    moved_and_marked(server)
    server.call("desk.choose", name="n", fitted=False)
    server.call("desk.choose", name="rs", fitted=True)
    server.finish("fit.refit", stage="joint")
    found = parameters(server)
    assert (found["n"]["value"], found["n"]["fitted"], found["rs"]["fitted"]) == (1.07, False, True)
    assert found["rs"]["value"] != 9


def moved_after_a_refit(server):
    refitted(server)
    server.call("desk.move", name="vj", value="0.7")
    server.call("desk.exclude", conditions=["ia > 10m"])


@pytest.mark.parametrize("tune", [untouched, moved_and_marked, refitted, moved_after_a_refit])
def test_the_command_reproduces_what_was_tuned(fitted, waferstation, tune):
    tune(fitted)
    shown, errors = values(fitted), {one["name"]: one["rms"] for one in fitted.call("desk.errors")}
    told = fitted.finish("fit.save", name=tune.__name__)["saved"]
    command = told["command"]
    assert (told["reproducible"], told["step"]) == (True, fitted.until("desk")["step"])
    saved, again = fitted.folder / tune.__name__, fitted.folder / f"{tune.__name__}-again"
    assert (saved / "command.txt").read_text("utf-8") == command + "\n"
    with chdir(fitted.folder):
        assert waferstation(*shlex.split(command)[1:]).status in (0, 1)
    assert (again / "model.lib").read_text("utf-8") == (saved / "model.lib").read_text("utf-8")
    ours, theirs = (json.loads((folder / "result.json").read_text("utf-8")) for folder in (saved, again))
    assert {name: p["value"] for name, p in ours["parameters"].items()} == shown
    assert shown["nr"] == 2 * shown["n"]
    for key in ("parameters", "verdict", "warnings", "notes", "excluded", "settings"):
        assert ours[key] == theirs[key]
    for result in (ours, theirs):
        assert {name: error["rms"] for name, error in result["errors"].items()} == pytest.approx(errors, rel=1e-6)
    with pytest.raises(Refused, match="holds no result yet"):
        fitted.call("fit.save", name=tune.__name__)


def test_undo_leads_back_through_refits_and_a_bad_value_changes_nothing(fitted):
    before = values(fitted)
    refitted(fitted)
    after = values(fitted)
    with pytest.raises(Refused, match="'fast' is not a number"):
        fitted.call("desk.move", name="n", value="fast")
    with pytest.raises(Refused, match="'nonsense' is not known"):
        fitted.call("desk.exclude", conditions=["nonsense > 1"])
    for direction, expected in (("undo", before), ("redo", after)):
        for _ in range(6):  # two moves, a mark, two ticks and the refit
            fitted.call(f"desk.{direction}")
        assert values(fitted) == expected


def test_a_new_fit_loses_no_tuning_whether_it_fails_or_not(fitted):
    fitted.call("desk.move", name="n", value="1.07")
    with pytest.raises(Refused):
        fitted.finish("fit.start", recipe="bjt-gp", inputs=["run.h5"], settings={})
    assert values(fitted)["n"] == 1.07
    fitted.finish("fit.start", recipe="my recipe.toml", inputs=["run.h5"], settings={})
    assert values(fitted)["n"] != 1.07
    fitted.call("desk.undo")
    assert values(fitted)["n"] == 1.07


def test_saving_tells_when_the_files_are_no_longer_those_that_were_fitted(fitted):
    recipe, description = fitted.folder / "my recipe.toml", fitted.folder / "waferstation.toml"
    changes = ((recipe, RECIPE.replace("9", "8"), RECIPE), (description, '[files."run.h5"]\ndevice = "other"', ""))
    for file, text, before in changes:
        file.write_text(text, "utf-8")
        try:
            assert not fitted.finish("fit.save", name=f"after {file.stem}")["saved"]["reproducible"]
        finally:
            file.write_text(before, "utf-8")


def test_a_save_that_is_stopped_writes_nothing(server, monkeypatch):
    monkeypatch.chdir(server.folder)
    fits = Fits(desk := Desk())
    fits.start("my recipe.toml", ["run.h5"], {})
    fits.wait()
    desk.move("n", "1.07")
    monkeypatch.setattr(Material, "is_as_stored", lambda *_: fits.stop())  # The values have been judged by then.
    fits.save("stopped")
    fits.wait()
    assert fits.topic.state()["error"].startswith("Stopped")
    assert not (server.folder / "stopped").exists()
    assert desk.draft.moved == {"n": "1.07"}


def test_a_result_and_its_card_compare_alike(fitted):
    require_ngspice()
    fitted.finish("fit.save", name="earlier")
    own = fitted.until("desk")["errors"]
    fitted.call("desk.move", name="n", value="1.2")
    for path in ("earlier/result.json", "earlier/model.lib"):
        fitted.call("desk.compare", choice={"path": path})
        assert fitted.until("desk")["rival"]["errors"] == pytest.approx(own, rel=0.01, abs=0.01)
        (figure,) = fitted.call("desk.curves", only=[0])
        assert "before" in {trace["meta"]["style"] for trace in figure["data"]}
