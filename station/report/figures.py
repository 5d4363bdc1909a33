"""Plots as Plotly's JSON. Writing it directly is far faster than building Plotly's objects."""

import html
from typing import Any

import numpy as np

from extract.base.arrays import Array
from extract.base.findings import Heatmap, Plot, Trace

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#8c564b", "#555555", "#99a832")
_AXIS = {"exponentformat": "SI", "gridcolor": "#e8ebef", "zerolinecolor": "#c8ced6", "automargin": True}
_LAYOUT: dict[str, Any] = {
    "margin": {"l": 30, "r": 10, "t": 25, "b": 30},
    "font": {"family": "system-ui, sans-serif", "size": 12},
    "legend": {"font": {"size": 10}, "tracegroupgap": 0},
    "hovermode": "closest",
}


def figure(plot: Plot) -> dict[str, Any]:
    traces = [trace for trace in plot.traces if np.size(trace.y)]
    labels = list(dict.fromkeys(trace.label for trace in traces))
    data, listed = [], set()
    for trace in traces:
        data.append(_trace(plot, trace, COLOURS[labels.index(trace.label) % len(COLOURS)]))
        data[-1]["showlegend"] = trace.label not in listed and len(labels) > 1
        listed.add(trace.label)
    layout = dict(_LAYOUT)
    if not plot.smith:
        for axis, label in (("x", plot.x_label), ("y", plot.y_label)):
            scale = {"type": "log", "dtick": _decades(traces, axis)} if axis in plot.log else {"type": "linear"}
            layout[f"{axis}axis"] = _AXIS | scale | {"title": {"text": _text(label), "standoff": 6}}
    return {"data": data, "layout": layout}


def heatmap(table: Heatmap) -> dict[str, Any]:
    values = np.array([row[1:] for row in table.rows], float)
    trace = {
        "type": "heatmap",
        "x": [_text(name) for name in table.header[1:]],
        "y": [_text(str(row[0])) for row in table.rows],
        "text": [[f"{value:.3g}" for value in row] for row in values],
        "hovertemplate": "%{y}<br>%{x}: %{text}<extra></extra>",
        "xgap": 1,
        "ygap": 1,
    }
    if table.logarithmic:
        values, ticks = np.log10(np.maximum(values, 1e-9)), [-3, -2, -1, 0, 1]
        bar = {"tickvals": ticks, "ticktext": [f"{10.0**tick:g}" for tick in ticks]}
        colours = {
            "zmin": -3,
            "zmax": 1,
            "colorscale": [[0, "#f7f9fb"], [0.75, COLOURS[0]], [1, "#00243a"]],
            "colorbar": bar,
        }
    else:
        colours = {"zmin": -1, "zmax": 1, "colorscale": [[0, COLOURS[0]], [0.5, "#f7f9fb"], [1, COLOURS[1]]]}
    axis = {
        "type": "category",
        "dtick": 1,
        "automargin": True,
        "showgrid": False,
        "ticks": "",
        "tickfont": {"size": 10},
    }
    layout = _LAYOUT | {"xaxis": axis | {"side": "top"}, "yaxis": axis | {"autorange": "reversed"}}
    return {"data": [trace | colours | {"z": [_numbers(row) for row in values.round(3)]}], "layout": layout}


def _decades(traces: list[Trace], axis: str) -> int | None:
    """How many decades to put between labels; None over a short range, where Plotly's own choice is better."""
    values = np.concatenate([np.ravel(getattr(trace, axis)) for trace in traces] or [np.empty(0)])
    values = values[np.isfinite(values) & (values > 0)]
    span = np.ptp(np.log10(values)) if len(values) else 0
    return None if span < 1.5 else int(span // 10) + 1


def _text(text: str) -> str:
    """Plotly reads tags and links in its labels."""
    return html.escape(text, quote=False)


def _numbers(values: Array) -> list[float | None]:
    """The values to six digits, which halves the page."""
    return [float(f"{value:.6g}") if abs(value) < np.inf else None for value in np.asarray(values, float).tolist()]


def _trace(plot: Plot, trace: Trace, colour: str) -> dict[str, Any]:
    drawn: dict[str, Any] = {"name": _text(trace.label), "legendgroup": trace.label}
    if trace.style == "modelled":
        drawn |= {"mode": "lines", "line": {"color": colour, "width": 1.4}}
    elif trace.style == "before":
        drawn |= {"mode": "lines", "line": {"color": colour, "width": 1, "dash": "dash"}}
    else:
        faint = {"symbol": "circle-open", "opacity": 0.4} if trace.style == "unused" else {}
        drawn |= {"mode": "markers", "marker": {"color": colour, "size": 4.5} | faint}
    if not plot.smith:
        return drawn | {"type": "scatter", "x": _numbers(trace.x), "y": _numbers(trace.y)}
    with np.errstate(all="ignore"):
        z = (1 + trace.y) / (1 - trace.y)
    where = {"real": _numbers(z.real), "imag": _numbers(z.imag), "text": [f"{f / 1e9:g} GHz" for f in trace.x]}
    return drawn | {"type": "scattersmith"} | where
