"""The plots of one measurement, with no fit: for `show --plot`, notebooks and the workbench."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.base.arrays import Complexes, Floats, Ints, even_sample
from extract.base.findings import Plot, Style, Trace
from extract.data.labels import bias_of, labels
from extract.data.measurement import UNITS, Column, Measurement, Spectrum
from extract.data.pinout import Pinout
from extract.workflow.family import FAMILIES
from station.listing import status_in_words

MAX_COLUMNS = 6
MAX_CURVES = 40  # A larger family opens with so many, and offers each of the others in its menu.
MAX_POINTS = 2000  # of one curve
MAX_BIASES = 1000
MAX_PORTS = 4
OPENING_SPECTRA = 8
MAX_VALUES = 20_000  # in one plot with a menu; with more, each curve is thinned
MIN_POINTS = 50  # of a curve that is thinned
WIDE = 1e-3  # A current gets a logarithmic axis if a quarter of its readings lie below this part of the largest.


def measurement_plots(measurement: Measurement) -> list[Plot]:
    """Each reading against the source that moves, and each S-parameter over frequency with a menu of the biases.

    S-parameters have their phase. Where the spectrum has de-embedded data, as `station.importing.without_pads` gives
    it, the plots hold both those and the raw ones.
    """
    if not len(measurement):
        return []
    return [*curve_plots(measurement), *_spectra(measurement)]


def curve_plots(measurement: Measurement, pinout: Pinout | None = None) -> Iterator[Plot]:
    """Yields a plot of each reading against the source that moves.

    They are in the order of the device's pins, whose first carries the main current. Without a `pinout`, the names
    of the terminals show what the device is.
    """
    columns = measurement.columns
    if len(measurement) < 2 or not columns:
        return
    swept = max(columns, key=lambda name: columns[name].order == 1)
    curves = np.split(np.arange(len(measurement)), np.flatnonzero(np.diff(measurement.curve)) + 1)
    curves = [curves[k] for k in even_sample(len(curves), MAX_BIASES)]
    names, has_menu = _labels(measurement, curves, "curve"), len(curves) > MAX_CURVES
    most_points = _room(len(curves)) if has_menu else MAX_POINTS
    curves = [rows[even_sample(len(rows), most_points)] for rows in curves]
    x = columns[swept].values
    for name in _readings(measurement, swept, pinout or _likeliest_pinout(measurement)):
        column, traces = columns[name], []
        log = column.kind == "i" and _is_wide(column.values)
        y, flags = np.abs(column.values) if log else column.values, column.flags
        for label, rows in zip(names, curves, strict=True):
            bias = label if has_menu else ""
            for flag in np.unique(flags[rows]).tolist():
                own = rows[flags[rows] == flag]
                style: Style = "unused" if flag else "measured"
                traces.append(Trace(label, x[own], y[own], style, note=status_in_words(flag), bias=bias))
        axes = _axis(swept, columns[swept]), _axis(f"|{name}|" if log else name, column)
        plot = Plot(f"{name} against {swept}", *axes, traces, "y" if log else "")
        yield _with_menu(plot, names, MAX_CURVES) if has_menu else plot


def _readings(measurement: Measurement, swept: str, pinout: Pinout) -> list[str]:
    """The names of the columns to plot, in order. Those of no known quantity are plotted only for want of others."""
    columns = measurement.columns
    read = [name for name, c in columns.items() if not c.forced and name != swept and np.isfinite(c.values).any()]
    electrical = [name for name in read if columns[name].kind in ("v", "i", "c", "g")]

    def place(name: str) -> int:
        pin = pinout.pin(columns[name].terminal)
        return pinout.pins.index(pin) if pin in pinout.pins else len(pinout.pins)

    return sorted(electrical or read, key=place)[:MAX_COLUMNS]


def _likeliest_pinout(measurement: Measurement) -> Pinout:
    """The pins of the family that has most of the terminals. Mere numbers are any family's ports, and say nothing."""
    terminals = {column.terminal for column in measurement.columns.values() if not column.terminal.isdigit()}
    candidates = [Pinout(pins=()), *FAMILIES.load_all().values()]
    return max(candidates, key=lambda pinout: sum(pinout.pin(terminal) in pinout.pins for terminal in terminals))


def _spectra(measurement: Measurement) -> Iterator[Plot]:
    """Yields a Smith chart for each reflection, and a plot in decibels for each transmission."""
    spectrum = measurement.spectrum
    if spectrum is None or (device := spectrum.device) is None:
        return
    points = even_sample(len(device), MAX_BIASES)
    band = even_sample(len(spectrum.freq), _room(len(points)))
    names, freq = _labels(measurement, list(points[:, None]), "point"), spectrum.freq[band]
    forms, which = _forms(spectrum, device)
    ports = min(device.shape[-1], MAX_PORTS)
    for row, column in np.ndindex(ports, ports):
        name, smith = f"S{row + 1}{column + 1}", row == column
        traces = [
            _spectrum(label, freq, s[k, band, row, column], style, smith)
            for k, label in zip(points, names, strict=True)
            for style, s in forms.items()
        ]
        plot = Plot(name + which, "Frequency (Hz)", f"|{name}| (dB)", traces, smith=smith)
        yield _with_menu(plot, names, OPENING_SPECTRA)


def _forms(spectrum: Spectrum, device: Complexes) -> tuple[dict[Style, Complexes], str]:
    """The S-parameters to draw in each style, and what the title must say if there is no choice."""
    if spectrum.at_probes is None:
        return {"measured": device}, ", de-embedded"
    if spectrum.has_pads:
        return {"measured": device}, ", as measured"
    return {"measured": device, "raw": spectrum.at_probes}, ""


def _spectrum(label: str, freq: Floats, s: Complexes, style: Style, smith: bool) -> Trace:
    if smith:
        return Trace(label, freq, s, style, bias=label)
    with np.errstate(divide="ignore"):
        return Trace(label, freq, 20 * np.log10(np.abs(s)), style, bias=label, phase=np.angle(s, deg=True))


def _labels(measurement: Measurement, parts: list[Ints], noun: str) -> list[str]:
    """A label for each group of rows, by its bias. Those of one bias are numbered, so that each can be chosen."""
    names = labels([bias_of(measurement, rows) for rows in parts], [""] * len(parts))
    if len(parts) == 1:
        return [names[0] or measurement.name]
    repeated = {name for name, count in zip(*np.unique(names, return_counts=True), strict=True) if count > 1}
    return [
        ", ".join(filter(None, (name, f"{noun} {k}"))) if name in repeated or not name else name
        for k, name in enumerate(names, 1)
    ]


def _with_menu(plot: Plot, biases: list[str], most: int) -> Plot:
    return replace(plot, biases=biases, opening=[biases[k] for k in even_sample(len(biases), most)])


def _room(curves: int) -> int:
    """How many points each of so many curves may have."""
    return int(np.clip(MAX_VALUES // curves, MIN_POINTS, MAX_POINTS))


def _axis(name: str, column: Column) -> str:
    return f"{name} ({UNITS[column.kind]})" if column.kind else name


def _is_wide(values: Floats) -> bool:
    """Whether a linear axis would hide most of the points."""
    size = np.abs(values[np.isfinite(values) & (values != 0)])
    return len(size) > 2 and np.quantile(size, 0.25) < WIDE * size.max()
