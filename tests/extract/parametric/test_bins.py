import pytest

from extract.parametric.lot import BinnedDevice
from extract.parametric.statistics import Examined, summarise
from extract.parametric.testing import Outcome
from extract.workflow.figures import Beyond
from extract.workflow.strategy import Limit, Merit, Strategy

ABOUT = {"x": Merit(), "y": Merit()}


def lot_of(limits, *figures):
    examined = [Examined(BinnedDevice(f"d{k}"), Outcome(own)) for k, own in enumerate(figures)]
    return summarise(Strategy(limits=limits), ABOUT, examined, ())


@pytest.mark.parametrize(
    ("reading", "limit", "passes"),
    [
        (Beyond(10, above=True), Limit(min=8), True),
        (Beyond(10, above=True), Limit(min=12), False),
        (Beyond(10, above=True), Limit(min=8, max=20), False),
        (Beyond(1e-12, above=False), Limit(max=1e-9), True),
        (Beyond(1e-8, above=False), Limit(max=1e-9), False),
        (Beyond(1e-8, above=False), Limit(min=1e-12), False),
    ],
)
def test_a_bound_passes_only_if_every_value_that_it_allows_would(reading, limit, passes):
    assert lot_of({"x": limit}, {"x": reading}).passed is passes


def test_a_figure_that_others_have_fails_where_it_is_missing():
    lot = lot_of({"y": Limit(max=5), "x": Limit(max=5)}, {"x": 1, "y": 1}, {"y": 1}, {"x": 9, "y": 9})
    assert [(d.bin.number, d.outside) for d in lot.devices] == [(1, ()), (11, ("x",)), (10, ("y", "x"))]


def test_a_limit_that_nothing_can_be_held_to_does_not_pass_in_silence():
    lot = lot_of({"y": Limit(max=5)}, {"x": 1}, {"x": 2})
    assert (lot.passed, lot.yield_percent, len(lot.warnings)) == (False, 100, 1)


def test_a_figure_that_is_mostly_bounds_has_no_mean():
    lot = lot_of({}, {"x": 1, "y": 3}, *[{"x": 2, "y": Beyond(1, above=False)}] * 2)
    assert {name: s.mean for name, s in lot.groups[0].statistics.items()} == {"x": pytest.approx(5 / 3)}
    assert any("only bounds for y," in note for note in lot.notes)
