"""How far an extraction has come: the values so far, and what each stage did."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeVar

from extract.base.findings import Finding
from extract.base.settings import Value
from extract.engines import Engine
from extract.fitting.fitter import Fit
from extract.fitting.space import Ranges
from extract.fitting.uncertainty import Uncertainty
from extract.models import Model, Values

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class FitState:
    """What the stages have found so far. Each stage takes one and returns the next."""

    values: Values  # extracted or held; the other parameters keep their defaults
    estimates: Values  # where fits start, and what they are pulled toward
    engine: Engine  # predicts the measured curves from the values
    insights: tuple[object, ...] = ()  # what direct methods have left for later ones
    settings: Mapping[str, Value] = field(default_factory=dict)  # those that a direct method decided
    ranges: Mapping[str, str] = field(default_factory=dict)  # where the card holds, if not at all the data

    def held(self, model: Model) -> dict[str, float]:
        """The values that the recipe or the user has fixed."""
        return {name: value for name, value in self.values.items() if model.by_name[name].held}

    def insight(self, kind: type[T]) -> T | None:
        """The latest of this type that a direct method left. Unlike the values, it is always of this device."""
        return next((insight for insight in reversed(self.insights) if isinstance(insight, kind)), None)


def unset_value(model: Model, values: Values, name: str) -> float:
    """The value that a parameter would have beside the others, if it had none of its own: its tie's, or its default."""
    return model.complete({key: value for key, value in values.items() if key != name})[name]


class StageStatus(StrEnum):
    """What became of a stage. The values are stored in `result.json`."""

    FITTED = "fitted"
    ESTIMATED = "estimated"
    NOTHING_TO_FIT = "nothing-to-fit"
    INTERRUPTED = "interrupted"
    KEPT = "kept"
    LEFT_TO_LATER = "left-to-later"
    NO_DATA = "no-data"
    SWITCHED_OFF = "switched-off"
    NOT_RUN = "not-run"


_WORDING = {
    StageStatus.FITTED: "{detail}",
    StageStatus.ESTIMATED: "estimated directly",
    StageStatus.NOTHING_TO_FIT: "nothing to fit",
    StageStatus.INTERRUPTED: "interrupted",
    StageStatus.KEPT: "kept from the earlier result",
    StageStatus.LEFT_TO_LATER: "left to a later stage",
    StageStatus.NO_DATA: "skipped: no points in data set {detail}",
    StageStatus.SWITCHED_OFF: "skipped by a setting",
    StageStatus.NOT_RUN: "not run",
}


@dataclass(frozen=True)
class StageReport:
    """What one stage did, or why it did nothing."""

    name: str
    title: str
    status: StageStatus
    detail: str = ""  # why the optimizer stopped, or which data are missing
    parameters: Mapping[str, Uncertainty] = field(default_factory=dict)
    left_off: tuple[str, ...] = ()
    evaluations: int = 0
    estimates: Mapping[str, float] = field(default_factory=dict)  # what the fit was pulled toward
    confined: Ranges = field(default_factory=dict)  # the bounds that it sets for the stages after it
    cross_validated: bool = False  # Its pull was chosen by leaving sizes out.
    findings: tuple[Finding, ...] = field(default=(), repr=False, compare=False)
    fit: Fit | None = field(default=None, repr=False, compare=False)  # until its errors have been assessed

    @property
    def outcome(self) -> str:
        """The status in words."""
        return _WORDING[self.status].format(detail=self.detail)

    @property
    def skipped(self) -> bool:
        return self.status in (StageStatus.NO_DATA, StageStatus.SWITCHED_OFF)

    @property
    def ran(self) -> bool:
        """Whether it ran, now or for the earlier result."""
        return not self.skipped and self.status is not StageStatus.NOT_RUN

    @property
    def kept(self) -> bool:
        """Whether it is from an earlier result, and was not run again."""
        return self.status in (StageStatus.KEPT, StageStatus.LEFT_TO_LATER)
