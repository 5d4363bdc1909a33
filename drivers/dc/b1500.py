"""Keysight B1500A, by FLEX commands. A channel is the number of its slot."""

import re
from collections.abc import Sequence
from dataclasses import replace

from drivers.dc._analyzer import LETTERS
from drivers.dc._flex import FlexAnalyzer
from drivers.link import Link
from drivers.roles import MAINS_CYCLES, Abilities, Envelope, Pulse, Readings, Source, Staircase, Timing

SLOTS = 10
PULSED = 28  # the measurement mode of `MM` for a pulsed sweep
FORMAT = "FMT 11,0"  # seven digits and a status for each reading
MEDIUM_POWER = ((20, 0.1), (40, 0.05), (100, 0.02))
HIGH_POWER = ((20, 1), (40, 0.5), (100, 0.125), (200, 0.05))
UNITS: dict[str, Envelope] = {"B1510": HIGH_POWER, "B1511": MEDIUM_POWER, "B1514": ((30, 0.1),), "B1517": MEDIUM_POWER}
FAST_ONLY = ("B1514",)  # These lack the high-resolution converter.


class B1500(FlexAnalyzer):
    abilities = Abilities(dict.fromkeys(range(1, SLOTS + 1), HIGH_POWER), points=10001, pulse_widths=(5e-4, 2))
    error_query, longest_line = "ERRX?", 250
    element = re.compile(r"([NTCVXF])([A-J])([VI])([+-]\d+\.\d+E[+-]\d\d)")

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        link.termination = "\r\n"
        if not link.has_end_signal:  # There is no device clear to stop pulses that a lost session began.
            link.greet = lambda: link.write("AB")
        self.identity = link.identify("B1500")
        self.found_errors = self._drain()
        if len(modules := (reply := link.ask("UNT?")).split(";")) != SLOTS:
            raise link.garbled(reply, "UNT?")
        channels = {slot: UNITS[module[:5]] for slot, module in enumerate(modules, 1) if module[:5] in UNITS}
        self.abilities = replace(self.abilities, channels=channels)
        self._fast_only = {slot for slot, module in enumerate(modules, 1) if module[:5] in FAST_ONLY}
        self._formatted = -1  # the session in which the format was set; a device clear may reset it

    def _send(self, commands: list[str], doing: str) -> None:
        if self._formatted != self._link.session:
            self._link.write(FORMAT)
        super()._send(commands, doing)
        self._formatted = self._link.session

    def _can_sweep(self, staircase: Staircase) -> bool:
        return bool(staircase.pulse) or super()._can_sweep(staircase)

    def _sweep(self, staircase: Staircase, stay: bool) -> Readings:
        return self._pulse(staircase, staircase.pulse) if staircase.pulse else super()._sweep(staircase, stay)

    def _pulse(self, staircase: Staircase, pulse: Pulse) -> Readings:
        """Makes a pulsed sweep.

        It begins with a reset, since the pulsed sources of an earlier sweep would pulse along.
        """
        self._turn_off([source.channel for source in reversed(staircase.sources)])
        self._send(["*RST"], "resetting")
        self._formatted = -1
        sources = [s if s.stop is None else replace(s, level=pulse.base) for s in staircase.sources]
        commands = [*self._levels(sources), f"MCPT {staircase.timing.hold:g},{pulse.period:g}"]
        commands.append(f"MCPWS {2 if staircase.log else 1},{staircase.points}")
        for number, s in enumerate(staircase.swept, 1):
            commands.append(f"MCPNT {s.channel},0,{pulse.width:g}")
            commands.append(
                f"MCPWNX {number},{s.channel},{1 if s.kind == 'v' else 2},0,"
                f"{pulse.base:.7g},{s.level:.7g},{s.stop:.7g},{abs(s.compliance):.7g}"
            )
        commands += ["WM 1,1", f"AIT 2,3,{min(pulse.width / 5, 0.02):g}"]  # read during the pulse's last fifth
        self._send([*commands, *self._reading(PULSED, sources, Timing("short"))], "setting up pulses")
        return self._run(sources, staircase.points, self._patience(staircase))

    def _integration(self, sources: Sequence[Source], timing: Timing) -> list[str]:
        if timing.integration == "short":
            return [*(f"AAD {source.channel},0" for source in sources), "AIT 0,0,1"]
        converters = {source.channel: int(source.channel not in self._fast_only) for source in sources}
        times = [f"AIT {kind},2,{MAINS_CYCLES[timing.integration]}" for kind in sorted({*converters.values()})]
        return [*(f"AAD {channel},{kind}" for channel, kind in converters.items()), *times]

    def _execute(self, busy: float) -> str:
        """The data are read once the sweep is over, so that no read lasts as long as it does."""
        if not self._link.has_end_signal:  # A plain stream brings the data unasked.
            return self._link.query("XE", busy)
        self._trigger_and_wait(busy)
        return self._link.read("XE")

    def _status(self, mark: str) -> int:
        return LETTERS[mark]

    def _open_switches(self, first: Sequence[int]) -> None:
        self._link.write(";".join([*(f"DZ {channel}" for channel in first), "DZ"]))
        self._link.write("CL")  # alone, so that no refusal before it can take it along
        if not re.fullmatch(r"LOP\d\d(,\d\d)*", state := self._link.query("LOP?")):
            raise self._link.garbled(state, "LOP?")
        self._drain()  # zeroing a channel that is off already may be refused
        if re.search("[1-9]", state):
            raise self._link.fault(f"an output is STILL ON ({state}); turn it off by hand")


DRIVER = B1500
