"""The slope of a current where it leaves the noise, for curves that bend over before they are well clear of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats
from extract.base.units import ZERO_CELSIUS, thermal_voltage
from extract.data.points import Points
from extract.workflow.plausibility.curves import rising_part, sweeps
from extract.workflow.plausibility.physics import Path

IDEALITIES = np.geomspace(0.25, 4, 281)  # that are tried
COLDER = 10.0  # K. A lab or a chuck may be so much colder than it says.
FLOOR_READINGS = (4, 20)  # The noise is read from at least and at most so many readings, just before the rise.
# The foot is fitted up to each of these multiples of the noise. More of it is more exact, but may have begun to bend.
HEIGHTS = (10, 30, 100, 1e3, 1e4)
GAIN_ERROR = 0.02  # of a reading, as between two of a meter's ranges


@dataclass(frozen=True)
class Slope:
    ideality: float  # at the stated temperature
    certainty: float  # By so many standard errors it lies below that of an ideal channel which is `COLDER`.


@dataclass(frozen=True, eq=False)
class _Foot:
    voltage: Floats  # in units of kT/q
    current: Floats  # above the floor, in units of the noise

    def up_to(self, height: float) -> "_Foot":
        """The part that ends with the first reading above this height."""
        end = int(np.argmax(self.current > height)) + 1
        return _Foot(self.voltage[:end], self.current[:end])


def steepest_foot(points: Points, path: Path) -> Slope | None:
    """The slope that is most surely steeper than kT/q allows, by a noise-weighted fit to all curves together.

    Each curve has its own amplitude and offset. Series resistance and strong inversion only make the fit shallower.
    """
    feet = list(_feet(points, path))
    reaching = ([foot.up_to(height) for foot in feet if foot.current.max() > height] for height in HEIGHTS)
    least = 1 - COLDER / (points.temperature[0] + ZERO_CELSIUS)
    slopes = [_slope(parts, least) for parts in reaching if parts]
    return max(slopes, key=lambda slope: slope.certainty, default=None)


def _feet(points: Points, path: Path) -> Iterator[_Foot]:
    least, most = FLOOR_READINGS
    for curve in sweeps(points, path):
        voltage, current = points[path.voltage][curve], points[path.current][curve]
        start, _ = rising_part(current)
        first = max(start - most, 0)
        floor = current[first:start]
        if len(floor) >= least and (noise := floor.std(ddof=1)) > 0:
            volts = thermal_voltage(float(points.temperature[curve[0]]))
            yield _Foot(voltage[first:] / volts, (current[first:] - floor.mean()) / noise)


def _slope(feet: list[_Foot], least: float) -> Slope:
    """The likeliest ideality, and its distance from `least` by the ratio of their likelihoods."""
    misfit = np.sum([_misfit(foot) for foot in feet], axis=0)
    best = int(misfit.argmin())
    return Slope(float(IDEALITIES[best]), float(np.sqrt(misfit[least <= IDEALITIES].min() - misfit[best])))


def _misfit(foot: _Foot) -> Floats:
    """Minus twice the log-likelihood of the best exponential on a constant, with each of `IDEALITIES`.

    The size of the noise counts as unknown, since a few readings tell it only roughly. So a floor that drifts, which
    can pass for a steep foot but fits badly, is taken as more noise.
    """
    weight = 1 / np.hypot(1, GAIN_ERROR * foot.current)
    shapes, readings = weight * np.exp((foot.voltage - foot.voltage[-1]) / IDEALITIES[:, None]), weight * foot.current
    constant = weight / np.linalg.norm(weight)
    shapes, readings = shapes - np.outer(shapes @ constant, constant), readings - (readings @ constant) * constant
    squares = readings @ readings - (shapes @ readings) ** 2 / (shapes**2).sum(axis=1)
    return np.asarray((len(readings) - 3) * np.log(squares))
