"""Simulates a HICUM/L2 card in ngspice, guided by the model's equations."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from extract.base.arrays import Array
from extract.data.setup import Setup
from extract.devices.bipolar.hicum import equations
from extract.devices.bipolar.models.parts import bipolar_model
from extract.engines import Response, Solution
from extract.engines import Simulation as AnySimulation
from extract.engines.native.engine import NativeEngine
from extract.engines.ngspice.engine import NgspiceEngine, Simulation
from extract.engines.ngspice.guided import Guide, GuidedSimulation
from extract.models import Parameter, Values

GUIDE = bipolar_model(
    title="HICUM/L2",
    parameters=tuple(Parameter(name, value, -np.inf, np.inf, "", "") for name, value in equations.DEFAULTS.items()),
    netlist=lambda values, instance: (),
    equations=equations.equations,
    switches=equations.SWITCHES,
)


class HicumEngine(NgspiceEngine):
    takes_any_card = True  # It leaves to ngspice what the guide does not follow.

    def prepare(self, setup: Setup) -> Simulation:
        plain = super().prepare(setup)
        if self.model.pins != GUIDE.pins:
            return plain
        native = NativeEngine(GUIDE, self.instance).prepare(setup)
        return GuidedSimulation(self, plain.fixture, Guide(partial(_simulate, native), self._covered, pins=(0, 1)))

    @cached_property
    def _covered(self) -> frozenset[str]:
        """The guide's parameters, and the recipe's variables, which reach the card only through ties."""
        values = dict.fromkeys(self.model.by_name, 1.0)
        card = self.card(values)
        return frozenset(name for name in values if name in GUIDE.by_name or self.card(values | {name: 2.0}) == card)


def _simulate(native: AnySimulation, values: Values) -> Solution:
    """Solves the guide. Its derivatives are zero by any parameter that it lacks."""
    solution = native({**equations.DEFAULTS, **values})

    def derivatives(names: Sequence[str]) -> Response:
        own = np.array([name in GUIDE.by_name for name in names], bool)
        slopes = solution.derivatives([name for name in names if name in GUIDE.by_name])

        def with_zeros(part: Array) -> Array:
            every = np.zeros((len(names), *part.shape[1:]), part.dtype)
            every[own] = part
            return every

        return Response(with_zeros(slopes.v), with_zeros(slopes.i), with_zeros(slopes.y))

    return Solution(solution.response, derivatives)
