"""Curves and errors for trial values, cheap enough to follow a slider."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from extract.base.findings import Plot
from extract.models import Values
from extract.workflow.conclusion.assembly import Views
from extract.workflow.preparation import Prepared
from extract.workflow.results.result import ErrorFigure
from extract.workflow.state import StageReport
from extract.workflow.tuning import parameter_values

Changes = Mapping[str, float | str]  # as users give them: in any case, and perhaps as `4.7k`


@dataclass(frozen=True)
class Preview:
    """A session at one moment. It keeps those values while the session goes on, and takes turns with it."""

    prepared: Prepared
    stages: Sequence[StageReport]  # in the recipe's order
    found: Values  # extracted or held
    views: Views
    turn: AbstractContextManager[Any]

    def values(self, changes: Changes) -> dict[str, float]:
        """Every parameter's value with these changes, which tied parameters follow."""
        return self.prepared.specimen.model.complete(self._trial(changes))

    def plots(
        self, changes: Changes, only: Collection[int] | None = None, biases: Collection[str] | None = ()
    ) -> list[Plot]:
        """The recipe's plots. `only` and `biases` choose among them as for `Drawing.plots`."""
        with self.turn:
            return self.views.drawing.plots(self._trial(changes), only, biases)

    def errors(self, changes: Changes) -> dict[str, ErrorFigure]:
        with self.turn:
            return self.views.assessment.errors(self._trial(changes))

    def _trial(self, changes: Changes) -> Values:
        return {**self.found, **parameter_values(self.prepared.specimen.model, changes)}
