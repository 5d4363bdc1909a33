"""A model's DC equations and their solver as compiled C, for searches of many evaluations."""

import ctypes
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import casadi
import numpy as np

from extract.base.arrays import Array, Floats
from extract.engines.native import compiler, newton
from extract.engines.native.graph import Graph

AGREEMENT = 1e-6  # Compiled currents must be within this part of CasADi's own.
SLOPE_AGREEMENT = 1e-3  # Their derivatives must be within this part.
ROUNDING = 1e-14  # of a node's voltage; across a small resistor that is a current
MOST = 0.8  # of the points; at a kink, or where a pin floats, slopes can rightly differ


class CompiledSolver:
    def __init__(self, library: ctypes.CDLL, constants: int) -> None:
        self._library, self._constants = library, constants

    def solve(self, bias: newton.Bias, shared: Floats, guess: Floats) -> tuple[Floats, Floats]:
        """Solves for the unknowns and the pins' currents with each row of `shared`.

        The unknowns are NaN at a failed point.
        """
        members, (points, size) = len(shared), bias.level.shape
        x, f = np.empty((members, points, size)), np.empty((members, points, bias.graph.pins))
        arrays = (shared, bias.surroundings, bias.level, bias.held, guess, x, f)
        self._library.solve(members, points, *map(_pointer, arrays))
        return x, f

    def differentiate(self, bias: newton.Bias, x: Floats, parameters: Sequence[int]) -> tuple[Floats, Floats]:
        """The derivatives of the unknowns [point, unknown, parameter] and of the currents [point, pin, parameter]."""
        count, (points, size) = len(parameters), x.shape
        dx, di = np.empty((points, count, size)), np.empty((points, count, bias.graph.pins))
        directions, rates = np.eye(len(bias.shared))[list(parameters)], np.empty((count, self._constants))
        arrays = (bias.shared, bias.surroundings, bias.held, x, directions, rates, dx, di)
        self._library.differentiate(count, points, *map(_pointer, arrays))
        return dx.swapaxes(1, 2), di.swapaxes(1, 2)

    def is_right(self, bias: newton.Bias, x: Floats, currents: Floats) -> bool:
        """Whether the uncompiled equations hold at a solution, with the same currents and derivatives.

        They start from it, since a circuit can have more than one.
        """
        with np.errstate(all="ignore"):
            plain = newton.newton(bias, x, 1)
            solved, pins = ~np.isnan(x[:, 0]), bias.graph.pins
            if not solved.any() or np.isnan(plain.x[solved]).any():
                return False
            conductances = np.abs(plain.jacobian[:, :pins])
            everything = list(range(len(bias.shared) - 1))  # the last is TNOM
            rounding = ROUNDING * (conductances @ (1 + np.abs(x))[..., None])[..., 0]
            same = np.abs(currents - plain.f[:, :pins]) <= AGREEMENT * np.abs(currents) + rounding
            (dx, di), found = newton.sensitivity(bias, plain, everything), self.differentiate(bias, x, everything)[1]
            slack = SLOPE_AGREEMENT * (np.abs(di) + conductances @ np.abs(dx)).max(axis=1, keepdims=True)
            same_slopes = (np.abs(found - di) <= slack) | ~np.isfinite(slack)
        return bool(same[solved].all() and same_slopes[solved].mean(axis=0).min() >= MOST)


def _pointer(array: Array) -> ctypes.c_void_p:
    assert array.flags.c_contiguous and array.dtype in (np.float64, np.bool_)
    return ctypes.c_void_p(array.ctypes.data)


@lru_cache(maxsize=32)
def solver_for(graph: Graph) -> CompiledSolver | None:
    """The graph's compiled solver, or None without a working compiler."""
    if not compiler.find_compiler():
        return None
    source, constants = _source(graph)
    library = compiler.build(source)
    return CompiledSolver(library, constants) if library else None


def _source(graph: Graph) -> tuple[str, int]:
    """The C source of the graph's solver, and the number of its constants.

    Whatever does not depend on the unknowns is taken out of the equations, as constants.
    """
    kernel = graph.dc
    x, surroundings, shared = kernel.per_point[: graph.size], kernel.per_point[graph.size :], kernel.shared
    f, _, limits = kernel.outputs
    both = casadi.vertcat(f, casadi.vec(limits))
    both, symbols, formulas = casadi.extract_parametric(
        both, casadi.vertcat(surroundings, shared), {"extract_trivial": True}
    )
    f, limits = both[: graph.size], both[graph.size :, :]
    constants, formulas = casadi.vertcat(*symbols), casadi.vertcat(*formulas)
    direction, rates = casadi.SX.sym("direction", shared.shape[0]), casadi.SX.sym("rate", constants.shape[0])
    parts = {
        "constants": ([surroundings, shared], [formulas]),
        "constant_rates": ([surroundings, shared, direction], [_along(formulas, shared, direction)]),
        "currents": ([x, constants], [f[: graph.pins]]),
        "equations": ([x, constants], [f, casadi.jacobian(f, x), limits]),
        "current_rates": ([x, constants, rates], [_along(f, constants, rates)]),
    }
    generator, work = casadi.CodeGenerator("model"), 0
    for name, (inputs, outputs) in parts.items():
        function = casadi.Function(name, inputs, [casadi.densify(output) for output in outputs], {"cse": True})
        generator.add(function)
        work = max(work, function.sz_w())
    sizes = {
        "SIZE": graph.size,
        "PINS": graph.pins,
        "JUNCTIONS": len(graph.junction_voltages),
        "SURROUNDINGS": surroundings.shape[0],
        "SHARED": shared.shape[0],
        "CONSTANTS": constants.shape[0],
        "WORK": work,
        "TOLERANCE": newton.TOLERANCE,
        "WARM_ITERATIONS": newton.WARM_ITERATIONS,
        "COLD_ITERATIONS": newton.COLD_ITERATIONS,
    }
    lines = [generator.dump(), *(f"#define {name} {value}" for name, value in sizes.items())]
    for name, matrix in (("ACROSS", graph.junction_voltages), ("SHUNTS", graph.shunts)):
        lines.append(f"static const double {name}[] = {{{', '.join(map(str, [*matrix.ravel().tolist(), 0]))}}};")
    lines.append(Path(__file__).with_name("solver.c").read_text("utf-8"))
    return "\n".join(lines), constants.shape[0]


def _along(outputs: casadi.SX, inputs: casadi.SX, direction: casadi.SX) -> casadi.SX:
    """The directional derivative. An input that stands still adds nothing, even where its slope is not finite."""
    jacobian, total = casadi.jacobian(outputs, inputs), casadi.SX.zeros(outputs.shape[0])
    for row, column in zip(*jacobian.sparsity().get_triplet(), strict=True):
        total[row] += casadi.if_else(direction[column] != 0, jacobian[row, column] * direction[column], 0)
    return total
