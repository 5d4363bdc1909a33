"""Several instruments as one analyzer. The contract test covers pairs of one kind."""

from contextlib import ExitStack, closing

import numpy as np
import pytest

from drivers import registry
from drivers.combined import Combined
from drivers.errors import InstrumentError
from drivers.link import Link
from drivers.roles import Source, Staircase
from drivers.sim.b2900 import B2900Simulator
from drivers.sim.fixture import Fixture, Shifted
from drivers.sim.keithley2400 import Keithley2400Simulator
from drivers.sim.server import Server
from tests.support.bench import OHM, PERFECT, Resistors

# The 2400 is channel 3, and its turn comes between the B2900's two.
SOURCES = (Source(2, "v", 1, 0.01), Source(3, "v", 2, 0.01), Source(1, "v", 3, 0.01))


@pytest.fixture
def mixed():
    fixture = Fixture(Resistors(), probes=4, matrix=False, flaws=PERFECT)
    simulators = {1: B2900Simulator(fixture), 2: Keithley2400Simulator(Shifted(fixture, 2))}
    with Server(simulators) as server, ExitStack() as stack:
        links = [stack.enter_context(closing(Link("dc", server.address(k), timeout=5))) for k in simulators]
        parts = {0: registry.load("dc", "b2900")(links[0]), 2: registry.load("dc", "keithley2400")(links[1])}
        yield Combined(parts), fixture, server


def test_the_order_of_bias_holds_across_instruments(mixed):
    analyzer, fixture, server = mixed
    biased = []
    server.traffic.on_message = lambda _: biased.append({k for k, drive in fixture.outputs.items() if drive.level})
    readings = analyzer.sweep(Staircase(SOURCES, 1))
    analyzer.make_safe()
    changes = [now for before, now in zip([None, *biased], biased, strict=False) if now != before]
    assert changes == [set(), {2}, {2, 3}, {1, 2, 3}, {2, 3}, {2}, set()]
    np.testing.assert_allclose(readings.values[:, 0], np.array([1, 2, 3]) / OHM)


@pytest.mark.parametrize(("cut_off", "still_on"), [(1, {1, 2}), (2, {3})])
def test_an_instrument_that_cannot_be_reached_keeps_no_other_on(mixed, cut_off, still_on):
    analyzer, fixture, server = mixed
    analyzer.bias(SOURCES)
    server.traffic.unreachable.add(cut_off)
    with pytest.raises(InstrumentError, match=f"gpib0,{cut_off}"):
        analyzer.make_safe()
    assert set(fixture.outputs) == still_on
