import numpy as np
import pytest

from drivers.dc.b1500 import B1500
from drivers.errors import InstrumentError
from drivers.link import Link
from drivers.roles import Pulse, Source, Staircase, Status, Timing
from drivers.sim.pna import PnaSimulator
from extract.data import measurement
from tests.support.bench import driven, served

SOURCES = (Source(1, "v", 0, 0.01, stop=2), Source(2, "i", 1e-4, 5))


@pytest.fixture
def bench():
    with driven("dc", "b1500") as opened:
        opened.simulator.received.clear()
        yield opened


def test_transcript_of_a_sweep(bench):
    bench.driver.sweep(Staircase(SOURCES, 3, timing=Timing("long", 0.5, 0.01)))
    assert list(bench.simulator.received) == [
        "FMT 11,0",
        "CN 1,2;DV 1,0,0,0.01;DI 2,0,0.0001,5;WV 1,1,0,0,2,3,0.01;WT 0.5,0.01;WM 1,1;MM 2,1,2;"
        "CMM 1,0;RI 1,0;RV 1,0;CMM 2,0;RI 2,0;RV 2,0;AAD 1,1;AAD 2,1;AIT 1,2,16",
        "ERRX?",
        "XE",
        "*OPC?",
        "ERRX?",
    ]


def test_pulses_rest_at_their_base_and_those_of_an_earlier_sweep_are_gone(bench):
    pulse = Pulse(1e-3, 0.1, base=0.1)
    bench.driver.sweep(Staircase((SOURCES[0], Source(2, "v", 1, 0.01, stop=2)), 3, pulse=pulse))
    readings = bench.driver.sweep(Staircase(SOURCES, 3, pulse=pulse))
    np.testing.assert_allclose(readings.values, [[0, 1e-3, 2e-3], [0.1] * 3])
    assert bench.fixture.outputs[1].level == 0.1
    assert "MCPT 0,0.1;MCPWS 1,3;MCPNT 1,0,0.001;MCPWNX 1,1,1,0,0.1,0,2,0.01" in "".join(bench.simulator.received)


def test_an_error_in_the_queue_is_raised(bench):
    with pytest.raises(InstrumentError, match="Incorrect parameter value"):
        bench.driver.bias([Source(1, "v", 60, 1e-3)])  # the interlock is open


def test_another_instrument_is_refused():
    with served(PnaSimulator) as (address, *_), pytest.raises(InstrumentError, match="N5245A"):
        B1500(Link("dc", address))


def test_status_bits_are_those_of_the_store():
    assert {s.name: s.value for s in Status} == {s.name: s.value for s in measurement.Status}


def test_the_switches_open_even_if_zeroing_is_refused(bench):
    bench.driver.bias([SOURCES[1]])
    bench.server.inject("instrument error")
    bench.driver.make_safe()
    assert not bench.fixture.outputs
