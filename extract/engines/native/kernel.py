"""CasADi expressions evaluated over many points, straight into numpy arrays."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from pathlib import Path

import casadi
import numpy as np

from extract.base import cache
from extract.base.arrays import Floats
from extract.engines.native import runtime
from extract.engines.native.tape import Tape, record
from extract.models.circuit import Expr

_SIZE_BITS = 5  # A function for a new number of points is slow to make, so numbers are rounded up to so many bits.
_TAPE = ".tape"


def fingerprint(inputs: Sequence[Expr], outputs: Sequence[Expr]) -> str:
    """A text that differs whenever the expressions do."""
    return cache.key_of(casadi.Function("fingerprint", list(inputs), [casadi.SX(o) for o in outputs]).serialize())


class Kernel:
    """A function of each point's inputs and of one shared parameter vector, giving dense matrices.

    Compiled code runs it if there is a C compiler, and else CasADi.
    """

    def __init__(
        self,
        per_point: Expr,
        shared: Expr,
        outputs: Sequence[Expr] | Callable[[], Sequence[Expr]],
        name: str = "",
        moving: int | None = None,
    ) -> None:
        """Takes the symbols and the outputs, or a function that derives the outputs when they are first needed.

        Deriving them can take longer than a fit. So with a `name`, which must differ whenever they do, their tape is
        kept in the cache.

        The first `moving` of a point's inputs change from one point to the next, and the others seldom do.
        """
        self._per_point, self._shared, self._given, self._name = per_point, shared, outputs, name
        self._moving = per_point.shape[0] if moving is None else moving
        self._is_simplified = False
        self._mapped: dict[int, casadi.Function] = {}
        self.columns = lru_cache(maxsize=8)(self._columns)

    def __call__(self, per_point: Floats, shared: Floats) -> list[Floats]:
        """Evaluates the outputs. `per_point` is [point, input], and each result is [point, row, column]."""
        library = runtime.library()
        rows = (
            library.run(self.tape, per_point, shared) if library and self.tape else self._by_casadi(per_point, shared)
        )
        results, start = [], 0
        for height, width in self._shapes:
            results.append(rows[:, start : start + height * width].reshape(len(rows), height, width))
            start += height * width
        return results

    def _columns(self, wanted: tuple[int, ...]) -> "Kernel":
        """The kernel that computes only these columns of the one output. Only a column of zeros may be named twice."""
        part = Kernel(self._per_point, self._shared, lambda: [self._outputs[0][:, list(wanted)]])
        part.tape, part._is_simplified = None, True
        if (library := runtime.library()) and self.tape:
            ((height, width),) = self._shapes
            places = np.add.outer(width * np.arange(height), np.array(wanted, int)).ravel()
            part.tape = library.pruned(self.tape, places, np.array([[height, len(wanted)]]))
        return part

    @cached_property
    def tape(self) -> Tape | None:
        """What the compiled library runs, or None if it cannot."""
        if not runtime.library():
            return None
        key = cache.key_of(self._name, casadi.__version__, cache.key_of_code(Path(__file__).parent))
        if self._name and (stored := cache.read(key, _TAPE)):
            return Tape.from_bytes(stored)
        tape = record(self._function, self._moving, self._places, [output.shape for output in self._outputs])
        if tape and self._name:
            cache.store(key, _TAPE, tape.to_bytes())
        return tape

    @cached_property
    def _outputs(self) -> list[Expr]:
        outputs = [casadi.SX(output) for output in (self._given() if callable(self._given) else self._given)]
        return outputs if self._is_simplified else casadi.cse(outputs)

    @cached_property
    def _shapes(self) -> list[tuple[int, int]]:
        return self.tape.shapes.tolist() if self.tape else [output.shape for output in self._outputs]

    @cached_property
    def _function(self) -> casadi.Function:
        """The CasADi function that gives the outputs' structural non-zeros as one vector."""
        packed = casadi.vertcat(*(casadi.vec(output.nz[:]) for output in self._outputs))
        return casadi.Function("kernel", [self._per_point, self._shared], [packed])

    @cached_property
    def _places(self) -> list[int]:
        """Where each non-zero lies in a row of the dense outputs."""
        places, start = list[int](), 0
        for output in self._outputs:
            rows, columns = output.sparsity().get_triplet()
            places += [start + row * output.shape[1] + column for row, column in zip(rows, columns, strict=True)]
            start += output.numel()
        return places

    def _by_casadi(self, per_point: Floats, shared: Floats) -> Floats:
        count = len(per_point)
        padded = count + -count % 2 ** max(count.bit_length() - _SIZE_BITS, 0)
        packed = np.empty((padded, len(self._places)))
        if packed.size:
            inputs = np.empty((padded, per_point.shape[1]))
            inputs[:count], inputs[count:] = per_point, per_point[-1]
            if padded not in self._mapped:
                self._mapped[padded] = self._function.map(padded, [False, True], [False])
            buffer, evaluate = self._mapped[padded].buffer()
            buffer.set_arg(0, inputs.data)
            buffer.set_arg(1, shared.data)
            buffer.set_res(0, packed.data)
            evaluate()
        rows = np.zeros((count, sum(height * width for height, width in self._shapes)))
        rows[:, self._places] = packed[:count]
        return rows
