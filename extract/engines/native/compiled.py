"""The engine's inner loops in C. One small library serves every model, so it is compiled once."""

import ctypes
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from extract.base.arrays import Array, Complexes, Floats, Mask
from extract.engines.native.tape import ARITHMETIC, CALLS, CODES, TRANSFERS, Tape


def source() -> str:
    """The library's C text, after the codes and formulas of the instructions."""
    defined: dict[str, object] = {name: CODES[name] for name in TRANSFERS}
    defined["OPERATIONS"] = " ".join(f"ARITHMETIC({CODES[name]}, {formula})" for name, formula in ARITHMETIC.items())
    defined["CALLS"] = " ".join(f"CALL({CODES[name]}, {formula})" for name, formula in CALLS.items())
    files = [Path(__file__).with_name(name).read_text("utf-8") for name in ("tape.c", "circuit.c")]
    return "\n".join([*(f"#define {name} {value}" for name, value in defined.items()), *files])


class _TapeInC(ctypes.Structure):
    _fields_ = (
        ("instructions", ctypes.c_void_p),
        ("constants", ctypes.c_void_p),
        *((name, ctypes.c_int) for name in ("length", "steady", "registers", "moving", "width")),
    )


class Compiled:
    """The library's functions, on arrays. `tape.c` and `circuit.c` say more about each."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self._library = library

    def run(self, tape: Tape, per_point: Floats, shared: Floats) -> Floats:
        """The tape's row for each point."""
        rows = np.zeros((len(per_point), tape.width))
        self._call("run", tape, *per_point.shape, _floats(per_point), _floats(shared), rows)
        return rows

    def pruned(self, tape: Tape, places: Array, shapes: Array) -> Tape:
        """The tape that gives only these places of the row, in this order, as outputs of these shapes."""
        instructions, new_place = tape.instructions.copy(), np.full(tape.width, -1)
        new_place[places] = np.arange(len(places))
        outputs = instructions[:, 0] == CODES["OUTPUT"]
        instructions[outputs, 1] = new_place[instructions[outputs, 1]]
        needed = outputs & (instructions[:, 1] >= 0)
        self._call("mark", tape, needed, np.zeros(tape.registers, bool))
        return replace(tape, instructions=instructions[needed], steady=int(needed[: tape.steady].sum()), shapes=shapes)

    def newton(
        self,
        tape: Tape,
        inputs: Floats,
        shared: Floats,
        level: Floats,
        held: Mask,
        junction_voltages: Floats,
        shunts: Floats | None,
        iterations: int,
        tolerance: float,
    ) -> tuple[Floats, Floats, Floats]:
        """The unknowns, f and df/dx; NaN at a point that did not converge."""
        count, size = level.shape
        x, f, jacobian = (np.full((count, *shape), np.nan) for shape in ((size,), (size,), (size, size)))
        numbers = *inputs.shape, len(junction_voltages), iterations, ctypes.c_double(tolerance)
        problem = np.array(inputs, float, order="C"), _floats(shared), _floats(level), np.ascontiguousarray(held, bool)
        aids = _floats(junction_voltages), None if shunts is None else _floats(shunts)
        self._call("newton", tape, *numbers, *problem, *aids, x, f, jacobian)
        return x, f, jacobian

    def respond(self, held: Mask, jacobian: Floats, rates: Floats, pins: int) -> tuple[Floats, Floats]:
        """The derivatives of the unknowns and of the pins' currents. `rates`, those of f, may be overwritten."""
        (count, size, cases), dx = rates.shape, _floats(rates)
        di = np.empty((count, pins, cases))
        self._call("respond", count, size, pins, cases, np.ascontiguousarray(held, bool), _floats(jacobian), dx, di)
        return dx, di

    def admittances(
        self, size: int, pins: int, ports: Sequence[int], places: Array, freq: Floats, values: Floats, slopes: bool
    ) -> Complexes:
        """Y [point, frequency, port, port], or its `slopes` by each of the values, [point, value, frequency, ...]."""
        (count, width), entries, shape = values.shape, places.shape[1], (len(freq), len(ports), len(ports))
        y = np.empty((count, *shape), complex)
        by_value = np.zeros((count, width, *shape), complex) if slopes else None
        numbers = count, size, pins, len(ports), len(freq), entries, width - entries
        indices = np.array(ports, np.intc), np.ascontiguousarray(places, np.intc)
        self._call("admittances", *numbers, *indices, _floats(2 * np.pi * freq), _floats(values), y, by_value)
        return y if by_value is None else by_value

    def _call(self, name: str, *arguments: object) -> None:
        if not getattr(self._library, name)(*map(_for_c, arguments)):
            raise MemoryError


def _floats(array: Floats) -> Floats:
    return np.ascontiguousarray(array, float)


def _for_c(argument: object) -> object:
    if isinstance(argument, Tape):
        arrays = argument.instructions.ctypes.data, argument.constants.ctypes.data
        counts = len(argument.instructions), argument.steady, argument.registers, argument.moving, argument.width
        return ctypes.byref(_TapeInC(*arrays, *counts))
    return ctypes.c_void_p(argument.ctypes.data) if isinstance(argument, np.ndarray) else argument
