"""CasADi expressions evaluated over many points, straight into numpy arrays."""

from collections.abc import Sequence

import casadi
import numpy as np

from extract.base.arrays import Floats, Ints
from extract.models.circuit import Expr

_SIZE_BITS = 5  # a function for a new number of points is slow to make, so numbers are rounded up to so many bits


class Kernel:
    """A function of each point's inputs and of one shared parameter vector, giving dense matrices.

    Only structural non-zeros are computed.
    """

    def __init__(self, per_point: Expr, shared: Expr, outputs: Sequence[Expr]) -> None:
        self.per_point, self.shared, self.outputs = per_point, shared, outputs
        self._shapes = [output.shape for output in outputs]
        self._places: list[Ints] = []
        for output in outputs:
            rows, columns = output.sparsity().get_triplet()
            self._places.append(np.array(rows, np.intp) * output.shape[1] + np.array(columns, np.intp))
        packed = casadi.vertcat(*(casadi.vec(output.nz[:]) for output in outputs))
        self._function = casadi.Function("kernel", [per_point, shared], [packed], {"cse": True})
        self._width = packed.shape[0]
        self._mapped: dict[int, casadi.Function] = {}

    def __call__(self, per_point: Floats, shared: Floats) -> list[Floats]:
        """Evaluates the outputs. `per_point` is [point, input], and each result is [point, row, column]."""
        count, packed = len(per_point), self._packed(per_point, shared)
        results, start = [], 0
        for shape, places in zip(self._shapes, self._places, strict=True):
            dense = np.zeros((count, shape[0] * shape[1]))
            dense[:, places] = packed[:, start : start + len(places)]
            results.append(dense.reshape(count, *shape))
            start += len(places)
        return results

    def _packed(self, per_point: Floats, shared: Floats) -> Floats:
        """The non-zeros of all outputs: [point, non-zero]."""
        count = len(per_point)
        padded = count + -count % 2 ** max(count.bit_length() - _SIZE_BITS, 0)
        packed = np.empty((padded, self._width))
        if packed.size:
            inputs = np.empty((padded, per_point.shape[1]))
            inputs[:count], inputs[count:] = per_point, per_point[-1]
            buffer, evaluate = self._map(padded).buffer()
            buffer.set_arg(0, inputs.data)
            buffer.set_arg(1, shared.data)
            buffer.set_res(0, packed.data)
            evaluate()
        return packed[:count]

    def _map(self, count: int) -> casadi.Function:
        if count not in self._mapped:
            self._mapped[count] = self._function.map(count, [False, True], [False])
        return self._mapped[count]
