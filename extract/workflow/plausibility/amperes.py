"""Currents of amperes in a device of unknown size.

Milliamperes that are read as amperes give exactly the curves of a device a thousand times as large. So only other
signs can tell them from a power device, and without any the user gets a note.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract.base.findings import Caveat, Note
from extract.base.settings import Value
from extract.base.units import ORDINARY_AMPERES, engineering
from extract.data.kinds import NETWORK
from extract.data.points import Points
from extract.workflow.plausibility.corrections import table_line
from extract.workflow.plausibility.curves import peak
from extract.workflow.plausibility.physics import Cause, Physics
from extract.workflow.plausibility.suspicion import Suspicion

NOTE = "amperes"
POWER = 500.0  # A. Only modules of many dies carry more.
FAR_OFF = 20.0  # The highest currents of one device's sweeps lie within this factor.
REAL_AREA = 0.1  # A larger area is a plain factor, not square metres.


def unexpected_amperes(
    parts: Mapping[int, Points], physics: Physics, settings: Mapping[str, Value]
) -> Iterator[Suspicion]:
    """Yields the measurements with such currents, unless a size, a compliance or a setting vouches for them."""
    limit = settings.get(f"{physics.paths[0].current}_max")
    if isinstance(limit, float) and limit >= 1:
        return
    high = {source: part for source, part in parts.items() if is_unexpected(part)}
    if not high:
        return
    most = max(peak(part.i) for part in high.values())
    signs = [physics.looks_small(part) for part in parts.values()]
    signs += [", which no bias tee of a network analyzer passes" for p in high.values() if NETWORK.among(p).any()]
    sign = next(filter(None, signs), "")
    unit, factor = ("uA", 1e-6) if most > POWER else ("mA", 1e-3)
    odd, line = f"the current reaches {engineering(most, 'A', 2)}{sign}", table_line("scale", {"currents": factor})
    if sign or most > POWER:
        otherwise = "it is a power device, and giving its size ends this warning"
        cause = f"probably the currents are in {unit}"
        yield Suspicion(Cause.UNITS.value, tuple(high), odd, cause, line, otherwise, Caveat, current_factor=factor)
    else:
        cause = "that is a power device, unless the numbers are a thousand times too large"
        yield Suspicion(NOTE, tuple(high), odd, cause, line, weight=Note)


def is_unexpected(part: Points) -> bool:
    return peak(part.i) > ORDINARY_AMPERES and not _vouched(part)


def with_the_like(found: Suspicion, parts: Mapping[int, Points]) -> Suspicion:
    """A suspicion of the currents' unit, widened to the measurements that would be far too large once it is corrected.

    If no measurement is then left to show that its unit is right, the suspicion is of all.
    """
    if not 0 < found.current_factor < 1:
        return found
    peaks = {source: peak(part.i) for source, part in parts.items()}
    corrected = found.current_factor * max(peaks[source] for source in found.sources)
    alike = {*found.sources, *(source for source, own in peaks.items() if own > FAR_OFF * corrected)}
    shown_right = any(own > corrected / FAR_OFF for source, own in peaks.items() if source not in alike)
    return replace(found, sources=tuple(dict.fromkeys([*found.sources, *sorted(alike if shown_right else parts)])))


def _vouched(part: Points) -> bool:
    """Whether the file has a compliance that allows the current, or a size by which the family's laws judge it."""
    columns = part.measurements[part.source[0]].columns.values()
    allowed = max((abs(c.compliance or 0) for c in columns if c.kind == "v"), default=0)
    size = {name: values[0] for name, values in part.geometry.items() if np.isfinite(values[0])}
    return allowed >= 0.5 * peak(part.i) or "w" in size or size.get("area", np.inf) < REAL_AREA
