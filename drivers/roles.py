"""What the station asks of each kind of instrument."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray


class Status(IntFlag):
    """Why a reading is not to be trusted. The bits are the same as in a run file."""

    COMPLIANCE = 1
    OTHER_COMPLIANCE = 2
    OVERRANGE = 4
    MISSING = 8
    OSCILLATING = 16


@dataclass(frozen=True)
class Source:
    """A channel that forces a voltage and reads the current, or the other way round."""

    channel: int
    kind: Literal["v", "i"]
    level: float
    compliance: float
    stop: float | None = None  # if set, the source is swept from `level` to here
    trip: float | None = None  # A sweep ends once a reading of this source is this large, or in compliance.


Integration = Literal["short", "medium", "long"]
MAINS_CYCLES = {"short": 0.1, "medium": 1, "long": 16}


@dataclass(frozen=True)
class Timing:
    integration: Integration = "medium"
    hold: float = 0.0  # seconds at the first level
    delay: float = 0.0  # seconds from each step to its reading

    def seconds(self, points: int, channels: int = 1) -> float:
        """The least that a sweep takes at 50 Hz; changing ranges adds to it."""
        return self.hold + points * (self.delay + channels * MAINS_CYCLES[self.integration] / 50)


@dataclass(frozen=True)
class Pulse:
    """The swept sources rest at `base`, and go to each level for `width` seconds."""

    width: float
    period: float
    base: float = 0.0


@dataclass(frozen=True)
class Staircase:
    """One curve. The sources go on in their order, and the swept ones move together."""

    sources: tuple[Source, ...]
    points: int
    log: bool = False
    double: bool = False  # out and back: twice the points
    timing: Timing = Timing()
    pulse: Pulse | None = None

    @property
    def legs(self) -> int:
        """How often it passes over its levels."""
        return 2 if self.double else 1

    @property
    def swept(self) -> list[Source]:
        return [source for source in self.sources if source.stop is not None]

    @property
    def seconds(self) -> float:
        count = self.points * self.legs
        return self.timing.seconds(count, len(self.sources)) + (count * self.pulse.period if self.pulse else 0)

    def levels(self, source: Source) -> NDArray[np.float64]:
        """What the source forces at each reading."""
        if source.stop is None:
            return np.full(self.points * self.legs, float(source.level))
        out = (np.geomspace if self.log else np.linspace)(source.level, source.stop, self.points)
        return np.concatenate([out, out[::-1]]) if self.double else out


Envelope = tuple[tuple[float, float], ...]  # pairs of volts and amperes that a channel can give at once


@dataclass(frozen=True)
class Abilities:
    """What a DC analyzer can do. The class of a driver has those of its family; an open one, those of its units."""

    channels: Mapping[int, Envelope]
    points: int  # in one sweep; the driver splits a longer one
    pulse_widths: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Readings:
    """What the sources read, as [source, point]. A value is NaN where the instrument had no number."""

    values: NDArray[np.float64]
    status: NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Scattering:
    freq: NDArray[np.float64]
    s: NDArray[np.complex128]  # [frequency, port, port]


@dataclass(frozen=True, eq=False)
class NetworkState:
    """How the user has set a network analyzer. What it cannot be asked is None."""

    freq: NDArray[np.float64]
    corrected: bool | None
    power: float | None  # dBm, at the stronger port


@dataclass(frozen=True)
class BiasSweep:
    """A sweep of an LCR meter, in volts on its high terminal against its low one."""

    biases: tuple[float, ...]
    frequency: float = 1e6
    amplitude: float = 0.03  # V rms
    timing: Timing = Timing()


@dataclass(frozen=True, eq=False)
class Admittances:
    """G + jB at each bias; NaN where the meter had no number that can be trusted."""

    y: NDArray[np.complex128]
    status: NDArray[np.uint8]


@dataclass(frozen=True)
class Site:
    """A place in the prober's own wafer map. Sub-sites count from 0."""

    column: int
    row: int
    subsite: int = 0


@dataclass(frozen=True)
class ChuckState:
    celsius: float
    settled: bool  # the controller's own opinion


class Instrument(Protocol):
    identity: str
    found_errors: Sequence[str]  # what an earlier program left in the error queue

    def make_safe(self) -> None:
        """Leaves the instrument safe, and raises unless that is known to have worked.

        It works from any state, also after a transfer that was cut short.
        """


class DcAnalyzer(Instrument, Protocol):
    """Source units that force and read.

    `make_safe` takes the sources to zero in the reverse of the order in which they went on, then opens them.
    """

    abilities: Abilities

    def check(self, staircase: Staircase) -> None:
        """Raises if the instrument cannot do it, even in pieces. Powers nothing."""

    def sweep(self, staircase: Staircase) -> Readings:
        """Measures one curve, and leaves the outputs on; `make_safe` turns them off."""

    def bias(self, sources: Sequence[Source], timing: Timing = ...) -> None:
        """Sets the sources in order, and leaves them on. Of the timing, only the integration counts."""

    def read(self, sources: Sequence[Source]) -> Readings:
        """One reading of each source that `bias` has set."""


class NetworkAnalyzer(Instrument, Protocol):
    def state(self, ports: tuple[int, int]) -> NetworkState:
        """How the analyzer is set. Raises if it lacks the ports."""

    def measure(self, ports: tuple[int, int]) -> Scattering:
        """One fresh sweep, with the frequencies, power and calibration that the user has set."""


class Matrix(Instrument, Protocol):
    def check(self, links: Sequence[tuple[int, int]]) -> None:
        """Raises if it has no such relays. Moves none."""

    def connect(self, links: Sequence[tuple[int, int]]) -> None:
        """Closes these pairs of input and output, and opens all others."""


class LcrMeter(Instrument, Protocol):
    def check(self, sweep: BiasSweep) -> None:
        """Raises if the meter cannot do it. Powers nothing."""

    def sweep(self, sweep: BiasSweep) -> Admittances:
        """Reads at each bias, and leaves the bias on; `make_safe` turns it off."""


class Prober(Instrument, Protocol):
    """A stage that moves the wafer under the probes.

    `make_safe` separates the probes. The caller sees to it that the outputs are off.
    """

    def separate(self) -> None: ...

    def move(self, site: Site) -> None:
        """Separates first, and ends separated. Raises `SiteRefused` only if it can go on to another site."""

    def contact(self) -> None: ...


class Chuck(Instrument, Protocol):
    """A thermal chuck. `make_safe` leaves the temperature alone: a change could drag probes that are still down."""

    def check(self, celsius: float) -> None:
        """Raises if the temperature cannot be asked for. Sets nothing."""

    def set_temperature(self, celsius: float) -> None:
        """Changes the set point, and returns at once."""

    def read(self) -> ChuckState: ...
