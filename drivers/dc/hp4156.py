"""HP/Agilent 4155 and 4156, in FLEX mode: unlike the SCPI pages it can hold a bias. Channels are SMU1 to SMU6."""

import re
from collections.abc import Sequence

from drivers.dc._flex import FlexAnalyzer
from drivers.link import Link
from drivers.roles import Abilities, Source, Staircase, Status, Timing
from drivers.scpi import raise_errors

BUILT_IN = ((20, 0.1), (40, 0.05), (100, 0.02))
EXPANDER = ((20, 1), (40, 0.5), (100, 0.125), (200, 0.05))  # at most; what the 41501 holds cannot be asked
_BITS = {1: Status.OVERRANGE, 2: Status.OSCILLATING, 4: Status.OTHER_COMPLIANCE, 8: Status.COMPLIANCE}
_BITS |= {16: Status.OTHER_COMPLIANCE, 64: Status.MISSING}
_INTEGRATION = {"short": 1, "medium": 2, "long": 3}
_SLOWEST_CYCLES = {"short": 5, "medium": 50, "long": 100}  # on the 10 pA range
_MOST_READINGS = 6 * 1001


class Hp4156(FlexAnalyzer):
    abilities = Abilities(dict.fromkeys((1, 2, 3, 4), BUILT_IN) | dict.fromkeys((5, 6), EXPANDER), points=1001)
    error_query = ":SYST:ERR?"
    slowest_cycles = _SLOWEST_CYCLES
    longest_line = 0  # several commands in a line are undocumented
    element = re.compile(r"(\d{3})([A-F])([VI])([+-]\d+\.\d+E[+-]\d\d+)")

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.identity = link.identify("4155", "4156")
        self.found_errors = self._drain()
        self._entered = -1  # the session in which FLEX mode was entered
        self._found = {1, 2, 3, 4}

    def check(self, staircase: Staircase) -> None:
        super().check(staircase)
        for source in staircase.sources:
            if source.channel not in self._found:  # opening a switch powers nothing, and fails without the unit
                self._send([f"CL {source.channel}"], f"looking for SMU{source.channel}")
                self._found.add(source.channel)

    def _enter(self) -> None:
        if self._entered != self._link.session:
            self._link.write("US")
            self._link.write("FMT 1,0")
            raise_errors(self._link, "entering FLEX mode", self.error_query)
            self._entered = self._link.session

    def _send(self, commands: list[str], doing: str) -> None:
        self._enter()
        super()._send(commands, doing)

    def _integration(self, sources: Sequence[Source], timing: Timing) -> list[str]:
        return [f"SLI {_INTEGRATION[timing.integration]}"]

    def _execute(self, busy: float) -> str:
        self._trigger_and_wait(busy)
        parts: list[str] = []  # One `RMD?` may give only a part of the data.
        while self._link.numbers(self._link.query("NUB?"), "NUB?", 1)[0] and len(parts) < _MOST_READINGS:
            parts.append(self._link.query("RMD?").strip(","))
        return ",".join(parts)

    def _status(self, mark: str) -> int:
        return sum({status for bit, status in _BITS.items() if int(mark) & bit})

    def _open_switches(self, first: Sequence[int]) -> None:
        """Turns every channel off. It has no query for its switches; an empty error queue is the proof."""
        self._drain()
        self._enter()
        for channel in first:
            self._link.write(f"CL {channel}")
        self._link.write("CL")
        if first:  # one channel is refused at a high voltage, so only a second `CL` has the queue to itself
            self._drain()
            self._link.write("CL")
        self._link.write("BC")
        raise_errors(self._link, "turning off (an output may be STILL ON)", self.error_query)


DRIVER = Hp4156
