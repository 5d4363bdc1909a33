"""Y-parameters at solved operating points, and their derivatives by the adjoint method."""

import math

import numpy as np

from extract.base.arrays import Complexes, Floats
from extract.engines.native import runtime
from extract.engines.native.graph import Graph
from extract.engines.native.newton import TINY, Bias, solve_stack


class SmallSignal:
    """The Y-parameters at the operating points `x`. The pins that are not ports are grounded."""

    def __init__(self, bias: Bias, x: Floats, freq: Floats, ports: tuple[int, ...]) -> None:
        self._bias, self._inputs, self._freq, self._ports = bias, bias.inputs(x), freq, list(ports)
        self._values = bias.graph.ac(self._inputs, bias.shared)[0][..., 0]
        self.y = self._admittances(slopes=False)

    def derivatives(self, dx: Floats, parameters: list[int]) -> Complexes:
        """dY [parameter, point, frequency, port, port], given how the operating point moves."""
        rates = self._bias.graph.ac_rates(self._inputs, self._bias.shared, parameters, dx)
        slopes = self._admittances(slopes=True).reshape(*self._values.shape, math.prod(self.y.shape[1:]))
        # A real product takes half the time. The parameters end up side by side in memory, as a Jacobian has them.
        dy = (rates.swapaxes(1, 2) @ slopes.view(float)).view(complex).swapaxes(1, 2).copy()
        return dy.transpose(2, 0, 1).reshape(len(parameters), *self.y.shape)

    def _admittances(self, slopes: bool) -> Complexes:
        """Y, or its `slopes` by the matrix's entries and the delays: [point, value, frequency, port, port]."""
        graph, ports = self._bias.graph, self._ports
        if library := runtime.library():
            return library.admittances(graph.size, graph.pins, ports, graph.ac_places, self._freq, self._values, slopes)
        return _in_numpy(graph, ports, self._freq, self._values, slopes)


def _in_numpy(graph: Graph, ports: list[int], freq: Floats, values: Floats, slopes: bool) -> Complexes:
    (rows, columns, terms), count, jw = graph.ac_places, len(values), 2j * np.pi * freq
    entries, delays = values[:, : len(terms)], values[:, len(terms) :]
    factors = np.ones((count, len(freq), 2 + delays.shape[1]), complex)
    factors[..., 1] = jw
    factors[..., 2:] = np.exp(-jw[:, None] * delays[:, None, :])
    by_term = np.zeros((count, factors.shape[-1], graph.size**2), complex)
    by_term[:, terms, rows * graph.size + columns] = entries
    matrix = (factors @ by_term).reshape(count, len(freq), graph.size, graph.size)
    voltages = _driven(matrix, graph.pins, ports)
    if not slopes:
        return matrix[..., ports, :] @ voltages
    adjoint = _driven(matrix.swapaxes(-1, -2), graph.pins, ports).swapaxes(1, 2)[:, rows]
    driven = voltages.swapaxes(1, 2)[:, columns] * factors.swapaxes(1, 2)[:, terms, :, None]
    result = np.empty((*values.shape, len(freq), len(ports), len(ports)), complex)
    np.multiply(adjoint[..., :, None], driven[..., None, :], out=result[:, : len(terms)])
    for k in range(delays.shape[1]):
        own = np.flatnonzero(terms == 2 + k)
        result[:, len(terms) + k] = np.einsum("pe,pefab,f->pfab", entries[:, own], result[:, own], -jw)
    return result


def _driven(matrix: Complexes, pins: int, ports: list[int]) -> Complexes:
    """The unknowns [point, frequency, unknown, port] with one volt at each port in turn."""
    x = np.zeros((*matrix.shape[:-1], len(ports)), complex)
    x[..., ports, range(len(ports))] = 1
    if matrix.shape[-1] > pins:
        inner = matrix[..., pins:, pins:] + TINY * np.eye(matrix.shape[-1] - pins)
        x[..., pins:, :] = solve_stack(inner, -matrix[..., pins:, ports])
    return x
