"""Before and after, when an extraction starts from an earlier result."""

from collections.abc import Mapping, Sequence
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


def overlay(before: Sequence[Plot], after: Sequence[Plot]) -> list[Plot]:
    return [
        replace(new, traces=[*new.traces, *(replace(t, style="before") for t in old.traces if t.style == "modelled")])
        for old, new in zip(before, after, strict=True)
    ]
