"""Stopping a run in the middle of a long sweep, and listening to one. benchmarks/interrupt.py gives the times."""

import ctypes
import os
import threading
from types import SimpleNamespace

import pytest

from benchmarks.interrupt import SWEEP_SECONDS, reads_that_block, seconds_to_off
from extract.data.runfile import joined

CONSOLE_CLOSED = 2


@pytest.mark.skipif(os.name != "posix", reason="the stand-in for a vendor's library blocks POSIX signals")
@pytest.mark.parametrize("driver", ["b1500", "keithley2600"])
def test_ctrl_c_does_not_wait_for_the_sweep_even_if_reads_block(driver):
    with reads_that_block():
        assert seconds_to_off(driver, lag=0.2) < SWEEP_SECONDS / 2


@pytest.mark.parametrize("driver", ["hp4156", "keithley2400"])
def test_another_thread_does_not_wait_for_the_sweep(driver):
    stop = threading.Event()
    assert seconds_to_off(driver, stop.set, lag=0.2, stop=stop) < SWEEP_SECONDS / 2


def test_a_closed_console_is_held_up_until_the_outputs_are_off(lab, monkeypatch):
    """Windows calls the handlers in a thread of its own, and ends the process when they return."""
    handlers, on_at_the_end = [], []

    def register(handler, add):
        handlers.append(handler) if add else handlers.remove(handler)

    def close():
        for handler in list(handlers):
            handler(CONSOLE_CLOSED)
        on_at_the_end.append(dict(lab.bench.fixture.outputs))

    def on_message(_):
        if lab.bench.fixture.outputs and lab.bench.fixture.in_contact:
            lab.bench.server.traffic.on_message = None
            windows.start()

    windows, kernel = threading.Thread(target=close), SimpleNamespace(SetConsoleCtrlHandler=register)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr("station.bench.console.GRACE_SECONDS", 60)
    lab.bench.server.traffic.on_message = on_message
    with pytest.raises(KeyboardInterrupt):
        lab.measure()
    windows.join()
    assert (on_at_the_end, handlers) == ([{}], [])


def test_a_listener_gets_all_the_data_and_cannot_end_the_run(lab, caplog):
    updates = []

    def listen(update):
        updates.append(update)
        raise RuntimeError("a fault of the listener's own")

    run = lab.measure(listener=listen)
    heard = list(joined(update.measurement for update in updates if update.measurement))
    assert [(m.name, len(m)) for m in heard] == [(m.name, len(m)) for m in run.measurements]
    assert tuple(update.event for update in updates if update.event) == run.events
    assert (updates[-1].done, len(caplog.records)) == (updates[-1].total, 1)
