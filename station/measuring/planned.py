"""A sweep as plain numbers for one bench."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from drivers.roles import BiasSweep, Pulse, Source, Staircase, Timing
from extract.base.arrays import Floats
from extract.data.kinds import CAPACITANCE, NETWORK, Kind
from extract.data.measurement import DEVICE, OTHER_KIND
from station.bench.file import Terminal

OVERHEAD_SECONDS = 0.3  # a guess at the time to set up any piece
READING_SECONDS = {NETWORK: 2.0, CAPACITANCE: 0.1}  # guesses at what the other instruments take at one bias


@dataclass(frozen=True, eq=False)
class Drive:
    pin: str
    terminal: Terminal
    kind: Literal["v", "i"]
    levels: Floats  # [curve, point]
    compliance: float
    trip: float | None = None  # A curve ends once what this source reads is this large.

    def source(self, curve: int, point: int = 0) -> Source:
        assert self.terminal.channel is not None
        return Source(
            self.terminal.channel, self.kind, float(self.levels[curve, point]), self.compliance, trip=self.trip
        )

    @property
    def read_kind(self) -> str:
        return OTHER_KIND[self.kind]

    @property
    def order(self) -> int:
        return 1 if np.ptp(self.levels, axis=1).any() else 2 if np.ptp(self.levels) else 0

    def scaled(self, factor: float) -> "Drive":
        return replace(self, levels=factor * self.levels + 0.0)


@dataclass(frozen=True)
class Meter:
    """How the LCR meter is connected."""

    high: Drive
    low: str  # the pin; empty if all the others are tied to it
    frequency: float
    amplitude: float
    links: tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class PlannedSweep:
    """One sweep of a device or a dummy.

    It is measured and stored in pieces: a curve at a time, or a bias point at a time for S-parameters.
    """

    name: str
    kind: Kind
    drives: tuple[Drive, ...]  # of the DC analyzer, in the order in which they go on
    zeros: tuple[tuple[str, str], ...] = ()  # the kind and pin of what is 0 without a source: ("v", "e") for a ground
    structure: str = DEVICE
    log: bool = False
    double: bool = False  # the levels go out and back
    timing: Timing = field(default_factory=Timing)
    pulse: Pulse | None = None
    meter: Meter | None = None
    links: tuple[tuple[int, int], ...] = ()  # relays that are closed besides those of the drives and the meter

    @property
    def uses_vna(self) -> bool:
        return self.kind is NETWORK

    @property
    def forced(self) -> tuple[Drive, ...]:
        return (*self.drives, self.meter.high) if self.meter else self.drives

    @property
    def relays(self) -> tuple[tuple[int, int], ...]:
        own = [(relay.input, relay.output) for drive in self.drives if (relay := drive.terminal.matrix)]
        return tuple(sorted({*own, *self.links, *(self.meter.links if self.meter else ())}))

    @property
    def shape(self) -> tuple[int, int]:
        """Curves, and points on each."""
        curves, points = self.forced[0].levels.shape if self.forced else (1, 1)
        return curves, points

    @property
    def legs(self) -> int:
        """How often each curve passes over its levels."""
        return 2 if self.double else 1

    @property
    def points(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def piece_points(self) -> int:
        return 1 if self.uses_vna else self.shape[1]

    @property
    def seconds(self) -> float:
        """An estimate of how long it takes."""
        if self.kind.holds_a_bias:
            return self.shape[0] * self.timing.seconds(self.shape[1]) + self.points * READING_SECONDS[self.kind]
        return self.shape[0] * (OVERHEAD_SECONDS + self.staircase(0).seconds)

    def staircase(self, curve: int) -> Staircase:
        points = self.shape[1] // self.legs
        sources = [
            replace(drive.source(curve), stop=float(drive.levels[curve, points - 1]) if drive.order == 1 else None)
            for drive in self.drives
        ]
        return Staircase(tuple(sources), points, self.log, self.double, self.timing, self.pulse)

    def bias_sweep(self, curve: int) -> BiasSweep:
        assert self.meter
        biases = tuple(self.meter.high.levels[curve].tolist())
        return BiasSweep(biases, self.meter.frequency, self.meter.amplitude, self.timing)

    def mirrored(self, polarity: int) -> "PlannedSweep":
        return replace(
            self,
            drives=tuple(drive.scaled(polarity) for drive in self.drives),
            pulse=self.pulse and replace(self.pulse, base=polarity * self.pulse.base + 0.0),
            meter=self.meter and replace(self.meter, high=self.meter.high.scaled(polarity)),
        )


def ground_links(terminals: Iterable[Terminal]) -> tuple[tuple[int, int], ...]:
    """The relays that join the grounded ones among these terminals to the ground."""
    return tuple((t.matrix.input, t.matrix.output) for t in terminals if t.ground and t.matrix)
