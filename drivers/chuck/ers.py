"""An ERS AC3 controller. Temperatures are in tenths of a degree."""

import re

from drivers.chuck._range import check_temperature
from drivers.link import Link
from drivers.roles import ChuckState

REACHED = 0  # the state when it is at its set point
FAILED = 8  # the state after an error
DEW_MARGIN = 3  # K that a cooled chuck must stay above the dew point
ROOM = 20  # Celsius. Above this, the dew point is not asked for.
_CAUSES = {1: "too hot", 16: "dew point", 17: "dew point", 97: "low air pressure"}


class Ers:
    identity = "ERS AC3"  # it has no query for this

    def __init__(self, link: Link) -> None:
        self._link = link
        link.termination = "\r\n"
        self.found_errors = self._errors()

    def check(self, celsius: float) -> None:
        check_temperature(self._link, celsius)

    def set_temperature(self, celsius: float) -> None:
        self.check(celsius)
        if celsius < ROOM and celsius < (dew_point := self._read("F") / 10) + DEW_MARGIN:
            raise self._link.fault(
                f"the wafer would get wet at {celsius:g} °C: the dew point is {dew_point:g} °C; purge first"
            )
        tenths = round(10 * celsius)
        for command in (f"ST{tenths:+05d}", "SO1"):  # SO1: out of standby
            if self._link.query(command) == "?":
                raise self._link.fault(f"it refused '{command}', for {celsius:g} °C")
        if (taken := self._read("T")) != tenths:
            raise self._link.fault(f"its set point is {taken / 10:g} °C instead of {celsius:g} °C")

    def read(self) -> ChuckState:
        if (state := self._read("I")) == FAILED:
            self._link.raise_reported(self._errors() or ["an error"], "holding its temperature")
        return ChuckState(self._read("C") / 10, state == REACHED)

    def make_safe(self) -> None:
        pass

    def _errors(self) -> list[str]:
        return [f"error {code} ({_CAUSES.get(code, 'see its manual')})"] if (code := self._read("E")) else []

    def _read(self, letter: str) -> int:
        digits = {"I": r"\d", "E": r"\d{3}"}.get(letter, r"[+-]\d{4}")
        if not re.fullmatch(letter + digits, reply := self._link.ask(f"R{letter}")):
            raise self._link.garbled(reply, f"R{letter}")
        return int(reply[1:])


DRIVER = Ers
