"""The outcome of an extraction."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from extract.data.tables import columns
from extract.findings import Plot, Table
from extract.fitting.stage import INTERRUPTED, StageReport
from extract.version import __version__

RESULT_VERSION = 1
UNFINISHED = "The card is UNFINISHED: the fit was interrupted, and this is the best that it had found"
NOT_JUDGED = "The card is NOT CHECKED: none of the recipe's criteria applies to these data"


@dataclass(frozen=True)
class ParameterValue:
    value: float
    stderr: float | None
    extracted: bool  # otherwise it has its default, or the value that the recipe holds it at
    at_bound: bool
    determined: bool  # false where the data leave it open and it rests on its estimate
    unit: str
    meaning: str
    remark: str
    interval: tuple[float, float] | None = None  # 95 %


@dataclass(frozen=True)
class ErrorFigure:
    """In percent."""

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


@dataclass(frozen=True)
class Result:
    recipe: str
    model: str
    device: str
    polarity: str
    tnom: float
    sources: tuple[str, ...]
    settings: Mapping[str, Any]
    ranges: Mapping[str, str]  # in words: where the card holds
    parameters: Mapping[str, ParameterValue]
    errors: Mapping[str, ErrorFigure]
    checks: tuple[Check, ...]
    stages: tuple[StageReport, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    exhibits: tuple[Plot | Table, ...] = field(repr=False)
    card: str = field(default="", repr=False)
    truth: Mapping[str, float] = field(default_factory=dict)
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    excluded: tuple[str, ...] = ()  # conditions
    seed: int = 0
    rejected: tuple[str, ...] = ()  # devices that screening left out

    @property
    def interrupted(self) -> bool:
        return any(stage.outcome == INTERRUPTED for stage in self.stages)

    @property
    def passed(self) -> bool:
        """A card that none of the criteria could be applied to has not passed them."""
        judged = [check for check in self.checks if check.value is not None]
        return not any(check.failed for check in judged) and bool(judged or not self.checks) and not self.interrupted

    @property
    def verdict(self) -> str:
        if self.interrupted:
            return UNFINISHED
        if failed := [
            f"{c.name} {c.figure} {round(c.value or 0, 2):g} % > {c.limit:g} %" for c in self.checks if c.failed
        ]:
            return f"The card FAILS the recipe's criteria: {', '.join(failed)}"
        judged = dict.fromkeys(check.name for check in self.checks if check.value is not None)
        return f"The card meets the recipe's criteria for {', '.join(judged)}" if judged else NOT_JUDGED

    @property
    def ranked_errors(self) -> dict[str, ErrorFigure]:
        """Those with a criterion first."""
        return {check.name: self.errors[check.name] for check in self.checks if check.value is not None} | {
            **self.errors
        }

    @property
    def values(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def tables(self) -> dict[str, Table]:
        """Those that are results in their own right, by name."""
        return {table.name: table for table in self.exhibits if isinstance(table, Table) and table.name}

    def to_json(self) -> dict[str, Any]:
        """The content of `result.json`."""
        plain = (
            "recipe",
            "model",
            "device",
            "polarity",
            "tnom",
            "sources",
            "passed",
            "settings",
            "excluded",
            "rejected",
            "seed",
            "ranges",
        )
        content = {"format_version": RESULT_VERSION, "program": f"waferstation {__version__}"}
        content |= {key: getattr(self, key) for key in plain} | {
            "parameters": {name: asdict(parameter) for name, parameter in self.parameters.items()},
            "correlations": self.correlations,
            "errors": {name: asdict(figure) for name, figure in self.errors.items()},
            "criteria": [asdict(check) | {"failed": check.failed} for check in self.checks],
            "stages": [_stage_json(stage) for stage in self.stages],
            "tables": {name: columns(table) for name, table in self.tables.items()},
            "warnings": self.warnings,
            "notes": self.notes,
        }
        return finite(content | ({"truth": dict(self.truth)} if self.truth else {}))


def _stage_json(stage: StageReport) -> dict[str, Any]:
    summary = {
        key: getattr(stage, key)
        for key in ("name", "ran", "outcome", "evaluations", "left_off", "estimates", "confined")
    }
    return summary | {"parameters": list(stage.parameters)}


def finite(content: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(content, Mapping):
        return {key: finite(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [finite(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
