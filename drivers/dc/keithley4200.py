"""Keithley 4200A-SCS, by KXCI over Ethernet, in user mode: sweeps are stepped from here. Channels are SMU1 to SMU8."""

import re
from collections.abc import Sequence
from dataclasses import replace

from drivers.dc._analyzer import LETTERS, Analyzer, readings
from drivers.link import Link
from drivers.roles import Abilities, Readings, Source, Timing

MEDIUM_POWER = ((21, 0.105), (210, 0.0105))
HIGH_POWER = ((21, 1.05), (210, 0.105))
SYNTAX_ERROR = 2  # a bit of the status byte
_CHANNEL_LETTERS = {"I": "ABCDEFGH", "V": "ABCDGHIJ"}
_INTEGRATION = {"short": 1, "medium": 2, "long": 3}


class Keithley4200(Analyzer):
    abilities = Abilities(dict.fromkeys(range(1, 9), HIGH_POWER), points=1000)
    ranging_seconds = 4.0  # Its preamplifier settles slowly on the lowest ranges.

    def __init__(self, link: Link) -> None:
        """Opens the instrument. Its identity is undocumented, so it is known by its list of modules."""
        super().__init__(link)
        link.termination = "\0"
        link.greet = lambda: self._set("EM 1,0")  # This leaves the emulation of a 4145, for this session alone.
        self.identity = link.ask("ID")
        if not re.fullmatch(r"[\w ,-]+", modules := link.ask("*OPT?")):
            raise link.garbled(modules, "*OPT?")
        if not (units := re.findall(r"(HP)?SMU[A-Z]*([1-8])\b", modules.upper())):
            raise link.fault(f"it lists no source unit ({modules[:80]!a}); check the driver and the address")
        self.abilities = replace(
            self.abilities, channels={int(n): HIGH_POWER if hp else MEDIUM_POWER for hp, n in units}
        )
        self.found_errors = ["a syntax error"] if self._refused() else []
        self._sent: dict[int | str, str] = {}  # the last setting of each channel, and of what they share

    def read(self, sources: Sequence[Source]) -> Readings:
        values, status = [], []
        for source in sources:
            kind = "I" if source.kind == "v" else "V"
            reply = self._link.query(command := f"US;T{kind}{source.channel}", self._worst_seconds(1))
            letter = _CHANNEL_LETTERS[kind][source.channel - 1]
            if not (found := re.fullmatch(rf"([LVXCTN]){letter}{kind}\s*([+-]?[\d.]+)\s*(E[+-]?\d+)", reply)):
                raise self._link.garbled(reply, command)
            values.append(self._link.numbers(found[2] + found[3], command, 1))
            status.append([LETTERS[found[1]]])
        return readings(values, status)

    def _force(self, sources: Sequence[Source], timing: Timing) -> None:
        wanted: dict[int | str, str] = {"digits": "US;RS 7", "time": f"US;IT{_INTEGRATION[timing.integration]}"}
        wanted |= {
            s.channel: f"US;D{s.kind.upper()}{s.channel},0,{s.level:.7g},{abs(s.compliance):.7g}" for s in sources
        }
        for key, command in wanted.items():
            if self._sent.pop(key, "") != command:
                self._set(command)
                if self._refused():
                    raise self._link.fault(f"it refused '{command}'; the KXCI console says why")
            self._sent[key] = command

    def _turn_off(self, first: Sequence[int]) -> None:
        self._sent.clear()
        self._refused()
        for channel in dict.fromkeys([*first, *self.abilities.channels]):
            self._set(f"US;DV{channel}")
        if self._refused():
            raise self._link.fault("it refused to turn off, so an output may be STILL ON; turn it off by hand")

    def _set(self, command: str) -> None:
        if (reply := self._link.query(command)) != "ACK":
            raise self._link.garbled(reply, command)

    def _refused(self) -> bool:
        """Whether it has refused a command since the last look at the status byte."""
        return bool(int(self._link.numbers(self._link.query("SP"), "SP", 1)[0]) & SYNTAX_ERROR)


DRIVER = Keithley4200
