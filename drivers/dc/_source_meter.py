"""What source meters that speak SCPI share. Sweeps are stepped from here, so several can make one analyzer."""

from abc import abstractmethod
from collections.abc import Sequence

from drivers.dc._analyzer import WITH_AUTOZERO, Analyzer, with_compliance
from drivers.link import Link
from drivers.roles import MAINS_CYCLES, Readings, Source, Timing
from drivers.scpi import drain_errors, raise_errors

FUNCTIONS = {"v": ("VOLT", "CURR"), "i": ("CURR", "VOLT")}  # what a source of each kind forces, and what it reads
MOST_CYCLES = 10  # Keithley's meters integrate no longer.
_COMMANDS_A_LINE = 6  # These fit any input buffer.


class SourceMeter(Analyzer):
    """A source meter that speaks SCPI.

    It is never reset, so its terminals, front or rear, and two- or four-wire sensing stay as the user set them.
    """

    slowest_cycles = WITH_AUTOZERO

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._accepted: dict[int, list[str]] = {}  # the settings of each channel
        self._levels: dict[int, float] = {}  # of the channels that are on

    def read(self, sources: Sequence[Source]) -> Readings:
        values, limited = zip(*(self._measure(source, self._worst_seconds(1)) for source in sources), strict=True)
        return with_compliance([[value] for value in values], [[flag] for flag in limited])

    def _force(self, sources: Sequence[Source], timing: Timing) -> None:
        """Sends what has changed.

        A limit is known to be accepted before the level is sent, and the level before the output goes on.
        """
        for source in sources:
            channel, settings = source.channel, self._settings(source, MAINS_CYCLES[timing.integration])
            before = self._accepted.pop(channel, [])
            self._send([command for command in settings if command not in before], "setting the limits")
            self._accepted[channel] = settings
            if (level := self._levels.pop(channel, None)) != source.level:
                self._send([f":SOUR{channel}:{FUNCTIONS[source.kind][0]} {source.level:.9g}"], "setting a bias")
            if level is None:
                self._send([f":OUTP{channel} ON"], "turning on")
            self._levels[channel] = source.level

    def _turn_off(self, first: Sequence[int]) -> None:
        """Zeroes and opens every output.

        Merely off, an output would hold 0 V; in its high-impedance mode the relay opens.
        """
        link, channels = self._link, list(dict.fromkeys([*first, *self.abilities.channels]))
        self._accepted, self._levels = {}, {}
        with link.hurried():  # The other meters of a combined analyzer wait for this one.
            link.write(":ABOR")
            for channel in channels:
                link.write(";".join([f":SOUR{channel}:VOLT 0;:SOUR{channel}:CURR 0", *self._high_impedance(channel)]))
                link.write(f":OUTP{channel} OFF")  # This goes alone, since a refusal takes the rest of its line along.
            drain_errors(link)
            for channel in channels:  # Only now does an error belong to these commands.
                self._send([*self._high_impedance(channel), f":OUTP{channel} OFF"], "turning off")
                if link.numbers(link.query(query := f":OUTP{channel}?"), query, 1) != [0]:
                    raise link.fault("an output is STILL ON; turn it off by hand")

    def _send(self, commands: Sequence[str], doing: str) -> None:
        for start in range(0, len(commands), _COMMANDS_A_LINE):
            self._link.write(";".join(commands[start : start + _COMMANDS_A_LINE]))
        if commands:
            raise_errors(self._link, doing)

    def _reading_and_flag(self, query: str, busy: float) -> tuple[float, bool]:
        """The replies to two queries in one line: a reading, and whether it was at the limit."""
        value, limited = self._link.numbers(self._link.query(query, busy).replace(";", ","), query, 2)
        return value, bool(limited)

    @abstractmethod
    def _settings(self, source: Source, cycles: float) -> list[str]:
        """All that a steady source and single readings need, whatever another program left."""

    @abstractmethod
    def _high_impedance(self, channel: int) -> list[str]:
        """The commands after which an output that is off is open."""

    @abstractmethod
    def _measure(self, source: Source, busy: float) -> tuple[float, bool]:
        """One reading, and whether the source is in compliance."""
