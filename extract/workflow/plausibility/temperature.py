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
from extract.workflow.plausibility.foot import steepest_foot
from extract.workflow.plausibility.physics import Physics
from extract.workflow.plausibility.suspicion import Suspicion

CODE = "wrong-temperature"
TOO_STEEP = 0.9  # A lab that is ten kelvin colder than it says, and noise, stay above this ideality.
FAR_TOO_STEEP = 0.8  # Below this, two steps of a curve are enough to tell.
CERTAIN = 4.0  # standard errors, by which the foot of a channel's curves must be too steep
TOO_SHALLOW = (1.14, 1.7)  # Above the second, two junctions are in series.
SILICON = 0.8  # V. A junction that needs more to start is of a compound, and need not be ideal.
FROZEN = -75.0  # Celsius. Below this, slopes no longer follow the temperature.
IN_KELVIN = (TOO_STEEP, 2.0)  # The ideality must come to lie in this range, if the number is taken as kelvin.
WARMER = 20.0  # K. Two dies may differ by as much as a smaller step does.
LEAST_SHIFT = 1e-4  # V/K. A junction turns on 2 mV earlier for each kelvin, and a MOSFET about 1 mV.
_WRONG = "probably the temperature is wrong", "temperature = CELSIUS"  # the cause, and the line that corrects it


@dataclass(frozen=True, eq=False)
class _Curve:
    source: int
    celsius: float
    setting: tuple[float, ...]  # the size, and the held voltages, on which a channel's threshold depends
    climb: Climb


def contradicted(parts: Mapping[int, Points], physics: Physics) -> Iterator[Suspicion]:
    """Yields the measurements whose slope or turn-on does not suit their temperature."""
    curves = {source: list(_curves(part, physics)) for source, part in parts.items() if DC.among(part).all()}
    found = [
        _by_slope(own, parts[source], physics) or _by_foot(parts[source], physics) for source, own in curves.items()
    ]
    yield from filter(None, found) if any(found) else _by_order([c for own in curves.values() for c in own])


def _curves(part: Points, physics: Physics) -> Iterator[_Curve]:
    for climb in climbs(part, physics.exponential):
        own = part.v[part.curve == part.curve[climb.point]]
        still = np.where(np.ptp(own, axis=0) < 0.01, np.round(own[0] / 0.02), np.inf)
        still = still[:0] if physics.exponential.is_junction else still
        size = [np.nan_to_num(values[0]) for values in part.geometry.values()]
        yield _Curve(int(part.source[0]), float(part.temperature[0]), (*size, *still), climb)


def _by_slope(curves: list[_Curve], part: Points, physics: Physics) -> Suspicion | None:
    """What the readings say that are well clear of the noise."""
    if not curves:
        return None
    best = min(curves, key=lambda curve: _ideality(curve.climb))
    if (ideality := _ideality(best.climb)) < TOO_STEEP:
        return _too_steep(ideality, part, physics)
    straight = np.count_nonzero(best.climb.ideality < 1.05 * ideality) >= STEPS
    silicon = physics.ideal and best.climb.voltage[0] < SILICON and best.celsius > FROZEN
    if silicon and straight and TOO_SHALLOW[0] < ideality < TOO_SHALLOW[1]:
        shown = ideality * (best.celsius + ZERO_CELSIUS) - ZERO_CELSIUS
        odd = f"the slope of {physics.exponential.current} is that of {shown:.0f} C, not of {_said(part)}"
        return Suspicion(CODE, (best.source,), odd, *_WRONG, "the junction is far from ideal", Caveat)
    return None


def _by_foot(part: Points, physics: Physics) -> Suspicion | None:
    """What the readings near the noise say. A narrow, long channel may leave weak inversion right above it."""
    slope = None if physics.exponential.is_junction else steepest_foot(part, physics.exponential)
    return _too_steep(slope.ideality, part, physics) if slope and slope.certainty > CERTAIN else None


def _too_steep(ideality: float, part: Points, physics: Physics) -> Suspicion:
    source, stated = int(part.source[0]), float(part.temperature[0])
    kelvin = ideality * (stated + ZERO_CELSIUS)
    odd = (
        f"the slope of {physics.exponential.current} is too steep for {_said(part)}, "
        f"and means {kelvin - ZERO_CELSIUS:.0f} C or less"
    )
    if _is_recorded(part) and IN_KELVIN[0] < kelvin / max(stated, 1.0) < IN_KELVIN[1]:
        line = f'temperature = "{stated:g} K"'
        return Suspicion("kelvin", (source,), odd, "probably the temperature is in kelvin", line)
    return Suspicion(CODE, (source,), odd, *_WRONG)


def _is_recorded(part: Points) -> bool:
    return part.measurements[part.source[0]].conditions.temperature is not None


def _said(part: Points) -> str:
    return f"the {'stated' if _is_recorded(part) else 'assumed'} {part.temperature[0]:g} C"


def _ideality(climb: Climb) -> float:
    """The lowest that the climb can be trusted to show."""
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
