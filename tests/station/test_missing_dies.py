"""Dies of a wafer run that were refused, skipped or never reached, as a lot's result and report tell of them."""

import json
from dataclasses import replace

import pytest

import station
from extract.data.events import Event
from extract.data.measurement import Run
from extract.data.store import write_run
from tests.support import lots

FINISHED = Event("finished")


def visit(kind, site, temperature=27.0):
    return Event(
        kind, site, "q", temperature, {"refused": "rejected: off the map", "skipped": "as asked"}.get(kind, "")
    )


def wafer_run(folder, measured, *others):
    dies = [lots.die(values, site, device="q") for site, values in zip(measured, lots.draw(3), strict=False)]
    dies = [replace(die, conditions=replace(die.conditions, temperature=27.0)) for die in dies]
    events = (*(visit("measured", site) for site in measured), *others)
    write_run(folder / "run.h5", Run(tuple(dies), {"wafer": "a map"}, events=events))
    return folder / "run.h5"


@pytest.mark.parametrize("parametric", [True, False])
def test_a_refused_die_counts_and_a_skipped_one_is_named(tmp_path, parametric):
    (tmp_path / "lot.toml").write_text(f"cross_check = false\n{lots.RECIPE}", "utf-8")
    run = wafer_run(tmp_path, ["x0y0", "x1y0"], visit("refused", "x2y0"), visit("skipped", "x3y0"), FINISHED)
    lot = station.extract("pcm-bipolar" if parametric else tmp_path / "lot.toml", run, out := tmp_path / "out")
    rows = lots.table(out)
    assert (list(rows), rows["x2y0"]["remark"]) == (["x0y0", "x1y0", "x2y0"], "off the map")
    assert lot.groups[0].yield_percent == pytest.approx(200 / 3)
    remarks = {r["code"]: r["text"] for r in json.loads((out / "result.json").read_bytes())["remarks"]}
    assert remarks["skipped-dies"].endswith("nor the yield: x3y0") and "unfinished-run" not in remarks
    assert remarks["skipped-dies"] in (out / "report.html").read_text("utf-8")


def test_the_only_measured_die_is_not_doubted_for_the_skipped_ones(tmp_path):
    lot = station.extract("pcm-bipolar", wafer_run(tmp_path, ["x0y0"], visit("skipped", "x1y0"), FINISHED))
    assert [(device.status, device.reason) for device in lot.devices] == [("good", "")]
    assert any(warning.endswith("nor the yield: x1y0") for warning in lot.warnings)


def test_a_die_that_was_skipped_at_one_temperature_does_not_lower_the_yield(tmp_path):
    lot = station.extract(
        "pcm-bipolar", wafer_run(tmp_path, ["x0y0", "x1y0"], visit("skipped", "x1y0", 85.0), FINISHED)
    )
    assert (len(lot.devices), lot.yield_percent) == (2, 100)
    assert any(warning.endswith("x1y0 (q at 85 C)") for warning in lot.warnings)


def test_a_run_that_ended_between_two_dies_is_said_to_be_unfinished(tmp_path):
    lot = station.extract("pcm-bipolar", wafer_run(tmp_path, ["x0y0", "x1y0"]))
    assert "unfinished-run" in [remark.code for remark in lot.remarks]
