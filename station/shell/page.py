"""PLOT's page: the selected data against the simulation."""

from collections.abc import Iterator, Sequence

import numpy as np

from extract.base.arrays import Floats
from extract.base.files import write_text
from extract.base.findings import Plot, Table, Trace
from extract.fit2.groups import AC, TR, Group
from extract.fit2.objective import GroupErrors
from extract.fitting.error_functions import FIT2, log_magnitude
from extract.models import Values
from station.report.page import render
from station.shell.workspace import Workspace

_UNITS = {"v": "V", "i": "A"}
_AC_LABELS = {"m": "magnitude", "p": "phase (degrees)", "db": "magnitude (dB)", "r": "real part", "i": "imaginary part"}


def write(workspace: Workspace, values: Values, objective: GroupErrors, costs: Sequence[float] = ()) -> None:
    """Writes the shell's page.

    `costs` are those of a fit that is running. The page reloads itself until it is frozen.
    """
    assert workspace.page
    tables = objective.simulate(values)
    errors = objective.by_group(tables)
    plots = [p for g, table, e in zip(objective.groups, tables, errors, strict=True) for p in _plots(g, table, e)]
    if costs:
        trace = Trace("error", np.arange(len(costs)), np.array(costs), "modelled")
        plots.append(Plot("The fit so far", "improvements", "error", [trace], "y"))
    marks = dict.fromkeys(workspace.chosen_variables, "selected")
    rows = [
        (k, v.name, v.lower, v.nominal, v.upper, values[v.key], marks.get(v.key, ""))
        for k, v in enumerate(workspace.variables.free, 1)
    ]
    table = Table("Variables", ("", "Name", "Minimum", "Nominal", "Maximum", "Plotted", ""), rows)
    names = [path.name for path in workspace.inputs]
    workspace.drawn = {"files": names, "error": float(np.mean(errors)), "items": [*plots, table]}
    write_text(workspace.page, render("shell.html", live=True, running=bool(costs), **workspace.drawn))


def freeze(workspace: Workspace) -> None:
    """Writes the page once more, so that it stops reloading itself."""
    if workspace.page:
        write_text(workspace.page, render("shell.html", live=False, running=False, **workspace.drawn))


def _plots(group: Group, table: Floats, error: float) -> Iterator[Plot]:
    """Yields a plot for each kind of output, since they cannot share an axis."""
    order = np.argsort(group.x, kind="stable") if group.kind in (AC, TR) else np.arange(len(group.x))
    x_label = {AC: "Frequency (Hz)", TR: "Time (s)"}.get(group.kind, group.swept)
    for kind, form in dict.fromkeys((c.output.kind, c.output.form) for c in group.columns):
        own = [k for k, c in enumerate(group.columns) if (c.output.kind, c.output.form) == (kind, form)]
        log_y = form == "m" or (group.kind != AC and FIT2[group.error_function][0] is log_magnitude)
        shown = np.abs if log_y else np.asarray
        traces = []
        for k in own:
            label, x = group.label(group.columns[k]), group.x[order]
            traces.append(Trace(label, x, shown(group.columns[k].values[order])))
            traces.append(Trace(label, x, shown(table[order, k]), "modelled"))
        what = ", ".join(dict.fromkeys(group.columns[k].output.text for k in own))
        y_label = _AC_LABELS[form] if group.kind == AC else f"{what} ({_UNITS[kind]})"
        log = ("x" if group.kind == AC else "") + ("y" if log_y else "")
        yield Plot(f"{group.name}: error {error:.4g}", x_label, y_label, traces, log)
