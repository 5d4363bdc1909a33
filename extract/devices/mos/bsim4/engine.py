"""Simulates the card in ngspice, and takes the channel current's derivatives from its equations.

Finite differences cost a simulation for each parameter, and a scalable card has a hundred. One pass backwards through
the equations gives them all. Wherever the equations do not give ngspice's current, finite differences remain.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial

import casadi
import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError
from extract.data.setup import Setup
from extract.devices.mos.bsim4 import equations
from extract.devices.mos.bsim4 import model as bsim4
from extract.devices.mos.layout import STRESS
from extract.engines import Response, Solution
from extract.engines.native.kernel import Kernel
from extract.engines.ngspice.benches import Fixture
from extract.engines.ngspice.engine import NgspiceEngine, Simulation
from extract.models import Instance, Model, Values
from extract.models.circuit import Expr, Symbols

NAMES = tuple(bsim4.MODEL.by_name)
AGREEMENT = 0.02  # The equations' slopes are used if their current is within this part of ngspice's
MOST = 0.8  # at this part of the points.
_WITHOUT_DC = {parameter.name for parameter in bsim4.CAPACITANCE}
_TURNED = {"vth0", "lvth0", "wvth0", "pvth0", "kvth0"}  # on a p-channel card these have the opposite sign


class Bsim4Engine(NgspiceEngine):
    def __init__(self, model: Model, instance: Instance) -> None:
        if not set(NAMES) <= set(model.by_name):
            raise InputError(f'the engine bsim4 is for the model bsim4; for {model.title} write engine = "ngspice"')
        super().__init__(model, instance)

    def prepare(self, setup: Setup) -> Simulation:
        plain = super().prepare(setup)
        return plain if setup.freq is not None or setup.forces_current.any() else _Guided(self, plain.fixture)


class _Guided(Simulation):
    def __init__(self, engine: NgspiceEngine, fixture: Fixture) -> None:
        super().__init__(engine, fixture)
        self._channel = Channel(fixture.setup, engine.model, engine.instance)

    def many(self, population: Sequence[Values]) -> list[Solution]:
        solutions = zip(population, super().many(population), strict=True)
        return [replace(s, derivatives=partial(self._slopes, dict(values), s)) for values, s in solutions]

    def _slopes(self, values: Values, solution: Solution, names: Sequence[str]) -> Response:
        here, known = solution.response, [name for name in names if name in _traced()[2]]
        if not known:
            return solution.derivatives(names)
        current, slopes = self._channel.slopes(values, known)
        with np.errstate(all="ignore"):
            agrees = np.abs(current / here.i[:, 0] - 1) < AGREEMENT
        if agrees.mean() < MOST:
            return solution.derivatives(names)
        i = np.zeros((len(names), *here.i.shape))
        rows = [names.index(name) for name in known]
        i[rows, :, 0], i[rows, :, 2] = slopes, -slopes
        if others := [name for name in names if name not in known and name not in _WITHOUT_DC]:
            i[[names.index(name) for name in others]] = solution.derivatives(others).i
        return Response(np.broadcast_to(0.0, i.shape), i, np.empty((len(names), *here.y.shape), complex))


class Channel:
    """The current from drain to source at a set-up's points."""

    def __init__(self, setup: Setup, model: Model, instance: Instance) -> None:
        d, g, s, b = instance.polarity * setup.level.T
        source = np.minimum(d, s)
        sizes = [setup.geometry.get(key, np.full(len(setup), model.geometry[key])) for key in "wl"]
        sizes += [np.nan_to_num(setup.geometry.get(key, np.zeros(len(setup)))) for key in STRESS]
        self._inputs = np.column_stack([g - source, np.abs(d - s), b - source, *sizes, setup.temperature])
        self._sign, self._instance = instance.polarity * np.sign(d - s), instance

    def slopes(self, values: Values, names: Sequence[str]) -> tuple[Floats, Floats]:
        """The current, and [parameter, point] its derivatives."""
        shared = np.array([*map(values.__getitem__, NAMES), self._instance.tnom, self._instance.polarity], float)
        current, slopes = _kernel(tuple(names))(self._inputs, shared)
        return self._sign * current[:, 0, 0], self._sign * slopes[:, :, 0].T

    def all_slopes(self, values: Values, names: Sequence[str]) -> tuple[Floats, Floats]:
        """The same for any names, with zeros for those that the channel does not depend on."""
        known = [name for name in names if name in _traced()[2]]
        current, slopes = self.slopes(values, known or ["vth0"])
        spread = np.zeros((len(names), len(current)))
        spread[[names.index(name) for name in known]] = slopes[: len(known)]
        return current, spread


@cache
def _traced() -> tuple[Expr, Expr, dict[str, Expr], Expr]:
    """The inputs of a point, those that all points share, the parameters that matter, and the current."""
    point, card = casadi.SX.sym("point", 8), {name: casadi.SX.sym(name) for name in NAMES}
    tnom, polarity = casadi.SX.sym("tnom"), casadi.SX.sym("polarity")
    turned = Symbols({name: polarity * symbol if name in _TURNED else symbol for name, symbol in card.items()})
    vgs, vds, vbs, width, length, sa, sb, celsius = casadi.vertsplit(point)
    device = equations.stressed(equations.sized(turned, width, length, celsius, tnom), width, length, sa, sb)
    current = equations.current(device, vgs, vds, vbs)
    used = {name: symbol for name, symbol in card.items() if casadi.depends_on(current, symbol)}
    return point, casadi.vertcat(*card.values(), tnom, polarity), used, current


@lru_cache(maxsize=16)
def _kernel(names: tuple[str, ...]) -> Kernel:
    point, shared, used, current = _traced()
    return Kernel(point, shared, [current, casadi.gradient(current, casadi.vertcat(*map(used.get, names)))])
