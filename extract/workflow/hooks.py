"""The three things that a recipe names and a package supplies: preparation steps, estimates and reviews.

Each is a plain function that returns what it found. None changes its arguments.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from extract.base.arrays import Mask
from extract.base.findings import Finding
from extract.base.plugins import Registry
from extract.base.settings import Value
from extract.data.blocks import Block
from extract.data.points import Points
from extract.engines import Engine
from extract.models import Parameter, Values
from extract.models.model import Guard
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What a preparation step found."""

    points: Points | None = None  # replace the specimen's
    findings: Sequence[Finding] = ()
    rejected: Sequence[str] = ()  # the devices that it left out of a card for several
    parameters: Sequence[Parameter] = ()  # replace the model's of the same names, as with bounds that suit the data
    held: Values = field(default_factory=dict)  # The parameters stay at these values, unless they are held already.
    guard: Guard | None = None  # for the model
    card_name: str = ""  # for a device that the data do not name
    left_out: Mapping[str, Mask] = field(default_factory=dict)  # the points that it gave no weight, by the reason


@dataclass(frozen=True)
class Found:
    """A value from a method that knows how good it is."""

    value: float
    stderr: float | None = None
    at_bound: bool = False
    determined: bool = True


@dataclass(frozen=True, eq=False)
class Estimated:
    """What a direct method found. One that has nothing else to say may return just the values."""

    values: Mapping[str, float | Found] = field(default_factory=dict)  # Names that the model lacks are dropped.
    findings: Sequence[Finding] = ()
    insight: object = None  # Later methods get it from `FitState.insight`, by its type.
    settings: Mapping[str, Value] = field(default_factory=dict)  # those that it decided
    ranges: Mapping[str, str] = field(default_factory=dict)  # in words, where the card holds, if not at all the data
    engine: Engine | None = None  # predicts the data from now on, if the method found values for each bias


Step = Callable[[Specimen], Adjustment]
Estimate = Callable[[Specimen, list[Block], FitState], Estimated | Mapping[str, float | Found]]
Review = Callable[[Specimen, FitState, Sequence[StageReport]], Iterable[Finding]]

STEPS: Registry[Step] = Registry("steps", "preparation step")
ESTIMATES: Registry[Estimate] = Registry("estimates", "direct method")
REVIEWS: Registry[Review] = Registry("reviews", "review")
