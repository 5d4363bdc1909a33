"""Currents of amperes in a device of unknown size.

Milliamperes that are read as amperes give exactly the curves of a device a thousand times as large. So only other
signs can tell them from a power device, and without any the user gets a note.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from extract.base.findings import Caveat, Note
from extract.base.settings import Value
from extract.base.units import engineering
from extract.data.kinds import NETWORK
from extract.data.points import Points
from extract.workflow.plausibility.corrections import table_line
from extract.workflow.plausibility.curves import peak
from extract.workflow.plausibility.physics import Cause, Physics
from extract.workflow.plausibility.suspicion import Suspicion

NOTE = "amperes"
ORDINARY = 1.5  # A. An ordinary source meter gives no more.
POWER = 500.0  # A. Only modules of many dies carry more.
REAL_AREA = 0.1  # A larger area is a plain factor, not square metres.


def unexpected_amperes(
    parts: Mapping[int, Points], physics: Physics, settings: Mapping[str, Value]
) -> Iterator[Suspicion]:
    """Yields the measurements with such currents, unless a size, a compliance or a setting vouches for them."""
    limit = settings.get(f"{physics.paths[0].current}_max")
    if isinstance(limit, float) and limit >= 1:
        return
    high = {source: part for source, part in parts.items() if peak(part.i.ravel()) > ORDINARY and not _vouched(part)}
    if not high:
        return
    most = max(peak(part.i.ravel()) for part in high.values())
    signs = [physics.looks_small(part) for part in high.values()]
    signs += [", which no bias tee of a network analyzer passes" for p in high.values() if NETWORK.among(p).any()]
    sign = next(filter(None, signs), "")
    unit, factor = ("uA", 1e-6) if most > POWER else ("mA", 1e-3)
    odd, line = f"the current reaches {engineering(most, 'A', 2)}{sign}", table_line("scale", {"currents": factor})
    if sign or most > POWER:
        otherwise = "it is a power device, and giving its size ends this warning"
        yield Suspicion(Cause.UNITS.value, tuple(high), odd, f"probably its unit is {unit}", line, otherwise, Caveat)
    else:
        cause = "that is a power device, unless the numbers are a thousand times too large"
        yield Suspicion(NOTE, tuple(high), odd, cause, line, weight=Note)


def _vouched(part: Points) -> bool:
    """Whether the file has a compliance that allows the current, or a size by which the family's laws judge it."""
    columns = part.measurements[part.source[0]].columns.values()
    allowed = max((abs(c.compliance or 0) for c in columns if c.kind == "v"), default=0)
    size = {name: values[0] for name, values in part.geometry.items() if np.isfinite(values[0])}
    return allowed >= 0.5 * peak(part.i.ravel()) or "w" in size or size.get("area", np.inf) < REAL_AREA
