"""Builds the compiled library, and tries it on a small problem before anything relies on it. Compilers have bugs."""

from functools import cache

import casadi
import numpy as np

from extract.base.arrays import Array
from extract.engines.native import compiled, compiler
from extract.engines.native.compiled import Compiled
from extract.engines.native.tape import ARITHMETIC, CALLS, CODES, record

POINTS = 37  # more than run side by side
SIZE, PINS = 6, 3


@cache
def library() -> Compiled | None:
    """The library; None without a compiler, or if what it made computes wrongly."""
    built = compiler.build(compiled.source())
    return Compiled(built) if built and is_right(Compiled(built)) else None


def is_right(candidate: Compiled) -> bool:
    """Whether the library gives the known answers to a few small problems."""
    with np.errstate(all="ignore"):
        return _operates(candidate) and _solves_dc(candidate) and _solves_ac(candidate)


def _scattered(*shape: int) -> Array:
    """Numbers between -1 and 1 without a pattern."""
    return np.sin(np.arange(1.0, np.prod(shape) + 1) ** 2).reshape(shape)


def _same(found: Array, expected: Array) -> bool:
    return bool(np.allclose(found, expected, rtol=1e-9, atol=1e-11, equal_nan=True))


def _operates(candidate: Compiled) -> bool:
    """Whether each operation gives what CasADi's does."""
    x, p = casadi.SX.sym("x", 2), casadi.SX.sym("p")
    formulas = (CALLS | ARITHMETIC).items()
    results = [
        casadi.SX.binary(CODES[n], x[0], x[1] * p) if "y" in f else casadi.SX.unary(CODES[n], x[0]) for n, f in formulas
    ]
    function, inputs = casadi.Function("all", [x, p], [casadi.vertcat(*results)]), 2 * _scattered(POINTS, 2)
    tape = record(function, 1, list(range(len(results))), [(len(results), 1)])
    return tape is not None and _same(candidate.run(tape, inputs, np.array([0.7])), function(inputs.T, 0.7).full().T)


def _solves_dc(candidate: Compiled) -> bool:
    """Whether it finds the known root of f = A x + x^3 / 100, and how that moves."""
    matrix, root, x = _scattered(SIZE, SIZE) + 3 * np.eye(SIZE), _scattered(POINTS, SIZE), casadi.SX.sym("x", SIZE)
    matrix[PINS:] = matrix[PINS:][::-1]  # Rows must be exchanged to solve it.
    f = casadi.mtimes(casadi.DM(matrix), x) + x**3 / 100
    row = casadi.vertcat(f, casadi.vec(casadi.jacobian(f, x).T))
    function = casadi.Function("dc", [x, casadi.SX.sym("unused")], [row])
    if not (tape := record(function, SIZE, list(range(row.shape[0])), [row.shape])):
        return False
    held, currents = np.tile(np.arange(SIZE) < PINS - 1, (POINTS, 1)), root @ matrix.T + root**3 / 100
    level, no_junctions = np.where(held, root, currents), np.empty((0, SIZE))
    found, flows, jacobian = candidate.newton(tape, 0 * root, np.zeros(1), level, held, no_junctions, None, 20, 1e-7)
    rates = _scattered(POINTS, SIZE, 5)
    dx, di = candidate.respond(held, jacobian, rates.copy(), PINS)
    total = rates + jacobian @ dx
    responds = _same(dx[held], 0 * dx[held]) and _same(total[~held], 0 * dx[~held]) and _same(di, total[:, :PINS])
    return _same(found, root) and _same(flows, currents) and responds


def _solves_ac(candidate: Compiled) -> bool:
    """Whether Y is the matrix reduced to its ports, and changes as that does."""
    places, ports, inner = np.indices((SIZE, SIZE, 2)).reshape(3, -1), [1, 0], slice(PINS, None)
    values, direction = _scattered(2, 3, 2 * SIZE**2)

    def reduced(entries: Array) -> Array:
        matrix = entries.reshape(-1, SIZE, SIZE, 2) @ [1, 2j * np.pi * 0.3]
        outer = matrix - matrix[:, :, inner] @ np.linalg.solve(matrix[:, inner, inner], matrix[:, inner])
        return outer[:, None, ports][..., ports]

    y, slopes = (candidate.admittances(SIZE, PINS, ports, places, np.array([0.3]), values, s) for s in (False, True))
    change = (reduced(values + 1e-6 * direction) - reduced(values - 1e-6 * direction)) / 2e-6
    return _same(y, reduced(values)) and np.allclose(np.einsum("pv,pv...->p...", direction, slopes), change, atol=1e-5)
