"""One reading of every terminal, for people and for programs."""

import json
import math
from collections.abc import Iterator

from extract.base.units import engineering
from extract.data.measurement import UNITS, Measurement, Status

_TROUBLES = {
    Status.COMPLIANCE: ("compliance", "is at its compliance, so the level was not reached; --compliance changes that"),
    Status.OSCILLATING: ("oscillating", "oscillates"),
    Status.OVERRANGE | Status.MISSING: ("missing", "could not be read"),
}


def spot_table(reading: Measurement) -> str:
    """A line for each terminal, with its voltage and its current."""
    lines = []
    for pin in dict.fromkeys(column.terminal for column in reading.columns.values()):
        own = [(kind + pin, column) for kind in "vi" if (column := reading.columns.get(kind + pin))]
        cells = [f"{name} = {engineering(float(c.values[0]), UNITS[c.kind], 5)}".ljust(20) for name, c in own]
        lines.append("".join(cells).rstrip())
    return "\n".join(lines)


def spot_json(reading: Measurement) -> str:
    """The values by name, with null for a lost one; and `status`, if any is not to be trusted."""
    values = {name: float(values[0]) for name, values in reading.table().items()}
    status = {name: code for name, code, _ in _troubles(reading)}
    known = {name: value if math.isfinite(value) else None for name, value in values.items()}
    return json.dumps({**known, "status": status} if status else known)


def spot_warnings(reading: Measurement) -> list[str]:
    return [f"{name} {text}" for name, _, text in _troubles(reading)]


def _troubles(reading: Measurement) -> Iterator[tuple[str, str, str]]:
    for name, column in reading.columns.items():
        yield from ((name, *told) for bits, told in _TROUBLES.items() if int(column.flags[0]) & bits)
