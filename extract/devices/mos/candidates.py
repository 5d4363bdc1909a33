"""The single MOSFETs among a set of measurements, and the figures by which screening compares them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.data import sizes
from extract.data.kinds import DC
from extract.data.points import Points
from extract.data.repeats import device_numbers
from extract.devices.mos import transfer
from extract.devices.mos.family import FAMILY
from extract.devices.mos.layout import STRESS

STRONG = 0.1  # Curves are compared from this part of the highest current on. Below it, even a millivolt shows.
SAME_VDS = 0.01  # Drain voltages that differ by a smaller part are the same bias.
SAME_VSB = 0.01  # So are body voltages that differ by fewer volts.
DRIVE = 0.4  # V. A threshold that is off by a tenth of this moves the currents above it by about 10 %.
THRESHOLD = 1  # its place among `Working.figures`


@dataclass(frozen=True)
class Comparison:
    """How far two measurements' currents lie apart at the biases that they share."""

    sources: tuple[int, int]
    vsb: float
    apart: float  # the logarithm of their ratio


@dataclass
class Candidate:
    """The DC measurements of one device at one temperature."""

    own: Mask
    points: Points  # with the device's own polarity
    comparisons: list[Comparison]
    faults: list[str] = field(default_factory=list)

    @property
    def size(self) -> sizes.Size:
        return {key: float(self.points.geometry[key][0]) for key in "wl"}

    @property
    def layout(self) -> tuple[float, ...]:
        """What twins have in common: the size, and the distances to the diffusion's edges if those are stated."""
        geometry = self.points.geometry
        return tuple(float(np.nan_to_num(geometry[key][0])) for key in ("w", "l", *STRESS) if key in geometry)

    @property
    def sources(self) -> set[int]:
        return set(self.points.source.tolist())


@dataclass(frozen=True, eq=False)
class Working:
    """A device that switches, by its transfer curve at a low drain voltage."""

    device: Candidate
    figures: Floats  # the logarithm of a square's peak gain, the threshold, and the logarithm of its gain fully on

    @classmethod
    def of(cls, device: Candidate, curve: transfer.Transfer) -> "Working":
        squares = device.size["w"] / device.size["l"]
        drive = max(curve.vgs[-1] - curve.threshold, DRIVE)
        gains = np.array([curve.gm.max(), curve.id[-1] / drive]) / (curve.vds * squares)
        return cls(device, np.array([np.log(gains[0]), curve.threshold, np.log(gains[1])]))


def candidates_in(points: Points) -> list[Candidate]:
    """Tells the devices apart by size, layout, type, temperature and name."""
    dc = DC.among(points) & np.isfinite(points["id"])
    types = np.zeros(len(points))
    for source in np.unique(points.source[dc]):
        own = dc & (points.source == source)
        types[own] = _type_of(points.take(own)) or points.polarity
    keys = {"type": types, "temp": np.round(points.temperature)}
    keys |= {key: np.nan_to_num(points.geometry[key]) for key in STRESS if key in points.geometry}
    devices = []
    for key, alike in sizes.split(replace(points, geometry={**points.geometry, **keys}), ("w", "l", *keys)):
        sources = np.unique(points.source[alike])
        numbers = np.array(device_numbers([points.measurements[source] for source in sources]))
        for number in np.unique(numbers) if key["type"] else ():
            own = alike & np.isin(points.source, sources[numbers == number])
            alone = replace(points.take(own), polarity=int(key["type"]))
            devices.append(Candidate(own, alone, list(_comparisons(alone))))
    return devices


def _type_of(points: Points) -> int:
    """The device's polarity; 0 unless both the gate's effect and the drain's bias say so, since noise has one too."""
    found = FAMILY.polarity(points)
    return found if found * points.polarity * np.nanmean(points["vds"]) > 0 else 0


def _comparisons(points: Points) -> Iterator[Comparison]:
    for curve in transfer.transfers(points):
        source = int(points.source[curve.index[0]])
        expected = np.interp(points["vgs"], curve.vgs, curve.id, left=np.nan, right=np.nan)
        vds, vsb = (np.interp(points["vgs"], curve.vgs, points[name][curve.index]) for name in ("vds", "vsb"))
        shared = (np.abs(points["vds"] - vds) < SAME_VDS * vds) & (np.abs(points["vsb"] - vsb) < SAME_VSB)
        shared &= (expected > max(STRONG * curve.id.max(), 10 * curve.floor)) & (points.status == 0)
        shared &= points.curve != points.curve[curve.index[0]]
        for other in np.unique(points.source[shared]).tolist():
            own = shared & (points.source == other)
            apart = np.median(np.abs(np.log(np.maximum(points["id"][own] / expected[own], 1e-3))))
            yield Comparison((min(source, other), max(source, other)), curve.vsb, float(apart))
