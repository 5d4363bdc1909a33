"""Tables of results outside the report, by column and as CSV."""

import csv
import io
import math

from extract.base.findings import Table


def columns(table: Table) -> dict[str, list[str | float | None]]:
    return {title: [row[k] for row in table.rows] for k, title in enumerate(table.header)}


def csv_text(table: Table) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_cell(cell) for cell in row] for row in (table.header, *table.rows)
    )
    return text.getvalue()


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):  # a spreadsheet would run text that starts like a formula
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return f"{value:.7g}" if value is not None and math.isfinite(value) else ""
