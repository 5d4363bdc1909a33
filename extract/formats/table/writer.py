"""One long table: a heading with its unit for each column, and a row for each point."""

import re

import numpy as np

from extract.data.measurement import UNITS, Measurement, Status
from extract.formats.common.names import read_heading
from extract.formats.common.writing import conditions_of, description, lines_of, one_line, quantity


def write(measurement: Measurement, stem: str) -> dict[str, str]:
    table, columns = measurement.table(), measurement.columns
    units = {name: UNITS.get(c.kind, "") for name, c in columns.items()} | {"freq": "Hz"}
    headings = {name: _heading(name, units.get(name, "")) for name in table}
    lines = [",".join(headings.values()), *lines_of(np.column_stack(list(table.values())), ",", missing="")]
    read_as = {name: read_heading(headings[name].strip('"')) for name in columns}
    clipped = {name: np.abs(c.values[c.flags & Status.COMPLIANCE.value > 0]) for name, c in columns.items()}
    keys = conditions_of(measurement) | {
        "columns": {
            read_as[name].name: quantity(c)
            for name, c in columns.items()
            if c.kind in ("v", "i", "c")
            and (read_as[name].terminal, read_as[name].reference) != (c.terminal, c.reference)
        },
        "forced": [read_as[name].name for name, c in columns.items() if c.forced],
        "compliance": {read_as[name].name: at.max() for name, at in clipped.items() if len(at) and at.max() > 0},
        "z0": list(measurement.spectrum.z0) if measurement.spectrum else [],
    }
    return {f"{stem}.csv": "\n".join(lines) + "\n"} | description(stem, {f"{stem}.csv": keys})


def _heading(name: str, unit: str) -> str:
    """A column's heading, made safe for a spreadsheet.

    A spreadsheet runs a cell that starts with one of = + - @, and may split cells at other marks than ours.
    """
    text = re.sub(r'[";|]', "_", one_line(name)) + (f" ({unit})" if unit else "")
    text = re.sub(r"(^|,)(?= *[-=+@])", r"\1'", text)
    return f'"{text}"' if "," in text else text
