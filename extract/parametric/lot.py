"""The outcome of a parametric test. It is a lot without cards."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from extract.base.findings import Table, counted
from extract.lots.lot import Group, Lot, LotDevice
from extract.parametric import FIRST_COLUMNS, LAST_COLUMNS
from extract.parametric.bins import PASS, Bin, in_words
from extract.workflow.figures import Beyond, Figure, Reading
from extract.workflow.results.as_json import attributes, finite, stamped
from extract.workflow.strategy import Limit, Merit

About = Mapping[str, Figure | Merit]  # the unit and the meaning of each figure
LIMIT_NOT_APPLIED = "limit-not-applied"  # the code of a warning


@dataclass(frozen=True)
class BinnedDevice(LotDevice):
    """One device at one temperature. Its `values` are the figures that are numbers, and not mere `bounds`."""

    bin: Bin = PASS
    polarity: str = ""
    temperature: float | None = None
    conditions: Mapping[str, float] = field(default_factory=dict)  # its size, and the biases that the figures are at
    bounds: Mapping[str, Beyond] = field(default_factory=dict)

    @property
    def figures(self) -> dict[str, Reading]:
        return {**self.values, **self.bounds}

    def to_json(self) -> dict[str, Any]:
        bounds = {name: {"above" if one.above else "below": one.value} for name, one in self.bounds.items()}
        content = attributes(self, "site status reason outside polarity temperature conditions values")
        return finite(content | {"bin": self.bin.number, "bin_name": self.bin.name, "bounds": bounds})


@dataclass(frozen=True)
class BinnedGroup(Group):
    """Devices of one kind and size, under the same conditions."""

    devices: Sequence[BinnedDevice] = field(repr=False)

    @property
    def yield_percent(self) -> float:
        """The percentage of devices in the first bin."""
        return 100 * sum(device.bin == PASS for device in self.devices) / len(self.devices)


@dataclass(frozen=True, repr=False)
class BinnedLot(Lot):
    """The devices of a parametric test. Its `model` is the recipe's title, and it has no corners."""

    groups: Sequence[BinnedGroup]
    about: About = field(default_factory=dict, repr=False)
    limits: Mapping[str, Limit] = field(default_factory=dict)

    @property
    def devices(self) -> list[BinnedDevice]:  # type: ignore[override]
        return [device for group in self.groups for device in group.devices]

    @property
    def bins(self) -> dict[Bin, int]:
        """How many devices each bin has."""
        return dict(sorted(Counter(device.bin for device in self.devices).items()))

    @property
    def dies(self) -> dict[tuple[str, str], BinnedDevice]:
        """For each wafer and site, the first of its devices that fails, or else the first."""
        first: dict[tuple[str, str], BinnedDevice] = {}
        for device in sorted(self.devices, key=lambda device: device.bin == PASS):
            first.setdefault((device.wafer, device.site), device)
        return {key: device for key, device in first.items() if device.site}

    @property
    def yield_percent(self) -> float:
        return 100 * self.bins.get(PASS, 0) / len(self.devices)

    @property
    def passed(self) -> bool:
        return {*self.bins} == {PASS} and self._applied_every_limit

    @property
    def _applied_every_limit(self) -> bool:
        return not any(remark.code == LIMIT_NOT_APPLIED for remark in self.remarks)

    @property
    def verdict(self) -> str:
        devices, dies = self.devices, self.dies
        text = f"{self.bins.get(PASS, 0)} of {counted(len(devices), 'device')} in bin 1: {self.yield_percent:.1f} %"
        if 1 < len(dies) < len(devices):
            text += f". {sum(device.bin == PASS for device in dies.values())} of {len(dies)} dies pass as a whole"
        return text if self._applied_every_limit else f"{text}. A limit was NOT APPLIED"

    @property
    def figure_names(self) -> list[str]:
        """The figures that some device has, in the family's order and then the recipe's."""
        present = {name for device in self.devices for name in device.figures}
        return [name for name in self.about if name in present]

    @property
    def table(self) -> Table:
        """A row for each device. A figure that has only a bound is empty, and is told of under `bounds`."""
        devices, names = self.devices, self.figure_names
        conditions = list(dict.fromkeys(name for device in devices for name in device.conditions))
        rows: list[list[Any]] = []
        for d in devices:
            column, row = d.place or (None, None)
            identity = d.name, d.site, column, row, d.status, d.bin.number, d.bin.name, d.polarity, d.temperature
            bounds = "; ".join(f"{name} {in_words(one, self.about[name].unit)}" for name, one in d.bounds.items())
            rows.append([*identity, *map(d.conditions.get, conditions), *map(d.values.get, names), bounds, d.reason])
        return Table("Devices", (*FIRST_COLUMNS, *conditions, *names, *LAST_COLUMNS), rows)

    def to_json(self) -> dict[str, Any]:
        """The content of `result.json`."""
        groups = [
            attributes(group, "kind correlations yield_percent")
            | {"statistics": {name: asdict(statistic) for name, statistic in group.statistics.items()}}
            | {"devices": [device.name for device in group.devices]}
            for group in self.groups
        ]
        bins = [{"bin": one.number, "name": one.name, "devices": count} for one, count in self.bins.items()]
        devices = {device.name: device.to_json() for device in self.devices}
        content = attributes(self, "recipe passed yield_percent") | self.remarks_json()
        return stamped(content | {"bins": bins, "groups": groups, "devices": devices})
