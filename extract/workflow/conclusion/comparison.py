"""Sets a result beside the earlier one that its extraction started from."""

from collections.abc import Mapping
from dataclasses import replace

from extract.base.findings import Plot, Table
from extract.models import Values
from extract.workflow.results.result import ErrorFigure, ParameterValue

SECTION = "Before and after"


def tables(
    old_values: Values,
    parameters: Mapping[str, ParameterValue],
    old_errors: Mapping[str, ErrorFigure],
    errors: Mapping[str, ErrorFigure],
) -> list[Table]:
    """The tables of the errors and of the values that changed, before and after."""
    figures = [(name, old_errors[name].rms, e.rms, old_errors[name].max, e.max) for name, e in errors.items()]
    changes = [
        (name.upper(), old, p.value, p.unit, 100 * (p.value - old) / abs(old) if old else None)
        for name, p in parameters.items()
        if (old := old_values[name]) != p.value
    ]
    header = ("Quantity", "rms before", "rms after", "largest before", "largest after")
    return [
        Table("Errors", header, figures, "In percent, both on the points that are used now.", SECTION),
        Table("Parameters that changed", ("Name", "Before", "After", "Unit", "Change (%)"), changes, "", SECTION),
    ]


def overlaid(plot: Plot, other: Plot) -> Plot:
    """The plot with the model's lines of another in dashes, at the biases that it has itself."""
    biases = {trace.bias for trace in plot.traces}
    dashes = [replace(t, style="before") for t in other.traces if t.style == "modelled" and t.bias in biases]
    return replace(plot, traces=[*plot.traces, *dashes])
