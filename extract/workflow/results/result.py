"""The outcome of an extraction."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from typing import Any

from numpy.typing import ArrayLike

from extract.base.arrays import Array
from extract.base.errors import InputError
from extract.base.findings import Fault, Plot, Remark, Remarked, Table, listing
from extract.base.notebooks import Displayed, data_frame
from extract.cards.card import Card
from extract.cards.dialects import write_card
from extract.checks.outcome import Examination
from extract.data.tables import columns
from extract.workflow.results.as_json import attributes, stamped
from extract.workflow.results.predictor import Predictor
from extract.workflow.state import StageReport, StageStatus

UNFINISHED = "The card is UNFINISHED: the fit was interrupted, and this is the best that it had found"
NOT_JUDGED = "The card is NOT CHECKED: none of the recipe's criteria applies to these data"
NO_CAPACITANCES = "NO CAPACITANCES were fitted, so the card is not for AC or transients"
AC = "AC"

INTERVALS_INTERRUPTED = "intervals-interrupted"  # the code of a warning


class Origin(StrEnum):
    """Where a parameter's value comes from. The values are stored in `result.json`."""

    FITTED = "fitted"
    HELD = "held"
    BORROWED = "borrowed"  # from an earlier result, and no stage fitted it again
    TIED = "tied"
    LEFT_OFF = "left-off"
    DEFAULT = "default"


@dataclass(frozen=True)
class ParameterValue:
    """A parameter's value, and how far it can be trusted."""

    value: float
    stderr: float | None
    extracted: bool  # otherwise it has its default, or the value that the recipe holds it at
    at_bound: bool
    determined: bool  # false where the data leave it open and it rests on its estimate
    unit: str
    meaning: str
    remark: str  # its origin and flags, in words
    interval: tuple[float, float] | None = None  # 95 %
    origin: Origin = Origin.DEFAULT


@dataclass(frozen=True)
class ErrorFigure:
    """The errors of one quantity, in percent, and how many values were compared."""

    rms: float
    max: float
    points: int


@dataclass(frozen=True)
class Check:
    """One of the recipe's criteria. Without data for it, `value` is None and it neither passes nor fails."""

    name: str
    figure: str  # "rms" or "max"
    limit: float
    value: float | None

    @property
    def failed(self) -> bool:
        return self.value is not None and not self.value <= self.limit


@dataclass(frozen=True, repr=False)
class Result(Remarked, Displayed):
    """The outcome of one device's extraction."""

    recipe: str
    model: str  # its title
    model_name: str  # what identifies it
    device: str
    polarity: str
    tnom: float
    temperatures: tuple[float, float]  # the lowest and the highest that it was compared at
    sources: tuple[str, ...]
    settings: Mapping[str, Any]
    ranges: Mapping[str, str]  # in words: where the card holds
    parameters: Mapping[str, ParameterValue]
    errors: Mapping[str, ErrorFigure]
    checks: tuple[Check, ...]
    stages: tuple[StageReport, ...]
    remarks: tuple[Remark, ...]
    exhibits: tuple[Plot | Table, ...]
    card_data: Card
    truth: Mapping[str, float] = field(default_factory=dict)
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    excluded: tuple[str, ...] = ()  # conditions
    seed: int = 0
    verilog_a: Mapping[str, Any] = field(default_factory=dict)  # the recipe's [card], if it is that
    rejected: tuple[str, ...] = ()  # devices that screening left out
    measured_merits: Mapping[str, float] = field(default_factory=dict)  # the recipe's figures, from the readings alone
    examination: Examination = field(default_factory=Examination)  # the card's checks in ngspice
    uses: Mapping[str, bool] = field(default_factory=dict)  # whether data or checks support each, such as "AC"
    spans: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # the ranges in which the card is checked
    predictor: Predictor | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        errors = listing([f"{name} {error.rms:.2f} %" for name, error in self.ranked_errors.items()], 3)
        outcome = "unfinished" if self.interrupted else "passed" if self.passed else "FAILED"
        return f"<Result of {self.recipe} on {self.device or 'a device'}: {outcome}; rms {errors}>"

    def predict(
        self, *, freq: ArrayLike | None = None, ports: Sequence[str] | None = None, **levels: ArrayLike
    ) -> dict[str, Array]:
        """Every pin's voltage and current at these levels, as in `predict(vb=0.8, vc=[0.5, 1.0])["ic"]`.

        A level is a pin's voltage against ground or the current into it, with its real sign; other pins are at 0 V.
        `temp` and the card's sizes may be given too, and all broadcast as numpy's arrays do. With `freq` there are
        also `s` and `y`, as [..., frequency, port, port]. A point that cannot be solved is NaN.
        """
        if self.predictor is None:
            raise InputError("this copy of the result has no model; extract with start=result, fit=False to get one")
        return self.predictor(levels, freq, ports)

    def to_pandas(self) -> Any:
        """The parameters as a pandas `DataFrame`, a row for each."""
        rows = [asdict(parameter) | {"origin": parameter.origin.value} for parameter in self.parameters.values()]
        return data_frame(rows, index=list(self.parameters))

    @property
    def interrupted(self) -> bool:
        return any(stage.status is StageStatus.INTERRUPTED for stage in self.stages)

    @property
    def cut_short(self) -> bool:
        """Whether an interrupt ended the fit, or the refits for the intervals."""
        return self.interrupted or any(remark.code == INTERVALS_INTERRUPTED for remark in self.remarks)

    @property
    def card(self) -> str:
        """The text of `model.lib`."""
        return write_card(self.card_data)

    def with_remarks_first(self, *remarks: Remark) -> "Result":
        """The result with these remarks before its own."""
        return replace(self, remarks=(*remarks, *self.remarks))

    @property
    def passed(self) -> bool:
        """Whether the card meets the recipe's criteria, and has no fault such as a failed check.

        A card that none of the criteria could be applied to has not passed them.
        """
        could_not_be_judged = bool(self.checks) and not self.judged
        return not (self.interrupted or self.has_fault or could_not_be_judged or any(c.failed for c in self.checks))

    @property
    def judged(self) -> list[str]:
        """The quantities to which a criterion could be applied."""
        return list(dict.fromkeys(check.name for check in self.checks if check.value is not None))

    @property
    def has_fault(self) -> bool:
        return any(isinstance(remark, Fault) for remark in self.remarks)

    @property
    def verdict(self) -> str:
        """Whether the card can be shipped, and if so what it is good for."""
        if self.interrupted:
            return UNFINISHED
        sentences = [NO_CAPACITANCES] if self.uses.get(AC) is False else []
        sentences += self._failures() or [self._success()]
        if self.passed and self.uses:
            sentences.append(self._uses_in_words())
        return ". ".join(sentences)

    def _uses_in_words(self) -> str:
        good = ", ".join(use for use, shown in self.uses.items() if shown)
        others = ", ".join(use for use, shown in self.uses.items() if not shown)
        return f"Good for {good or 'nothing'}" + (f"; not for {others}" if others else "")

    def _failures(self) -> list[str]:
        failed = [f"{c.name} {c.figure} {round(c.value or 0, 2):g} % > {c.limit:g} %" for c in self.checks if c.failed]
        told = [f"The card FAILS the recipe's criteria: {listing(failed, 4)}"] if failed else []
        if checks := self.examination.failed:
            told.append(f"{'It' if told else 'The card'} FAILS its checks in ngspice: {', '.join(checks)}")
        if not told and self.has_fault:
            told.append("The card FAILS: the first warning says why")
        return told

    def _success(self) -> str:
        judged = ", ".join(self.judged)
        checked = ", and passes its checks in ngspice" if self.examination.outcomes else ""
        return f"The card meets the recipe's criteria for {judged}{checked}" if judged else NOT_JUDGED

    @property
    def ranked_errors(self) -> dict[str, ErrorFigure]:
        """The errors, with those that have a criterion first."""
        return {name: self.errors[name] for name in (*self.judged, *self.errors)}

    @property
    def values(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def tables(self) -> dict[str, Table]:
        """The tables that are results in their own right, by name."""
        return {table.name: table for table in self.exhibits if isinstance(table, Table) and table.name}

    def to_json(self) -> dict[str, Any]:
        """The content of `result.json`."""
        content = attributes(self, "recipe model model_name device polarity tnom sources passed settings")
        content |= attributes(self, "excluded rejected measured_merits seed ranges")
        content |= {
            "parameters": {name: asdict(parameter) for name, parameter in self.parameters.items()},
            "correlations": self.correlations,
            "errors": {name: asdict(figure) for name, figure in self.errors.items()},
            "criteria": [asdict(check) | {"failed": check.failed} for check in self.checks],
            "checks": self.examination.to_json(),
            "good_for": [use for use, shown in self.uses.items() if shown and self.passed],
            "verdict": self.verdict,
            "stages": [_stage_json(stage) for stage in self.stages],
            "tables": {name: columns(table) for name, table in self.tables.items()},
            "card": attributes(self.card_data, "name geometry dialect header"),
        }
        if self.verilog_a:
            content["verilog_a"] = self.verilog_a
        content |= self.remarks_json()
        if self.truth:
            content["truth"] = self.truth
        return stamped(content)


def _stage_json(stage: StageReport) -> dict[str, Any]:
    summary = attributes(stage, "name ran status outcome evaluations left_off estimates confined")
    return summary | {"parameters": list(stage.parameters)}
