"""What a family knows of every device of its kind, whatever the model."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum

from extract.data.blocks import TwoPortBlock
from extract.data.points import Points


class Cause(Enum):
    """A kind of mistake. Its value is the code of the warning."""

    COLUMNS = "columns-exchanged"
    QUANTITIES = "voltage-for-current"
    TERMINALS = "terminals-exchanged"
    SIGN = "wrong-sign"
    UNITS = "wrong-units"


WIRING = (Cause.COLUMNS, Cause.TERMINALS, Cause.SIGN, Cause.QUANTITIES)


@dataclass(frozen=True)
class Oddity:
    """Something that a measurement shows, and that no such device does."""

    text: str
    causes: tuple[Cause, ...]  # that could explain it, the likeliest first
    otherwise: str = ""  # what else to check, if the likeliest cause is not the one
    hopeless: bool = False  # No model can be evaluated at such a bias.
    rare: bool = False  # A few sound devices do it, so it counts only if one correction explains it.


@dataclass(frozen=True)
class Path:
    """A current, and the voltage that goes with it, by the names that recipes use."""

    current: str
    voltage: str
    above: float = -math.inf  # The current is exponential only above this voltage.

    @property
    def is_junction(self) -> bool:
        return math.isfinite(self.above)


@dataclass(frozen=True)
class Usual:
    """The range of a fitted parameter, beyond which the data are more likely wrong than the device is unusual."""

    low: float
    high: float
    advice: str
    per: str = ""  # the dimension that multiplies it


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The laws of one family.

    The functions take points with the device's polarity, so they are written for the n-type.
    """

    noun: str  # as in "a diode"
    paths: tuple[Path, ...]  # through which it conducts; the main one is the first
    control: str  # the voltage that turns it on
    also_on: tuple[str, ...] = ()  # other voltages that raise its current
    turn_on: float  # With less than this at the control, a sound device may show nothing but noise.
    swing: float = 0.25  # Over this many volts at the control, the conductance of any such device changes.
    polarity: Callable[[Points], int]  # as the biases show it, even where the readings are mistaken; 0 if they do not
    oddities: Callable[[Points], Iterable[Oddity]]  # of one measurement
    works: Callable[[Points], bool]  # whether a measurement shows the device doing what its kind does
    exponential: Path  # where the current climbs at a slope that the temperature limits
    ideal: bool = False  # That slope is also known not to be much shallower than the limit.
    drift: float = 0.0  # By this part more than in other families may two readings at one bias differ.
    of_the_whole: Callable[[Points], Iterable[Oddity]] = lambda _: ()  # the oddities of all measurements together
    mirrored: Callable[[TwoPortBlock], str] = lambda _: ""  # what shows exchanged ports where there is no gain
    looks_small: Callable[[Points], str] = lambda _: ""  # what tells it from a power device, if anything does
    usual: Mapping[str, Usual] = field(default_factory=dict)  # by the parameter's name
