"""Plots and heat maps as the JSON that `static/plots.js` draws. Their looks are decided there."""

from typing import Any

import numpy as np

from extract.base.arrays import Array
from extract.base.findings import Heatmap, Plot, Trace

DIGITS = 6  # All the digits of a double would make a page twice as large.
SPECTRUM_DIGITS = 4  # A network analyzer gives no more, and spectra are most of a page.
WIDE_FROM = 13  # A heat map with this many columns takes the page's whole width.
ROW_HEIGHT, LETTER_HEIGHT, MARGINS, LEAST_HEIGHT = 14, 7, 40, 260  # of a heat map, in pixels
LONGEST_HEADING = 22  # letters that a heat map makes room for, as in plots.js
FOLDED_FROM = 700  # A report shows a heat map of more pixels' height only when asked.


def figure(plot: Plot) -> dict[str, Any]:
    """The plot's traces in their order, without the empty ones. `meta.index` is each one's place in the plot."""
    drawn = {index: trace for index, trace in enumerate(plot.traces) if np.size(trace.y)}
    data = [_about(trace, index) for index, trace in drawn.items()]
    xs, ys, phases = list[Array | None](), list[Array | None](), list[Array | None]()
    last_x = None
    for trace in drawn.values():
        # The spectra of a plot mostly share their frequencies, which are then given once.
        xs.append(None if trace.bias and trace.x is last_x else trace.x)
        last_x = trace.x
        ys.append(np.abs(trace.y) if plot.smith else trace.y)
        phase = np.angle(trace.y, deg=True) if plot.smith else trace.phase
        phases.append(None if phase is None else phase.round(2))
    _add(data, "x", xs, DIGITS)
    _add(data, "y", ys, SPECTRUM_DIGITS if any(phase is not None for phase in phases) else DIGITS)
    _add(data, "phase", phases, DIGITS)
    return {
        "kind": "curves",
        "data": data,
        "x": {"title": plot.x_label, "log": "x" in plot.log},
        "y": {"title": plot.y_label, "log": "y" in plot.log},
        "smith": plot.smith,
        "biases": list(plot.biases),
        "opening": list(plot.opening),
        "compares": _compares(plot),
    }


def heatmap(table: Heatmap) -> dict[str, Any]:
    """The table's numbers, and how much of the page they need."""
    columns = list(table.header[1:])
    headings = LETTER_HEIGHT * min(LONGEST_HEADING, max(map(len, columns), default=0))  # They stand upright.
    height = max(LEAST_HEIGHT, MARGINS + headings + ROW_HEIGHT * len(table.rows))
    values, width = numbers(np.array([row[1:] for row in table.rows], float).ravel(), 3), len(columns)
    return {
        "kind": "heatmap",
        "columns": columns,
        "rows": [str(row[0]) for row in table.rows],
        "values": [values[k * width : (k + 1) * width] for k in range(len(table.rows))],
        "logarithmic": table.logarithmic,
        "wide": width >= WIDE_FROM or height > FOLDED_FROM,
        "folded": height > FOLDED_FROM,
        "height": height,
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


def _compares(plot: Plot) -> bool:
    """Whether the plot sets a model beside readings. Elsewhere a line only joins the dots, or is no model at all."""
    readings = {trace.label: trace.y for trace in plot.traces if trace.style == "measured"}
    lines = (trace for trace in plot.traces if trace.style == "modelled")
    if plot.section == Plot.section:
        return any(lines) and any(trace.style != "modelled" for trace in plot.traces)
    return any(t.label in readings and not np.array_equal(t.y, readings[t.label], equal_nan=True) for t in lines)


def _about(trace: Trace, index: int) -> dict[str, Any]:
    extras = {name: text for name, text in (("note", trace.note), ("bias", trace.bias)) if text}
    return {"name": trace.label, "meta": {"index": index, "style": trace.style}} | extras


def _add(data: list[dict[str, Any]], key: str, arrays: list[Array | None], digits: int) -> None:
    """Gives each entry its array, if it has one. Rounding them all at once is several times as fast as one by one."""
    present = [(entry, array) for entry, array in zip(data, arrays, strict=True) if array is not None]
    rounded = numbers(np.concatenate([np.empty(0), *(array for _, array in present)]), digits)
    start = 0
    for entry, array in present:
        entry[key] = rounded[start : start + len(array)]
        start += len(array)
