"""What every DC analyzer must do."""

import re
from dataclasses import replace

import numpy as np
import pytest

from drivers.errors import InstrumentError
from drivers.roles import Pulse, Source, Staircase, Status, Timing
from drivers.sim.fixture import Limit
from drivers.sim.structure import Oscillating
from tests.support.bench import OHM, each

bench = each("dc")
RAMP, STEADY = Source(1, "v", 0.5, 0.01, stop=2), Source(2, "i", 1e-4, 5)
STAIRCASES = {
    "linear": Staircase((RAMP, STEADY), 4),
    "swept source last": Staircase((STEADY, RAMP), 4),
    "one point": Staircase((RAMP,), 1),
    "falling through zero": Staircase((replace(RAMP, stop=-1),), 4),
    "logarithmic current": Staircase((Source(2, "i", -1e-9, 5, stop=-1e-3),), 7, log=True),
    "two together": Staircase((RAMP, Source(2, "v", 1, 0.01, stop=-3)), 5),
    "mixed kinds": Staircase((RAMP, replace(STEADY, stop=1e-3)), 3),
    "double": Staircase((RAMP, STEADY), 4, double=True),
    "nothing swept": Staircase((STEADY,), 3),
    "timed": Staircase((RAMP,), 2, timing=Timing("long", 0.002, 0.001)),
}


def expected(staircase):
    return [staircase.levels(s) * (1 / OHM if s.kind == "v" else OHM) for s in staircase.sources]


@pytest.mark.parametrize("staircase", STAIRCASES.values(), ids=STAIRCASES)
def test_a_sweep_obeys_ohms_law_and_returns_to_its_start(bench, staircase):
    readings = bench.driver.sweep(staircase)
    np.testing.assert_allclose(readings.values, expected(staircase), rtol=1e-4, atol=1e-15)
    assert not readings.status.any()
    assert {k: d.level for k, d in bench.fixture.outputs.items()} == {s.channel: s.level for s in staircase.sources}


def test_a_long_sweep_is_split_without_a_seam(bench):
    bench.driver.abilities = replace(bench.driver.abilities, points=4)
    bench.simulator.max_points = 4
    staircase = Staircase((RAMP, STEADY), 9, log=True, double=True)
    np.testing.assert_allclose(bench.driver.sweep(staircase).values, expected(staircase), rtol=1e-4)


@pytest.mark.parametrize("compliance", [0.01, 1.1e-3], ids=["at its reading", "at its compliance"])
def test_a_sweep_that_trips_goes_no_further(bench, compliance):
    bench.fixture.limits = {1: Limit(voltage=1.5)}
    readings = bench.driver.sweep(Staircase((STEADY, Source(1, "v", 0.5, compliance, stop=3, trip=1.2e-3)), 6))
    np.testing.assert_allclose(readings.values[1, :3], [0.5e-3, 1e-3, min(compliance, 1.5e-3)], rtol=1e-4)
    assert np.isnan(readings.values[:, 3:]).all() and (readings.status[:, 3:] == Status.MISSING).all()
    assert (bench.fixture.hazards, bench.fixture.outputs[1].level) == ([], 0.5)


def test_compliance_is_flagged_on_both_channels(bench):
    readings = bench.driver.sweep(Staircase((replace(RAMP, compliance=1.5e-3), STEADY), 2))
    assert readings.status.tolist() == [[0, Status.COMPLIANCE], [0, Status.OTHER_COMPLIANCE]]
    assert readings.values[0, 1] == pytest.approx(1.5e-3)


def test_oscillation_is_flagged_where_the_instrument_can_tell(bench):
    bench.fixture.structure = Oscillating(bench.fixture.structure, above=1e-3)
    flag = Status.OSCILLATING if re.search("B1500|4156|4200", bench.driver.identity) else 0
    assert bench.driver.sweep(Staircase((RAMP,), 2)).status.tolist() == [[0, flag]]


def test_a_filler_is_never_a_number(bench):
    bench.fixture.structure.solve = lambda forces_current, level: (level, np.full(level.shape, np.nan))
    readings = bench.driver.sweep(Staircase((RAMP,), 2))
    assert np.isnan(readings.values).all()
    assert (readings.status & Status.OVERRANGE).all()


def test_a_bias_stays_until_it_is_read_and_none_outlives_its_set_up(bench):
    bench.driver.bias(sources := [Source(1, "v", 1, 0.01), STEADY])
    np.testing.assert_allclose(bench.driver.read(sources).values, [[1e-3], [0.1]])
    bench.driver.bias([STEADY])
    assert list(bench.fixture.outputs) == [2]


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_sources_go_on_in_order_and_off_in_reverse(bench, order):
    fixture, live = bench.fixture, [()]

    def recording(method):
        def record(*arguments):
            method(*arguments)
            live.append(tuple(k for k in order if k in fixture.outputs and fixture.outputs[k].level))

        return record

    fixture.drive, fixture.release = recording(fixture.drive), recording(fixture.release)
    bench.driver.bias([Source(channel, "v", 1, 0.01) for channel in order])
    bench.driver.make_safe()
    assert set(live) == {(), order[:1], order}
    assert not fixture.outputs


def test_a_new_driver_turns_off_what_a_killed_one_left(bench):
    bench.driver.bias([STEADY])
    bench.link.close()
    bench.connect().make_safe()
    assert not bench.fixture.outputs


@pytest.mark.parametrize(
    ("staircase", "cause"),
    [
        (Staircase((STEADY, replace(RAMP, channel=9)), 3), "channel 9"),
        (Staircase((STEADY, replace(RAMP, channel=5)), 3), "channel 5|SMU5"),
        (Staircase((STEADY, replace(RAMP, stop=500)), 3), "500 V"),
        (Staircase((STEADY, replace(RAMP, compliance=5)), 3), "5 A"),
        (Staircase((STEADY, replace(RAMP, compliance=0)), 3), "compliance"),
        (Staircase((STEADY, replace(RAMP, stop=np.nan)), 3), "finite"),
        (Staircase((STEADY, replace(RAMP, channel=2)), 3), "two terminals"),
        (Staircase((STEADY, replace(RAMP, level=0)), 3, log=True), "zero"),
        (Staircase((RAMP,), 3, timing=Timing(delay=-1)), "delay"),
        (Staircase((RAMP,), 3, pulse=Pulse(1e-9, 0.1)), "pulse"),
    ],
)
def test_the_impossible_is_refused_before_anything_is_powered(bench, staircase, cause):
    with pytest.raises(InstrumentError, match=cause):
        bench.driver.sweep(staircase)
    assert not bench.fixture.outputs
