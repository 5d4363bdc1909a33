"""A MOSFET's transfer curves, and the figures that are read off them. All values are those of the n-type."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats, Ints
from extract.data.kinds import DC
from extract.data.points import Points
from extract.devices.common.noise_floor import CLEAR_OF_NOISE

STILL = 0.02  # V: voltages that differ by less are the same
SAG = 0.15  # of Vds: this much may be lost in the leads along a curve
LINEAR_UP_TO = 0.25  # V at the drain
FEWEST = 6  # points of a curve
WEAK = 0.15  # V below threshold


@dataclass(frozen=True, eq=False)
class Transfer:
    """Drain current over rising gate voltage."""

    index: Ints  # of its points
    vds: float
    vsb: float
    vgs: Floats
    id: Floats
    floor: float  # below this, readings are noise or leakage

    @property
    def switches(self) -> bool:
        """Whether the gate turns the current on, as it does not in an open or a short."""
        return bool(self.id[-1] > max(self.floor, 1.5 * abs(self.id[0]), 0.5 * self.id.max()))

    @property
    def gm(self) -> Floats:
        return np.gradient(self.id, self.vgs)

    @property
    def threshold(self) -> float:
        """Where the steepest tangent meets the axis, less half the drain voltage."""
        k = int(self.gm.argmax())
        return float(self.vgs[k] - self.id[k] / self.gm[k] - self.vds / 2) if self.gm[k] > 0 else np.nan

    @property
    def swing(self) -> float:
        """Volts a decade, at the steepest. NaN if the floor hides weak inversion."""
        clear = np.logical_and.accumulate((self.id > self.floor)[::-1])[::-1]
        vgs, decades = self.vgs[clear], np.log10(self.id[clear])
        if len(vgs) < FEWEST or not vgs[0] < self.threshold - WEAK:
            return np.nan
        return float(1 / np.max((decades[2:] - decades[:-2]) / (vgs[2:] - vgs[:-2])))

    def at(self, vgs: float) -> float:
        """The current at this gate voltage; NaN outside the curve, and under its floor."""
        if not self.vgs[0] - STILL <= vgs <= self.vgs[-1] + STILL:
            return np.nan
        current = float(np.exp(np.interp(vgs, self.vgs, np.log(np.maximum(self.id, 1e-30)))))
        return current if current > self.floor else np.nan


def transfers(points: Points) -> list[Transfer]:
    """The curves along which only the gate moves."""
    found, usable = [], DC.among(points) & (points.status == 0) & np.isfinite(points["id"] + points["vgs"])
    for curve in points.curves():
        index = curve[usable[curve]]
        index = index[np.unique(points["vgs"][index].round(4), return_index=True)[1]]
        if len(index) < FEWEST:
            continue
        vgs, vds, vsb = (points[name][index] for name in ("vgs", "vds", "vsb"))
        if (
            np.ptp(vgs) > 10 * STILL
            and max(np.ptp(vds), np.ptp(vsb)) < max(STILL, SAG * vds.mean())
            and vds.mean() > 0.005
        ):
            floor = CLEAR_OF_NOISE * float(points["noise_id"][index].max())
            found.append(Transfer(index, float(vds.mean()), float(vsb.mean()), vgs, points["id"][index], floor))
    return found


def linear(curves: Sequence[Transfer]) -> list[Transfer]:
    """The curves at the lowest drain voltage, by growing body bias; none if that voltage is not low."""
    lowest = min((curve.vds for curve in curves), default=0.0)
    low = (curve for curve in curves if curve.vds < min(lowest + STILL, LINEAR_UP_TO))
    return sorted(low, key=lambda curve: abs(curve.vsb))


def saturated(curves: Sequence[Transfer]) -> list[Transfer]:
    """The curves at the highest drain voltage, by growing body bias; none if that voltage is low."""
    highest = max((curve.vds for curve in curves), default=0.0)
    high = (curve for curve in curves if curve.vds > max(highest - STILL, LINEAR_UP_TO))
    return sorted(high, key=lambda curve: abs(curve.vsb))
