"""Seconds from Ctrl-C to outputs off, in a sweep of 60 s: python -m benchmarks.interrupt

The VISA library reads as a vendor's does, in one call into C that no signal ends. This needs a POSIX system.
"""

import ctypes
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from unittest import mock

from pyvisa_py.highlevel import PyVisaLibrary

import station
from drivers import registry
from station.simulated.bench import serving
from station.simulated.device_file import choose

SWEEP_SECONDS = 60
RECIPE = f"""
extends = "bjt-gp"
settings.polarity.default = "npn"
sweeps.gummel = {{ along.vb.points = 30, delay = {SWEEP_SECONDS / 30} }}
"""


@contextmanager
def reads_that_block() -> Iterator[None]:
    """While a read lasts, the thread that called it is inside the C library, with signals blocked."""
    read, libc = PyVisaLibrary.read, ctypes.CDLL(None)

    def blocking(*arguments: Any) -> Any:
        ours, theirs = os.pipe()
        with ThreadPoolExecutor(1) as pool:
            reading = pool.submit(read, *arguments)
            reading.add_done_callback(lambda _: os.close(theirs))
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            try:
                libc.read(ours, ctypes.create_string_buffer(1), 1)
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, before)
                os.close(ours)
        return reading.result()

    with mock.patch.object(PyVisaLibrary, "read", blocking):
        yield


def ctrl_c() -> None:
    os.kill(os.getpid(), signal.SIGINT)


def seconds_to_off(driver: str, interrupt: Callable[[], None] = ctrl_c, lag: float = 1.0, **options: Any) -> float:
    """Interrupts a run from another thread, `lag` seconds after the outputs went on for its long sweep."""
    drivers, seconds = {"dc": driver, "prober": "velox"}, list[float]()
    with tempfile.TemporaryDirectory() as folder, serving(choose("npn"), drivers=drivers) as bench:

        def wait_until(on: bool) -> None:
            while bool(bench.fixture.outputs) != on:
                time.sleep(0.005)

        def disturb() -> None:
            wait_until(on=True)
            time.sleep(lag)
            start = time.monotonic()
            interrupt()
            wait_until(on=False)
            seconds.append(time.monotonic() - start)

        def progress(what: str, *_: int) -> None:
            if what == "Measuring: gummel":
                bench.simulators["dc"].pace = 1
                disturber.start()

        disturber = threading.Thread(target=disturb, daemon=True)
        Path(folder, "bench.toml").write_text(bench.text, "utf-8")
        Path(folder, "slow.toml").write_text(RECIPE, "utf-8")
        files = (Path(folder, name) for name in ("slow.toml", "bench.toml", "run.h5"))
        usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
        try:
            with suppress(KeyboardInterrupt):
                station.measure(*files, progress=progress, **options)
        finally:
            signal.signal(signal.SIGINT, usual)
        disturber.join(SWEEP_SECONDS)
    return seconds[0]


if __name__ == "__main__":
    with reads_that_block():
        for name in registry.names("dc"):
            stop = threading.Event()
            by_signal, by_thread = seconds_to_off(name), seconds_to_off(name, stop.set, stop=stop)
            print(f"{name:13} Ctrl-C {by_signal:.2f} s, another thread {by_thread:.2f} s (target: 2 s)", flush=True)
