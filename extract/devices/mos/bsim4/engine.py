"""Simulates the card in ngspice, guided by the equations of the channel's current.

A scalable card has a hundred parameters, and one pass backwards through the equations gives the slopes by all.
"""

from collections.abc import Sequence
from functools import cache, partial

import casadi
import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError
from extract.data.setup import Setup
from extract.devices.mos.bsim4 import equations
from extract.devices.mos.bsim4 import model as bsim4
from extract.devices.mos.layout import STRESS
from extract.engines import Response, Solution
from extract.engines.native.kernel import Kernel, fingerprint
from extract.engines.ngspice.engine import NgspiceEngine, Simulation
from extract.engines.ngspice.guided import Guide, GuidedSimulation
from extract.models import Instance, Model, Values
from extract.models.circuit import Expr, Symbols

NAMES = tuple(bsim4.MODEL.by_name)
_COLUMNS = {name: column for column, name in enumerate(NAMES, 1)}  # in a row that begins with the current
_WITHOUT_DC = {parameter.name for parameter in bsim4.CAPACITANCE}
_TURNED = {"vth0", "lvth0", "wvth0", "pvth0", "kvth0"}  # on a p-channel card these have the opposite sign


class Bsim4Engine(NgspiceEngine):
    def __init__(self, model: Model, instance: Instance) -> None:
        if not set(NAMES) <= set(model.by_name):
            raise InputError(f'the engine bsim4 is for the model bsim4; for {model.title} write engine = "ngspice"')
        super().__init__(model, instance)

    def prepare(self, setup: Setup) -> Simulation:
        plain = super().prepare(setup)
        if setup.freq is not None or setup.forces_current.any():
            return plain
        guide = partial(_guided, Channel(plain.fixture.setup, self.model, self.instance), setup.level)
        return GuidedSimulation(self, plain.fixture, Guide(guide, _traced()[1] | _WITHOUT_DC, pins=(0,)))


def _guided(channel: "Channel", voltages: Floats, values: Values) -> Solution:
    no_y = np.empty((len(voltages), 0, 0, 0), complex)

    def at_the_pins(current: Floats) -> Floats:
        i = np.zeros((voltages.shape[1], *current.T.shape)).T  # Each pin's slopes lie together, as the kernel's do.
        i[..., 0] = current
        np.negative(current, out=i[..., 2])
        return i

    def derivatives(names: Sequence[str]) -> Response:
        i = at_the_pins(channel.slopes(values, names)[1])
        return Response(np.broadcast_to(0.0, i.shape), i, no_y[None])

    return Solution(Response(voltages, at_the_pins(channel.slopes(values, ())[0]), no_y), derivatives)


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
        """The current, and [parameter, point] its derivatives. Those that the channel does not depend on are zero."""
        shared = np.array([*map(values.__getitem__, NAMES), self._instance.tnom, self._instance.polarity], float)
        kernel, columns = _traced()[0], [0, *(_COLUMNS.get(name, len(NAMES) + 1) for name in names)]
        rows = kernel.columns(tuple(columns))(self._inputs, shared)[0][:, 0]
        rows *= self._sign[:, None]
        return rows[:, 0], rows[:, 1:].T


@cache
def _traced() -> tuple[Kernel, frozenset[str]]:
    """A kernel for a row of the current, its derivatives and a zero; and the parameters that matter."""
    point, card = casadi.SX.sym("point", 8), {name: casadi.SX.sym(name) for name in NAMES}
    tnom, polarity = casadi.SX.sym("tnom"), casadi.SX.sym("polarity")
    turned = Symbols({name: polarity * symbol if name in _TURNED else symbol for name, symbol in card.items()})
    vgs, vds, vbs, width, length, sa, sb, celsius = casadi.vertsplit(point)
    device = equations.stressed(equations.sized(turned, width, length, celsius, tnom), width, length, sa, sb)
    current = equations.current(device, vgs, vds, vbs)
    shared = casadi.vertcat(*card.values(), tnom, polarity)

    def derive() -> list[Expr]:
        gradient = casadi.jacobian(current, casadi.vertcat(*card.values()))
        return [casadi.horzcat(current, gradient, casadi.SX(1, 1))]

    name = f"current, gradient and zero of {fingerprint([point, shared], [current])}"
    kernel = Kernel(point, shared, derive, name, moving=3)
    return kernel, frozenset(symbol.name() for symbol in casadi.symvar(current)) & frozenset(NAMES)
