"""Each fault at each message of each driver: the answer is right or the call fails, and the bench can be made safe."""

from contextlib import suppress

import numpy as np
import pytest

from drivers import registry
from drivers.errors import InstrumentError, LinkError
from drivers.roles import BiasSweep, Site, Source, Staircase
from drivers.sim.faults import KINDS
from drivers.sim.fixture import Drive
from tests.support.bench import driven


def sweep(bench, turn):
    sources = (Source(1, "v", turn, 0.01, stop=turn + 1), Source(2, "i", 1e-4, 5))
    return bench.driver.sweep(Staircase(sources, 2)).values.tolist()


def scatter(bench, turn):
    bench.fixture.drive(1, Drive(False, turn, 0.1))
    result = bench.driver.measure((1, 2))
    bench.fixture.release(1)
    return result.freq.tolist(), result.s.tolist()


def connect(bench, turn):
    bench.driver.connect([(1, 1 + turn), (2, 14)])
    return sorted(bench.fixture.links)


def land(bench, turn):
    bench.driver.move(Site(turn, 5))
    bench.driver.contact()
    return bench.fixture.site, bench.fixture.in_contact


def heat(bench, turn):
    bench.driver.set_temperature(27 + turn)
    return bench.driver.read().celsius


def bias(bench, turn):
    return np.array(bench.driver.sweep(BiasSweep((turn, 2))).y).tolist()


JOBS = {"dc": sweep, "vna": scatter, "matrix": connect, "lcr": bias, "prober": land, "chuck": heat}
MOST_MESSAGES = 32  # A longer exchange gets a sample of the faults here, and the rest in benchmarks/faults.py.


def make_safe(driver):
    try:
        driver.make_safe()
    except InstrumentError:  # the fault struck here
        driver.make_safe()


@pytest.mark.parametrize(("role", "name"), [(role, name) for role in JOBS for name in registry.names(role)])
def test_no_fault_gives_a_wrong_answer_or_leaves_the_bench_unsafe(role, name):
    with driven(role, name, plain=False) as bench:
        job, traffic, fixture, right = JOBS[role], bench.server.traffic, bench.fixture, []
        for turn in (0, 1):  # they alternate, so that a stale answer is a wrong one
            before = traffic.messages
            right.append(job(bench, turn))
            bench.driver.make_safe()
        count = traffic.messages - before
        stride = 1 if count <= MOST_MESSAGES else 2 * len(KINDS)
        cases = [(kind, at) for k, kind in enumerate(KINDS) for at in range(1 + 2 * k % stride, count + 1, stride)]
        for kind, at in cases:
            bench.server.inject(kind, at)
            with suppress(InstrumentError):
                assert job(bench, 0) == right[0], (kind, at)
            make_safe(bench.driver)
            traffic.pending.clear()
            assert not (fixture.outputs and role != "vna"), (kind, at)
            assert not (fixture.in_contact and role == "prober"), (kind, at)
            assert job(bench, 1) == right[1], (kind, at)
            bench.driver.make_safe()
        assert {fault.kind for fault in traffic.struck} == set(KINDS)
        assert not fixture.hazards


@pytest.mark.parametrize("kind", ["time-out", "late reply", "dropped link", "garbled reply"])
def test_on_a_socket_a_look_is_tried_again_and_a_move_is_not(kind, monkeypatch):
    monkeypatch.setattr("drivers.prober.sentio.MOVING", 0.01)
    with driven("prober", "sentio", timeout=0.5) as bench:
        chuck = registry.load("chuck", "sentio")(bench.link)
        bench.server.traffic.messages = 1  # junk over the start of the reply
        bench.server.inject(kind)
        assert chuck.read().celsius == 27
        bench.server.inject(kind)
        with pytest.raises(LinkError):
            bench.driver.contact()
        assert bench.simulator.received.count("move_chuck_contact") <= 1
        assert chuck.read().celsius == 27
        assert bench.simulator.received.count("*RCS 1") == 3
