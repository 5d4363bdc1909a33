"""Keysight B2900 series. A model whose number ends in 2, such as the B2902B, has two channels; the others have one."""

import re
from dataclasses import replace

from drivers.dc._source_meter import FUNCTIONS, SourceMeter
from drivers.link import Link
from drivers.roles import Abilities, Source
from drivers.scpi import drain_errors

ENVELOPE = ((6, 3.03), (21, 1.515), (210, 0.105))


class B2900(SourceMeter):
    abilities = Abilities(dict.fromkeys((1, 2), ENVELOPE), points=1000)

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.identity = link.identify(",B290", ",B291")
        self.found_errors = drain_errors(link)
        if not re.search(r",B29\d2", self.identity.upper()):
            self.abilities = replace(self.abilities, channels={1: ENVELOPE})

    def _settings(self, source: Source, cycles: float) -> list[str]:
        (forced, sensed), n = FUNCTIONS[source.kind], source.channel
        return [
            f":SOUR{n}:FUNC:MODE {forced}",
            f":SOUR{n}:FUNC:SHAP DC",
            f":SOUR{n}:{forced}:MODE FIX",
            f":SOUR{n}:{forced}:RANG:AUTO ON",
            f':SENS{n}:FUNC "{sensed}"',
            f":SENS{n}:{sensed}:RANG:AUTO ON",
            f":SENS{n}:{sensed}:PROT {abs(source.compliance):.9g}",
            f":SENS{n}:{sensed}:NPLC {cycles:g}",
            f":OUTP{n}:PROT OFF",  # With this on, it would turn off at its compliance.
            ":FORM:DATA ASC",
        ]

    def _high_impedance(self, channel: int) -> list[str]:
        return [f":OUTP{channel}:OFF:MODE HIZ"]

    def _measure(self, source: Source, busy: float) -> tuple[float, bool]:
        sensed, n = FUNCTIONS[source.kind][1], source.channel
        return self._reading_and_flag(f":MEAS:{sensed}? (@{n});:SENS{n}:{sensed}:PROT:TRIP?", busy)


DRIVER = B2900
