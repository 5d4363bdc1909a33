"""A Keithley 4200A-SCS with four source units, in KXCI's user mode. Its identity is made up."""

import math
import re

from drivers.sim.fixture import Drive, Fixture, Sensed
from drivers.sim.instrument import Refusal, SimulatedInstrument, command

UNITS = 4
MAX_VOLTAGE = 210
MAX_CURRENT = 0.105
SYNTAX_ERROR = 2


class Keithley4200Simulator(SimulatedInstrument):
    identity = "KI4200A V1.0"
    termination = b"\0"
    on_socket = True
    syntax = re.compile(r"(\*OPT\?|\*RST|[A-Z]{2})\s*(.*)")

    def __init__(self, fixture: Fixture) -> None:
        super().__init__()
        self._fixture = fixture
        self._unread: dict[int, Sensed] = {}  # one solution serves a reading of each unit
        self._troubled = False
        self._emulating, self._digits, self._cycles = True, 5, 1.0  # It starts as an HP 4145.

    def receive(self, message: bytes) -> None:
        super().receive(message.rstrip(b"\0"))

    def send(self, answers: list[str | bytes | None]) -> None:
        """Every line is answered; a bad one shows only in the status byte."""
        super().send([answer for answer in answers if answer is not None] or ["ACK"])

    @command("ID")
    def _name(self) -> str:
        return self.identity

    @command("*OPT?")
    def _modules(self) -> str:
        return ",".join(f"SMU{n}" for n in range(1, UNITS + 1))

    @command("US", "BC")
    def _accept(self) -> None:
        pass

    @command("IT")
    def _set_integration(self, kind: str) -> None:
        self._cycles = {"1": 0.1, "2": 1, "3": 10}[kind]

    @command("EM")
    def _set_mode(self, mode: str, lasting: str) -> None:
        self._emulating = not int(mode)

    @command("RS")
    def _set_digits(self, digits: str) -> None:
        if not 3 <= int(digits) <= (5 if self._emulating else 7):
            raise Refusal(*self.bad_argument)
        self._digits = int(digits)

    @command("SP")
    def _poll(self) -> str:
        status = SYNTAX_ERROR if self.errors else 0
        self.errors.clear()
        return str(status)

    def other(self, header: str, arguments: list[str]) -> str | None:
        if header not in ("DV", "DI", "TV", "TI"):
            return super().other(header, arguments)
        if not 1 <= (channel := int(arguments[0])) <= UNITS:
            raise Refusal(*self.bad_argument)
        if header[0] == "T":
            return self._measure(channel, header[1])
        self._unread.clear()
        if len(arguments) == 1:
            self._fixture.release(channel)
            return None
        level, compliance = map(float, arguments[2:])
        volts, amperes = (level, compliance) if header == "DV" else (compliance, level)
        if not (compliance and abs(volts) <= MAX_VOLTAGE and abs(amperes) <= MAX_CURRENT):
            raise Refusal(*self.bad_argument)
        self._fixture.drive(channel, Drive(header == "DI", level, abs(compliance)))
        return None

    def _measure(self, channel: int, kind: str) -> str:
        if channel not in self._unread:
            self._unread = self._fixture.sense({}, 1)
            self._troubled = any(sensed.in_compliance[0] for sensed in self._unread.values())
        own = self._unread.pop(channel)
        self.work(self._cycles / 50)
        value = getattr(own, kind.lower())[0]
        marks = {"V": math.isnan(value), "X": own.oscillating[0], "C": own.in_compliance[0], "T": self._troubled}
        mark = next((mark for mark, applies in marks.items() if applies), "N")
        return f"{mark}{'ABCD'[channel - 1]}{kind}{0 if mark == 'V' else value: .{self._digits - 1}E}"


SIMULATOR = Keithley4200Simulator
