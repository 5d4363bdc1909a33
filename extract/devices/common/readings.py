"""Ways of reading a figure of merit off a curve, which several families share. All values are the n-type's."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from extract.base.arrays import Floats, Ints
from extract.base.units import thermal_voltage
from extract.data.gather import gather
from extract.data.kinds import CAPACITANCE, DC
from extract.data.measurement import Status
from extract.data.points import Points
from extract.devices.common.noise_floor import BOUND_SIGMAS, CLEAR_OF_NOISE
from extract.workflow.family import family_of
from extract.workflow.figures import Beyond, Reading
from extract.workflow.specimen import Specimen

SAME = 0.005  # Forced voltages that differ by fewer volts than this are one.
WIDEST_STEP = 300  # Between two currents that are more times apart than this, nothing is known of the curve's shape.
WELL_PAST = 1.25  # An ordinary sweep may go this many times beyond the supply, and says nothing of breakdown.
SUDDEN = 4  # A breakdown current is more than this many times that at half the voltage. A leak or a channel is less.
REACHED = 0.99  # A source that was set to a current may read back only this part of it.
BREAKDOWN_CURRENT = 1e-6  # A, unless the setting i_break says otherwise


def setting(specimen: Specimen, name: str, default: float) -> float:
    """The setting's number, if the recipe has it and it is not on "auto"."""
    value = specimen.settings.get(name)
    return value if isinstance(value, float) else default


@lru_cache(maxsize=1)
def as_forced(specimen: Specimen) -> Points:
    """The specimen's points with the voltages that the instruments gave, before the leads were taken off.

    Only these tell which curves were meant to be at one bias.
    """
    points = specimen.points
    return replace(points, v=gather(points.measurements, family_of(specimen.model))[0].v[points.keys])


def sound_curves(points: Points, current: str) -> Iterator[Ints]:
    """Yields the indices of each DC curve's points at which that current is known and nothing is flagged."""
    usable = DC.among(points) & (points.status == 0) & (points.weight > 0) & np.isfinite(points[current])
    yield from (index for curve in points.curves() if len(index := curve[usable[curve]]))


def stands_at(values: Floats, level: float) -> bool:
    return bool((np.abs(values - level) < SAME).all())


def interpolated(level: float, x: Floats, y: Floats) -> float:
    """The value of `y` at that `x`, on a logarithmic scale between positive neighbours; NaN off the curve."""
    order = np.argsort(x)
    x, y = x[order], y[order]
    if not x[0] - SAME <= level <= x[-1] + SAME:
        return np.nan
    after = int(np.searchsorted(x, level))
    around = slice(max(after - 1, 0), after + 1)
    if (y[around] > 0).all():
        return float(np.exp(np.interp(level, x[around], np.log(y[around]))))
    return float(np.interp(level, x, y))


def faint(current: float, noise: float) -> Reading:
    """The size of a small current, or a bound on it if it does not clear the noise."""
    if abs(current) < CLEAR_OF_NOISE * noise:
        return Beyond(abs(current) + BOUND_SIGMAS * noise, above=False)
    return abs(current)


def leakage(specimen: Specimen, condition: str, voltage: str, level: float, current: str) -> Reading:
    """The current at that forced voltage, among the points that meet the condition."""
    points = specimen.where(condition, as_forced(specimen))
    for index in sound_curves(points, current):
        v, i = points[voltage][index], points[current][index]
        if np.isfinite(found := interpolated(level, v, i)):
            # On one side of zero a current keeps its direction, so whatever runs against that is noise or pickup.
            backwards = min((sign * i[v * level >= 0]).max(initial=0) for sign in (1, -1))
            return faint(found, max(float(points[f"noise_{current}"][index].max()), backwards / BOUND_SIGMAS))
    return np.nan


def rising_part(current: Floats, floor: float) -> slice:
    """The end of a curve, from where it stays above the floor."""
    return slice(len(current) - int(np.logical_and.accumulate((current > floor)[::-1]).sum()), None)


def voltage_at(level: float, voltage: Floats, current: Floats, noise: float) -> float:
    """Where a rising current passes the level; NaN if it does not, or does so in the noise or in one great step.

    A parabola in the current's logarithm follows the bend out of the exponential region, which a line would cut.
    """
    clear = rising_part(current, CLEAR_OF_NOISE * noise)
    voltage, logs = voltage[clear], np.log(current[clear] / level)
    crossings = np.flatnonzero((logs[:-1] <= 0) & (logs[1:] > 0))
    if not len(crossings):
        return np.nan
    k = int(crossings[-1])
    if logs[k + 1] - logs[k] > np.log(WIDEST_STEP):
        return np.nan
    between = float(np.interp(0, logs[k : k + 2], voltage[k : k + 2]))
    near = slice(max(k - 1, 0), k + 3)
    if len(logs[near]) < 3 or not (np.diff(logs[near]) > 0).all():
        return between
    fine = np.linspace(voltage[k], voltage[k + 1], 21)
    parabola = np.polyval(np.polyfit(voltage[near] - between, logs[near], 2), fine - between)
    return float(np.interp(0, parabola, fine))


def ideality(level: float, voltage: Floats, current: Floats, noise: float, celsius: float) -> float:
    """The emission coefficient of a junction's current, over the decade below that level."""
    high, low = (voltage_at(at, voltage, current, noise) for at in (level, level / 10))
    return (high - low) / (np.log(10) * thermal_voltage(celsius))


def breakdown(specimen: Specimen, condition: str, voltage: str, current: str, past: float = 0.0) -> Reading:
    """The voltage at which the current reaches the setting `i_break`, on the curve that goes furthest.

    Only curves whose points meet the condition count, and only those that were planned to go well `past` that voltage.
    """
    points, level = specimen.points, setting(specimen, "i_break", BREAKDOWN_CURRENT)
    meant = DC.among(points) & specimen.evaluate(condition, as_forced(specimen)).astype(bool)
    v = np.where(np.isfinite(points[voltage]), points[voltage], as_forced(specimen)[voltage])
    curves = [index for curve in points.curves() if len(index := curve[meant[curve] & (v[curve] >= 0)]) > 1]
    if not (curves := [index for index in curves if v[index].max() > WELL_PAST * past + SAME]):
        return np.nan
    index = max(curves, key=lambda index: v[index].max())
    v, size, status = v[index], np.abs(points[current][index]), points.status[index]
    order = np.argsort(size if points[f"forced_{current}"][index].all() else v, kind="stable")
    return _first_passing(level, v[order], size[order], status[order])


def _first_passing(level: float, voltage: Floats, current: Floats, status: Ints) -> Reading:
    """The voltage at which the current first rises suddenly to the level, or a bound if it never gets there."""
    sound = (status == 0) & np.isfinite(current)
    in_compliance = status & Status.COMPLIANCE.value > 0
    reached = np.flatnonzero((sound | in_compliance) & (current >= REACHED * level))
    before = np.flatnonzero(sound[: reached[0] if len(reached) else None])
    if not len(reached):
        return Beyond(float(voltage[before].max()), above=True) if len(before) else np.nan
    if not len(before):
        return np.nan
    pair = [before[-1], reached[0]]
    at_half_the_voltage = np.interp(voltage[pair].mean() / 2, voltage[before], current[before])
    if SUDDEN * at_half_the_voltage > level or voltage[pair[0]] < SAME:
        return np.nan
    if not sound[pair[1]]:  # In compliance, the device is somewhere short of the voltage that was asked for.
        return float(voltage[pair].mean())
    return float(np.interp(np.log(level), np.log(np.maximum(current[pair], 1e-30)), voltage[pair]))


def capacitance_at_zero(specimen: Specimen, between: str) -> float:
    """The capacitance between two pins, such as `be`, with no voltage across them."""
    points = CAPACITANCE.only(specimen.where(f"known(c{between})"))
    found = [interpolated(0, points[f"v{between}"][curve], points[f"c{between}"][curve]) for curve in points.curves()]
    return next((value for value in found if np.isfinite(value)), np.nan)
