"""The files that an extraction writes for one device."""

import json
from pathlib import Path

from extract.data.tables import csv_text
from extract.workflow.results.result import Result
from station.out_folder import CARD as CARD
from station.out_folder import REPORT as REPORT
from station.out_folder import RESULT as RESULT
from station.out_folder import publish
from station.report.device import device_report


def output_files(result: Result, light: bool = False) -> dict[str, str]:
    """The text of each output file, by its name. A `light` report is a twentieth of the size, and cannot zoom."""
    tables = {f"{name}.csv": csv_text(table) for name, table in result.tables.items()}
    numbers = json.dumps(result.to_json(), indent=1) + "\n"
    return (
        {CARD: result.card, RESULT: numbers, REPORT: device_report(result, light)} | tables | result.examination.files
    )


def write_outputs(result: Result, folder: Path) -> None:
    publish(folder, output_files(result))
