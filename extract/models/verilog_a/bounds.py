"""The bounds and the start of a fit, from what a source says of a parameter."""

import math

from extract.models import Parameter, ties
from extract.models.verilog_a.parameters import SourceParameter

REACH = 1e6  # Where its range has no end, a fit may move a positive parameter by this factor.
SIGNED_REACH = 10  # It may move one of either sign by this many times its size.
SMALL = 1e-3  # A positive value below this part of its upper bound is searched by its logarithm.
BESIDE = 1e-4  # Models treat values such as 0 and 0.5 apart, and there the derivative is wrong. A fit starts beside.


def fitted(name: str, source: SourceParameter, lower: float | None, upper: float | None) -> Parameter:
    """The parameter within the given bounds, or else the source's. A bound that nothing gives is infinite."""
    value, (least, most) = float(source.value), _bounds(source)
    lower, upper = least if lower is None else _inside(source, lower), most if upper is None else _inside(source, upper)
    start = value * (1 + BESIDE) if value else BESIDE * (upper or lower)
    declared = source.declared
    return Parameter(name, value, lower, upper, declared.unit, declared.meaning, ties.is_wide(lower, upper), start)


def _bounds(source: SourceParameter) -> tuple[float, float]:
    value, lower, upper = float(source.value), source.lower, source.upper
    if lower == 0 and 0 < value < SMALL * upper:
        lower = value / REACH
    reach = (REACH if lower > 0 else SIGNED_REACH) * abs(value) or math.inf
    lower, upper = value - reach if lower == -math.inf else lower, value + reach if upper == math.inf else upper
    return _inside(source, lower), _inside(source, upper)


def _inside(source: SourceParameter, bound: float) -> float:
    """The bound, moved a little toward the value if it is an open end of the range."""
    if source.allows(bound) or bound not in (source.lower, source.upper) or math.isinf(bound):
        return bound
    gap = float(source.value) - bound
    return bound + math.copysign(BESIDE * min(abs(gap), abs(bound) or math.inf), gap)
