"""The bin of each device: that it passes, why it has no figures, or the first limit that it breaks."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from extract.base.units import engineering
from extract.data import events
from extract.parametric.testing import UNREADABLE, Outcome
from extract.workflow.figures import Beyond, Reading
from extract.workflow.strategy import Limit


@dataclass(frozen=True, order=True)
class Bin:
    number: int
    name: str


PASS = Bin(1, "pass")
_DEFECTS = {name: Bin(number, name) for number, name in enumerate((*events.REJECTIONS, UNREADABLE), 2)}
IMPLAUSIBLE = Bin(7, "implausible")
FIRST_OF_LIMITS = 10  # The limits' bins count from here, in the recipe's order.


def bin_of(outcome: Outcome, broken: Collection[str], limits: Mapping[str, Limit]) -> Bin:
    """The bin of a device that breaks these limits."""
    if outcome.defect:
        return _DEFECTS[outcome.defect]
    if outcome.fault:
        return IMPLAUSIBLE
    return next((Bin(number, name) for number, name in enumerate(limits, FIRST_OF_LIMITS) if name in broken), PASS)


def breaches(outcome: Outcome, limits: Mapping[str, Limit], units: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """Yields each limit that the device is not shown to meet, and why not. A figure that is missing meets none."""
    for name, limit in limits.items():
        if (reading := outcome.figures.get(name)) is None:
            yield name, f"{name} could not be read"
        elif not _meets(reading, limit):
            ends = (("at least", limit.min), ("at most", limit.max))
            wanted = " and ".join(f"{word} {engineering(end, units[name], 4)}" for word, end in ends if end is not None)
            yield name, f"{name} is {in_words(reading, units[name])}, and must be {wanted}"


def in_words(reading: Reading, unit: str) -> str:
    """The reading for people, such as `1.2 mA`, or `< 1 pA` for a bound."""
    if isinstance(reading, Beyond):
        return f"{'>' if reading.above else '<'} {engineering(reading.value, unit, 3 if reading.above else 2)}"
    return engineering(reading, unit, 4)


def _meets(reading: Reading, limit: Limit) -> bool:
    """Whether every value that the reading allows is within the limit. A bound from above is one on a magnitude."""
    if isinstance(reading, Beyond):
        least, most = (reading.value, float("inf")) if reading.above else (0.0, reading.value)
    else:
        least = most = reading
    return limit.allows(least, most)
