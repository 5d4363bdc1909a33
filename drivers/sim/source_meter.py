"""What the simulated source meters that speak SCPI share: channels that force, limit and read."""

import re
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from drivers.sim.fixture import Drive, Fixture
from drivers.sim.instrument import OUT_OF_RANGE, Refusal, ScpiInstrument, command, is_on, one_of

OVERFLOW = 9.9e37
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
OFF_LIMIT = 1e-4  # A: what an output that is off, but not open, lets through at 0 V


@dataclass
class Unit:
    """One channel. Its tables are by function, VOLT or CURR."""

    function: str = "VOLT"
    sensed: str = "CURR"
    level: dict[str, float] = field(default_factory=lambda: {"VOLT": 0.0, "CURR": 0.0})
    limit: dict[str, float] = field(default_factory=lambda: {"VOLT": 21.0, "CURR": 1.05e-4})
    off_mode: dict[str, str] = field(default_factory=lambda: {"VOLT": "NORM", "CURR": "NORM"})
    cycles: float = 1.0
    on: bool = False
    tripped: bool = False


def for_each_function(settings: dict[str, str]) -> dict[str, str]:
    """Plain settings, with `{}` in a header standing for voltage, current and resistance in turn."""
    functions = ("VOLTage", "CURRent", "RESistance")
    return {header.format(function): value for header, value in settings.items() for function in functions}


class SourceMeterSimulator(ScpiInstrument):
    """A handler acts on the channel and the function that its command's header names."""

    channels, most_cycles = 1, 10.0
    most: ClassVar[dict[str, float]] = {"VOLT": 210, "CURR": 1.05}
    open_mode = "HIMP"  # the off mode in which the relay opens

    def __init__(self, fixture: Fixture) -> None:
        super().__init__()
        self._fixture, self.units = fixture, {channel: Unit() for channel in range(1, self.channels + 1)}
        self._channel, self._named = 1, list[str]()
        self.buffer: list[dict[str, float]] = []

    def execute(self, text: str) -> str | bytes | None:
        header = text.split()[0].upper()
        number = re.match(r":?[A-Z]+(\d)", header) or re.search(r"\(@(\d)\)", text)
        self._channel, self._named = int(number[1]) if number else 1, re.findall("VOLT|CURR|RES", header)
        if self._channel not in self.units:
            raise Refusal(-114, "Header suffix out of range")
        return super().execute(text)

    @property
    def unit(self) -> Unit:
        return self.units[self._channel]

    @command("*RST")
    def _reset(self) -> None:
        self.settings, self.buffer = dict(self.defaults), []
        for channel in range(1, self.channels + 1):
            self._channel, self.units[channel] = channel, Unit()
            self.switch(False)

    @command("ABORt", "*WAI", "STATus:PRESet", "SYSTem:BEEPer")
    def _accept(self, *arguments: str) -> None:
        """Accepts commands that change nothing that is simulated."""

    @command("SOURce#:FUNCtion[:MODE]")
    def _set_function(self, function: str) -> None:
        self.unit.function = one_of(OTHER, function.upper()[:4])
        self._apply()

    @command("SOURce#:FUNCtion[:MODE]?")
    def _get_function(self) -> str:
        return self.unit.function

    @command(*(f"SOURce#:{function}[:LEVel][:IMMediate][:AMPLitude]" for function in ("VOLTage", "CURRent")))
    def _set_level(self, level: str) -> None:
        if not abs(float(level)) <= self.most[self._named[0]]:
            raise Refusal(*OUT_OF_RANGE)
        self.unit.level[self._named[0]] = float(level)
        self._apply()

    @command("SOURce#:VOLTage[:LEVel]?", "SOURce#:CURRent[:LEVel]?")
    def _get_level(self) -> str:
        return f"{self.unit.level[self._named[0]]:+.6E}"

    def set_limit(self, function: str, limit: str) -> None:
        if not {"VOLT": 2e-4, "CURR": 1e-9}[function] <= abs(float(limit)) <= self.most[function]:
            raise Refusal(*OUT_OF_RANGE)
        self.unit.limit[function] = abs(float(limit))
        self._apply()

    @command("[:SENSe#]:FUNCtion[:ON]")
    def _set_sensed(self, function: str, *more: str) -> None:
        self.unit.sensed = {"VOL": "VOLT", "CUR": "CURR", "RES": "RES"}[function.upper()[:3]]

    @command("[:SENSe#]:FUNCtion[:ON]?")
    def _get_sensed(self) -> str:
        return '"RES"' if self.unit.sensed == "RES" else f'"{self.unit.sensed}:DC"'

    @command(*for_each_function({"[:SENSe#]:{}[:DC]:NPLCycles": ""}))
    def _set_cycles(self, cycles: str) -> None:
        if not 0.01 <= float(cycles) <= self.most_cycles:
            raise Refusal(*OUT_OF_RANGE)
        self.unit.cycles = float(cycles)

    @command(*for_each_function({"[:SENSe#]:{}[:DC]:NPLCycles?": ""}))
    def _get_cycles(self) -> str:
        return f"{self.unit.cycles:g}"

    @command("OUTPut#[:STATe]")
    def _set_output(self, state: str) -> None:
        self.switch(is_on(state))

    @command("OUTPut#[:STATe]?")
    def _get_output(self) -> str:
        return str(int(self.unit.on))

    def set_off_mode(self, mode: str, *functions: str) -> None:
        if (short := mode.upper()[:4]) not in ("NORM", "ZERO", "GUAR", self.open_mode):
            raise Refusal(*self.bad_argument)
        self.unit.off_mode |= dict.fromkeys(functions or OTHER, short)
        self._apply()

    def switch(self, on: bool) -> None:
        was_on, self.unit.on = self.unit.on, on
        if was_on and not on:
            self._fixture.drive(self._channel, Drive(False, 0.0, OFF_LIMIT))  # Off is not open.
        self._apply()

    def _apply(self) -> None:
        unit, function = self.unit, self.unit.function
        if unit.on:
            drive = Drive(function == "CURR", unit.level[function], unit.limit[OTHER[function]])
            self._fixture.drive(self._channel, drive)
        elif unit.off_mode[function] == self.open_mode:
            self._fixture.release(self._channel)

    def measure(self) -> dict[str, float]:
        """The channel's voltage, current and resistance."""
        if not self.unit.on:
            raise Refusal(803, "Not permitted with OUTPUT off")
        sensed = self._fixture.sense({}, 1)[self._channel]
        self.unit.tripped = bool(sensed.in_compliance[0])
        self.work(self.unit.cycles / 50)
        with np.errstate(all="ignore"):
            values = {"VOLT": sensed.v[0], "CURR": sensed.i[0], "RES": sensed.v[0] / sensed.i[0]}
        return {name: float(value) if np.isfinite(value) else OVERFLOW for name, value in values.items()}


class SenseLimited(SourceMeterSimulator):
    """A source meter whose limits are among its SENSe commands."""

    @command("[:SENSe#]:VOLTage[:DC]:PROTection[:LEVel]", "[:SENSe#]:CURRent[:DC]:PROTection[:LEVel]")
    def _set_limit(self, limit: str) -> None:
        self.set_limit(self._named[0], limit)

    @command("[:SENSe#]:VOLTage[:DC]:PROTection[:LEVel]?", "[:SENSe#]:CURRent[:DC]:PROTection[:LEVel]?")
    def _get_limit(self) -> str:
        return f"{self.unit.limit[self._named[0]]:+.6E}"

    @command("[:SENSe#]:VOLTage[:DC]:PROTection:TRIPped?", "[:SENSe#]:CURRent[:DC]:PROTection:TRIPped?")
    def _is_tripped(self) -> str:
        return str(int(self.unit.tripped and self._named[0] != self.unit.function))
