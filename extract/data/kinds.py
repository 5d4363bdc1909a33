"""The kinds of measurement. Each knows how it is stored, selected, simulated and drawn."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats, Ints, Mask, even_sample
from extract.data.blocks import Block, TwoPortBlock
from extract.data.measurement import Column, Measurement
from extract.data.points import Points

CV_FREQUENCY = 1e5  # Capacitances are simulated here, where no series resistance matters yet.
MAX_CURVES = 24  # More curves over a bias make a plot unreadable.
MAX_SPECTRA = 3  # So do more curves over frequency, each of which has four S-parameters.
AVERAGED_FREQUENCIES = 5  # A curve over a bias shows the median of this many.
ROUNDING = 1e-9  # A frequency this near to a limit is within it.


@dataclass(frozen=True)
class Band:
    """The frequencies to select, in Hz. A limit that is NaN is no limit."""

    low: float = 0.0
    high: float = np.inf
    spot: float = np.nan  # where fT is read

    def holds(self, freq: Floats) -> Mask:
        return (freq > 0) & ~(freq < self.low * (1 - ROUNDING)) & ~(freq > self.high * (1 + ROUNDING))


ALL_FREQUENCIES = Band()


class Kind:
    """Currents and voltages at each bias point. The other kinds read something more."""

    name = "dc"  # as recipes spell it
    holds_a_bias = False  # The DC sources stand still while another instrument reads.
    idle_pins_at_zero = False  # A pin that the measurement does not mention was at 0 V.

    def is_stored_in(self, measurement: Measurement, pins: Collection[str]) -> bool:
        """Whether the measurement has readings of this kind at these pins."""
        return True

    def among(self, points: Points) -> Mask:
        """Which of the points are of this kind."""
        return np.asarray(points.kind == self.name)

    def only(self, points: Points) -> Points:
        return points.of_kind(self.name)

    def blocks(self, points: Points, band: Band = ALL_FREQUENCIES) -> list[Block]:
        """Those of the points that are of this kind, ready to be simulated."""
        return [self._block(own)] if len(own := self.only(points)) else []

    def curves_to_draw(self, block: Block) -> Block:
        """As much of the block as a plot over a bias can show."""
        curves = block.points.curves()
        index = np.concatenate([curves[k] for k in even_sample(len(curves), MAX_CURVES)])
        return block.take(index).thinned(len(index), AVERAGED_FREQUENCIES)

    def typical_biases(self, block: Block) -> Ints:
        """The points that a plot over frequency opens with: that with the most gain, and others along its curve."""
        best = int(self._gain(block).argmax())
        curve = next(curve for curve in block.points.curves() if best in curve)
        if len(curve) < MAX_SPECTRA:
            curve = np.arange(len(block))
        chosen = curve[even_sample(len(curve), MAX_SPECTRA)]
        chosen[np.abs(chosen - best).argmin()] = best
        return chosen

    def _block(self, points: Points) -> Block:
        return Block(points)

    def _gain(self, block: Block) -> Floats:
        return np.zeros(len(block))

    def __reduce__(self) -> tuple[object, tuple[str]]:
        """Keeps each kind one object in a worker process too."""
        return named, (self.name,)

    def __repr__(self) -> str:
        return self.name


class Capacitance(Kind):
    """An LCR meter's reading at each bias point. It is stored as a column, and simulated as Y between all pins."""

    name = "capacitance"
    holds_a_bias = True
    idle_pins_at_zero = True

    def is_stored_in(self, measurement: Measurement, pins: Collection[str]) -> bool:
        return self.reading(measurement, pins) is not None

    def reading(self, measurement: Measurement, pins: Collection[str]) -> Column | None:
        """The first capacitance that was read at one of the pins."""
        columns = measurement.columns.values()
        return next((c for c in columns if c.kind == "c" and not c.forced and c.terminal in pins), None)

    def _block(self, points: Points) -> Block:
        return Block(points, np.array([CV_FREQUENCY]), tuple(range(len(points.pins))))


class Network(Kind):
    """Two-port S-parameters at each bias point. They are stored as a `Spectrum`, and simulated as Y at the ports."""

    name = "network"
    holds_a_bias = True

    def is_stored_in(self, measurement: Measurement, pins: Collection[str]) -> bool:
        return measurement.spectrum is not None

    def blocks(self, points: Points, band: Band = ALL_FREQUENCIES) -> list[Block]:
        return [*self.two_ports(points, band)]

    def two_ports(self, points: Points, band: Band = ALL_FREQUENCIES) -> list[TwoPortBlock]:
        """A block for each grid of frequencies that reaches into the band."""
        points, groups = self.only(points), dict[object, list[int]]()
        for source in np.unique(points.source):
            spectrum = points.measurements[source].spectrum
            assert spectrum
            groups.setdefault((spectrum.freq.tobytes(), spectrum.ports, spectrum.z0), []).append(source)
        blocks = []
        for sources in groups.values():
            first = points.measurements[sources[0]].spectrum
            assert first
            if len(inside := np.flatnonzero(band.holds(first.freq))):
                own, ports = points.take(np.isin(points.source, sources)), tuple(map(points.pins.index, first.ports))
                freq = first.freq[inside]
                blocks.append(
                    TwoPortBlock(own, ports=ports, freq=freq, band=inside, z0=first.z0, spot_frequency=band.spot)
                )
        return blocks

    def _gain(self, block: Block) -> Floats:
        sample = block.thinned(len(block), AVERAGED_FREQUENCIES)
        assert isinstance(sample, TwoPortBlock)
        return np.nan_to_num(np.abs(sample.s[..., 1, 0])).mean(axis=1)


DC = Kind()
CAPACITANCE = Capacitance()
NETWORK = Network()
_MOST_SPECIAL_FIRST = (NETWORK, CAPACITANCE, DC)


def named(name: str) -> Kind:
    """The kind that a recipe or a table of points names."""
    return next(kind for kind in _MOST_SPECIAL_FIRST if kind.name == name)


def kind_of(measurement: Measurement, pins: Collection[str] | None = None) -> Kind:
    """The kind of what was read at these pins, or at any."""
    pins = {column.terminal for column in measurement.columns.values()} if pins is None else pins
    return next(kind for kind in _MOST_SPECIAL_FIRST if kind.is_stored_in(measurement, pins))
