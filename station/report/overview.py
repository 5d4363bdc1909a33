"""A page of plots of measurements, with no fit."""

from collections.abc import Sequence

from extract.base.errors import InputError
from extract.base.findings import Plot, warnings_in
from extract.data.measurement import Measurement, Run
from station.importing import without_pads
from station.listing import summary
from station.report.measurement import measurement_plots
from station.report.page import render

MAX_PLOTS = 400
MAX_VALUES = 3_000_000  # They make a page of some 40 MB.


def overview(run: Run) -> str:
    """Renders the page. Every measurement is described, and has plots for as long as there is room."""
    measurements, about_pads = with_pads_removed(run)
    sections, plots_left, values_left = [], MAX_PLOTS, MAX_VALUES
    for measurement in measurements:
        plots = measurement_plots(measurement) if min(plots_left, values_left) > 0 else None
        heading, *details = summary(measurement)
        sections.append((heading, "\n".join(details), plots))
        plots_left, values_left = plots_left - len(plots or ()), values_left - _values_in(plots or ())
    return render("overview.html", sections=sections, warnings=list(dict.fromkeys([*run.warnings, *about_pads])))


def with_pads_removed(run: Run) -> tuple[Sequence[Measurement], Sequence[str]]:
    """The measurements, de-embedded where the run has dummies for them, and warnings. Faulty data are still shown."""
    if not any(m.spectrum for m in run.measurements):
        return run.measurements, ()
    try:
        measurements, findings = without_pads(run.measurements)
    except InputError as error:
        return run.measurements, [f"nothing is de-embedded here: {error}"]
    # Someone who only looks at raw data has made no mistake, and the plots' titles say what they show.
    is_about_dummies = any(m.spectrum and not m.spectrum.has_pads for m in measurements)
    return measurements, warnings_in(findings) if is_about_dummies else ()


def _values_in(plots: Sequence[Plot]) -> int:
    return sum(len(trace.y) for plot in plots for trace in plot.traces)
