"""Keithley 2450, with its own SCPI command set. It has one channel."""

from drivers.dc._source_meter import FUNCTIONS, MOST_CYCLES, SourceMeter
from drivers.link import Link
from drivers.roles import Abilities, Source
from drivers.scpi import drain_errors

_LIMITS = {"v": ":SOUR:VOLT:ILIM", "i": ":SOUR:CURR:VLIM"}


class Keithley2450(SourceMeter):
    abilities = Abilities({1: ((21, 1.05), (210, 0.105))}, points=1000)

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.identity = link.identify("MODEL 2450")
        if not (language := link.ask("*LANG?")).isalnum():
            raise link.garbled(language, "*LANG?")
        if language != "SCPI":
            raise link.fault(
                f"its command set is {language}; choose SCPI under Menu, System, Settings, and let it restart"
            )
        self.found_errors = drain_errors(link)

    def _settings(self, source: Source, cycles: float) -> list[str]:
        forced, sensed = FUNCTIONS[source.kind]
        return [
            f":SOUR:FUNC {forced}",
            f":SOUR:{forced}:RANG:AUTO ON",
            f':SENS:FUNC "{sensed}"',
            f":SENS:{sensed}:RANG:AUTO ON",  # This comes before the limit, which a fixed range would bound.
            f"{_LIMITS[source.kind]} {abs(source.compliance):.9g}",
            f":SENS:{sensed}:NPLC {min(cycles, MOST_CYCLES):g}",
            f":SENS:{sensed}:AVER OFF",
            f":SENS:{sensed}:REL:STAT OFF",
            ":SENS:COUN 1",
            ":FORM:DATA ASC",
        ]

    def _high_impedance(self, channel: int) -> list[str]:
        return [":OUTP:VOLT:SMOD HIMP", ":OUTP:CURR:SMOD HIMP"]

    def _measure(self, source: Source, busy: float) -> tuple[float, bool]:
        return self._reading_and_flag(f":READ?;{_LIMITS[source.kind]}:TRIP?", busy)


DRIVER = Keithley2450
