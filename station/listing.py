"""Describes measurements, as `show` does."""

from dataclasses import asdict
from typing import Any

import numpy as np

from extract.base.findings import counted
from extract.base.units import engineering
from extract.data.measurement import DEVICE, UNITS, Column, Measurement, Run, Status
from extract.formats.touchstone.reader import NOISE

NARROWEST_NAME, WIDEST_NAME = 8, 30  # characters that a column's name is padded to


def as_json(run: Run) -> dict[str, Any]:
    """The measurements as `show --json` gives them."""
    measurements = [
        {
            "name": m.name,
            "conditions": asdict(m.conditions),
            "columns": {name: _with_nulls(values) for name, values in m.table().items()},
        }
        for m in run.measurements
    ]
    return {"measurements": measurements, "warnings": list(run.warnings)}


def _with_nulls(values: np.ndarray) -> list[float | None]:
    cells = values.astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def summary(measurement: Measurement) -> list[str]:
    """A line that sums up the measurement, and one for each of its columns and for its spectrum."""
    conditions, curves = measurement.conditions, len(np.unique(measurement.curve))
    facts = [counted(len(measurement), "point") + (f" on {curves} curves" if curves > 1 else "")]
    facts += filter(None, [conditions.device, conditions.site, conditions.structure.removeprefix(DEVICE)])
    if conditions.temperature is not None:
        facts.append(f"{conditions.temperature:g} C")
    for name, size in conditions.geometry.items():
        facts.append(f"{name} {engineering(size, 'm' if name in ('w', 'l') else '')}")
    lines = [f"{measurement.name}: {', '.join(facts)}"]
    width = min(max([NARROWEST_NAME, *map(len, measurement.columns)]), WIDEST_NAME)
    for name, column in measurement.columns.items():
        role, place, span = column_in_words(column)
        lines.append(f"  {name:{width}} {role:7} {'at ' + place if place else '':7} {span}")
    if spectrum := measurement.spectrum:
        band = f"{len(spectrum.freq)} frequencies, {_span(spectrum.freq, 'Hz')}"
        ports = f", ports at {', '.join(spectrum.ports)}" if spectrum.ports else ""
        ohms = "/".join(f"{z:g}" for z in spectrum.z0)
        lines.append(f"  {', '.join(spectrum.arrays)} at {band}, {ohms} ohm{ports}")
    if noise := conditions.notes.get(NOISE):
        lines.append(f"  noise parameters at {len(noise.splitlines())} frequencies")
    return list(map(printable, lines))


def printable(text: str) -> str:
    """The text without control characters, since a file must not steer the terminal."""
    return "".join(c if c.isprintable() else "?" for c in text)


def _span(values: np.ndarray, unit: str) -> str:
    known = values[np.isfinite(values)]
    ends = dict.fromkeys(engineering(end, unit) for end in (known.min(), known.max())) if len(known) else ["no reading"]
    return " to ".join(ends)


def status_in_words(flags: int) -> str:
    """Names the `Status` bits of a reading, such as "compliance"."""
    return ", ".join((flag.name or "").lower().replace("_", " ") for flag in Status if flags & flag)


def column_in_words(column: Column) -> tuple[str, str, str]:
    """Whether the column was forced or read, at which terminals, and its range with any flags."""
    counts = {flag: np.count_nonzero(column.flags & flag.value) for flag in Status}
    flagged = [f"{count} {status_in_words(flag.value)}" for flag, count in counts.items() if count]
    span = _span(column.values, UNITS.get(column.kind, ""))
    role = ("held", "swept", "stepped")[min(column.order, 2)] if column.forced else "read"
    place = "-".join(filter(None, [column.terminal, column.reference]))
    return role, place, span + (f" ({', '.join(flagged)})" if flagged else "")
