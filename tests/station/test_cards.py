"""`--dialect` and `card`, and the verdict on a finished card."""

import json
import re

import pytest

import station
from extract.base.findings import Caveat, Fault, Routine, pressing_in, warnings_in
from tests.support import require_ngspice, shared


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    require_ngspice()
    out = tmp_path_factory.mktemp("npn")
    station.measure("bjt-gp", "sim", out / "run.h5")
    return out, station.extract("bjt-gp", out / "run.h5", out, dialect="hspice")


def test_a_stored_result_gives_the_card_that_extract_would_have(waferstation, fitted, tmp_path):
    out, result = fitted
    assert waferstation("card", out, "--dialect", "HSPICE", "--out", tmp_path / "npn.lib").status == 0
    assert (tmp_path / "npn.lib").read_text("utf-8") == result.card
    assert "tref=" in result.card
    assert "tnom=" in station.card(out, dialect="ngspice")


def test_the_card_is_checked_and_the_verdict_says_what_it_is_good_for(fitted):
    content = json.loads((fitted[0] / "result.json").read_text("utf-8"))
    assert content["good_for"] == ["DC", "AC", "noise"]
    assert {"multiplier", "noise", "temperature", "slopes", "repeatable"} <= set(content["checks"])
    assert content["verdict"].endswith("Good for DC, AC, noise; not for temperature, sizes")


@pytest.mark.parametrize(
    ("fix", "says"),
    [({"vjc": 0.2}, "FAILS its checks in ngspice: temperature"), ({"rbm": 39, "rb": 38}, "FAILS: the first warning")],
    ids=["a failed check", "an unphysical value"],
)
def test_a_card_that_fits_does_not_pass_with_a_fault(fitted, fix, says):
    result = station.extract("bjt-gp", fitted[0] / "run.h5", start=fitted[1], fit=False, fix=fix)
    assert not any(check.failed for check in result.checks)
    assert not result.passed
    assert says in result.verdict


def test_a_criterion_that_stops_far_short_of_the_claimed_current_fails_the_card(fitted):
    far_short = "kind == 'network' and ic > 100u"
    result = station.extract("bjt-gp", fitted[0] / "run.h5", start=fitted[1], fit=False, exclude=far_short)
    assert not result.passed
    assert re.match(r"s is judged only up to ic = .* uA, but the card claims .* mA", result.warnings[0])
    assert result.ranges["ic for s and ft"].endswith("uA")


def test_a_card_without_capacitances_says_so_first(fitted):
    result = station.extract("bjt-gp", fitted[0] / "run.h5", start=fitted[1], fit=False, exclude="kind != 'dc'")
    assert result.passed
    assert result.verdict.startswith("NO CAPACITANCES")
    assert result.card.splitlines()[1].startswith("* NO CAPACITANCES")


def test_what_a_dialect_cannot_express_is_refused_before_the_fit(waferstation, fitted, tmp_path):
    said = waferstation.refuses("extract", "pnp-lateral", fitted[0] / "run.h5", "--dialect", "xyce", "--out", tmp_path)
    assert re.search("xyce cannot express .* 'waferstation veriloga'", said)
    assert "did you mean 'spectre'" in waferstation.refuses(
        "card", fitted[0], "--dialect", "specter", "--out", tmp_path / "a"
    )


def test_a_fit_that_turns_out_inexpressible_is_kept_for_ngspice(fitted):
    fix = {"rco": 1, "vo": 5, "gamma": 1e-12}
    result = station.extract("bjt-kull", fitted[0] / "run.h5", start=fitted[1], fit=False, fix=fix, dialect="xyce")
    assert not result.passed
    assert "xyce cannot express Gummel-Poon with RCO" in result.warnings[0]
    assert "Written for ngspice" in result.card


def test_warnings_are_ranked_and_many_alike_are_cut_short():
    remarks = [Routine("r", "routine"), *(Caveat("input", f"file {k}") for k in range(9)), Fault("f", "fault")]
    assert warnings_in(remarks) == ("fault", *(f"file {k}" for k in range(9)), "routine")
    assert pressing_in(remarks) == ("fault", "file 0 (and 8 more of this kind in result.json)")


def test_statz_does_not_pass_on_a_gan_hemt(waferstation, tmp_path):
    done = waferstation("extract", "mesfet-statz", shared("pdk/gan-hemt"), "--out", tmp_path)
    assert done.status == 1
    assert "FAILS the recipe's criteria: id max" in done.out
