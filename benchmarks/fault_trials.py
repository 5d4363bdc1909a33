"""One use of the simulated bench that a fault strikes at a random message, and what it may not leave behind.

The bench lives in this process and its user in another, so that signals, kills and a full disk are real.
"""

import multiprocessing
import os
import random
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import station
from drivers.sim.faults import KINDS
from drivers.sim.fixture import LCR_HIGH, Limit
from station.bench import file
from station.simulated.bench import DRIVERS, SimulatedBench, serving
from station.simulated.device_file import choose

VOLTS, AMPERES = 2.1, 0.02
SIGNALS = {"Ctrl-C": "SIGINT", "termination": "SIGTERM", "closed terminal": "SIGHUP", "kill": "SIGKILL"}
STOP = "stop from a thread"
FAULTS = (*KINDS, "pulled cable", *(("full disk", *SIGNALS, STOP) if os.name == "posix" else ()))
BENCHES = (
    DRIVERS,
    DRIVERS | {"dc": "keithley2400+keithley2400"},
    {"dc": "hp4156", "vna": "hp8753", "matrix": "e5250a", "lcr": "hp4284a", "prober": "sentio", "chuck": "ers"},
    DRIVERS | {"dc": "keithley2600", "vna": "hp8510", "matrix": "keithley707b", "prober": "sentio", "chuck": "sentio"},
    DRIVERS | {"dc": "keithley2450+b2900"},
    DRIVERS | {"dc": "keithley4200"},
    DRIVERS | {"dc": "b2900"},
)
NOISE = {"v": 5e-4, "i": 5e-12, "c": 1e-15, "g": 1e-9}  # several sigmas, by the first letter of a column
EXPECTED = (station.InputError, station.InstrumentError, KeyboardInterrupt)
FAILED = 3  # the exit status after one of those

# It gets the bench file, the run file, a shared count of what it has finished, and an event that asks it to stop.
Use = Callable[[Path, Path, Any, threading.Event], None]


@dataclass(frozen=True)
class Reference:
    """Of a use without a fault."""

    run: Any
    messages: int
    size: int


class Trial:
    def __init__(self, bench: SimulatedBench, folder: Path) -> None:
        self.bench, self.bench_file, self.out = bench, folder / "bench.toml", folder / "run.h5"
        limits = f"max_voltage = {VOLTS}\nmax_current = {AMPERES}\nchannel = "
        text = bench.text.replace("channel = ", limits).replace("rest = ", "soak = 10\nrest = ")
        self.bench_file.write_text(text, "utf-8")
        bench.fixture.limits = dict.fromkeys((1, 2), Limit(VOLTS, AMPERES))

    def as_reference(self) -> Reference:
        return Reference(station.read(self.out), self.bench.server.traffic.messages, self.out.stat().st_size)

    def disturbed(self, use: Use, fault: str, chance: random.Random, reference: Reference) -> tuple[int, int]:
        """The user's exit status, and how many sweeps it had said were finished."""
        context = multiprocessing.get_context("forkserver" if os.name == "posix" else "spawn")
        ours = ["station.measuring.measure", "station.measuring.by_hand", "station.simulated.bench", __name__]
        context.set_forkserver_preload([*ours, "pyvisa", "skrf", "pyvisa_py"])
        done, traffic, at = context.RawValue("i"), self.bench.server.traffic, chance.randint(1, reference.messages)
        room = int(reference.size ** chance.uniform(0.6, 1)) if fault == "full disk" else None
        process = context.Process(target=_use, args=(use, self.bench_file, self.out, done, room))
        lag, address = chance.uniform(0, 0.003), chance.choice(list(self.bench.server.simulators))

        def strike(message: int) -> None:
            if message == at and fault == "pulled cable":
                traffic.unreachable.add(address)
            elif message == at and fault in (*SIGNALS, STOP):  # a moment later, so that it also falls between messages
                threading.Timer(lag, _send, (process.pid, getattr(signal, SIGNALS.get(fault, "SIGUSR1")))).start()

        traffic.on_message = strike
        if fault in KINDS:
            self.bench.server.inject(fault, at)
        process.start()
        process.join(300)
        process.kill()
        time.sleep(0.01)
        traffic.on_message, traffic.pending = None, []
        return process.exitcode, done.value

    def left_behind(self, fault: str, status: int, may_stay_down: bool = False) -> Iterator[str]:
        """Yields what is wrong with the way in which the user ended, and with the state of the bench."""
        fixture = self.bench.fixture
        if status not in (0, FAILED) and not (fault in SIGNALS and status < 0):
            yield f"it ended with status {status}"
        if fault == "kill":  # Nothing can be done then, until the next start.
            return
        cut_off = {self.bench.server.address(number, plain=False) for number in self.bench.server.traffic.unreachable}
        roles = file.load(self.bench_file)[0].instruments
        for channel in fixture.outputs:
            unit = roles.dc.units[max(offset for offset in roles.dc.units if offset < channel)]
            if (roles.lcr if channel == LCR_HIGH else unit).address not in cut_off:
                yield f"channel {channel} could be reached, and was left on"
        needed = {entry.address for role, entry in roles.each() if role in ("dc", "lcr", "prober")}
        if fixture.in_contact and fixture.touchdowns and not (may_stay_down or needed & cut_off):
            yield "probes were left down"

    def harm(self) -> list[str]:
        """What is wrong once a later use has ended in the ordinary way."""
        fixture = self.bench.fixture
        hazards = [f"{hazard.kind}: {hazard.detail}" for hazard in fixture.hazards]
        return hazards + (["outputs are on after the next use"] if fixture.outputs else [])


@contextmanager
def on_bench(number: int) -> Iterator[Trial]:
    with tempfile.TemporaryDirectory() as folder, serving(choose(), 0, BENCHES[number], plain=False) as served:
        yield Trial(served, Path(folder))


def differences(measurements: Any, expected: Any) -> Iterator[str]:
    """Readings may differ by the noise; an answer to another question would differ by more."""
    for found, right in zip(measurements, expected, strict=True):
        values = found.table()
        for name, column in right.table().items():
            noise = NOISE.get(name[0], 0.02 * (name[0] in "sd"))
            if name not in values or not np.allclose(values[name], column, rtol=0.02, atol=noise, equal_nan=True):
                yield f"{name} of {found.name} differs"


def _send(process: int, number: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(process, number)


def _use(use: Use, bench: Path, out: Path, done: Any, room: int | None) -> None:
    if room:
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs start with it ignored
    stop = threading.Event()
    if hasattr(signal, "SIGUSR1"):
        signal.signal(signal.SIGUSR1, lambda *_: threading.Thread(target=stop.set).start())
    try:
        use(bench, out, done, stop)
    except EXPECTED:
        os._exit(FAILED)
    os._exit(0)
