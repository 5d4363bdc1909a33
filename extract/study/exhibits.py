"""A study's tables and plots."""

from collections.abc import Iterator, Sequence

import numpy as np

from extract.base.findings import Plot, Table, Trace
from extract.study.results import SAME_MINIMUM, Study

COMPARISON = "Comparison"
TORNADO = "Tornado plots"
PARAMETERS = "Parameters"
BINS = 24
TINY = 1e-300  # An objective of zero has no logarithm, so it is drawn here.


def exhibits(study: Study) -> list[Plot | Table]:
    return [comparison(study), _success(study), _histogram(study), *_tornadoes(study), *_values(study)]


def comparison(study: Study) -> Table:
    header = ("Optimizer", "Runs", "Successes", "Best objective", "Median objective", "Evaluations", "Until success")
    rows = [(name, *study.summary(name).values()) for name in study.trials]
    caption = (
        f"A run succeeds if it comes within {100 * (SAME_MINIMUM - 1):.0f} % of the least objective that any run or "
        "the recipe's own extraction reached. Evaluations and seconds are medians; an exact Jacobian counts as two."
    )
    return Table("Optimizers", (*header, "Seconds"), rows, caption, COMPARISON)


def _success(study: Study) -> Plot:
    traces, most = [], max(trial.evaluations for trial in study.all_trials)
    for name, trials in study.trials.items():
        needed = sorted(count for trial in trials if (count := study.evaluations_to_success(trial)) is not None)
        share = 100 * np.arange(len(needed) + 1) / len(trials)
        traces.append(Trace(name, np.repeat([1, *needed, most], 2)[1:-1], np.repeat(share, 2), "modelled"))
    return Plot(
        "Success against evaluations", "evaluations", "runs that have succeeded (%)", traces, "x", section=COMPARISON
    )


def _exponents(study: Study) -> dict[str, list[float]]:
    return {name: [float(np.log10(max(t.objective, TINY))) for t in trials] for name, trials in study.trials.items()}


def _histogram(study: Study) -> Plot:
    exponents = _exponents(study)
    known = [value for values in exponents.values() for value in values if value < np.inf]
    edges, traces = np.linspace(min(known) - 0.1, max(known) + 0.1, BINS + 1), []
    width = (edges[1] - edges[0]) / len(exponents)  # side by side, so that equal counts do not hide each other
    for k, (name, values) in enumerate(exponents.items()):
        x = edges[:-1, None] + width * (k + np.array([0.1, 0.1, 0.9, 0.9]))
        y = np.outer(np.histogram(values, edges)[0], [0, 1, 1, 0])
        traces.append(Trace(name, x.ravel(), y.ravel(), "modelled"))
    return Plot("Histogram of the objective", "log10 objective", "runs", traces, section=COMPARISON)


def _tornadoes(study: Study) -> Iterator[Plot]:
    exponents = _exponents(study)
    for p in study.parameters:
        traces = [
            Trace(name, np.array([trial.parameters[p.name] for trial in trials]), np.array(exponents[name]))
            for name, trials in study.trials.items()
        ]
        label = p.name.upper() + (f" ({p.unit})" if p.unit else "")
        yield Plot(p.name.upper(), label, "log10 objective", traces, "x" if p.log else "", section=TORNADO)


def _values(study: Study) -> Iterator[Table]:
    best, scatter = study.best, study.scatter
    unknown: tuple[float | None, float | None] = None, None
    rows: list[Sequence[str | float | None]] = [
        (p.name.upper(), p.unit, p.lower, p.upper, best.parameters[p.name], *(scatter.get(p.name) or unknown))
        for p in study.parameters
    ]
    header = ("Name", "Unit", "Lower bound", "Upper bound", "Best run", "Median", "Scatter (%)")
    caption = "Median and scatter are over the successful runs. A parameter that scatters widely is weakly determined."
    yield Table("Values", header, rows, caption, PARAMETERS)
    errors = [(name, *figures) for name, figures in best.errors.items()]
    yield Table("Errors of the best run", ("Quantity", "rms (%)", "average (%)", "largest (%)"), errors, "", PARAMETERS)
