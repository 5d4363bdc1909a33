"""The FLEX language, which the B1500 and the 4155/4156 share."""

import re
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from drivers.dc._analyzer import Analyzer, readings
from drivers.link import Link
from drivers.roles import Readings, Source, Staircase, Timing
from drivers.scpi import drain_errors, raise_errors

# The measurement modes of `MM`.
SPOT = 1
STAIRCASE = 2


class FlexAnalyzer(Analyzer):
    error_query: str
    longest_line: int  # of several commands; with 0, each is sent alone
    element: re.Pattern[str]  # status, channel letter, kind, number

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._switched_on = self._measuring = False

    def read(self, sources: Sequence[Source]) -> Readings:
        return self._run(sources, 1, self._worst_seconds(len(sources)))

    def _force(self, sources: Sequence[Source], timing: Timing) -> None:
        self._send([*self._levels(sources), *self._reading(SPOT, sources, timing)], "setting a bias")

    def _can_sweep(self, staircase: Staircase) -> bool:
        """Whether it can make the sweep, and be stopped in it.

        Only a device clear stops a sweep that is waited for, and a plain stream has none.
        """
        kinds = {source.kind for source in staircase.swept}
        return self._link.has_end_signal and len(staircase.swept) <= 2 and len(kinds) == 1

    def _sweep(self, staircase: Staircase, stay: bool) -> Readings:
        (first, *synchronous), sources, timing = staircase.swept, staircase.sources, staircase.timing
        commands = self._levels(sources)
        commands.append(
            f"W{first.kind.upper()} {first.channel},{2 if staircase.log else 1},0,"
            f"{first.level:.7g},{first.stop:.7g},{staircase.points},{abs(first.compliance):.7g}"
        )
        for s in synchronous:
            commands.append(f"WS{s.kind.upper()} {s.channel},0,{s.level:.7g},{s.stop:.7g},{abs(s.compliance):.7g}")
        commands += [f"WT {timing.hold:g},{timing.delay:g}", f"WM 1,{2 if stay else 1}"]
        self._send([*commands, *self._reading(STAIRCASE, sources, timing)], "setting up a sweep")
        return self._run(sources, staircase.points, self._patience(staircase))

    def _levels(self, sources: Sequence[Source]) -> list[str]:
        """The commands that set the sources. `CN` would reset a channel that is on, and is refused above 42 V."""
        switching, self._switched_on = [] if self._switched_on else [f"CN {_channels(sources)}"], True
        return switching + [f"D{s.kind.upper()} {s.channel},0,{s.level:.7g},{abs(s.compliance):.7g}" for s in sources]

    def _turn_off(self, first: Sequence[int]) -> None:
        if self._measuring:  # Commands would wait behind the sweep. A new session ends it, with its device clear.
            self._link.close()
        self._switched_on = self._measuring = False
        self._open_switches(first)

    def _reading(self, mode: int, sources: Sequence[Source], timing: Timing) -> list[str]:
        """The commands that read each source's other side, with automatic ranges."""
        each = [f"{header} {source.channel},0" for source in sources for header in ("CMM", "RI", "RV")]
        return [f"MM {mode},{_channels(sources)}", *each, *self._integration(sources, timing)]

    def _send(self, commands: list[str], doing: str) -> None:
        line = commands[0]
        for command in commands[1:]:
            if len(line) + len(command) >= self.longest_line:
                self._link.write(line)
                line = command
            else:
                line += ";" + command
        self._link.write(line)
        raise_errors(self._link, doing, self.error_query)

    def _run(self, sources: Sequence[Source], points: int, busy: float) -> Readings:
        reply = self._execute(busy)
        raise_errors(self._link, "measuring", self.error_query)
        elements = [self.element.fullmatch(element) for element in reply.split(",")]
        found = [element.groups() for element in elements if element]
        expected = [(chr(ord("A") + s.channel - 1), "I" if s.kind == "v" else "V") for s in sources] * points
        if len(found) != len(elements) or [(channel, kind) for _, channel, kind, _ in found] != expected:
            raise self._link.garbled(reply, "XE")
        values = np.array([float(number) for *_, number in found]).reshape(points, -1).T
        status = np.array([self._status(mark) for mark, *_ in found], np.uint8).reshape(points, -1).T
        return readings(values, status)

    def _trigger_and_wait(self, busy: float) -> None:
        self._measuring = True
        self._link.write("XE")
        if (done := self._link.query("*OPC?", busy)).lstrip("+") != "1":
            raise self._link.garbled(done, "*OPC?")
        self._measuring = False

    def _drain(self) -> list[str]:
        return drain_errors(self._link, self.error_query)

    @abstractmethod
    def _integration(self, sources: Sequence[Source], timing: Timing) -> list[str]: ...

    @abstractmethod
    def _open_switches(self, first: Sequence[int]) -> None:
        """Turns every channel off, beginning with these."""

    @abstractmethod
    def _execute(self, busy: float) -> str:
        """Measures, and gives the data."""

    @abstractmethod
    def _status(self, mark: str) -> int: ...


def _channels(sources: Sequence[Source]) -> str:
    return ",".join(str(source.channel) for source in sources)
