"""The graph of a model that was read from a source. It may have ten thousand operations and a hundred parameters."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import ClassVar

import casadi
import numpy as np

from extract.base.arrays import Floats
from extract.engines.native.graph import Graph, Structure
from extract.engines.native.kernel import Kernel
from extract.models import Model, Values
from extract.models.circuit import Expr


class ImportedGraph(Graph):
    """A graph with forward derivatives, which never take a NaN from the side of a condition that does not hold.

    Only the gradient of the DC equations is taken in reverse, where one pass serves all parameters.
    """

    declares_junctions = False
    _differentiation: ClassVar[dict[str, bool]] = {"allow_reverse": False}

    def dc_rates(self, inputs: Floats, shared: Floats, parameters: list[int]) -> Floats:
        """Takes the derivatives in reverse, and again forward at the points where that gave NaN."""
        rates = super().dc_rates(inputs, shared, parameters)
        spoilt = ~np.isfinite(rates).all(axis=(1, 2)) & np.isfinite(inputs[:, 0])
        if spoilt.any():
            still = np.zeros((np.count_nonzero(spoilt), self.size, len(parameters)))
            rates[spoilt] = _one_by_one(self._dc_along, inputs[spoilt], shared, parameters, still)
        return rates

    def ac_rates(self, inputs: Floats, shared: Floats, parameters: list[int], dx: Floats) -> Floats:
        """Takes one parameter at a time, since a graph of all second derivatives would have millions of operations."""
        if not parameters:
            return np.empty((len(inputs), self._small_signal[0].shape[0], 0))
        return _one_by_one(self._ac_along, inputs, shared, parameters, dx)

    @cached_property
    def _dc_along(self) -> Kernel:
        return self._along("dc", lambda: self._static)

    @cached_property
    def _ac_along(self) -> Kernel:
        return self._along("ac", lambda: self._ac_values)

    def _along(self, name: str, outputs: Callable[[], Expr]) -> Kernel:
        """The derivative in one direction, whose two parts come before a point's inputs and after the shared ones."""
        dx, dp = casadi.SX.sym("dx", self.size), casadi.SX.sym("dp", self._shared.shape[0])
        return Kernel(
            casadi.vertcat(dx, self._per_point),
            casadi.vertcat(self._shared, dp),
            lambda: [casadi.jtimes(outputs(), casadi.vertcat(self._x, self._shared), casadi.vertcat(dx, dp))],
            f"{name} along a direction of {self._fingerprint}",
            moving=2 * self.size,
        )


def _one_by_one(along: Kernel, inputs: Floats, shared: Floats, parameters: list[int], dx: Floats) -> Floats:
    """The derivatives by each parameter in turn, while the unknowns move by `dx`: [point, output, parameter]."""
    directions = np.eye(len(shared))[parameters]
    rates = [along(np.hstack([dx[..., k], inputs]), np.r_[shared, dp])[0] for k, dp in enumerate(directions)]
    return np.concatenate(rates, axis=-1)


_graph_of = lru_cache(maxsize=8)(ImportedGraph)


def trace(model: Model, present: frozenset[str], values: Values) -> Graph:
    """The model's graph, with the held parameters as numbers. What they switch off is then not in it."""
    return _graph_of(Structure.of(model, present, tuple((p.name, values[p.name]) for p in model.parameters if p.held)))
