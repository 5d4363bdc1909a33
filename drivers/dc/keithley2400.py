"""Keithley 2400, 2401, 2410, 2420, 2425 and 2440, in SCPI. Each has one channel."""

import math
import re
from dataclasses import replace

from drivers.dc._source_meter import FUNCTIONS, MOST_CYCLES, SourceMeter
from drivers.link import Link
from drivers.roles import Abilities, Envelope, Source
from drivers.scpi import drain_errors

MODELS: dict[str, Envelope] = {
    "2400": ((21, 1.05), (210, 0.105)),
    "2401": ((21, 1.05),),
    "2410": ((21, 1.05), (1100, 0.021)),
    "2420": ((21, 3.15), (63, 1.05)),
    "2425": ((21, 3.15), (105, 1.05)),
    "2440": ((10.5, 5.25), (42, 1.05)),
}

# The bits of a reading's status word.
OVERFLOW = 1
COMPLIANCE = 1 << 3
RANGE_COMPLIANCE = 1 << 16

_SINGLE_READINGS = (":ARM:COUN 1", ":ARM:SOUR IMM", ":TRIG:COUN 1", ":TRIG:SOUR IMM", ":TRIG:DEL 0", ":SENS:AVER OFF")


class Keithley2400(SourceMeter):
    abilities = Abilities({1: tuple(dict.fromkeys(pair for pairs in MODELS.values() for pair in pairs))}, points=1000)

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.identity = link.identify(*(f"MODEL {model}" for model in MODELS))
        self.found_errors = drain_errors(link)
        model = re.findall(r"MODEL (\d{4})", self.identity.upper())[0]
        self.abilities = replace(self.abilities, channels={1: MODELS[model]})

    def _settings(self, source: Source, cycles: float) -> list[str]:
        forced, sensed = FUNCTIONS[source.kind]
        return [
            ":SENS:FUNC:CONC OFF",  # This ends a measurement of ohms, which would choose the source by itself.
            ":SOUR:CLE:AUTO OFF",
            f":SOUR:FUNC {forced}",
            f":SOUR:{forced}:MODE FIX",
            f":SOUR:{forced}:RANG:AUTO ON",
            f':SENS:FUNC "{sensed}"',
            f":SENS:{sensed}:RANG:AUTO ON",
            f":SENS:{sensed}:PROT {abs(source.compliance):.9g}",
            f":SENS:{sensed}:NPLC {min(cycles, MOST_CYCLES):g}",
            *_SINGLE_READINGS,
            ":FORM:DATA ASC",
            ":FORM:ELEM VOLT,CURR,STAT",
        ]

    def _high_impedance(self, channel: int) -> list[str]:
        return [":OUTP:SMOD HIMP"]

    def _measure(self, source: Source, busy: float) -> tuple[float, bool]:
        volts, amperes, status = self._link.numbers(self._link.query(":READ?", busy), ":READ?", 3)
        value = math.nan if int(status) & OVERFLOW else amperes if source.kind == "v" else volts
        return value, bool(int(status) & (COMPLIANCE | RANGE_COMPLIANCE))


DRIVER = Keithley2400
