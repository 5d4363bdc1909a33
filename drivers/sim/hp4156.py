"""An HP 4156C without an expander. Of its languages it speaks FLEX, once it has been sent `US`."""

import numpy as np

from drivers.sim.b1500 import B1500Simulator
from drivers.sim.fixture import Fixture
from drivers.sim.instrument import Refusal, SimulatedInstrument, command, one_of
from drivers.sim.structure import Floats

MAX_POINTS = 1001
END_OF_DATA = 128  # a bit of the last reading's status
ELEMENTS_A_REPLY = 100  # The real number is unknown; a driver must ask until the buffer is empty.
_RANGES = (1e-11, 1e-10, 1e-9)  # A
_CYCLES = {"1": (0.25, 0.25, 0.1, 0.03), "2": (50, 10, 5, 1), "3": (100, 100, 80, 16)}  # on those ranges, and above
_BITS = {"V": 1, "X": 2, "T": 4, "C": 8}
_ALWAYS = ("*IDN?", "*RST", "US", ":SYST:ERR?")
_NOT_HERE = ("UNT?", "ERRX?", "LOP?", "AAD", "AIT", "MCP")


class Hp4156Simulator(B1500Simulator):
    identity = "HEWLETT-PACKARD,4156C,0,03.04:04.05:01.00"
    termination = b"\n"
    max_points = MAX_POINTS

    def __init__(self, fixture: Fixture) -> None:
        super().__init__(fixture)
        self._flex, self._speed = False, "1"

    def receive(self, message: bytes) -> None:
        """Several commands in a line are undocumented, so a driver must not count on that."""
        (self.fail if b";" in message else super().receive)(message)

    def answer(self, text: str) -> str | bytes | None:
        if (header := text.upper()) == ":SYST:ERR?":
            return self.next_error("No error")
        if header.startswith(_NOT_HERE) or not (self._flex or header in _ALWAYS):
            raise Refusal(-113, "Undefined header")
        return super().answer(text)

    def reply(self) -> bytes | None:
        """Measured data come only when they are asked for."""
        return SimulatedInstrument.reply(self)

    @command("US")
    def _enter(self) -> None:
        self._flex = True

    @command("SLI")
    def _set_integration(self, kind: str) -> None:
        self._speed = one_of(_CYCLES, kind)

    def _reading_seconds(self, channel: int, current: Floats) -> float:
        return float(np.take(_CYCLES[self._speed], np.searchsorted(_RANGES, np.abs(current))).sum()) / 50

    @command("RMD?")
    def _measured_data(self, count: str = "0") -> str | None:
        elements = b",".join(data.strip() for data in self._data).decode().split(",")
        self._data.clear()
        if rest := elements[ELEMENTS_A_REPLY:]:
            self._data.append(",".join(rest).encode())
            return ",".join(elements[:ELEMENTS_A_REPLY])
        if not (last := elements.pop()):
            return None
        return ",".join([*elements, f"{int(last[:3]) + END_OF_DATA:03d}{last[3:]}"])

    def _digits(self) -> int:
        return 7

    def _element(self, mark: str, channel: int, current: bool, value: float) -> str:
        element = super()._element(mark, channel, current, value)
        kind = element[2].lower() if mark in "WE" else element[2]
        return f"{_BITS.get(mark, 0):03d}{element[1]}{kind}{element[3:]}"


SIMULATOR = Hp4156Simulator
