"""Finds a typical device, and makes its result the start for all the others."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Note
from extract.base.settings import Value
from extract.data.measurement import DEVICE, Run
from extract.lots.screening import WORSE
from extract.workflow import session
from extract.workflow.results.earlier import Earlier, read_earlier
from extract.workflow.results.result import Result
from extract.workflow.strategy import Strategy
from extract.workflow.tuning import Tuning

ALONE = Note("fitted-alone", "Fitted on its own: it is too unlike the typical device")


def by_typicality(runs: Sequence[Run]) -> list[int]:
    """The indices of the runs, starting with the one whose readings lie nearest to the others'."""
    prints = [_fingerprint(run) for run in runs]
    keys = sorted({key for one in prints for key in one})
    table = np.array([[one.get(key, np.nan) for key in keys] for one in prints]).reshape(len(runs), len(keys))
    distances = np.abs(table[:, None] - table[None])  # in decades, as [run, other run, column]
    lacking = np.isnan(table)[:, None] & ~np.isnan(table)[None]
    distances = np.where(lacking, 1, np.nan_to_num(distances))  # A sweep that a run lacks counts as a decade.
    return np.argsort(distances.sum(axis=(1, 2)), kind="stable").tolist()


def _fingerprint(run: Run) -> dict[str, float]:
    """The size of each measured column, in decades. Names may differ from die to die, so the key is the set-up."""
    sizes = {}
    for m in run.measurements:
        for name, column in m.columns.items():
            good = np.abs(column.values[(column.flags == 0) & (column.values != 0)])
            if m.conditions.structure == DEVICE and not column.forced and len(good):
                key = name, list(m.columns), len(m), m.conditions.temperature, m.conditions.geometry
                sizes[repr(key)] = float(np.log10(np.quantile(good, 0.75)))
    return sizes


def free_parameters(typical: Result) -> list[str]:
    """The parameters that are fitted on every device.

    What the typical device's data leave open would only scatter, and hide the spread of the rest.
    """
    return [name for name, p in typical.parameters.items() if p.extracted and p.determined and not p.at_bound]


@dataclass(frozen=True)
class Following:
    """How the other devices are fitted: from the typical one's values, with its regions and the same effects on."""

    tuning: Tuning
    alone: Tuning  # as the user asked, for a device that has to be fitted on its own
    usual_errors: Mapping[str, float]  # the typical device's

    @classmethod
    def of(cls, typical: Result, asked: Tuning) -> "Following":
        tuning = alone = replace(asked, compare=False)
        if not asked.keeps_the_rest:
            free = free_parameters(typical)
            held = {name: p.value for name, p in typical.parameters.items() if p.extracted and name not in free}
            fix, freed = {**asked.fix, **held}, tuple(name for name in asked.free if name not in held)
            tuning = replace(alone, start=read_earlier(typical), fix=fix, free=freed, optimizer="", bounds_only=False)
        return cls(tuning, alone, {name: error.rms for name, error in typical.errors.items()})

    def going_on_from(self, earlier: Earlier | None) -> "Following":
        """Makes a device start from its own earlier result, where part of that is to be kept."""
        if not self.alone.keeps_the_rest:
            return self
        return replace(self, tuning=replace(self.tuning, start=earlier), alone=replace(self.alone, start=earlier))

    @property
    def digest(self) -> str:
        """A text that differs whenever the result may."""
        return repr([(replace(t, start=None), t.start and t.start.values) for t in (self.tuning, self.alone)])

    def fit(self, strategy: Strategy, run: Run, settings: Mapping[str, Value]) -> Result:
        """Fits one device.

        A device that is unlike the typical one may be sound, and gets the whole recipe before it is given up.
        """
        # Every bias of every device would take longer to draw than to fit, and make each report ten times as large.
        strategy = replace(strategy, plots={k: replace(p, every_bias=False) for k, p in strategy.plots.items()})
        result = session.fit(strategy, run, settings, tuning=self.tuning)
        failed = [check.name for check in result.checks if check.failed]
        if any(result.errors[name].rms > WORSE * self.usual_errors.get(name, 0) for name in failed):
            with suppress(InputError):
                if (alone := session.fit(strategy, run, settings, tuning=self.alone)).passed:
                    return alone.with_remarks_first(ALONE)
        if held := [name.upper() for name in self.tuning.fix if name not in self.alone.fix]:
            text = f"Held at the typical device's values: {', '.join(held)}"
            return result.with_remarks_first(Note("held-in-lot", text))
        return result
