"""A session prepares once, and then predicts, fits stage by stage, and can be cancelled."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import station
from extract.engines.native.engine import NativeEngine
from extract.fitting.problem import FitProblem
from tests.support import shared

HBT = "data/ihp-sg13g2/hbt-npn13g2-T03"
REGION = {"vbe": "0.65:0.86", "vce": "0.4:1.4"}
DIODE = "synthetic/diode"


def modelled(prediction, quantity):
    traces = (t for plot in prediction.plots for t in plot.traces if t.style == "modelled")
    return np.concatenate([t.y for t in traces if t.label.startswith(f"{quantity}, ")])


def test_predicts_new_values_without_preparing_anything_again(monkeypatch):
    session = station.open_session("bjt-gp", shared(HBT), settings=REGION)
    result = session.fit()

    def again(*_):
        pytest.fail("something was prepared again")

    monkeypatch.setattr(NativeEngine, "prepare", again)
    monkeypatch.setattr("extract.workflow.gathering.gather", again)
    monkeypatch.setattr("extract.corrections.pads.remove_pads", again)
    monkeypatch.setattr("extract.data.vocabulary.Vocabulary.where", again)
    fitted, doubled = session.predict(), session.predict({"IS": 2 * result.values["is"]})
    assert fitted.errors["ic"].rms == pytest.approx(result.errors["ic"].rms, rel=1e-6)
    assert doubled.errors["ic"].rms > 20
    ratio = modelled(doubled, "ic") / modelled(fitted, "ic")
    low = (modelled(fitted, "ic") > 1e-8) & (modelled(fitted, "ic") < 1e-6)
    np.testing.assert_allclose(ratio[low], 2, rtol=0.01)
    assert session.values == result.values


def test_a_fit_is_cancelled_from_another_thread_and_keeps_its_best_point(monkeypatch):
    session = station.open_session("bjt-gp", shared(HBT), settings=REGION)
    in_joint, busy, cancelled, costs = threading.Event(), threading.Event(), threading.Event(), []
    cost_of = FitProblem.cost

    def watched(problem, point):
        cost = cost_of(problem, point)
        if in_joint.is_set() and not cancelled.is_set():
            costs.append((cost, problem.space.free(point)))
            if len(costs) == 5:
                busy.set()
                assert cancelled.wait(60)
        return cost

    def progress(what, done, total):
        if done == session.stages.index("joint") + 1:
            in_joint.set()

    monkeypatch.setattr(FitProblem, "cost", watched)
    with ThreadPoolExecutor(1) as other:
        fit = other.submit(session.fit, progress)
        assert busy.wait(60)
        session.cancel()
        cancelled.set()
        result = fit.result(60)
    least, best = min(costs, key=lambda pair: pair[0])
    assert least < costs[0][0]
    assert result.interrupted and not result.passed and "UNFINISHED" in result.card
    assert {name: result.values[name] for name in best} == pytest.approx(best, rel=1e-9, abs=0)
    assert session.run_stage("joint").status == "fitted"  # The cancel is spent.
    assert session.result().passed


def test_stage_by_stage_gives_what_extract_does():
    session = station.open_session("diode", shared(DIODE))
    with pytest.raises(station.InputError, match="no stage has found a value yet"):
        session.result()
    for name in session.stages:
        session.run_stage(name)
    assert session.result().values == pytest.approx(station.extract("diode", shared(DIODE)).values, rel=1e-9, abs=0)


def test_mistyped_names_are_refused():
    session = station.open_session("diode", shared(DIODE))
    with pytest.raises(station.InputError, match="no parameter 'rss'; did you mean 'rs'"):
        session.predict({"rss": 1})
    with pytest.raises(station.InputError, match="rs: 'much' is not a number"):
        session.predict({"rs": "much"})
    with pytest.raises(station.InputError, match="no stage 'join'; did you mean 'joint'"):
        session.run_stage("join")


def test_a_result_says_which_stages_have_not_run():
    session = station.open_session("diode", shared(DIODE))
    session.run_stage("forward")
    result = session.result()
    assert "joint" in next(remark.text for remark in result.remarks if remark.code == "stages-not-run")
    assert tuple(stage.name for stage in result.stages) == session.stages


def test_direct_methods_can_be_cancelled_and_their_elements_cannot_be_set():
    session = station.open_session("fet-small-signal", shared("data/chalmers-fet/FP1.mdif"))
    assert session.fit(lambda *_: session.cancel()).interrupted
    gm = session.fit().values["gm"]
    with pytest.raises(station.InputError, match="GM cannot be set"):
        session.predict({"gm": 2 * gm})


def test_a_stage_can_depend_on_a_setting_that_a_direct_method_decides(tmp_path):
    recipe = tmp_path / "later.toml"
    later = """sequence = ["cold", "later"]\nstages.later = { when = "gate != 'auto'", data = ["forward_gate"] }\n"""
    recipe.write_text(f'extends = "fet-cold"\n{later}', "utf-8")
    result = station.extract(recipe, shared("synthetic/cold-lumped"))
    assert result.stages[-1].ran
