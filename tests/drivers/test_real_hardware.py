"""Habits of real instruments and VISA libraries, from their manuals and from clients that run on them."""

import os
from contextlib import closing

import numpy as np
import pytest
from pyvisa import VisaIOError
from pyvisa.constants import InterfaceType, StatusCode
from pyvisa.resources import Resource
from pyvisa_py.sessions import Session

from drivers import registry
from drivers.errors import InstrumentError
from drivers.link import Link
from drivers.roles import BiasSweep, Site, Source, Staircase, Timing
from drivers.sim.instrument import Refusal
from tests.support.bench import OHM, driven

RAMP = Staircase((Source(1, "v", 0, 0.01, stop=1), Source(2, "v", 1, 0.01)), 3)
CURRENTS = np.array([[0, 0.5, 1], [1, 1, 1]]) / OHM
with_terminals = pytest.mark.skipif(os.name != "posix", reason="a serial line is simulated by a pseudo-terminal")


@with_terminals
def test_a_chuck_connects_by_a_serial_line():
    with driven("chuck", "ers", serial=True) as bench:
        assert bench.driver.read().celsius == 27


@with_terminals
@pytest.mark.parametrize("name", ["keithley2400", "keithley2600"])
def test_a_source_meter_sweeps_by_a_serial_line(name):
    with driven("dc", name, serial=True) as bench:
        np.testing.assert_allclose(bench.driver.sweep(RAMP).values, CURRENTS)
        bench.driver.make_safe()
        assert not bench.fixture.outputs


@pytest.mark.parametrize("name", ["b1500", "b2900", "keithley2450"])
def test_an_analyzer_sweeps_by_a_raw_socket(name):
    with driven("dc", name, plain=True) as bench:
        np.testing.assert_allclose(bench.driver.sweep(RAMP).values, CURRENTS)


def test_a_bus_without_a_device_clear_connects_and_drops_a_late_reply(monkeypatch):
    """So it is with USB in pyvisa-py."""

    def refuse(self):
        raise VisaIOError(StatusCode.error_nonsupported_operation)

    monkeypatch.setattr(Resource, "clear", refuse)
    with driven("lcr", "e4980a") as bench:
        bench.link.write("*IDN?")
        bench.link.close()
        assert bench.link.query("*OPC?") == "1"


@pytest.mark.parametrize(
    ("address", "bus", "command"),
    [
        ("ASRL99::INSTR", InterfaceType.asrl, "pip install pyserial"),
        ("USB0::0x0957::0x8C18::MY1::INSTR", InterfaceType.usb, "pip install pyusb"),
        ("GPIB0::17::INSTR", InterfaceType.gpib, "pip install gpib-ctypes"),
    ],
)
def test_a_missing_backend_is_named_with_its_command(address, bus, command, monkeypatch):
    others = {key: kind for key, kind in Session._session_classes.items() if key[0] != bus}
    monkeypatch.setattr(Session, "_session_classes", others)
    with closing(Link("dc", address)) as link, pytest.raises(InstrumentError, match=command):
        link.write("*IDN?")


def faint_sweep(driver, integration):
    """Picoamperes, on the slowest ranges."""
    sources = (Source(1, "v", 0, 1e-6, stop=1e-9), Source(2, "v", 0, 1e-6))
    return driver.sweep(Staircase(sources, 101 if "4156" in driver.identity else 3, timing=Timing(integration)))


SLOW_JOBS = {
    "dc": lambda driver: [faint_sweep(driver, integration) for integration in ("medium", "long")],
    "vna": lambda driver: driver.measure((1, 2)),
    "lcr": lambda driver: driver.sweep(BiasSweep((0, 1.5), timing=Timing("long"))),
}


@pytest.mark.parametrize(("role", "name"), [(role, name) for role in SLOW_JOBS for name in registry.names(role)])
def test_a_reply_is_given_as_long_as_the_instrument_takes_whatever_the_time_out(role, name):
    with driven(role, name) as bench:
        work, waits, query = [], [], bench.link.query

        def watched(command, busy=0):
            reply = query(command, busy)
            waits.append((sum(work), busy))
            work.clear()
            return reply

        bench.simulator.work, bench.link.query = work.append, watched
        SLOW_JOBS[role](bench.driver)
    assert max(needed for needed, _ in waits) > 0
    assert [(needed, allowed) for needed, allowed in waits if needed > allowed] == []


@pytest.mark.parametrize("name", ["b1500", "hp4156"])
def test_an_interrupt_just_after_the_trigger_still_ends_the_sweep(name):
    with driven("dc", name) as bench:

        def interrupt():
            if bench.simulator.busy:
                bench.link.heed = lambda: None
                raise KeyboardInterrupt

        bench.simulator.pace, bench.link.heed = 1, interrupt
        with pytest.raises(KeyboardInterrupt):
            bench.driver.sweep(Staircase(RAMP.sources, 3, timing=Timing(delay=60)))
        bench.driver.make_safe()
        assert not bench.fixture.outputs


def test_the_4156_is_asked_until_its_buffer_is_empty():
    with driven("dc", "hp4156") as bench:
        currents = bench.driver.sweep(Staircase(RAMP.sources, 201)).values[0]
    np.testing.assert_allclose(currents, np.linspace(0, 1, 201) / OHM, rtol=1e-5)


def test_the_b1500_takes_a_second_curve_above_42_volts():
    with driven("dc", "b1500") as bench:
        bench.simulator.interlock_closed = True
        for _ in range(2):
            readings = bench.driver.sweep(Staircase((Source(1, "v", 0, 0.01, stop=1), Source(2, "v", 45, 0.01)), 3))
    np.testing.assert_allclose(readings.values[0], CURRENTS[0])


def test_a_b1514a_integrates_on_the_converter_that_it_has():
    with driven("dc", "b1500", prepare=lambda b1500: b1500.modules.__setitem__(0, "B1514A")) as bench:
        np.testing.assert_allclose(bench.driver.sweep(RAMP).values, CURRENTS)
        assert any("AIT 0,2,1" in message for message in bench.simulator.received)


def test_the_4200a_gives_seven_digits():
    with driven("dc", "keithley4200") as bench:
        current = bench.driver.sweep(Staircase((Source(1, "v", 1.234567, 0.01),), 1)).values[0, 0]
    assert current == pytest.approx(1.234567 / OHM, rel=1e-7)


@pytest.mark.parametrize(("has_subsites", "site"), [(True, Site(1, 1, 0)), (True, Site(1, 1, 2)), (False, Site(1, 1))])
def test_velox_counts_the_sub_site_of_a_step_from_one(has_subsites, site):
    with driven("prober", "velox", plain=False) as bench:
        bench.simulator.has_subsites = has_subsites
        bench.driver.move(site)
        assert bench.fixture.site == site


def test_velox_may_answer_with_its_code_alone():
    with driven("prober", "velox", plain=True) as bench:
        bench.driver.make_safe()
        assert bench.log[-1].endswith(":0") and not bench.fixture.in_contact


@pytest.mark.parametrize(("role", "name"), [("dc", "keithley2600"), ("matrix", "keithley707b")])
def test_prompts_that_another_program_left_on_are_not_taken_for_replies(role, name):
    with driven(role, name, prepare=lambda lua: setattr(lua.globals.localnode, "prompts", 1)) as bench:
        bench.driver.make_safe()
        assert "keithley" in bench.driver.identity.lower() and not bench.simulator.replies


@pytest.mark.parametrize("name", ["b2200", "e5250a"])
def test_a_matrix_that_was_left_in_other_modes_closes_just_what_is_asked(name):
    with driven("matrix", name) as bench:
        bench.simulator.receive(b":ROUT:COUP ALL,ON;:ROUT:CONN:RULE ALL,SROU")
        assert not bench.simulator.errors
        bench.driver.connect([(1, 1), (1, 3)])
        assert bench.fixture.links == {(1, 1), (1, 3)}


def test_the_8753_may_write_an_errors_number_as_it_does_other_numbers():
    with driven("vna", "hp8753") as bench:
        bench.simulator.next_error = lambda none: f' {0:.15E},"{none}"'
        assert bench.driver.measure((1, 2)).s.any()


def test_an_overload_of_the_8753_is_not_taken_for_data():
    with driven("vna", "hp8753") as bench:
        bench.simulator.work = lambda _: bench.simulator.errors.append(Refusal(58, "OVERLOAD ON INPUT A"))
        with pytest.raises(InstrumentError, match="OVERLOAD"):
            bench.driver.measure((1, 2))
