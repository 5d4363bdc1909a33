"""What DC analyzers share: checking, the order of the sources, splitting, and stepping where they cannot sweep."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from drivers.errors import InstrumentError
from drivers.link import Link
from drivers.roles import MAINS_CYCLES, Abilities, Readings, Source, Staircase, Status, Timing
from drivers.staircases import refusal, split
from drivers.waiting import pause

_PLAIN = Timing()
_HUGE = 1e9  # A larger number stands for no reading.
# With autozero, a source meter also reads a reference and zero.
WITH_AUTOZERO = {name: 3 * cycles for name, cycles in MAINS_CYCLES.items()}
# A status letter shows only the worst condition. L is the 4200A's: the interval was too short.
LETTERS = {"N": 0, "T": Status.OTHER_COMPLIANCE, "C": Status.COMPLIANCE, "V": Status.OVERRANGE}
LETTERS |= {"X": Status.OSCILLATING, "F": Status.OSCILLATING, "L": Status.MISSING}


class Analyzer(ABC):
    abilities: Abilities
    found_errors: Sequence[str] = ()
    slowest_cycles: Mapping[str, float] = MAINS_CYCLES  # of one reading, on the range that takes longest
    ranging_seconds = 1.0  # allowed for finding the range of one reading, and for settling on it

    def __init__(self, link: Link) -> None:
        self._link, self._heed = link, link.heed
        self._on: list[tuple[int, str]] = []  # channel and kind, in the order in which they went on

    def check(self, staircase: Staircase) -> None:
        if cause := refusal(self.abilities, staircase):
            raise self._fault(cause)

    def sweep(self, staircase: Staircase) -> Readings:
        self.check(staircase)
        self._claim(staircase.sources)
        pieces = split(staircase, self.abilities.points)
        if any(source.trip for source in staircase.sources) or not (staircase.swept and self._can_sweep(staircase)):
            parts = [self._step(staircase)]
        elif len(pieces) == 1:
            return self._sweep(staircase, stay=False)
        else:
            parts = [self._sweep(piece, stay=True) for piece in pieces]
        if not staircase.pulse:
            self._force(staircase.sources, staircase.timing)  # the device is not left at the far end
        return _joined(parts)

    def bias(self, sources: Sequence[Source], timing: Timing = _PLAIN) -> None:
        self.check(Staircase(tuple(sources), 1))
        self._claim(sources)
        self._force(sources, timing)

    def make_safe(self) -> None:
        self._turn_off([channel for channel, _ in reversed(self._on)])
        self._on = []

    def _fault(self, cause: str) -> InstrumentError:
        return self._link.fault(cause)

    def _claim(self, sources: Sequence[Source]) -> None:
        """Notes these sources as on, after turning off any other set-up.

        No bias of an earlier set-up may stay, and no source changes its kind while it is on.
        """
        wanted = [(source.channel, str(source.kind)) for source in sources]
        if self._on and self._on != wanted:
            self.make_safe()
        self._on = wanted

    def _step(self, staircase: Staircase) -> Readings:
        timing, spots = staircase.timing, list[Readings]()
        for levels in zip(*(staircase.levels(source) for source in staircase.sources), strict=True):
            sources = [replace(source, level=level) for source, level in zip(staircase.sources, levels, strict=True)]
            self._force(sources, timing)
            pause(timing.delay + (0 if spots else timing.hold), self._heed)
            spots.append(self.read(sources))
            if _has_tripped(sources, spots[-1]):
                break
        shape = len(staircase.sources), staircase.points * staircase.legs - len(spots)
        spots.append(readings(np.full(shape, np.nan), np.full(shape, Status.MISSING)))
        return _joined(spots)

    def _worst_seconds(self, readings: int, integration: str = "long") -> float:
        """The longest that so many readings can take, at 50 Hz."""
        return readings * (self.slowest_cycles[integration] / 50 + self.ranging_seconds)

    def _patience(self, staircase: Staircase) -> float:
        """The longest that a single sweep can take."""
        count = staircase.points * len(staircase.sources)
        return staircase.seconds + self._worst_seconds(count, staircase.timing.integration)

    def _can_sweep(self, staircase: Staircase) -> bool:
        """Whether the instrument can make the sweep by itself. Otherwise it is stepped from here."""
        return False

    def _sweep(self, staircase: Staircase, stay: bool) -> Readings:
        """A single sweep within its abilities. Then the sources stay at their last level, or return to the first."""
        raise NotImplementedError

    @abstractmethod
    def read(self, sources: Sequence[Source]) -> Readings: ...

    @abstractmethod
    def _force(self, sources: Sequence[Source], timing: Timing) -> None:
        """Sets the sources in order, and prepares `read`."""

    @abstractmethod
    def _turn_off(self, first: Sequence[int]) -> None:
        """Turns every channel off, beginning with these."""


def _joined(parts: Sequence[Readings]) -> Readings:
    return Readings(np.hstack([part.values for part in parts]), np.hstack([part.status for part in parts]))


def _has_tripped(sources: Sequence[Source], spot: Readings) -> bool:
    """Whether a source has reached its `trip`. A reading that is lost or limited may hide that, and counts too."""
    return any(
        source.trip and (not abs(value) < source.trip or status & (Status.COMPLIANCE | Status.OTHER_COMPLIANCE))
        for source, value, status in zip(sources, spot.values[:, 0], spot.status[:, 0].tolist(), strict=True)
    )


def with_compliance(values: ArrayLike, limited: ArrayLike) -> Readings:
    """The readings [source, point] of sources that each tell only of their own compliance."""
    limited = np.asarray(limited, bool)
    return readings(values, np.select([limited, limited.any(axis=0)], [Status.COMPLIANCE, Status.OTHER_COMPLIANCE]))


def readings(values: ArrayLike, status: ArrayLike) -> Readings:
    """The readings, with NaN for what is marked as absent, and for the huge number that makers fill in."""
    values, status = np.asarray(values, float), np.asarray(status, np.uint8)
    absent = ~(np.abs(values) < _HUGE) | (status & (Status.OVERRANGE | Status.MISSING) > 0)
    unexplained = absent & (status & Status.MISSING == 0)
    return Readings(np.where(absent, np.nan, values), np.where(unexplained, status | Status.OVERRANGE.value, status))
