"""The report of a lot."""

import math
from typing import Any

from extract.lots.lot import GOOD, Group, Lot, LotDevice, Statistic
from extract.workflow.results.as_json import finite
from station.report.page import render


def lot_report(lot: Lot) -> str:
    """Renders the report."""
    explorers = [explorer(group) for group in lot.groups]
    return render(
        "lot.html", lot=lot, explorers=explorers, good=GOOD, relative_sigma=_relative_sigma, outside_of=outside_of
    )


def outside_of(group: Group | Lot, limit: str) -> list[LotDevice]:
    """The devices that break the limit of this name."""
    return [device for device in group.devices if limit in device.outside]


def _relative_sigma(statistic: Statistic) -> str:
    if not statistic.mean or math.isnan(statistic.sigma):
        return ""
    percent = abs(100 * statistic.sigma / statistic.mean)
    return f"{percent:.2g} %" if percent < 99 else f"{percent:.0f} %"  # Two digits of 100 would be 1e+02.


def explorer(group: Group) -> dict[str, Any]:
    """What the page's script draws wafer maps, histograms and correlations from."""
    devices = group.devices
    columns = {
        name: {"unit": s.unit, "limits": s.limits or (), "values": [_short(d.values.get(name)) for d in devices]}
        for name, s in group.statistics.items()
    }
    for name in dict.fromkeys(name for device in devices for name in device.errors):
        errors = [_short(d.errors.get(name)) for d in devices]
        columns[f"error of {name}"] = {"unit": "%", "limits": (), "values": errors}
    keys = "name", "wafer", "place", "status", "reason", "has_report"
    facts = {key: [getattr(d, key) for d in devices] for key in keys}
    matrix = [[round(value, 2) for value in row.values()] for row in group.correlations.values()]
    return finite(facts | {"columns": columns, "correlated": list(group.correlations), "correlations": matrix})


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
