"""The files that an extraction writes for one device."""

from pathlib import Path

from extract.base.files import write_text
from extract.base.outputs import CARD, DEVICES, REPORT, RESULT
from extract.data.tables import csv_text
from extract.lots.lot import Lot
from extract.workflow.results.as_json import json_text
from extract.workflow.results.result import Result
from station.out_folder import publish
from station.report.device import device_report, with_standing


def output_files(result: Result, light: bool = False) -> dict[str, str]:
    """The text of each output file, by its name. A `light` report is a twentieth of the size, and cannot zoom."""
    tables = {f"{name}.csv": csv_text(table) for name, table in result.tables.items()}
    files = {CARD: result.card, RESULT: json_text(result.to_json()), REPORT: device_report(result, light)}
    return files | tables | result.examination.files


def write_outputs(result: Result, folder: Path) -> None:
    """Puts the result in the folder, in place of any that was there."""
    publish(folder, output_files(result))


def mark_devices(lot: Lot, folder: Path) -> None:
    """Writes into each device's report how it stands in the lot. Only the pages that change are written."""
    for device in lot.devices:
        if device.has_report and (path := folder / DEVICES / device.name / REPORT).is_file():
            page = path.read_text("utf-8")
            if (marked := with_standing(page, device)) != page:
                write_text(path, marked)
