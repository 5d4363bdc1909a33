"""The report of a lot."""

from typing import Any

from extract.lots.lot import GOOD, Group, Lot
from extract.workflow.results.as_json import finite
from station.report.page import render


def lot_report(lot: Lot) -> str:
    return render("lot.html", lot=lot, explorers=[explorer(group) for group in lot.groups], good=GOOD)


def explorer(group: Group) -> dict[str, Any]:
    """What the page's script draws wafer maps, histograms and correlations from."""
    devices = group.devices
    columns = {
        name: {"unit": s.unit, "limits": s.limits or (), "values": [_short(d.values.get(name)) for d in devices]}
        for name, s in group.statistics.items()
    }
    for name in dict.fromkeys(name for device in devices for name in device.errors):
        columns[f"error of {name}"] = {
            "unit": "%",
            "limits": (),
            "values": [_short(d.errors.get(name)) for d in devices],
        }
    facts = {
        key: [getattr(d, key) for d in devices] for key in ("name", "wafer", "place", "status", "reason", "has_report")
    }
    matrix = [[round(value, 2) for value in row.values()] for row in group.correlations.values()]
    return finite(facts | {"columns": columns, "correlated": list(group.correlations), "correlations": matrix})


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
