"""Temperatures that the curves contradict. No current climbs faster than by a factor of e in kT/q."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from extract.base.findings import Caveat
from extract.base.units import ZERO_CELSIUS
from extract.data.kinds import DC
from extract.data.points import Points
from extract.workflow.plausibility.curves import STEPS, Climb, climbs
from extract.workflow.plausibility.physics import Physics
from extract.workflow.plausibility.suspicion import Suspicion

CODE = "wrong-temperature"
TOO_STEEP = 0.9  # A lab that is ten kelvin colder than it says, and noise, stay above this ideality.
FAR_TOO_STEEP = 0.8  # Below this, two steps of a curve are enough to tell.
TOO_SHALLOW = (1.14, 1.7)  # Above the second, two junctions are in series.
SILICON = 0.8  # V. A junction that needs more to start is of a compound, and need not be ideal.
FROZEN = -75.0  # Celsius. Below this, slopes no longer follow the temperature.
IN_KELVIN = (TOO_STEEP, 2.0)  # The ideality must come to lie in this range, if the number is taken as kelvin.
WARMER = 20.0  # K. Two dies may differ by as much as a smaller step does.
LEAST_SHIFT = 1e-4  # V/K. A junction turns on 2 mV earlier for each kelvin, and a MOSFET about 1 mV.


@dataclass(frozen=True, eq=False)
class _Curve:
    source: int
    celsius: float
    setting: tuple[float, ...]  # the size, and the held voltages, on which a channel's threshold depends
    climb: Climb


def contradicted(parts: Mapping[int, Points], physics: Physics) -> Iterator[Suspicion]:
    """Yields the measurements whose slope or turn-on does not suit their temperature."""
    curves = {source: list(_curves(part, physics)) for source, part in parts.items() if DC.among(part).all()}
    found = [_by_slope(own, parts[source], physics) for source, own in curves.items() if own]
    yield from filter(None, found) if any(found) else _by_order([c for own in curves.values() for c in own])


def _curves(part: Points, physics: Physics) -> Iterator[_Curve]:
    for climb in climbs(part, physics.exponential):
        own = part.v[part.curve == part.curve[climb.point]]
        still = np.where(np.ptp(own, axis=0) < 0.01, np.round(own[0] / 0.02), np.inf)
        still = still[:0] if physics.exponential.is_junction else still
        size = [np.nan_to_num(values[0]) for values in part.geometry.values()]
        yield _Curve(int(part.source[0]), float(part.temperature[0]), (*size, *still), climb)


def _by_slope(curves: list[_Curve], part: Points, physics: Physics) -> Suspicion | None:
    best = min(curves, key=lambda curve: _ideality(curve.climb))
    ideality, stated, current = _ideality(best.climb), best.celsius, physics.exponential.current
    shown = ideality * (stated + ZERO_CELSIUS) - ZERO_CELSIUS
    recorded = part.measurements[best.source].conditions.temperature is not None
    said = f"the {'stated' if recorded else 'assumed'} {stated:g} C"
    if ideality < TOO_STEEP:
        odd = f"the slope of {current} is too steep for {said}, and means {shown:.0f} C or less"
        if recorded and IN_KELVIN[0] < (shown + ZERO_CELSIUS) / max(stated, 1.0) < IN_KELVIN[1]:
            line = f'temperature = "{stated:g} K"'
            return Suspicion("kelvin", (best.source,), odd, "probably the temperature is in kelvin", line)
        return Suspicion(CODE, (best.source,), odd, "probably the temperature is wrong", "temperature = CELSIUS")
    straight = np.count_nonzero(best.climb.ideality < 1.05 * ideality) >= STEPS
    silicon = physics.ideal and best.climb.voltage[0] < SILICON and stated > FROZEN
    if silicon and straight and TOO_SHALLOW[0] < ideality < TOO_SHALLOW[1]:
        odd = f"the slope of {current} is that of {shown:.0f} C, not of {said}"
        cause, line = "probably the temperature is wrong", "temperature = CELSIUS"
        return Suspicion(CODE, (best.source,), odd, cause, line, "the junction is far from ideal", Caveat)
    return None


def _ideality(climb: Climb) -> float:
    """The lowest that the climb can be trusted to show."""
    if climb.at_the_foot < FAR_TOO_STEEP <= climb.steepest:
        return climb.at_the_foot
    return climb.steepest if len(climb.ideality) >= STEPS - 1 or climb.steepest < FAR_TOO_STEEP else np.inf


def _by_order(curves: list[_Curve]) -> Iterator[Suspicion]:
    """Yields the pairs of measurements of which the warmer does not turn on earlier."""
    alike: dict[tuple[float, ...], dict[float, _Curve]] = {}
    for curve in curves:
        alike.setdefault(curve.setting, {}).setdefault(curve.celsius, curve)
    for group in alike.values():
        for cold, warm in combinations(map(group.get, sorted(group)), 2):
            assert cold and warm
            step = warm.celsius - cold.celsius
            if step >= WARMER and _earlier_by(warm.climb, cold.climb) < LEAST_SHIFT * step:
                odd = f"the device turns on no earlier at {warm.celsius:g} C than at {cold.celsius:g} C"
                cause = "probably a temperature is wrong, two are exchanged, or the chuck had not settled"
                yield Suspicion(CODE, (cold.source, warm.source), odd, cause, weight=Caveat)


def _earlier_by(warm: Climb, cold: Climb) -> float:
    """By how many volts, at the lowest current that both curves reach at nearly their full slope. NaN if none."""
    spans = [c.current[:-1][c.ideality < 1.5 * c.steepest] for c in (warm, cold)]
    level = max(span.min() for span in spans)
    if level > min(span.max() for span in spans):
        return np.nan
    early, late = (float(np.interp(np.log(level), np.log(c.current), c.voltage)) for c in (warm, cold))
    return late - early
