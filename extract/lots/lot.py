"""The outcome of extracting many devices."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Fault, Plot, Remark, Remarked, Table
from extract.base.notebooks import Displayed
from extract.checks.outcome import Examination
from extract.models.netlist import Statement
from extract.workflow.results.as_json import attributes, stamped
from extract.workflow.strategy import Limit

# Only good devices enter the statistics. A rejected one has no values.
GOOD = "good"
OUTLIER = "outlier"
DOUBTFUL = "doubtful"
REJECTED = "rejected"
STATUSES = (GOOD, OUTLIER, DOUBTFUL, REJECTED)


@dataclass(frozen=True)
class LotDevice:
    """What a lot keeps of one device's result."""

    name: str
    site: str = ""
    kind: str = ""
    wafer: str = ""
    place: tuple[int, int] | None = None
    status: str = GOOD
    reason: str = ""
    values: Mapping[str, float] = field(default_factory=dict)  # parameters, then figures of merit
    stderr: Mapping[str, float] = field(default_factory=dict)
    errors: Mapping[str, float] = field(default_factory=dict)  # rms, of the quantities that have a criterion
    failed: tuple[str, ...] = ()  # the quantities whose criterion it fails
    outside: tuple[str, ...] = ()  # the limits that it breaks
    lacks: tuple[str, ...] = ()  # the stages that had no data
    has_report: bool = False


@dataclass(frozen=True)
class Statistic:
    """The statistics of one parameter or figure of merit, over the good devices."""

    unit: str
    meaning: str
    mean: float
    sigma: float
    min: float
    max: float
    stderr: float | None = None  # the median of the devices' standard errors; so much of the sigma is the fits'
    limits: tuple[float | None, float | None] | None = None

    @classmethod
    def of(
        cls, unit: str, meaning: str, values: Floats, limit: Limit | None, stderr: float | None = None
    ) -> "Statistic":
        """The statistics of at least one value. The sigma of a single one is NaN."""
        sigma = float(values.std(ddof=1)) if len(values) > 1 else np.nan
        limits = (limit.min, limit.max) if limit else None
        return cls(unit, meaning, float(values.mean()), sigma, float(values.min()), float(values.max()), stderr, limits)


@dataclass(frozen=True)
class Group(Remarked):
    """The devices of one kind."""

    kind: str
    typical: str
    devices: Sequence[LotDevice] = field(repr=False)
    statistics: Mapping[str, Statistic] = field(default_factory=dict)  # figures of merit first
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict, repr=False)
    corners: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # the values at tt, ff and ss
    cards: Mapping[str, Sequence[Statement]] = field(default_factory=dict, repr=False)  # by section
    corner_basis: str = ""
    trends: Sequence[Plot] = field(default=(), repr=False)
    remarks: Sequence[Remark] = ()
    examination: Examination = field(default_factory=Examination, repr=False)  # of the corners

    @property
    def yield_percent(self) -> float | None:
        """The percentage of devices that work and are within every limit. None if there are no limits."""
        if not any(statistic.limits for statistic in self.statistics.values()):
            return None
        within = sum(device.status != REJECTED and not device.outside for device in self.devices)
        return 100 * within / len(self.devices)

    @property
    def remarks_for_the_lot(self) -> list[Remark]:
        """The remarks, each with the kind of device that it is about, if the lot has several."""
        if not self.kind:
            return list(self.remarks)
        return [replace(remark, text=f"{self.kind}: {remark.text}") for remark in self.remarks]


@dataclass(frozen=True, repr=False)
class Lot(Remarked, Displayed):
    """The outcome of extracting several dies."""

    recipe: str
    model: str
    groups: Sequence[Group]
    corners: str  # the text of corners.lib
    remarks: Sequence[Remark] = ()
    header: Sequence[str] = ()  # the paragraphs that open corners.lib

    def __repr__(self) -> str:
        return f"<Lot of {self.recipe}: {self.verdict}>"

    def to_pandas(self) -> Any:
        """What `parameters.csv` holds, as a pandas `DataFrame` with a row for each device."""
        return self.table.to_pandas().set_index(self.table.header[0])

    @property
    def devices(self) -> list[LotDevice]:
        return [device for group in self.groups for device in group.devices]

    @property
    def examination(self) -> Examination:
        return Examination.of_all([group.examination for group in self.groups])

    @property
    def has_fault(self) -> bool:
        return any(isinstance(remark, Fault) for remark in self.remarks)

    @property
    def passed(self) -> bool:
        return not (self.has_fault or any(device.status == REJECTED or device.failed for device in self.devices))

    @property
    def verdict(self) -> str:
        devices = self.devices
        counts = Counter(device.status for device in devices)
        told = ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])
        failing = sum(bool(device.failed) for device in devices if device.status != REJECTED)
        sentences = [f"{len(devices)} devices: {told}"]
        if failing:
            sentences.append(f"{failing} cards FAIL the recipe's criteria")
        if checks := self.examination.failed:
            sentences.append(f"The corners FAIL their checks in ngspice: {', '.join(checks)}")
        elif self.has_fault:
            sentences.append("The corners FAIL: the first warning says why")
        return ". ".join(sentences)

    @property
    def table(self) -> Table:
        """A row for each device."""
        devices = self.devices
        names = list(dict.fromkeys(name for device in devices for name in device.values))
        errors = list(dict.fromkeys(name for device in devices for name in device.errors))
        header = ("device", "site", "column", "row", "status", *names, *(f"{name}_rms" for name in errors), "remark")
        rows: list[list[Any]] = []
        for d in devices:
            column, row = d.place or (None, None)
            numbers = [*map(d.values.get, names), *map(d.errors.get, errors)]
            rows.append([d.name, d.site, column, row, d.status, *numbers, d.reason])
        return Table("Devices", header, rows)

    def to_json(self) -> dict[str, Any]:
        """The content of the lot's `result.json`."""
        groups = [
            attributes(group, "kind typical correlations corners yield_percent")
            | {"statistics": {name: asdict(statistic) for name, statistic in group.statistics.items()}}
            | {"corner_basis": group.corner_basis, "devices": [device.name for device in group.devices]}
            for group in self.groups
        ]
        devices = {device.name: attributes(device, "status reason outside") for device in self.devices}
        content = attributes(self, "recipe model passed header") | self.remarks_json()
        return stamped(content | {"checks": self.examination.to_json(), "groups": groups, "devices": devices})
