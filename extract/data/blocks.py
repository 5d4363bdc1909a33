"""Selected points, grouped so that an engine can simulate each group at once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extract.base.arrays import Complexes, Floats, Ints, even_sample, spread_sample
from extract.data import twoport
from extract.data.points import Points
from extract.data.setup import Setup


@dataclass(frozen=True, eq=False)
class Block:
    """Points of one kind that share their frequencies and ports. A DC block has neither."""

    points: Points
    freq: Floats | None = None
    ports: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def setup(self) -> Setup:
        p = self.points
        level = np.where(p.forces_current, p.i, p.v)
        return Setup(level, p.forces_current, p.temperature, p.geometry, self.freq, self.ports)

    def take(self, index: Ints) -> "Block":
        return replace(self, points=self.points.take(index))

    def thinned(self, points: int, frequencies: int) -> "Block":
        """An even sample of at most so many points and frequencies."""
        return self.take(even_sample(len(self), points))


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoPortBlock(Block):
    """A block with S-parameters. They are fetched when first used, so that only those need de-embedding."""

    freq: Floats
    band: Ints  # where each of `freq` lies among the frequencies that were measured
    z0: tuple[float, ...]
    spot_frequency: float = np.nan  # where fT is read
    given: Complexes | None = None  # S-parameters that stand in for the measurements' own

    @cached_property
    def s(self) -> Complexes:
        """The device's S-parameters: [point, frequency, 2, 2]."""
        if self.given is not None:
            return self.given
        points, s = self.points, np.empty((len(self), len(self.freq), 2, 2), complex)
        for source in np.unique(points.source):
            spectrum, own = points.measurements[source].spectrum, points.source == source
            assert spectrum
            s[own] = spectrum.device_at(points.row[own], self.band)
        if points.copies is None:
            return s
        return twoport.y_to_s(twoport.s_to_y(s, self.z0) / points.copies[:, None, None, None], self.z0)

    @cached_property
    def y(self) -> Complexes:
        return twoport.s_to_y(self.s, self.z0)

    @property
    def spot(self) -> int:
        """The index of the frequency nearest to `spot_frequency`; without one, of the middle frequency."""
        if np.isfinite(self.spot_frequency):
            return int(np.abs(self.freq - self.spot_frequency).argmin())
        return len(self.freq) // 2

    def take(self, index: Ints) -> "TwoPortBlock":
        return replace(self, points=self.points.take(index), given=None if self.given is None else self.given[index])

    def at_frequencies(self, index: Ints) -> "TwoPortBlock":
        given = None if self.given is None else self.given[:, index]
        return replace(self, freq=self.freq[index], band=self.band[index], given=given)

    def thinned(self, points: int, frequencies: int) -> "TwoPortBlock":
        """A sample of at most so many biases and frequencies, which keeps the spot frequency.

        A fit can afford only a dozen or two biases. They are spread over the region and include its corners, where a
        model that has not been held to the data goes furthest astray.
        """
        # Sizes lie far apart in these coordinates, so that each gets its share of the sample.
        sizes = [np.unique(values, return_inverse=True)[1] for values in self.points.geometry.values()]
        block = self.take(spread_sample(np.column_stack([self.points.v, *sizes]), points))
        if len(self.freq) <= frequencies:
            return block
        kept = ((np.arange(frequencies) + 0.5) * len(self.freq) / frequencies).astype(int)
        kept[np.abs(kept - self.spot).argmin()] = self.spot
        return replace(block.at_frequencies(kept), spot_frequency=float(self.freq[self.spot]))
