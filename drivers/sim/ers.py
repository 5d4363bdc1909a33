"""An ERS AC3 chuck in dry air."""

import re

from drivers.sim.fixture import Fixture
from drivers.sim.instrument import Refusal, SimulatedInstrument, command
from drivers.sim.stage import Heater


class ErsSimulator(SimulatedInstrument):
    termination = b"\r\n"
    syntax = re.compile(r"([A-Z]{2})(.*)")

    def __init__(self, fixture: Fixture) -> None:
        super().__init__()
        self._heater = Heater(fixture)
        self.dew_point, self.error = -70.0, 0

    def refuse(self, refusal: Refusal) -> str:
        return "?"

    @command("RC")
    def _temperature(self) -> str:
        return _tenths("C", self._heater.read())

    @command("RT")
    def _set_point(self) -> str:
        return _tenths("T", self._heater.set_point)

    @command("RF")
    def _dew_point(self) -> str:
        return _tenths("F", self.dew_point)

    @command("RI")
    def _state(self) -> str:
        return "I8" if self.error else {0: "I0", 1: "I1", -1: "I2"}[self._heater.direction]

    @command("RE")
    def _error(self) -> str:
        return f"E{self.error:03d}"

    @command("ST")
    def _set_temperature(self, tenths: str) -> str:
        self._heater.aim(int(tenths) / 10)
        return "OK"

    @command("SO")
    def _set_mode(self, mode: str) -> str:
        return "OK" if mode in ("1", "2", "3", "4") else "?"


def _tenths(letter: str, celsius: float) -> str:
    return f"{letter}{round(10 * celsius):+05d}"


SIMULATOR = ErsSimulator
