"""What `show` says about measurements."""

from dataclasses import asdict
from typing import Any

import numpy as np

from extract.base.findings import counted
from extract.base.units import engineering
from extract.data.measurement import DEVICE, UNITS, Column, Measurement, Run, Status
from extract.formats.touchstone.reader import NOISE


def as_json(run: Run) -> dict[str, Any]:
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
    conditions, curves = measurement.conditions, len(np.unique(measurement.curve))
    facts = [counted(len(measurement), "point") + (f" on {curves} curves" if curves > 1 else "")]
    facts += filter(None, [conditions.device, conditions.site, conditions.structure.removeprefix(DEVICE)])
    if conditions.temperature is not None:
        facts.append(f"{conditions.temperature:g} C")
    facts += [
        f"{name} {engineering(size, 'm' if name in ('w', 'l') else '')}" for name, size in conditions.geometry.items()
    ]
    lines = [f"{measurement.name}: {', '.join(facts)}"]
    width = min(max([8, *map(len, measurement.columns)]), 30)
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


def column_in_words(column: Column) -> tuple[str, str, str]:
    """Whether the column was forced or read, at which terminals, and its range with any flags."""
    counts = [(np.count_nonzero(column.flags & flag.value), flag.name or "") for flag in Status]
    flagged = [f"{count} {name.lower().replace('_', ' ')}" for count, name in counts if count]
    span = _span(column.values, UNITS.get(column.kind, ""))
    role = ("held", "swept", "stepped")[min(column.order, 2)] if column.forced else "read"
    place = "-".join(filter(None, [column.terminal, column.reference]))
    return role, place, span + (f" ({', '.join(flagged)})" if flagged else "")
