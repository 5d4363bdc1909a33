"""Y-parameters at solved operating points, and their derivatives by the adjoint method."""

import math

import numpy as np

from extract.base.arrays import Complexes, Floats
from extract.engines.native.newton import TINY, Bias, solve_stack


class SmallSignal:
    def __init__(self, bias: Bias, x: Floats, freq: Floats, ports: tuple[int, ...]) -> None:
        graph = bias.graph
        self._bias, self._inputs, self._ports = bias, bias.inputs(x), list(ports)
        rows, columns, terms = graph.ac_places
        values = graph.ac(self._inputs, bias.shared)[0][..., 0]
        self._entries, delays = values[:, : len(terms)], values[:, len(terms) :]
        self._jw = 2j * np.pi * freq
        factors = np.ones((len(x), len(freq), 2 + delays.shape[1]), complex)
        factors[..., 1] = self._jw
        factors[..., 2:] = np.exp(-self._jw[:, None] * delays[:, None, :])
        self._factors = factors

        by_term = np.zeros((len(x), factors.shape[-1], graph.size**2), complex)
        by_term[:, terms, rows * graph.size + columns] = self._entries
        self._matrix = (factors @ by_term).reshape(len(x), len(freq), graph.size, graph.size)
        self._voltages = self._driven(self._matrix)
        self.y: Complexes = self._matrix[..., self._ports, :] @ self._voltages

    def _driven(self, matrix: Complexes) -> Complexes:
        """The unknowns [point, frequency, unknown, port] with one volt at each port in turn."""
        pins = self._bias.graph.pins
        x = np.zeros((*matrix.shape[:-1], len(self._ports)), complex)
        x[..., self._ports, range(len(self._ports))] = 1
        if matrix.shape[-1] > pins:
            inner = matrix[..., pins:, pins:] + TINY * np.eye(matrix.shape[-1] - pins)
            x[..., pins:, :] = solve_stack(inner, -matrix[..., pins:, self._ports])
        return x

    def derivatives(self, dx: Floats, parameters: list[int]) -> Complexes:
        """dY [parameter, point, frequency, port, port], given how the operating point moves."""
        graph = self._bias.graph
        rows, columns, terms = graph.ac_places
        total = graph.ac_rates(self._inputs, self._bias.shared, parameters, dx)

        adjoint = self._driven(self._matrix.swapaxes(-1, -2)).swapaxes(-1, -2)[..., rows]
        driven = self._voltages.swapaxes(-1, -2)[..., columns] * self._factors[:, :, None, terms]
        by_entry = adjoint[:, :, :, None, :] * driven[:, :, None, :, :]
        count = len(dx)
        by_entry = by_entry.reshape(count, math.prod(self.y.shape[1:]), len(terms))
        in_delay = self._entries[:, :, None] * (terms[:, None] == np.arange(2, self._factors.shape[-1]))
        by_delay = by_entry @ in_delay * -np.repeat(self._jw, len(self._ports) ** 2)[:, None]
        dy = np.concatenate([by_entry, by_delay], axis=-1) @ total
        return np.moveaxis(dy, -1, 0).reshape(len(parameters), *self.y.shape)
