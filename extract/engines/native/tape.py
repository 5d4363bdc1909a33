"""A CasADi function as a list of instructions, which `tape.c` runs for many points side by side.

Compiling a model's own code would take seconds, and a standard model's minutes. The interpreter is the same for every
model. It does the same operations as CasADi, and gives the same numbers.
"""

import io
from dataclasses import dataclass
from functools import cached_property

import casadi
import numpy as np

from extract.base.arrays import Array, Floats

_COSTLY = "exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor ceil log1p expm1 erf"
CALLS = {name.upper(): f"{name}(x)" for name in _COSTLY.split()} | {
    "POW": "pow(x, y)", "CONSTPOW": "pow(x, y)", "FMOD": "fmod(x, y)", "ATAN2": "atan2(x, y)", "HYPOT": "hypot(x, y)",
}  # fmt: skip
ARITHMETIC = {
    "ADD": "x + y", "SUB": "x - y", "MUL": "x * y", "DIV": "x / y", "NEG": "-x", "SQ": "x * x", "TWICE": "2 * x",
    "INV": "1 / x", "SQRT": "sqrt(x)", "FABS": "fabs(x)", "COPYSIGN": "copysign(x, y)",
    "FMIN": "(x < y) | (y != y) ? x : y", "FMAX": "(x > y) | (y != y) ? x : y",
    "LT": "x < y ? 1. : 0.", "LE": "x <= y ? 1. : 0.", "EQ": "x == y ? 1. : 0.", "NE": "x != y ? 1. : 0.",
    "AND": "(x != 0) & (y != 0) ? 1. : 0.", "OR": "(x != 0) | (y != 0) ? 1. : 0.",
    "NOT": "x == 0 ? 1. : 0.", "IF_ELSE_ZERO": "x != 0 ? y : 0.", "SIGN": "x < 0 ? -1. : x > 0 ? 1. : x",
}  # fmt: skip
TRANSFERS = ("INPUT", "OUTPUT", "CONST")
CODES: dict[str, int] = {name: getattr(casadi, f"OP_{name}") for name in (*CALLS, *ARITHMETIC, *TRANSFERS)}
_INPUT, _OUTPUT, _CONST = (CODES[name] for name in TRANSFERS)

Step = tuple[int, int, int, int]  # the operation, its result, and its two operands


@dataclass(frozen=True, eq=False)
class Tape:
    """Instructions that fill a row for each point, in which the outputs follow each other as dense matrices.

    The first `steady` instructions depend only on the parameters, the temperature and the geometry. They are run again
    only where one of these changes.
    """

    instructions: Array  # [instruction, (operation, result, first operand, second operand)]
    constants: Floats
    steady: int
    registers: int
    moving: int  # So many of a point's inputs come before its temperature and geometry.
    shapes: Array  # [output, (rows, columns)]

    @cached_property
    def width(self) -> int:
        return int(self.shapes.prod(axis=1).sum())

    def to_bytes(self) -> bytes:
        file = io.BytesIO()
        for array in (self.instructions, self.constants, [self.steady, self.registers, self.moving], self.shapes):
            np.save(file, array)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Tape":
        file = io.BytesIO(content)
        instructions, constants, counts, shapes = (np.load(file, allow_pickle=False) for _ in range(4))
        steady, registers, moving = counts.tolist()
        return cls(instructions, constants, steady, registers, moving, shapes)


def record(function: casadi.Function, moving: int, places: list[int], shapes: list[tuple[int, int]]) -> Tape | None:
    """The tape of a function of a point's inputs and the shared ones; None if it has an operation that we lack.

    `places` says where in the row each element of the function's one output goes.
    """
    steady, varying, constants = _read(function, moving, places)
    if not {step[0] for step in (*steady, *varying)} <= set(CODES.values()):
        return None
    steps, registers = _allocate(steady, varying)
    instructions, sizes = np.array(steps, np.intc).reshape(-1, 4), np.array(shapes, np.intp).reshape(-1, 2)
    return Tape(instructions, np.array(constants, float), len(steady), registers, moving, sizes)


def _read(function: casadi.Function, moving: int, places: list[int]) -> tuple[list[Step], list[Step], list[float]]:
    """The steady steps, the others, and the constants. Each value has the number of the instruction that makes it."""
    steady, varying, constants = list[Step](), list[Step](), list[float]()
    value_in, varies = dict[int, int](), set[int]()
    for k in range(function.n_instructions()):
        code, target = function.instruction_id(k), function.instruction_output(k)[-1]
        if code == _CONST:
            first = second = len(constants)
            constants.append(function.instruction_constant(k))
            is_steady = True
        elif code == _INPUT:
            first, second = function.instruction_input(k)
            is_steady = first == 1 or second >= moving
        else:
            operands = function.instruction_input(k)
            first, second = value_in[operands[0]], value_in[operands[-1]]
            is_steady = first not in varies and second not in varies
        if code == _OUTPUT:
            varying.append((code, places[target], first, first))
            continue
        value_in[target] = k
        (steady if is_steady else varying).append((code, k, first, second))
        if not is_steady:
            varies.add(k)
    return steady, varying, constants


def _allocate(steady: list[Step], varying: list[Step]) -> tuple[list[Step], int]:
    """The steps with registers in place of values, and the number of registers. The fewer, the better they are cached.

    Going backward, a value gets a register where it is last read, and frees it where it is made. A steady value that
    the other steps read keeps its register through all of them.
    """
    read = {value for code, _, *operands in varying if code != _INPUT for value in operands}
    register_of = {value: k for k, value in enumerate(step[1] for step in steady if step[1] in read)}
    count, free, steps = len(register_of), list[int](), list[Step]()
    for code, result, first, second in reversed([*steady, *varying]):
        if code != _OUTPUT:
            free.append(result := register_of.pop(result))
        if code not in (_INPUT, _CONST):
            for value in (first, second):
                if value not in register_of:
                    register_of[value], count = (free.pop(), count) if free else (count, count + 1)
            first, second = register_of[first], register_of[second]
        steps.append((code, result, first, second))
    return steps[::-1], count
