"""How well the finished model fits all the selected points."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from extract.base.arrays import Array
from extract.base.findings import Caveat, Fault, Finding
from extract.engines import Engine
from extract.fitting.objective import Simulator
from extract.fitting.terms import UNSOLVED, Term, build_terms
from extract.models import Values
from extract.workflow.conclusion.by_size import error_table
from extract.workflow.conclusion.residuals import residual_plots
from extract.workflow.conclusion.usage import Usage
from extract.workflow.preparation import Prepared
from extract.workflow.results.result import Check, ErrorFigure
from extract.workflow.strategy import Criterion

FAR_OFF = 30.0  # An rms error of more percent deserves a warning, even where there is no criterion.


class Assessment:
    """Compares a model with every point of some data sets, where a fit uses only a sample."""

    def __init__(self, prepared: Prepared, engine: Engine, data_sets: Sequence[str]) -> None:
        strategy, self._specimen, self.data_sets = prepared.strategy, prepared.specimen, data_sets
        all_terms = [
            term
            for key in data_sets
            for term in build_terms(self._specimen.vocabulary, strategy.data[key], prepared.data[key], strategy.norm)
        ]
        self.terms = [term for term in all_terms if len(term.measured)]
        self.names = list(dict.fromkeys(term.name for term in self.terms))
        self._simulator = Simulator(engine, [term.block for term in self.terms])
        self.usage = Usage(prepared, data_sets, all_terms)

    @property
    def temperatures(self) -> tuple[float, float]:
        """The lowest and the highest temperature at which the model is compared."""
        celsius = np.concatenate([term.block.points.temperature for term in self.terms])
        return float(celsius.min()), float(celsius.max())

    def errors(self, values: Values) -> dict[str, ErrorFigure]:
        """The rms and the largest error of each compared quantity. A point that cannot be solved counts as far off."""
        figures = {}
        for name, own in self._by_name(values).items():
            errors = np.abs(np.concatenate(list(own.values())))
            errors = np.where(np.isfinite(errors), errors, 100 * UNSOLVED)
            figures[name] = ErrorFigure(float(np.sqrt(np.mean(errors**2))), float(errors.max()), len(errors))
        return figures

    def residuals(self, values: Values) -> Iterator[Finding]:
        """Yields the plots of each quantity's errors, and the table of errors by size."""
        by_name = self._by_name(values)
        for name, own in by_name.items():
            if unsolved := sum(np.count_nonzero(~np.isfinite(errors)) for errors in own.values()):
                yield Fault("unsolved", f"the model could not be solved at {unsolved} points of {name}")
            yield from residual_plots(self._specimen.model, name, own)
        yield from error_table(self._specimen, {term: e for own in by_name.values() for term, e in own.items()})

    def _by_name(self, values: Values) -> dict[str, dict[Term, Array]]:
        """Each term's errors in percent, under the name of its quantity."""
        responses, _ = self._simulator(self._specimen.model.complete(values))
        return {
            name: {term: 100 * term.relative_errors(responses[term.block]) for term in self.terms if term.name == name}
            for name in self.names
        }


def judge(
    criteria: Mapping[str, Criterion], errors: Mapping[str, ErrorFigure]
) -> tuple[tuple[Check, ...], list[Finding]]:
    """A check for each limit of the criteria, and a warning of large errors that none of them covers."""
    checks = tuple(
        Check(name, figure, limit, getattr(errors[name], figure) if name in errors else None)
        for name, criterion in criteria.items()
        for figure in ("rms", "max")
        if (limit := getattr(criterion, figure)) is not None
    )
    far = ", ".join(f"{name} ({e.rms:.0f} %)" for name, e in errors.items() if name not in criteria and e.rms > FAR_OFF)
    text = f"the card is far off in {far}, which no criterion covers. Do not rely on it there"
    return checks, [Caveat("far-off", text)] if far else []
