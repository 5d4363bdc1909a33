"""Keithley 2600 series. Channel 1 is smua and channel 2 smub; a sweep is a Lua loop inside the instrument."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drivers import tsp
from drivers.dc._analyzer import WITH_AUTOZERO, Analyzer, with_compliance
from drivers.link import Link
from drivers.roles import MAINS_CYCLES, Abilities, Readings, Source, Staircase, Timing

UNITS = {1: "smua", 2: "smub"}
LOW_VOLTAGE = ((6, 3), (40, 1))  # the envelope of the 260x
HIGH_VOLTAGE = ((20, 1.5), (200, 0.1))  # that of the other models
ONE_CHANNEL = ("2601", "2611", "2635")
AT_A_LIMIT = 0b11  # the bits of a unit's condition for its voltage limit and its current limit


class Keithley2600(Analyzer):
    abilities = Abilities(dict.fromkeys(UNITS, LOW_VOLTAGE + HIGH_VOLTAGE), points=250)
    slowest_cycles = WITH_AUTOZERO
    ranging_seconds = 3.0  # The 2635 and 2636 wait on their lowest ranges.

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        link.greet = lambda: tsp.take_over(link)
        self.identity = link.identify("MODEL 26")
        if not (model := re.search(r"26[013]\d", self.identity)):
            raise link.fault(f"the driver knows the 2601 to 2636, not {self.identity[:80]!a}")
        self.found_errors = tsp.drain_errors(link)
        envelope = LOW_VOLTAGE if model[0].startswith("260") else HIGH_VOLTAGE
        self.abilities = replace(
            self.abilities, channels=dict.fromkeys([1] if model[0] in ONE_CHANNEL else UNITS, envelope)
        )
        self._settings: list[str] = []  # as last accepted

    def read(self, sources: Sequence[Source]) -> Readings:
        script = ['r = ""', *_measure(sources), "print(r)"]
        return self._collect(script, len(sources), 1, self._worst_seconds(len(sources)))

    def _force(self, sources: Sequence[Source], timing: Timing) -> None:
        """The limits are known to be accepted before an output goes on."""
        settings = [statement for source in sources for statement in _settings(source, timing)]
        if settings != self._settings:
            self._settings = []
            tsp.run(self._link, settings, "setting the limits")
            self._settings = settings
        levels = [f"{_level(s)} = {s.level:.9g} {UNITS[s.channel]}.source.output = 1" for s in sources]
        tsp.run(self._link, levels, "setting a bias")

    def _can_sweep(self, staircase: Staircase) -> bool:
        return True

    def _sweep(self, staircase: Staircase, stay: bool) -> Readings:
        self._force(staircase.sources, timing := staircase.timing)
        script = ['r = ""', f"delay({timing.hold:g})", f"for k = 0, {staircase.points - 1} do"]
        for source in staircase.swept:
            first, second = np.resize(staircase.levels(source), 2)
            level = f"* ({second / first:.15g}) ^ k" if staircase.log else f"+ ({second - first:.15g}) * k"
            script.append(f"{_level(source)} = {first:.15g} {level}")
        script += [f"delay({timing.delay:g})", *_measure(staircase.sources), "end"]
        script += [] if stay else [f"{_level(source)} = {source.level:.9g}" for source in staircase.swept]
        return self._collect([*script, "print(r)"], len(staircase.sources), staircase.points, self._patience(staircase))

    def _collect(self, script: list[str], sources: int, points: int, busy: float) -> Readings:
        reply = self._link.query(command := " ".join(script), busy)
        numbers = self._link.numbers(reply, command, 2 * sources * points)
        self._link.raise_reported(tsp.drain_errors(self._link), "measuring")
        values, conditions = np.reshape(numbers, (points, sources, 2)).T
        return with_compliance(values, conditions.astype(int) & AT_A_LIMIT)

    def _turn_off(self, first: Sequence[int]) -> None:
        """Zeroes and opens every output. Merely off, an output would hold 0 V."""
        units = [UNITS[channel] for channel in dict.fromkeys([*first, *self.abilities.channels])]
        self._settings = []
        zero = [f"{unit}.source.levelv = 0 {unit}.source.leveli = 0" for unit in units]
        off = [f"{unit}.source.offmode = {unit}.OUTPUT_HIGH_Z {unit}.source.output = 0" for unit in units]
        self._link.write(" ".join([*zero, *off]))
        query = f"print({', '.join(f'{unit}.source.output, {unit}.source.offmode' for unit in units)})"
        state = self._link.numbers(self._link.query(query), query, 2 * len(units))
        tsp.drain_errors(self._link)
        if state != [0, 2] * len(units):
            raise self._link.fault("an output is STILL ON; turn it off by hand")


def _sensed(source: Source) -> str:
    return "i" if source.kind == "v" else "v"


def _level(source: Source) -> str:
    return f"{UNITS[source.channel]}.source.level{source.kind}"


def _settings(source: Source, timing: Timing) -> list[str]:
    unit = UNITS[source.channel]
    return [
        f"{unit}.source.func = {int(source.kind == 'v')}",
        f"{unit}.source.limit{_sensed(source)} = {abs(source.compliance):.9g}",
        f"{unit}.source.autorange{source.kind} = 1",
        f"{unit}.measure.autorange{_sensed(source)} = 1",
        f"{unit}.measure.count = 1",
        f"{unit}.measure.nplc = {MAINS_CYCLES[timing.integration]}",
    ]


def _measure(sources: Sequence[Source]) -> list[str]:
    """Appends each reading and its unit's condition to the text `r`."""
    return [
        f'r = r .. {UNITS[s.channel]}.measure.{_sensed(s)}() .. " " '
        f'.. status.measurement.instrument.{UNITS[s.channel]}.condition .. " "'
        for s in sources
    ]


DRIVER = Keithley2600
