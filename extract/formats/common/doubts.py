"""Warnings about what was read from a file, most of them with the line of a description that would settle it."""

from collections.abc import Iterator

import numpy as np

from extract.base.errors import suggest
from extract.base.units import HOTTEST_CELSIUS, engineering
from extract.data.measurement import UNITS, Measurement, Status
from extract.formats.common.description import FILE_NAME
from extract.formats.common.source import Source


def warn_of_measurement(source: Source, measurement: Measurement, one_of_many: bool) -> None:
    """Warns of what is doubtful in one of the file's measurements, once that is complete."""
    _warn_of_numbered_terminals(source, measurement)
    _warn_of_signs(source, measurement)
    _warn_of_kelvin(source, measurement)
    for doubt in _doubts_of_readings(measurement):
        source.warn(f"{measurement.name}: {doubt}" if one_of_many else doubt)


def warn_of_description(source: Source, found: list[Measurement]) -> None:
    """Warns of what is doubtful in the file's description, given all that the reader found."""
    _warn_of_unused_names(source, found)
    if source.given.doubt:
        source.warn(source.given.doubt)


def _warn_of_unused_names(source: Source, found: list[Measurement]) -> None:
    names = {name for measurement in found for name in measurement.columns}
    if names and source.given.columns and not names & set(source.given.columns):
        key = next(iter(source.given.columns))
        if not all(c.terminal for m in found for c in m.columns.values()):
            source.warn(f"its description names the column '{key}', which it lacks; {suggest(key, names)}")


def _warn_of_numbered_terminals(source: Source, measurement: Measurement) -> None:
    if not measurement.spectrum and any(column.terminal.isdigit() for column in measurement.columns.values()):
        source.warn(
            "its terminals are only numbered, so 1 is taken as the gate or base and 2 as the drain or collector; "
            f'name them in {source.description}: terminals = {{ 1 = "g", 2 = "d" }}'
        )


def _warn_of_signs(source: Source, measurement: Measurement) -> None:
    if "isd" in measurement.columns and not measurement.find("i", "d"):
        source.warn(f'isd is taken as the current into the source; for a fit, put columns.isd = "-id" in {FILE_NAME}')
    for name in _against_their_voltage(measurement):
        source.warn(
            f"{name} flows against its voltage, but currents count into the device; if it is a magnitude or counts "
            f'outward, put scale = {{ "{name}" = -1 }} in {source.description}, '
            "and likewise for the other currents"
        )


def _warn_of_kelvin(source: Source, measurement: Measurement) -> None:
    celsius = measurement.conditions.temperature
    if celsius is not None and celsius > HOTTEST_CELSIUS and not source.given.temperature_has_unit:
        source.warn(
            f'its temperature is read as {celsius:g} C; if that is in kelvin, put temperature = "{celsius:g} K" in '
            f'{source.description}, and otherwise "{celsius:g} C"'
        )


def _against_their_voltage(measurement: Measurement) -> Iterator[str]:
    """Yields the drain and collector currents that would give out power, as magnitudes or outward ones do."""
    columns = measurement.columns
    voltages = {(c.terminal, c.reference): c.values for c in columns.values() if c.kind == "v"}
    voltages = {ends[::-1]: -values for ends, values in voltages.items()} | voltages
    for name, column in columns.items():
        low = {"d": "s", "c": "e"}.get(column.terminal)
        if column.kind != "i" or column.forced or low is None:
            continue
        across = voltages.get((column.terminal, low))
        if across is None:
            across = voltages.get((column.terminal, ""), np.nan) - voltages.get((low, ""), np.zeros(len(measurement)))
        size = np.abs(column.values)
        clear = (size > max(0.01 * np.fmax.reduce(size, initial=0), 1e-6)) & (np.abs(across) > 0.02)
        if np.count_nonzero((across * column.values)[clear] < 0) > max(0.9 * np.count_nonzero(clear), 1):
            yield name


def _doubts_of_readings(measurement: Measurement) -> Iterator[str]:
    """Yields what the user should hear about readings that are empty, clipped or missing."""
    read = {name: c for name, c in measurement.columns.items() if not c.forced and c.kind in ("v", "i", "c")}
    arrays = measurement.spectrum.arrays.values() if measurement.spectrum else ()
    readings = [*(c.values for c in read.values()), *arrays]
    if readings and not any((np.abs(values) > 0).any() for values in readings):
        yield "it is empty: every reading is zero or missing"
        return
    s = measurement.spectrum.device if measurement.spectrum else None
    if s is not None and np.isnan(s).any():
        yield f"{np.isnan(s).sum()} of {s.size} S-parameters are missing or over range"
    count, gaps = len(measurement), dict[int, list[str]]()
    for name, column in (read | {name: c for name, c in measurement.columns.items() if c.forced}).items():
        if column.status is not None and (clipped := column.status & Status.COMPLIANCE.value > 0).any():
            level = engineering(np.abs(column.values[clipped]).min(), UNITS[column.kind], 2)
            yield f"{name} is clipped at a compliance of {level} in {clipped.sum()} of {count} points"
        if missing := int(np.isnan(column.values).sum()):
            gaps.setdefault(missing, []).append(name)
    for missing, names in gaps.items():
        ending = np.isnan(measurement.columns[names[0]].values[-missing:]).all() and missing > 1
        cause = "; the sweep was cut short" if ending and missing < count else ""
        yield f"{missing} of {count} readings of {', '.join(names[:8])} are missing or over range{cause}"
