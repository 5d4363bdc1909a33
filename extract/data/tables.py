"""Tables of results outside the report: as CSV, and beside the measurements in a run file."""

import csv
import io
import math
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from extract.files import replacing
from extract.findings import Table

GROUP = "extracted"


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


def store_tables(path: Path, recipe: str, tables: Sequence[Table]) -> None:
    """Replaces the tables of any earlier extraction. As ever, the run file is not changed in place."""
    import h5py

    from extract.data.hdf5 import LIBRARY_VERSIONS, set_attributes, texts, write_array

    with replacing(path) as temporary:
        shutil.copyfile(path, temporary)
        with h5py.File(temporary, "r+", libver=LIBRARY_VERSIONS) as file:
            file.pop(GROUP, None)
            set_attributes(file.create_group(GROUP), recipe=recipe)
            for table in tables:
                group = file[GROUP].create_group(table.name, track_order=True)
                set_attributes(group, title=table.title, caption=table.caption)
                for title, cells in columns(table).items():
                    words = any(isinstance(cell, str) for cell in cells)
                    write_array(group, title, texts([str(c or "") for c in cells]) if words else np.array(cells, float))
