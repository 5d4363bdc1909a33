"""Runs a large kernel's instructions in compiled code, for many points side by side.

Compiling a standard model's own code would take minutes. `tape.c` is the same for every model, so it is compiled once
and cached. It does the same operations in the same order as CasADi, and gives the same numbers.
"""

import ctypes
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import casadi
import numpy as np

from extract.base.arrays import Array, Floats
from extract.engines.native import compiler
from extract.engines.native.kernel import Kernel

WORTH_IT = 2000  # points; CasADi evaluates so many in the time that it takes to read its instructions
LANES = 32  # points that are computed side by side
_FUNCTIONS = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil fabs log1p expm1"
_IN_C = {name.upper(): f"{name}(x)" for name in _FUNCTIONS.split()} | {
    "ADD": "x + y", "SUB": "x - y", "MUL": "x * y", "DIV": "x / y", "NEG": "-x", "SQ": "x * x", "TWICE": "2 * x",
    "INV": "1 / x", "POW": "pow(x, y)", "CONSTPOW": "pow(x, y)", "FMOD": "fmod(x, y)", "ATAN2": "atan2(x, y)",
    "LT": "x < y ? 1. : 0.", "LE": "x <= y ? 1. : 0.", "EQ": "x == y ? 1. : 0.", "NE": "x != y ? 1. : 0.",
    "NOT": "x == 0 ? 1. : 0.", "IF_ELSE_ZERO": "x != 0 ? y : 0.", "SIGN": "x < 0 ? -1. : x > 0 ? 1. : x",
}  # fmt: skip
_CODES = {name: getattr(casadi, f"OP_{name}") for name in (*_IN_C, "INPUT", "OUTPUT", "CONST")}


@dataclass(frozen=True)
class _Tape:
    library: ctypes.CDLL
    instructions: Array  # [instruction, (operation, result, first operand, second operand)]
    constants: Floats
    registers: int

    def run(self, per_point: Floats, shared: Floats, width: int) -> Floats:
        packed, work = np.empty((len(per_point), width)), np.zeros((self.registers, LANES))
        inputs = (np.ascontiguousarray(array, float) for array in (per_point, shared))
        arrays = (self.instructions, self.constants, *inputs, packed, work)
        self.library.run(len(self.instructions), *per_point.shape, width, *(array.ctypes for array in arrays))
        return packed


class TapeKernel(Kernel):
    """A kernel that changes to compiled code once it has been used enough, if there is a compiler."""

    _points = 0
    _checked = False

    def _packed(self, per_point: Floats, shared: Floats) -> Floats:
        self._points += len(per_point)
        # All lanes cost as much as two points in CasADi.
        if self._points < WORTH_IT or len(per_point) < 3 or not self._tape:
            return super()._packed(per_point, shared)
        packed = self._tape.run(per_point, shared, self._width)
        if not self._checked:  # Compilers have bugs.
            self._checked, expected = True, super()._packed(per_point[:LANES], shared)
            if not np.allclose(packed[:LANES], expected, rtol=1e-9, atol=0, equal_nan=True):
                self._tape = None
                return super()._packed(per_point, shared)
        return packed

    @cached_property
    def _tape(self) -> _Tape | None:
        if not (library := _library()):
            return None
        function, rows, constants = self._function, [], list[float]()
        for k in range(function.n_instructions()):
            code, operands = function.instruction_id(k), function.instruction_input(k)
            if code == casadi.OP_CONST:
                operands = [len(constants)]
                constants.append(function.instruction_constant(k))
            rows.append((code, function.instruction_output(k)[-1], operands[0], operands[-1]))
        if not {row[0] for row in rows} <= set(_CODES.values()):
            return None
        return _Tape(library, np.array(rows, np.intc), np.array(constants), function.sz_w())


@cache
def _library() -> ctypes.CDLL | None:
    operations = " ".join(f"CASE({_CODES[name]}, {formula})" for name, formula in _IN_C.items())
    defined = {"LANES": LANES, "OPERATIONS": operations} | {name: _CODES[name] for name in ("INPUT", "OUTPUT", "CONST")}
    lines = [f"#define {name} {value}" for name, value in defined.items()]
    return compiler.build("\n".join([*lines, Path(__file__).with_name("tape.c").read_text("utf-8")]))
