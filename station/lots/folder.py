"""A lot's output folder. Each finished device is stored at once, with a key that says what it was fitted from."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from extract.base.files import written_in
from extract.base.outputs import DEVICES, REPORT, RESULT
from extract.base.units import NOMINAL_WITHIN
from extract.data.tables import csv_text
from extract.lots.lot import DOUBTFUL, OUTLIER, Lot, LotDevice
from extract.lots.merits import MEASURED
from extract.lots.typical import ALONE
from extract.workflow.results.as_json import json_text
from extract.workflow.results.result import Result
from extract.workflow.state import StageStatus
from station.out_folder import publish, withdraw
from station.outputs import mark_devices
from station.report.lot import lot_report

TABLE = "parameters.csv"
CORNERS = "corners.lib"


def stored(out: Path | None, name: str, key: str) -> Any:
    """The device's result, if the same data were fitted in the same way before; else None."""
    if out is not None:
        folder = out / DEVICES / name
        earlier_key, files = written_in(folder)
        with suppress(OSError, ValueError):
            if earlier_key == key and all((folder / file).is_file() for file in files):
                return json.loads((folder / RESULT).read_bytes())
    return None


def store(folder: Path, files: Mapping[str, str], key: str = "") -> None:
    """Writes a device's files into its folder, or with no files empties that.

    The result that the lot's own folder holds no longer describes its devices, and goes.
    """
    if files:
        publish(folder, files, key)
    else:
        withdraw(folder)
    if folder.parent.is_dir():
        withdraw(folder.parent.parent)


def typical_device_of(start: object) -> Path | None:
    """The typical device's folder, if `start` is a lot's folder or its `result.json`."""
    if isinstance(start, str | Path):
        path = Path(start) / RESULT if Path(start).is_dir() else Path(start)
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            names = [group["typical"] for group in json.loads(path.read_bytes())["groups"] if group["typical"]]
            return path.parent / DEVICES / names[0]
    return None


def with_result(device: LotDevice, result: Any, typical: Result) -> LotDevice:
    """Takes from a `result.json` what the lot needs, which is little enough to keep for each device."""
    parameters, criteria = result["parameters"], [one for one in result["criteria"] if one["value"] is not None]
    if any(remark["code"] == ALONE.code for remark in result["remarks"]):
        device = replace(device, status=OUTLIER, reason=ALONE.text.lower())
    if unlike := unlike_in(result, typical):
        device = replace(device, status=DOUBTFUL, reason=f"unlike the typical device, it is {unlike}")
    measured = {name + MEASURED: value for name, value in result.get("measured_merits", {}).items()}
    return replace(
        device,
        values={name: p["value"] for name, p in parameters.items()} | measured,
        stderr={name: p["stderr"] for name, p in parameters.items() if p["stderr"] is not None},
        errors={one["name"]: result["errors"][one["name"]]["rms"] for one in criteria},
        failed=tuple(dict.fromkeys(one["name"] for one in criteria if one["failed"])),
        lacks=tuple(stage["name"] for stage in result["stages"] if stage["status"] == StageStatus.NO_DATA),
        has_report=True,
    )


def unlike_in(result: Any, typical: Result) -> str:
    """Its polarity or its temperature, if that keeps its parameters from being averaged with the typical device's."""
    polarity = [result["polarity"]] if result["polarity"] != typical.polarity else []
    is_elsewhere = abs(result["tnom"] - typical.tnom) > NOMINAL_WITHIN
    return " ".join([*polarity, *([f"at {result['tnom']:.0f} C"] if is_elsewhere else [])])


def write_lot(lot: Lot, out: Path) -> None:
    numbers = json_text(lot.to_json())
    files = {TABLE: csv_text(lot.table), CORNERS: lot.corners, RESULT: numbers, REPORT: lot_report(lot)}
    mark_devices(lot, out)
    publish(out, files | lot.examination.files, devices=[device.name for device in lot.devices])
