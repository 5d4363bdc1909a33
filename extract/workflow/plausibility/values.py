"""Fitted values that no such device has."""

from collections.abc import Iterator, Mapping

from extract.base.findings import Caveat, Finding
from extract.base.units import engineering
from extract.models import Model
from extract.workflow.plausibility.physics import Physics


def unusual_values(fitted: Mapping[str, float], model: Model, physics: Physics | None) -> Iterator[Finding]:
    """Yields a warning for each of the fitted parameters that lies outside its family's usual range."""
    for name, usual in physics.usual.items() if physics else ():
        value = fitted.get(name, 0.0) * model.geometry.get(usual.per, 1.0)
        if value and not usual.low <= value <= usual.high:
            side, limit = ("below", usual.low) if value < usual.low else ("above", usual.high)
            unit = model.by_name[name].unit.partition("/")[0] if usual.per else model.by_name[name].unit
            shown, bound = (engineering(number, unit, 2) if unit else f"{number:.2g}" for number in (value, limit))
            what = f"{name.upper()} times the {usual.per}" if usual.per in model.geometry else name.upper()
            yield Caveat("unusual-value", f"{what} is {shown}, and is hardly ever {side} {bound}; {usual.advice}")
