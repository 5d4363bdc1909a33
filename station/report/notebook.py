"""What a notebook shows of a result, a lot, a run or a measurement: a few lines and tables, and some plots."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np

from extract.base.findings import Plot, Table, Trace, counted
from extract.base.units import engineering
from extract.corrections.dummies import label_dummies
from extract.data.measurement import DEVICE, Measurement, Run
from extract.lots.lot import GOOD, Group, Lot
from extract.workflow.results.result import Result
from station.listing import summary
from station.report.measurement import measurement_plots
from station.report.page import render

MAX_PLOTS = 4
MAX_ROWS = 12
MAX_WARNINGS = 3
MAX_VALUES = 60_000  # A plot with more keeps only the biases that it opens with, since a notebook stores its output.


@dataclass(frozen=True)
class Summary:
    """What one cell shows."""

    title: str
    plots: Sequence[Plot]
    verdict: str = ""
    passed: bool = True
    warnings: Sequence[str] = ()
    tables: Sequence[Table] = ()
    text: str = ""


def html_of(thing: object) -> str:
    """A piece of HTML that needs no network, and leaves the notebook's own styles and scripts alone.

    The plots are a page within a frame. A viewer that allows no scripts still shows the rest.
    """
    told = _summary(thing)
    plots = [_without_the_menu(plot) for plot in told.plots]
    frame = render("embedded.html", light=True, plots=plots) if plots else ""
    return render("notebook.html", light=True, told=told, frame=frame, most_rows=MAX_ROWS, most_warnings=MAX_WARNINGS)


@singledispatch
def _summary(thing: object) -> Summary:
    raise TypeError(f"a {type(thing).__name__} has no summary")


@_summary.register
def _of_result(result: Result) -> Summary:
    plots = [e for e in result.exhibits if isinstance(e, Plot) and e.section == Plot.section]
    first_size = next((plot.size for plot in plots if plot.size), "")
    rows = [(name, f"{e.rms:.2f} %", f"{e.max:.1f} %", e.points) for name, e in result.ranked_errors.items()]
    return Summary(
        f"{result.device or 'Device'}: {result.polarity}, {result.model}",
        [plot for plot in plots if plot.size in ("", first_size)][:MAX_PLOTS],
        result.verdict,
        result.passed,
        result.pressing_warnings,
        [Table("", ("Quantity", "rms error", "largest", "values"), rows)],
    )


@_summary.register
def _of_lot(lot: Lot) -> Summary:
    groups = sorted((group for group in lot.groups if group.statistics), key=lambda group: -len(group.devices))
    spread = [
        (f"{group.kind} {name}".strip(), *(_quantity(value, s.unit) for value in (s.mean, s.sigma, s.min, s.max)))
        for group in groups
        for name, s in group.statistics.items()
    ]
    flagged = [(device.name, device.status, device.reason) for device in lot.devices if device.status != GOOD]
    tables = Table("", ("", "Mean", "Sigma", "Lowest", "Highest"), spread), Table("", ("", "Status", "Why"), flagged)
    plots = [_histogram(group, name) for group in groups[:1] for name in list(group.statistics)[:MAX_PLOTS]]
    return Summary(f"Lot: {lot.model}", plots, lot.verdict, lot.passed, lot.pressing_warnings, tables)


@_summary.register
def _of_run(run: Run) -> Summary:
    rows = [(m.name, summary(m)[0].removeprefix(f"{m.name}: "), ", ".join(m.columns)) for m in run.measurements]
    # Names recur at each die, size and temperature, and the first of each shows what was measured.
    measurements, _ = label_dummies(run.measurements)
    firsts = {m.name: m for m in reversed(measurements) if m.conditions.structure == DEVICE}
    plots: list[Plot] = []
    for measurement in (m for m in measurements if m is firsts.get(m.name) and len(plots) < MAX_PLOTS):
        plots += [replace(p, title=f"{measurement.name}: {p.title}") for p in measurement_plots(measurement)[:1]]
    table = Table("", ("Name", "Holds", "Columns"), rows)
    return Summary(f"Run of {counted(len(rows), 'measurement')}", plots, warnings=run.warnings, tables=[table])


@_summary.register
def _of_measurement(measurement: Measurement) -> Summary:
    heading, *details = summary(measurement)
    return Summary(heading, measurement_plots(measurement), text="\n".join(details))


def _quantity(value: float, unit: str) -> str:
    return engineering(value, unit, 4) if np.isfinite(value) else ""


def _histogram(group: Group, name: str) -> Plot:
    values = np.array([device.values.get(name, np.nan) for device in group.devices if device.status == GOOD])
    values = values[np.isfinite(values)]
    # numpy would widen the range of equal values by 0.5, whatever their unit.
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    are_equal = high - low <= 1e-9 * abs(high)
    margin = (0.01 * abs(high) or 0.5) if are_equal else 0
    counts, edges = np.histogram(values, "sturges", (low - margin, high + margin))
    # One line runs around all the bars.
    x, y = np.repeat(edges, 3)[1:-1], np.column_stack([0 * counts, counts, counts]).ravel()
    label = f"{name} ({unit})" if (unit := group.statistics[name].unit) else name
    trace = Trace(name, x, np.append(y, 0), "modelled")
    return Plot(f"{group.kind} {name}".strip(), label, "good devices", [trace], section="Spread")


def _without_the_menu(plot: Plot) -> Plot:
    """The plot with only the biases that it opens with, if all would be too much for a notebook."""
    if not plot.biases or sum(len(trace.y) for trace in plot.traces) <= MAX_VALUES:
        return plot
    return replace(plot, traces=[trace for trace in plot.traces if trace.bias in plot.opening], biases=plot.opening)
