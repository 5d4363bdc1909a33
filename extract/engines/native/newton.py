"""DC operating points by damped Newton iteration, all points at once."""

from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Array, Floats, Ints, Mask
from extract.engines.native import runtime
from extract.engines.native.graph import Graph

TOLERANCE = 1e-7  # V, of the last step. Convergence is quadratic, so the error that is left is far smaller.
WARM_ITERATIONS = 25  # After this many steps from the last solution, a cold start is quicker.
COLD_ITERATIONS = 100  # After this many from zero, the slower methods take over.
_RAMP = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_SHUNTS = (*np.logspace(0, -16, 17), 0.0)
TINY = 1e-100  # It is added to the diagonal, so that a floating pin does not make the matrix singular.


@dataclass(frozen=True, eq=False)
class Bias:
    """The equations to solve, for the n-type device."""

    graph: Graph
    shared: Floats
    surroundings: Floats  # [point, temperature and geometry]
    level: Floats  # [point, unknown]: the forced voltage or current; 0 for inner nodes
    held: Mask  # [point, unknown]: a pin whose voltage is forced
    shunt: float = 0.0  # a conductance across each junction and from each pin to ground

    def __getitem__(self, points: Ints) -> "Bias":
        return replace(self, surroundings=self.surroundings[points], level=self.level[points], held=self.held[points])

    def inputs(self, x: Floats) -> Floats:
        """What a kernel takes for each point."""
        return np.concatenate([x, self.surroundings], axis=1)

    def solve_linear(self, jacobian: Floats, right: Floats) -> Floats:
        """Solves J dx = right in the free rows, with dx = right in the held ones: [point, unknown, case]."""
        # Inner nodes come first, since an open pin's tiny conductances would drown in the other rows' rounding.
        free = np.flatnonzero(~self.held.all(axis=0))[::-1]
        step = np.where(self.held[..., None], right, 0)
        if len(free):
            held, identity = self.held[:, free, None], np.eye(len(free))
            rows = jacobian[:, free]
            matrix = np.where(held, identity, rows[:, :, free] + TINY * identity)
            rest = right[:, free] - rows @ step if step.any() else right[:, free]
            step[:, free] += solve_stack(matrix, np.where(held, 0, rest))
        return step


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """The unknowns, f and df/dx at each point. They are NaN at one that did not converge."""

    x: Floats
    f: Floats
    jacobian: Floats

    @property
    def failed(self) -> Ints:
        return np.flatnonzero(np.isnan(self.x[:, 0]))

    def fill(self, points: Ints, other: "OperatingPoint") -> None:
        """Takes over the other's solutions for these points."""
        self.x[points], self.f[points], self.jacobian[points] = other.x, other.f, other.jacobian


def sensitivity(bias: Bias, point: OperatingPoint, parameters: list[int]) -> tuple[Floats, Floats]:
    """The derivatives of the unknowns and the pins' currents, by the implicit function theorem.

    What is forced stays as it is.
    """
    df, pins = bias.graph.dc_rates(bias.inputs(point.x), bias.shared, parameters), bias.graph.pins
    if bias.held.all():
        return np.zeros(df.shape), df
    if library := runtime.library():
        return library.respond(bias.held, point.jacobian, df, pins)
    dx = bias.solve_linear(point.jacobian, np.where(bias.held[..., None], 0, -df))
    return dx, df[:, :pins] + point.jacobian[:, :pins] @ dx


def solve_stack(matrix: Array, right: Array) -> Array:
    """Solves a stack of linear systems. A singular one gives NaN, where numpy would raise an error for all."""
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        singular = ~(np.abs(np.linalg.slogdet(matrix).sign) > 0)[..., None, None]
        return np.where(singular, np.nan, np.linalg.solve(np.where(singular, np.eye(matrix.shape[-1]), matrix), right))


def newton(bias: Bias, start: Floats, iterations: int) -> OperatingPoint:
    """Takes at most so many damped steps from the start, in compiled code if there is any."""
    graph, library = bias.graph, runtime.library()
    if not (library and graph.dc.tape):
        return _in_numpy(bias, start, iterations)
    problem = graph.dc.tape, bias.inputs(start), bias.shared, bias.level, bias.held, graph.junction_voltages
    shunts = bias.shunt * graph.shunts if bias.shunt else None
    return OperatingPoint(*library.newton(*problem, shunts, iterations, TOLERANCE))


def _in_numpy(bias: Bias, start: Floats, iterations: int) -> OperatingPoint:
    count, size = start.shape
    result = OperatingPoint(*(np.full((count, *shape), np.nan) for shape in ((size,), (size,), (size, size))))
    active, x = np.arange(count), start
    for _ in range(iterations):
        f, jacobian, junctions = bias.graph.dc(bias.inputs(x), bias.shared)
        f = f[..., 0]
        if bias.shunt:
            shunts = bias.shunt * bias.graph.shunts
            f, jacobian = f + x @ shunts.T, jacobian + shunts
        step = bias.solve_linear(jacobian, (bias.level - np.where(bias.held, x, f))[..., None])
        length = np.abs(step).max(axis=(1, 2))
        done = length < TOLERANCE
        if done.any():
            last = jacobian[done]
            finished = OperatingPoint(x[done] + step[done, :, 0], f[done] + (last @ step[done])[..., 0], last)
            result.fill(active[done], finished)
        going = np.flatnonzero(~done & np.isfinite(length))
        if not len(going):
            break
        x = x + damping(bias.graph, x, step[..., 0], length, junctions)[:, None] * step[..., 0]
        if len(going) < len(active):
            active, x, bias = active[going], x[going], bias[going]
    return result


def damping(graph: Graph, x: Floats, step: Floats, length: Floats, junctions: Floats) -> Floats:
    """The part of each step to take. A conducting junction rises by the logarithm of what Newton asks for."""
    factor = np.minimum(1, (2 + np.abs(x).max(axis=1)) / length)
    if len(graph.junction_voltages):
        voltage, rise = x @ graph.junction_voltages.T, step @ graph.junction_voltages.T
        slope, saturation = junctions[..., 0], junctions[..., 1]
        harmless = slope * np.log(1e-4 / saturation) - voltage
        allowed = np.maximum(harmless, slope * np.log1p(rise / slope))
        factor = np.minimum(factor, np.where(rise > 2 * slope, allowed / rise, 1).min(axis=1))
    return factor


def from_zero(bias: Bias) -> OperatingPoint:
    """Solves from a cold start. The damping brings the forced voltages up together with everything else."""
    return newton(bias, np.zeros_like(bias.level), COLD_ITERATIONS)


def _follow(path: list[Bias]) -> OperatingPoint:
    """Solves each problem from the answer to the one before, or from the last that had one."""
    x = np.zeros_like(path[0].level)
    for bias in path:
        point = newton(bias, x, COLD_ITERATIONS // 2)
        x = np.where(np.isnan(point.x), x, point.x)
    return point


def step_shunt(bias: Bias) -> OperatingPoint:
    """Solves with large shunts, and takes them away a decade at a time."""
    return _follow([replace(bias, shunt=shunt) for shunt in _SHUNTS])


def ramp_sources(bias: Bias) -> OperatingPoint:
    """Solves with the sources at a part of their levels, and raises them in steps."""
    return _follow([replace(bias, level=part * bias.level) for part in _RAMP])
