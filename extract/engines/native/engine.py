"""Joins the traced model, the DC solver and the small-signal analysis into an engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats
from extract.data.setup import Setup
from extract.engines import Response, Simulation, Solution
from extract.engines.native import imported, newton, solver
from extract.engines.native.graph import Graph, trace
from extract.engines.native.small_signal import SmallSignal
from extract.models import Instance, Model, Values


@dataclass(frozen=True)
class NativeEngine:
    """Solves a model's own equations, with `solve` for the DC operating points."""

    model: Model
    instance: Instance
    solve: Callable[[newton.Bias, Floats | None], newton.OperatingPoint] = solver.solve

    def prepare(self, setup: Setup) -> Simulation:
        return _Simulation(self, setup)


class _Simulation:
    """Simulates one set-up for any values. Each solve starts from the one before."""

    def __init__(self, engine: NativeEngine, setup: Setup) -> None:
        self._engine, self._setup, model = engine, setup, engine.model
        geometry = [setup.geometry.get(name, np.full(len(setup), default)) for name, default in model.geometry.items()]
        unstated = np.full(len(setup), np.nan)
        placement = [np.nan_to_num(setup.geometry.get(key, unstated), nan=model.layout[key]) for key in model.placement]
        self._surroundings = np.column_stack([setup.temperature, *geometry, *placement]).astype(float, order="C")
        self._index = {name: k for k, name in enumerate(model.by_name)}
        self._last: tuple[newton.Bias, Floats] | None = None

    def __call__(self, values: Values) -> Solution:
        shared = np.array([*map(values.__getitem__, self._index), self._engine.instance.tnom], float)
        bias, guess = self._bias(self._graph(values), shared)
        point = self._engine.solve(bias, guess)
        self._last = bias, point.x
        return self._solution(bias, point)

    def _graph(self, values: Values) -> Graph:
        model = self._engine.model
        present = model.present(values, self._engine.instance)
        return imported.trace(model, present, values) if model.source else trace(model, present)

    def _bias(self, graph: Graph, shared: Floats) -> tuple[newton.Bias, Floats | None]:
        """The equations to solve, and the last solution to start from if that was of the same circuit."""
        if self._last and self._last[0].graph is graph:
            return replace(self._last[0], shared=shared), self._last[1]
        setup, sign = self._setup, self._engine.instance.polarity
        level, held = np.zeros((len(setup), graph.size)), np.zeros((len(setup), graph.size), bool)
        level[:, : graph.pins], held[:, : graph.pins] = sign * setup.level, ~setup.forces_current
        return newton.Bias(graph, shared, self._surroundings, level, held), None

    def _solution(self, bias: newton.Bias, point: newton.OperatingPoint) -> Solution:
        """The response at the pins, turned from the n-type device to the real one."""
        setup, sign, pins = self._setup, self._engine.instance.polarity, bias.graph.pins
        with np.errstate(all="ignore"):
            ac = None if setup.freq is None else SmallSignal(bias, point.x, setup.freq, setup.ports)
        no_y = np.empty((len(setup), 0, 0, 0), complex)

        def derivatives(names: Sequence[str]) -> Response:
            wanted = [self._index[name] for name in names]
            with np.errstate(all="ignore"):
                dx, di = newton.sensitivity(bias, point, wanted)
                dy = ac.derivatives(dx, wanted) if ac else no_y[None]
            dv, di = (dx[:, :pins], di) if sign > 0 else (-dx[:, :pins], -di)
            return Response(dv.transpose(2, 0, 1), di.transpose(2, 0, 1), dy)

        return Solution(Response(sign * point.x[:, :pins], sign * point.f[:, :pins], ac.y if ac else no_y), derivatives)
