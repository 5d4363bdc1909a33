"""A page of plots of measurements, with no fit."""

from collections.abc import Iterator

import numpy as np

from extract.base.arrays import Floats, even_sample
from extract.base.findings import Plot, Trace
from extract.base.units import engineering
from extract.data.measurement import RAW, UNITS, Column, Measurement, Run
from station.listing import summary
from station.report.page import render

MAX_PLOTS = 400
MAX_COLUMNS = 6
MAX_CURVES = 40
MAX_SPECTRA = 8
MAX_POINTS = 2000


def overview(run: Run) -> str:
    sections, room = [], MAX_PLOTS
    for measurement in run.measurements:
        plots = [*curve_plots(measurement), *_spectra(measurement)] if room > 0 and len(measurement) else []
        heading, *details = summary(measurement)
        sections.append((heading, "\n".join(details), plots))
        room -= len(plots)
    return render("overview.html", sections=sections, warnings=run.warnings, full=room <= 0)


def _axis(name: str, column: Column) -> str:
    return f"{name} ({UNITS[column.kind]})" if column.kind else name


def _bias(measurement: Measurement, row: int, lowest_order: int) -> str:
    stepped = [(name, c) for name, c in measurement.columns.items() if c.forced and c.order >= lowest_order]
    levels = {name: round(c.values[row], 3) + 0.0 if c.kind == "v" else c.values[row] for name, c in stepped}
    return ", ".join(f"{name} {engineering(levels[name], UNITS.get(c.kind, ''))}" for name, c in stepped)


def _is_wide(values: Floats) -> bool:
    """Whether a linear axis would hide most of the points."""
    size = np.abs(values[np.isfinite(values) & (values != 0)])
    return len(size) > 2 and np.quantile(size, 0.25) < 1e-3 * size.max()


def curve_plots(measurement: Measurement) -> Iterator[Plot]:
    """Yields a plot of each reading against the source that moves."""
    columns = measurement.columns
    if len(measurement) < 2 or not columns:
        return
    swept = max(columns, key=lambda name: columns[name].order == 1)
    read = [name for name, c in columns.items() if not c.forced and name != swept and np.isfinite(c.values).any()]
    curves = np.split(np.arange(len(measurement)), np.flatnonzero(np.diff(measurement.curve)) + 1)
    for name in ([name for name in read if columns[name].kind in ("v", "i", "c", "g")] or read)[:MAX_COLUMNS]:
        column, traces = columns[name], []
        log = column.kind == "i" and _is_wide(column.values)
        y, flagged = np.abs(column.values) if log else column.values, column.flags > 0
        for k in even_sample(len(curves), MAX_CURVES):
            rows = curves[k][even_sample(len(curves[k]), MAX_POINTS)]
            label = _bias(measurement, rows[0], 2) or f"curve {k + 1}"
            good, bad = rows[~flagged[rows]], rows[flagged[rows]]
            traces.append(Trace(label, columns[swept].values[good], y[good]))
            traces.append(Trace(label, columns[swept].values[bad], y[bad], "unused"))
        labels = _axis(swept, columns[swept]), _axis(f"|{name}|" if log else name, column)
        yield Plot(f"{name} against {swept}", *labels, traces, "y" if log else "")


def _spectra(measurement: Measurement) -> Iterator[Plot]:
    spectrum = measurement.spectrum
    if spectrum is None or spectrum.device is None:
        return
    s, which = (spectrum.arrays[RAW], "as measured") if RAW in spectrum.arrays else (spectrum.device, "de-embedded")
    shown = even_sample(len(spectrum.freq), MAX_POINTS)
    labels = {k: _bias(measurement, k, 1) or f"point {k + 1}" for k in even_sample(len(s), MAX_SPECTRA)}
    for row, column in np.ndindex(min(s.shape[-1], 4), min(s.shape[-1], 4)):
        element = s[:, shown, row, column]
        with np.errstate(divide="ignore"):
            y = element if row == column else 20 * np.log10(np.abs(element))
        traces = [Trace(label, spectrum.freq[shown], y[k]) for k, label in labels.items()]
        name = f"S{row + 1}{column + 1}"
        yield Plot(f"{name}, {which}", "frequency (Hz)", f"|{name}| (dB)", traces, smith=row == column)
