"""Reads the headings that name the pins p and n, such as `vp` and `ip`.

The readers of files leave those without a meaning, since beside a transistor `Vp` is something else.
"""

from collections.abc import Sequence
from dataclasses import replace

from extract.base.errors import InputError
from extract.base.findings import listing
from extract.data.measurement import Measurement
from extract.formats.common.readings import flag_clipping
from extract.formats.common.sweeps import with_forced

# For each heading: its kind, its terminal, and the terminal that it is measured against.
_HEADINGS = {
    "vp": ("v", "p", ""),
    "vn": ("v", "n", ""),
    "vpn": ("v", "p", "n"),
    "ip": ("i", "p", ""),
    "in": ("i", "n", ""),
    "c": ("c", "p", "n"),
    "cp": ("c", "p", "n"),
    "cpn": ("c", "p", "n"),
}


def with_terminals(measurements: Sequence[Measurement]) -> list[Measurement]:
    """The measurements with a terminal for each such heading. Raises InputError if no heading at all names one."""
    placed = [_placed(measurement) for measurement in measurements]
    columns = [(name, column) for measurement in placed for name, column in measurement.columns.items()]
    if columns and not any(column.terminal for _, column in columns):
        names = list(dict.fromkeys(name for name, _ in columns))
        raise InputError(
            f"{listing([m.name for m in placed], 3)}: the headings {listing(names, 4)} are not understood. Head the "
            f'columns V and I, or V and C; or put lines such as columns."{names[0]}" = "V" in a waferstation.toml '
            "beside the files"
        )
    return placed


def _placed(measurement: Measurement) -> Measurement:
    columns = dict(measurement.columns)
    understood = {column.kind for column in columns.values() if column.terminal}
    lacking = [name for name in columns if name in _HEADINGS and _HEADINGS[name][0] not in understood]
    if not lacking:
        return measurement
    for name in lacking:
        kind, terminal, reference = _HEADINGS[name]
        columns[name] = replace(columns[name], kind=kind, terminal=terminal, reference=reference)
    # A curve of such a device is the same whichever quantity was forced.
    voltages = [name for name, column in columns.items() if column.kind == "v" and column.terminal]
    return flag_clipping(with_forced(replace(measurement, columns=columns), voltages), {})
