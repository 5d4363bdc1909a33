"""Measures of curves' shapes that noise, leakage and a few wild readings do not change."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats, Ints, Mask, even_sample
from extract.base.units import thermal_voltage
from extract.data.points import Points
from extract.workflow.plausibility.physics import Path

LEAST_SIGNAL = 1e-7  # A. Offsets and pickup of a plain bench stay below this.
LARGE = 3e-3  # A reading counts from this part of the largest of its kind.
MOST = 0.9  # the part of the readings that must show a thing, so that a few may be wild
COMPARED = 120  # points that are compared with each other
CURVES = 4  # of a measurement, whose slopes are read
SAME_VOLTAGE = 2e-3  # V
FORWARD = 0.12  # V. Below this, a junction's current is not yet exponential.
HIGHEST_TURN_ON = 4.0  # V. A steep rise beyond it is breakdown.
STEP = 0.4  # decades of current over which a slope is taken; over less, noise would show in it
FOOT = 0.1  # V below a climb, in which its floor is read
CLEAR = 4.0  # times the floor. More would leave too little of a noisy curve.
STEPS = 5  # The median of this many slopes survives one jump in a curve.


def peak(values: Floats) -> float:
    """The largest magnitude; 0 if none is known."""
    return float(np.fmax.reduce(np.abs(values), axis=None, initial=0))


def large(current: Floats) -> Mask:
    """Which readings stand well above noise and leakage, with either sign."""
    return np.asarray(np.abs(current) > max(LARGE * peak(current), LEAST_SIGNAL))


def mostly(shown: Mask, among: Mask, share: float = MOST) -> bool:
    """Whether so many of these points show it. Fewer than three show nothing."""
    count = np.count_nonzero(among)
    return bool(count >= 3 and np.count_nonzero(shown & among) >= share * count)


def sign_where_conducting(points: Points, path: Path) -> int:
    """The real sign that the voltage has at most of the points where the current is large."""
    voltage = points[path.voltage][large(points[path.current]) & (np.abs(points[path.voltage]) > 0.02)]
    return points.polarity * int(np.sign(np.sign(voltage).sum()))


def falls(values: Floats, among: Mask, factor: float, *voltages: Floats) -> bool:
    """Whether the values often fall by the factor from one point to another at which no voltage is lower."""
    index = np.flatnonzero(among & np.isfinite(values) & np.isfinite(voltages).all(axis=0))
    index = index[even_sample(len(index), COMPARED)] if len(index) else index
    own = values[index]
    fallen = own[:, None] > factor * np.maximum(own, LARGE * peak(own) / factor)
    for voltage in voltages:
        fallen &= voltage[index] > voltage[index, None] - SAME_VOLTAGE
    return mostly(fallen.sum(axis=1) > 1, own > LARGE * peak(own), 0.3)


@dataclass(frozen=True, eq=False)
class Climb:
    """The part of a curve on which the current climbs over decades, in steps of about equal ratio."""

    voltage: Floats
    current: Floats
    ideality: Floats  # of each step, at the stated temperature
    point: int  # the index of one of its points

    @property
    def smoothed(self) -> Floats:
        windows = np.lib.stride_tricks.sliding_window_view(self.ideality, min(STEPS, len(self.ideality)))
        return np.asarray(np.sort(windows)[:, windows.shape[1] // 2])

    @property
    def steepest(self) -> float:
        """The lowest ideality that holds over several steps."""
        return float(self.smoothed.min())


def sweeps(points: Points, path: Path) -> Iterator[Ints]:
    """Yields the points of a sample of the curves along which the voltage is swept, each by rising voltage."""
    voltages, currents, curves = points[path.voltage], points[path.current], points.curves()
    for curve in (curves[k] for k in even_sample(len(curves), CURVES)) if curves else ():
        curve = curve[(voltages[curve] > path.above) & np.isfinite(currents[curve])]
        if len(curve) >= 5 and np.ptp(voltages[curve]) >= max(0.05, 0.5 * peak(np.ptp(points.v[curve], axis=0))):
            yield curve[np.argsort(voltages[curve])]


def climbs(points: Points, path: Path) -> Iterator[Climb]:
    """Yields the climb of each of the `sweeps` that has one."""
    voltages, currents = points[path.voltage], points[path.current]
    for curve in sweeps(points, path):
        curve = curve[_clear_of_the_floor(voltages[curve], currents[curve])]
        levels = np.floor(np.log10(np.maximum.accumulate(currents[curve])) / STEP)
        curve = curve[np.unique(levels, return_index=True)[1]]
        if len(curve) > 3 and (np.diff(voltages[curve]) > 0).all():
            slope = np.diff(voltages[curve]) / np.diff(np.log(currents[curve]))
            ideality = slope / thermal_voltage(float(points.temperature[curve[0]]))
            yield Climb(voltages[curve], currents[curve], ideality, int(curve[0]))


def rising_part(current: Floats) -> tuple[int, int]:
    """The index of the reading after which the current no longer falls back or is negative, and that of its top."""
    top = int(current.argmax())
    rising = current[: top + 1]
    setbacks = np.flatnonzero((rising[:-1] <= 0) | (rising[1:] < 0.8 * rising[:-1]))
    return int(setbacks[-1]) + 1 if len(setbacks) else 0, top


def _clear_of_the_floor(voltage: Floats, current: Floats) -> Mask:
    """Which readings of a rising curve lie far above all that went before it last fell back or was negative."""
    start, top = rising_part(current)
    index = np.arange(len(current))
    just_before = (index < start) & ((index >= start - 3) | (voltage > voltage[start] - FOOT))
    floor = CLEAR * peak(current[just_before])
    return np.asarray((index >= start) & (index <= top) & (current > floor))


def conducts_as_a_junction(points: Points, path: Path, softest: float = 12) -> bool:
    """Whether some curve climbs as a forward junction does, with an ideality of less than `softest`."""
    own = points.take(points[path.voltage] < HIGHEST_TURN_ON)
    return any(0.3 < climb.steepest < softest for climb in climbs(own, path))
