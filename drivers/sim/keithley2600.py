"""A Keithley 2612B. A refused setting goes into the error queue, and the script goes on."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from drivers.sim.fixture import Drive, Fixture, Sensed
from drivers.sim.instrument import Refusal
from drivers.sim.lua import LuaInstrument

HIGH_Z = 2  # a value of `offmode`
REAL32 = 2  # a value of `format.data`
OVERFLOW = 9.91e37
_NAMES = {1: "smua", 2: "smub"}
_SOURCE = {"func": 1, "levelv": 0, "leveli": 0, "limitv": 20, "limiti": 0.1, "output": 0, "offmode": 0}
_SOURCE |= {"autorangev": 1, "autorangei": 1, "rangev": 0.2, "rangei": 1e-7}
_BOUNDS = {"levelv": (-202, 202), "leveli": (-1.515, 1.515), "limitv": (0.02, 200), "limiti": (1e-8, 1.5)}


@dataclass
class _Unit:
    source: dict[str, float] = field(default_factory=_SOURCE.copy)
    condition: int = 0
    buffer: list[float] = field(default_factory=list)


class Keithley2600Simulator(LuaInstrument):
    identity = "Keithley Instruments Inc., Model 2612B, 0000000, 3.0.0"

    def __init__(self, fixture: Fixture) -> None:
        super().__init__()
        self._fixture, self._units = fixture, {1: _Unit(), 2: _Unit()}
        self._unread: dict[int, Sensed] = {}  # one solution serves a reading of each unit
        for channel, name in _NAMES.items():
            self.globals[name] = self._smu(channel)
        conditions = {name: self.proxy(partial(self._condition, channel)) for channel, name in _NAMES.items()}
        self.globals.status = self.table({"measurement": {"instrument": conditions}})
        self.globals.localnode.model = "2612B"
        self.globals.format = self.table({"data": 1, "ASCII": 1, "REAL32": REAL32, "byteorder": 1, "LITTLEENDIAN": 1})
        self.globals.printbuffer, self.globals.reset = self._print_buffer, lambda: self._reset(1, 2)

    def _smu(self, channel: int) -> Any:
        unit = self._units[channel]
        measure = {kind: partial(self._measure, channel, kind) for kind in "iv"}
        return self.table(
            {
                "source": self.proxy(unit.source.get, partial(self._set, channel)),
                "measure": measure | {"nplc": 1, "count": 1, "autorangei": 1, "autorangev": 1},
                "nvbuffer1": {"clear": unit.buffer.clear, "readings": channel},
                "reset": partial(self._reset, channel),
                "sense": 0,
                "OUTPUT_HIGH_Z": HIGH_Z,
            }
        )

    def _condition(self, channel: int, key: str) -> int:
        return self._units[channel].condition

    def _reset(self, *channels: int) -> None:
        for channel in channels:
            self._units[channel].source.update(_SOURCE)
            self._set(channel, "output", 0)

    def _set(self, channel: int, key: str, value: float) -> None:
        source = self._units[channel].source
        low, high = _BOUNDS.get(key, (-np.inf, np.inf))
        if key not in source or not low <= value <= high:
            self.errors.append(Refusal(1102, "Parameter out of range"))
            return
        source[key] = value
        self._unread.clear()
        if source["output"]:
            forced, limited = "vi" if source["func"] else "iv"
            self._fixture.drive(channel, Drive(forced == "i", source[f"level{forced}"], source[f"limit{limited}"]))
        elif source["offmode"] == HIGH_Z:
            self._fixture.release(channel)
        elif key == "output":  # off is not open
            self._fixture.drive(channel, Drive(False, 0.0, 1e-3))

    def _measure(self, channel: int, kind: str, buffer: object = None) -> float:
        unit, value = self._units[channel], 0.0
        self.work(self.globals[_NAMES[channel]].measure.nplc / 50)
        if channel not in self._unread:
            self._unread = self._fixture.sense({}, 1)
        if sensed := self._unread.pop(channel, None):
            value = float(np.nan_to_num(getattr(sensed, kind)[0], nan=OVERFLOW))
            unit.condition = int(sensed.in_compliance[0]) << int(unit.source["func"])
        if buffer is not None:
            unit.buffer.append(value)
        return value

    def _print_buffer(self, first: int, last: int, channel: int) -> None:
        values = self._units[channel].buffer[first - 1 : last]
        if self.globals.format.data == REAL32:
            self.send([b"#0" + np.array(values, "<f4").tobytes()])
        else:
            self.send([", ".join(f"{value:.5e}" for value in values)])


SIMULATOR = Keithley2600Simulator
