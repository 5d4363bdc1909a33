"""ngspice with a guide: equations of our own that follow its device closely, and have exact derivatives.

Finite differences cost a simulation for each parameter. The guide gives all the slopes at once, and can stand in for
ngspice during a descent. Wherever it does not give what ngspice gives, ngspice does all the work.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from extract.base.arrays import Array
from extract.engines import Response, Solution
from extract.engines.ngspice.benches import Fixture
from extract.engines.ngspice.engine import NgspiceEngine, Simulation
from extract.models import Values

AGREEMENT = 0.02  # A guide is followed if it is within this part of ngspice
MOST = 0.8  # at this part of the points.
SMALL = 1e-3  # of the largest Y-parameter; so much of a difference in the others does not count


@dataclass(frozen=True)
class Guide:
    simulate: Callable[[Values], Solution]  # Its slopes by a parameter that it does not have are zero.
    covers: frozenset[str]  # the parameters that it has, and those that have no effect
    pins: tuple[int, ...]  # those whose currents it gives


class GuidedSimulation(Simulation):
    def __init__(self, engine: NgspiceEngine, fixture: Fixture, guide: Guide) -> None:
        super().__init__(engine, fixture)
        self._guide = guide
        self._last: tuple[Values, Response] | None = None  # of ngspice
        self._anchor: tuple[Values, Response, Response] | None = None  # the same, with the guide's response

    def many(self, population: Sequence[Values]) -> list[Solution]:
        solutions = super().many(population)
        self._last, self._anchor = (dict(population[-1]), solutions[-1].response), None
        return [
            Solution(solution.response, partial(self._slopes, dict(values), solution))
            for values, solution in zip(population, solutions, strict=True)
        ]

    def approximate(self, values: Values) -> Solution:
        """The guide's solution, corrected by how far it was off in the last simulation.

        It is a simulation after all if the guide is of no use for these values.
        """
        if self._last and not self._anchor:
            self._anchor = *self._last, self._guide.simulate(self._last[0]).response
        if not self._anchor:
            return self(values)
        before, simulated, guided = self._anchor
        moved = {name for name, value in values.items() if value != before[name]}
        if not (moved <= self._guide.covers and self._agrees(guided, simulated)):
            return self(values)
        solution = self._guide.simulate(values)
        if np.isnan(solution.response.i).sum() > np.isnan(guided.i).sum():
            return self(values)

        def derivatives(names: Sequence[str]) -> Response:
            return (solution if self._guide.covers.issuperset(names) else self(values)).derivatives(names)

        parts = (_corrected(*(getattr(r, part) for r in (solution.response, guided, simulated))) for part in "viy")
        return Solution(Response(*parts), derivatives)

    def _slopes(self, values: Values, simulated: Solution, names: Sequence[str]) -> Response:
        others = [name for name in names if name not in self._guide.covers]
        if len(others) == len(names):
            return simulated.derivatives(names)
        guided = self._guide.simulate(values)
        if not self._agrees(guided.response, simulated.response):
            return simulated.derivatives(names)
        slopes = guided.derivatives(names)
        if not others:
            return slopes
        rows, differences = [names.index(name) for name in others], simulated.derivatives(others)

        def merged(part: Array, simulated_rows: Array) -> Array:
            whole = np.broadcast_to(part, (len(names), *part.shape[1:])).copy()
            whole[rows] = simulated_rows
            return whole

        return Response(*(merged(getattr(slopes, part), getattr(differences, part)) for part in "viy"))

    def _agrees(self, guided: Response, simulated: Response) -> bool:
        """Whether the Y-parameters are alike at most points, or without any, the currents."""
        if simulated.y.size:
            slack = SMALL * np.abs(simulated.y).max(axis=(2, 3), keepdims=True)
            alike = _is_close(guided.y, simulated.y, slack).all(axis=(1, 2, 3))
        else:
            pins = list(self._guide.pins)
            alike = _is_close(guided.i[:, pins], simulated.i[:, pins]).all(axis=1)
        return bool(np.count_nonzero(alike) >= MOST * len(simulated.i))


def _is_close(guided: Array, simulated: Array, slack: Array | float = 0.0) -> Array:
    return np.abs(guided - simulated) <= AGREEMENT * np.abs(simulated) + slack


def _corrected(now: Array, guided: Array, simulated: Array) -> Array:
    """A small difference is taken for a factor. A large one is something that the guide lacks, such as a leakage."""
    with np.errstate(all="ignore"):
        return np.where(
            _is_close(guided, simulated) & (guided != 0), now * (simulated / guided), now - guided + simulated
        )
