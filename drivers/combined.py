"""Several instruments as one DC analyzer. Sweeps are stepped from here, so the order of bias holds across them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from drivers.dc._analyzer import Analyzer
from drivers.errors import InstrumentError, twice
from drivers.roles import Abilities, DcAnalyzer, Readings, Source, Staircase, Status, Timing
from drivers.waiting import Heed, carry_on


def offsets(before: Sequence[Abilities]) -> list[int]:
    """What is added to the channels of each of these instruments, and of one more after them.

    Each takes as many numbers as its driver's largest model has, so the wiring never depends on what answers.
    """
    return np.cumsum([0, *(max(family.channels) for family in before)]).tolist()


def together(parts: Mapping[int, Abilities]) -> Abilities:
    """The abilities of these instruments, by their offsets. Pulses are not among them, since nothing times them."""
    channels = {offset + own: gives for offset, part in parts.items() for own, gives in part.channels.items()}
    return Abilities(channels, points=1000)


class Combined(Analyzer):
    """Several instruments behind the interface of one.

    `parts` are by their offsets. `absent` says why others are missing, whose outputs may then be on.
    """

    def __init__(self, parts: Mapping[int, DcAnalyzer], absent: Sequence[str] = (), heed: Heed = carry_on) -> None:
        self._parts, self._absent, self._heed, self._on = dict(parts), absent, heed, []
        self._held: dict[int, Source] = {}  # what each channel that is on was last given
        self._timing = Timing()
        self.abilities = together({offset: part.abilities for offset, part in parts.items()})
        self.identity = " + ".join(part.identity for part in parts.values())
        self.found_errors = [error for part in parts.values() for error in part.found_errors]

    def check(self, staircase: Staircase) -> None:
        super().check(staircase)
        for offset, own in self._shares(staircase.sources):
            self._parts[offset].check(replace(staircase, sources=tuple(_shifted(own, offset))))

    def read(self, sources: Sequence[Source]) -> Readings:
        values, status = np.zeros((len(sources), 1)), np.zeros((len(sources), 1), np.uint8)
        for offset, own in self._shares(sources):
            found, rows = self._parts[offset].read(_shifted(own, offset)), [sources.index(source) for source in own]
            values[rows], status[rows] = found.values, found.status
        if (limited := status & Status.COMPLIANCE.value > 0).any():
            status[~limited] |= Status.OTHER_COMPLIANCE.value
        return Readings(values, status)

    def _fault(self, cause: str) -> InstrumentError:
        return InstrumentError(f"dc ({len(self._parts)} instruments together): {cause}")

    def _force(self, sources: Sequence[Source], timing: Timing) -> None:
        """Sets the sources that have changed, in order.

        An instrument's later channels wait at zero until it is their turn.
        """
        retimed, self._timing = timing.integration != self._timing.integration, timing
        shares = dict(self._shares(sources))
        for source in (replace(source, stop=None) for source in sources):
            if retimed or self._held.get(source.channel) != source:
                offset = self._offset(source.channel)
                for other in shares[offset]:
                    self._held.setdefault(other.channel, replace(other, level=0.0, stop=None))
                self._set(source)

    def _set(self, source: Source) -> None:
        """Changes one source. If that fails, nothing is known of its instrument's channels any more."""
        offset = self._offset(source.channel)
        own = {channel: self._held.pop(channel) for channel in list(self._held) if self._offset(channel) == offset}
        own[source.channel] = source
        self._parts[offset].bias(_shifted(list(own.values()), offset), self._timing)
        self._held |= own

    def _turn_off(self, first: Sequence[int]) -> None:
        """Turns every instrument off. One instrument's failure does not keep the others on."""
        owners, failures = [self._offset(channel) for channel in first], list(self._absent)
        for k, offset in enumerate([*owners, *(offset for offset in self._parts if offset not in owners)]):
            if offset not in owners[k + 1 :]:
                failures += self._failure_to_turn_off(offset)
            elif first[k] in self._held and owners[k + 1] != offset:  # Another instrument's turn comes in between.
                with suppress(InstrumentError):  # It is turned off as a whole in a moment.
                    self._set(replace(self._held[first[k]], level=0.0))
        self._held = {}
        if failures:
            raise InstrumentError("; ".join(failures))

    def _failure_to_turn_off(self, offset: int) -> list[str]:
        """Turns one instrument off, and gives the error's text if that fails.

        It tries twice, so that a link that was merely out of step does not change the order.
        """
        try:
            twice(self._parts[offset].make_safe, Exception)
        except Exception as error:  # Another package's driver may raise anything.
            return [str(error)]
        return []

    def _offset(self, channel: int) -> int:
        return max(offset for offset in self._parts if offset < channel)

    def _shares(self, sources: Sequence[Source]) -> Iterator[tuple[int, list[Source]]]:
        for offset in dict.fromkeys(self._offset(source.channel) for source in sources):
            yield offset, [source for source in sources if self._offset(source.channel) == offset]


def _shifted(sources: Sequence[Source], offset: int) -> list[Source]:
    return [replace(source, channel=source.channel - offset) for source in sources]
