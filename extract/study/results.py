"""What a study found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from extract.fitting.optimizers import Figures
from extract.models import Parameter
from extract.workflow.results.as_json import finite

SAME_MINIMUM = 1.1  # times the least objective known for a run's data
EXACT = 1e-12  # of the objective at a start: what is left below this is rounding


@dataclass(frozen=True)
class Trial:
    """One run of one optimizer. If every evaluation failed, the objective is infinite."""

    number: int
    objective: float
    evaluations: int
    parameters: Mapping[str, float]
    errors: Mapping[str, Figures]
    reason: str
    seconds: float
    history: tuple[tuple[int, float], ...]


@dataclass(frozen=True)
class Study:
    recipe: str
    stage: str
    sources: tuple[str, ...]
    parameters: Sequence[Parameter]  # the free ones
    held: Mapping[str, float]
    disturb: float  # percent
    seed: int
    trials: Mapping[str, Sequence[Trial]]  # by optimizer
    references: Sequence[Trial]  # from the recipe's own values: one, or with disturbed data one for each run
    warnings: tuple[str, ...] = ()

    @property
    def all_trials(self) -> list[Trial]:
        return [trial for trials in self.trials.values() for trial in trials]

    @property
    def best(self) -> Trial:
        return min(self.all_trials, key=lambda trial: trial.objective)

    def _data_of(self, trial: Trial) -> int:
        return trial.number if self.disturb else 0

    @cached_property
    def _thresholds(self) -> dict[int, float]:
        least: dict[int, float] = {}
        for trial in (*self.references, *self.all_trials):
            least[self._data_of(trial)] = min(least.get(self._data_of(trial), np.inf), trial.objective)
        first = min((trial.history[0][1] for trial in self.all_trials if trial.history), default=0.0)
        return {data: max(SAME_MINIMUM * objective, EXACT * min(first, 1)) for data, objective in least.items()}

    def evaluations_to_success(self, trial: Trial) -> int | None:
        """The evaluations that it took to come near the least objective known for the data; None if it never did."""
        threshold = self._thresholds[self._data_of(trial)]
        return next((count for count, cost in trial.history if cost <= threshold), None)

    @property
    def successes(self) -> list[Trial]:
        return [trial for trial in self.all_trials if self.evaluations_to_success(trial) is not None]

    @property
    def verdict(self) -> str:
        def merit(name: str) -> tuple[float, float]:
            summary = self.summary(name)
            return -(summary["successes"] or 0) / len(self.trials[name]), summary["median_evaluations"] or 0

        if not self.successes:
            return "No run came near the objective that the recipe's own extraction reaches"
        winner = min(self.trials, key=merit)
        told = "{successes} of {runs} runs, with a median of {median_evaluations} evaluations"
        lost = sum(self.evaluations_to_success(trial) is None for trial in self.references) > len(self.references) / 2
        better = ". That minimum is better than the one that the recipe's own extraction finds" if lost else ""
        return f"Best: {winner} found the least objective in {told.format(**self.summary(winner))}{better}"

    @property
    def scatter(self) -> dict[str, tuple[float, float]]:
        """Each parameter's median over the successful runs, and its standard deviation in percent of that."""
        if len(successes := self.successes) < 2:
            return {}
        values = {p.name: np.array([trial.parameters[p.name] for trial in successes]) for p in self.parameters}
        with np.errstate(all="ignore"):
            return {
                name: (float(np.median(v)), float(100 * v.std(ddof=1) / abs(np.median(v))))
                for name, v in values.items()
            }

    def summary(self, optimizer: str) -> dict[str, float | None]:
        trials = self.trials[optimizer]
        needed = [count for trial in trials if (count := self.evaluations_to_success(trial)) is not None]
        return {
            "runs": len(trials),
            "successes": len(needed),
            "best_objective": min(trial.objective for trial in trials),
            "median_objective": float(np.median([trial.objective for trial in trials])),
            "median_evaluations": round(float(np.median([trial.evaluations for trial in trials]))),
            "median_evaluations_to_success": round(float(np.median(needed))) if needed else None,
            "median_seconds": float(np.median([trial.seconds for trial in trials])),
        }

    def to_json(self) -> dict[str, object]:
        """The content of `study.json`."""
        content = {key: getattr(self, key) for key in ("recipe", "stage", "sources", "disturb", "seed", "warnings")}
        content |= {
            "bounds": {p.name: (p.lower, p.upper) for p in self.parameters},
            "held": dict(self.held),
            "summary": {name: self.summary(name) for name in self.trials},
            "scatter": {name: {"median": median, "percent": part} for name, (median, part) in self.scatter.items()},
            "optimizers": {name: list(map(self._entry, trials)) for name, trials in self.trials.items()},
        }
        return finite(content)

    def _entry(self, trial: Trial) -> dict[str, object]:
        plain = {key: getattr(trial, key) for key in ("objective", "evaluations", "parameters", "reason")}
        errors = {name: figures._asdict() for name, figures in trial.errors.items()}
        return plain | {"success": self.evaluations_to_success(trial) is not None, "errors": errors}
