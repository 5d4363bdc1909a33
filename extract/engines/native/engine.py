"""Joins the traced model, the DC solver and the small-signal analysis into an engine."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from extract.base.arrays import Floats
from extract.data.setup import Setup
from extract.engines import Response, Simulation, Solution
from extract.engines.native import imported, newton, solver
from extract.engines.native.graph import Graph, trace
from extract.engines.native.small_signal import SmallSignal
from extract.models import Instance, Model, Values

if TYPE_CHECKING:
    from extract.engines.native.compiled import CompiledSolver

Sensitivity = Callable[[list[int]], tuple[Floats, Floats]]  # of the unknowns and the pins' currents, by parameters


@dataclass(frozen=True)
class NativeEngine:
    model: Model
    instance: Instance
    solve: Callable[[newton.Bias, Floats | None], newton.OperatingPoint] = solver.solve
    compiled: bool = False

    def prepare(self, setup: Setup) -> Simulation:
        return _Simulation(self, setup)

    def for_search(self) -> "NativeEngine":
        """The same engine with compiled code.

        Compiling takes longer than a whole local fit, so it is left to those who will evaluate very often. For an
        imported model it could take minutes, and its kernels have compiled code of their own.
        """
        return replace(self, compiled=self.solve is solver.solve and not self.model.source)


class _Simulation:
    """Starts each solve from the previous one."""

    def __init__(self, engine: NativeEngine, setup: Setup) -> None:
        self._engine, self._setup, model = engine, setup, engine.model
        geometry = [setup.geometry.get(name, np.full(len(setup), default)) for name, default in model.geometry.items()]
        self._surroundings = np.column_stack([setup.temperature, *geometry]).astype(float, order="C")
        self._index = {name: k for k, name in enumerate(model.by_name)}
        self._last: tuple[newton.Bias, Floats] | None = None
        self._trust: Counter[Graph] = Counter()  # batches by compiled code since it last failed a check

    def __call__(self, values: Values) -> Solution:
        return self.many([values])[0]

    def many(self, population: Sequence[Values]) -> list[Solution]:
        instance, solutions = self._engine.instance, []
        for graph, members in groupby(population, self._graph):
            shared = np.array([[*map(values.__getitem__, self._index), instance.tnom] for values in members], float)
            if fast := self._compiled_solver(graph):
                solutions += self._solve_compiled(fast, graph, shared)
            else:
                solutions += [self._solve(graph, row) for row in shared]
        return solutions

    def _graph(self, values: Values) -> Graph:
        model = self._engine.model
        present = model.present(values, self._engine.instance)
        return imported.trace(model, present, values) if model.source else trace(model, present)

    def _compiled_solver(self, graph: Graph) -> "CompiledSolver | None":
        if not self._engine.compiled or not len(self._setup):
            return None
        from extract.engines.native.compiled import solver_for

        return solver_for(graph)

    def _bias(self, graph: Graph, shared: Floats) -> tuple[newton.Bias, Floats | None]:
        """The equations to solve, and the last solution to start from if that was of the same circuit."""
        if self._last and self._last[0].graph is graph:
            return replace(self._last[0], shared=shared), self._last[1]
        setup, sign = self._setup, self._engine.instance.polarity
        level, held = np.zeros((len(setup), graph.size)), np.zeros((len(setup), graph.size), bool)
        level[:, : graph.pins], held[:, : graph.pins] = sign * setup.level, ~setup.forces_current
        return newton.Bias(graph, shared, self._surroundings, level, held), None

    def _solve(self, graph: Graph, shared: Floats) -> Solution:
        bias, guess = self._bias(graph, shared)
        point = self._engine.solve(bias, guess)
        return self._solution(bias, point.x, point.f[:, : graph.pins], partial(newton.sensitivity, bias, point))

    def _solve_compiled(self, fast: "CompiledSolver", graph: Graph, population: Floats) -> list[Solution]:
        """The slower and surer methods get the points that the compiled ones could not solve.

        Compilers have bugs, so batches 1, 2, 4, 8... are checked. After a failure the count begins again.
        """
        first, guess = self._bias(graph, population[0])
        guess = np.full(first.level.shape, np.nan) if guess is None else guess
        unknowns, pin_currents = fast.solve(first, population, guess)
        self._trust[graph] += 1
        if self._trust[graph].bit_count() == 1 and not fast.is_right(first, unknowns[0], pin_currents[0]):
            del self._trust[graph]
            return [self._solve(graph, row) for row in population]
        solutions = []
        for shared, x, currents in zip(population, unknowns, pin_currents, strict=True):
            bias = replace(first, shared=shared)
            if len(failed := np.flatnonzero(np.isnan(x[:, 0]))):
                rescued = self._engine.solve(bias[failed], None)
                x[failed], currents[failed] = rescued.x, rescued.f[:, : graph.pins]
            solutions.append(self._solution(bias, x, currents, partial(fast.differentiate, bias, x)))
        return solutions

    def _solution(self, bias: newton.Bias, x: Floats, currents: Floats, sensitivity: Sensitivity) -> Solution:
        setup, sign, pins = self._setup, self._engine.instance.polarity, bias.graph.pins
        self._last = bias, x
        with np.errstate(all="ignore"):
            ac = None if setup.freq is None else SmallSignal(bias, x, setup.freq, setup.ports)
        no_y = np.empty((len(setup), 0, 0, 0), complex)

        def derivatives(names: Sequence[str]) -> Response:
            wanted = [self._index[name] for name in names]
            with np.errstate(all="ignore"):
                dx, di = sensitivity(wanted)
                dy = ac.derivatives(dx, wanted) if ac else no_y[None]
            return Response(sign * dx[:, :pins].transpose(2, 0, 1), sign * di.transpose(2, 0, 1), dy)

        return Solution(Response(sign * x[:, :pins], sign * currents, ac.y if ac else no_y), derivatives)
