"""Plots and heat maps as the JSON that `static/plots.js` draws. Their looks are decided there."""

from typing import Any

import numpy as np

from extract.base.arrays import Array
from extract.base.findings import Heatmap, Plot, Trace

DIGITS = 6  # Fewer than a double's halve the page.
SPECTRUM_DIGITS = 4  # A network analyzer gives no more, and spectra are most of a page.
WIDE_FROM = 13  # A heat map with this many columns takes the page's whole width.
ROW_HEIGHT = 14  # pixels


def figure(plot: Plot) -> dict[str, Any]:
    """The plot's traces in their order, without the empty ones. `meta.index` is each one's place in the plot."""
    data, frequencies = [], None
    for index, trace in enumerate(plot.traces):
        if np.size(trace.y):
            # The spectra of a plot mostly share their frequencies, which are then given once.
            repeats = bool(trace.bias) and trace.x is frequencies
            data.append(_trace(trace, index, plot.smith) | ({} if repeats else {"x": numbers(trace.x)}))
            frequencies = trace.x
    styles = {trace.style for trace in plot.traces}
    return {
        "kind": "curves",
        "data": data,
        "x": {"title": plot.x_label, "log": "x" in plot.log},
        "y": {"title": plot.y_label, "log": "y" in plot.log},
        "smith": plot.smith,
        "biases": list(plot.biases),
        "opening": list(plot.opening),
        "compares": "modelled" in styles and plot.section == Plot.section,  # Elsewhere a line need not be a model.
    }


def heatmap(table: Heatmap) -> dict[str, Any]:
    columns = list(table.header[1:])
    return {
        "kind": "heatmap",
        "columns": columns,
        "rows": [str(row[0]) for row in table.rows],
        "values": [numbers(np.array(row[1:], float), 3) for row in table.rows],
        "logarithmic": table.logarithmic,
        "wide": len(columns) >= WIDE_FROM,
        "height": max(260, 40 + 7 * min(22, max(map(len, columns), default=0)) + ROW_HEIGHT * len(table.rows)),
    }


def numbers(values: Array, digits: int = DIGITS) -> list[float | None]:
    """The values to so many digits, with None for those that are not finite."""
    values = np.asarray(values, float)
    with np.errstate(all="ignore"):
        shift = np.clip(digits - 1 - np.floor(np.log10(np.abs(values))), -300, 300)
        # A power of ten is exact only with a positive exponent, and only an exact one gives a short decimal.
        power = 10.0 ** np.abs(shift)
        rounded = np.where(shift >= 0, np.rint(values * power) / power, np.rint(values / power) * power)
    listed: list[float | None] = rounded.tolist()
    for k in np.flatnonzero(~np.isfinite(rounded)):
        listed[k] = None
    return listed


def _trace(trace: Trace, index: int, smith: bool) -> dict[str, Any]:
    y, phase = (np.abs(trace.y), np.angle(trace.y, deg=True)) if smith else (trace.y, trace.phase)
    drawn = {
        "name": trace.label,
        "meta": {"index": index, "style": trace.style},
        "y": numbers(y, SPECTRUM_DIGITS if trace.bias else DIGITS),
    }
    extras = {"note": trace.note, "bias": trace.bias, "phase": phase is not None and numbers(np.round(phase, 2))}
    return drawn | {name: value for name, value in extras.items() if value}
