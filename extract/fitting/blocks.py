"""Selected points, grouped so that an engine can simulate each group at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extract.arrays import Complexes, Floats, Ints, even_sample
from extract.context import Context
from extract.data import twoport
from extract.data.points import CAPACITANCE, DC, Points
from extract.engines import Setup
from extract.expressions import evaluate
from extract.strategy import Selection

CV_FREQUENCY = 1e5  # low enough for no series resistance to matter


@dataclass(frozen=True, eq=False)
class Block:
    points: Points
    constants: Mapping[str, float | str]  # the recipe's settings
    freq: Floats | None = None
    ports: tuple[int, ...] = ()
    s: Complexes | None = None  # measured: [point, frequency, 2, 2]
    z0: tuple[float, ...] = (50.0,)

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def y(self) -> Complexes:
        assert self.s is not None
        return twoport.s_to_y(self.s, self.z0)

    @cached_property
    def setup(self) -> Setup:
        p = self.points
        level = np.where(p.forces_current, p.i, p.v)
        return Setup(level, p.forces_current, p.temperature, p.geometry, self.freq, self.ports)

    @property
    def spot(self) -> int:
        """The index of the frequency at which fT is read: the setting `ft_freq`, or else the middle one."""
        assert self.freq is not None
        wanted = float(self.constants.get("ft_freq", np.nan))
        return int(np.abs(self.freq - wanted).argmin()) if np.isfinite(wanted) else len(self.freq) // 2

    def take(self, index: Ints) -> "Block":
        return replace(self, points=self.points.take(index), s=None if self.s is None else self.s[index])

    def thinned(self, points: int, frequencies: int) -> "Block":
        block = self.take(even_sample(len(self), points))
        if self.freq is None or block.s is None or len(self.freq) <= frequencies:
            return block
        kept = ((np.arange(frequencies) + 0.5) * len(self.freq) / frequencies).astype(int)
        kept[np.abs(kept - self.spot).argmin()] = self.spot
        spot = {"ft_freq": float(self.freq[self.spot])}
        return replace(block, freq=self.freq[kept], s=block.s[:, kept], constants={**self.constants, **spot})


def select(context: Context, selection: Selection) -> list[Block]:
    points = context.where(selection.where, context.points.take(context.points.kind == selection.kind))
    constants = context.constants
    if not len(points):
        return []
    if selection.kind == DC:
        return [Block(points, constants)]
    if selection.kind == CAPACITANCE:
        return [Block(points, constants, np.array([CV_FREQUENCY]), tuple(range(len(points.pins))))]
    low, high = (float(evaluate(end, constants)) for end in (selection.min_freq, selection.max_freq))
    return network_blocks(points, constants, low, high)


def network_blocks(
    points: Points, constants: Mapping[str, float | str], low: float = 0.0, high: float = np.inf
) -> list[Block]:
    """A block for each grid of frequencies. A limit that is NaN is no limit."""
    groups: dict[object, list[int]] = {}
    for source in np.unique(points.source):
        spectrum = points.measurements[source].spectrum
        assert spectrum
        groups.setdefault((spectrum.freq.tobytes(), spectrum.ports, spectrum.z0), []).append(source)
    blocks = []
    for sources in groups.values():
        spectra = [spectrum for source in sources if (spectrum := points.measurements[source].spectrum)]
        first, rows = spectra[0], [points.row[points.source == source] for source in sources]
        band = (first.freq > 0) & ~(first.freq < low * (1 - 1e-9)) & ~(first.freq > high * (1 + 1e-9))
        if band.any():
            s = np.concatenate([np.asarray(one.device)[row][:, band] for one, row in zip(spectra, rows, strict=True)])
            ports = tuple(points.pins.index(port) for port in first.ports)
            own = points.take(np.isin(points.source, sources))
            blocks.append(Block(own, constants, first.freq[band], ports, s, first.z0))
    return blocks
