"""A model traced into circuit equations, and the kernels that follow from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import casadi
import numpy as np

from extract.base.arrays import Floats
from extract.engines.native.kernel import Kernel, fingerprint
from extract.models import Model
from extract.models.circuit import GROUND, HEAT, Circuit, Expr, Symbols


@dataclass(frozen=True)
class Structure:
    """All of a model that its graph depends on. Bounds, defaults and ties do not change it."""

    equations: Callable[[Circuit, Symbols], None]
    pins: tuple[str, ...]
    parameters: tuple[str, ...]
    geometry: tuple[str, ...]
    present: frozenset[str]  # the switches that are on
    folded: tuple[tuple[str, float], ...] = ()  # the parameters that the equations get as numbers

    @classmethod
    def of(cls, model: Model, present: frozenset[str], folded: tuple[tuple[str, float], ...] = ()) -> "Structure":
        if model.equations is None:
            raise ValueError(f"{model.title} has no native equations")
        geometry = (*model.size_symbols.values(), *model.placement)
        return cls(model.equations, model.pins, tuple(model.by_name), geometry, present, folded)


class Graph:
    """A circuit's equations: f(x) + d/dt q(x) = the currents into the pins.

    The unknowns x are the pin voltages, one for each inner node, and the inductors' currents. A kernel's inputs for
    each point are x, the temperature and the geometry; the parameters and TNOM are shared.
    """

    declares_junctions = True  # Its exponentials are known, so that the solver can limit their steps.
    _differentiation: ClassVar[dict[str, bool]] = {}  # CasADi's options for derivatives by the unknowns

    def __init__(self, structure: Structure) -> None:
        self.pins = len(structure.pins)
        self.circuit = circuit = Circuit(structure.pins, structure.present)
        symbols = Symbols({name: casadi.SX.sym(name) for name in (*structure.parameters, *structure.geometry)})
        structure.equations(circuit, Symbols(symbols | dict(structure.folded)))

        flows = [casadi.SX.sym("flow") for branch in circuit.branches if branch.kind == "inductor"]
        self._x = casadi.vertcat(*circuit.unknowns.values(), *flows)
        self.size = self._x.shape[0]
        self._parameters = casadi.vertcat(*(symbols[name] for name in structure.parameters))
        self._per_point = casadi.vertcat(self._x, circuit.celsius, *(symbols[name] for name in structure.geometry))
        self._shared = casadi.vertcat(self._parameters, circuit.tnom_celsius)
        self._f, self._q, self._stated_capacitance = self._stamp()

    def _stamp(self) -> tuple[Expr, Expr, Expr]:
        """Sums the branches into f, q, and the matrix of the capacitances that no charge gives."""
        circuit = self.circuit
        f, q = casadi.SX(self.size, 1), casadi.SX(self.size, 1)
        stated = casadi.SX(self.size, self.size)
        flow = len(circuit.unknowns)
        for branch in circuit.branches:
            ends = casadi.sparsify(casadi.SX(self._ends(branch.a, branch.b)))
            across = circuit.v(branch.a, branch.b)
            if branch.kind == "current":
                f += ends * branch.value
            elif branch.kind == "resistor":
                f += ends * (across / branch.value)
            elif branch.kind == "charge":
                q += ends * branch.value
            elif branch.kind == "capacitance":
                stated += casadi.mtimes(ends, branch.value * casadi.jacobian(across, self._x))
            else:
                f += ends * self._x[flow]
                f[flow], q[flow] = across, -branch.value * self._x[flow]
                flow += 1
        return f, q, stated

    def _ends(self, a: str, b: str) -> np.ndarray:
        """The equations that a current from `a` to `b` enters, with its sign."""
        ends = np.zeros(self.size)
        for node, sign in ((a, 1), (b, -1)):
            if node != GROUND:
                ends[list(self.circuit.unknowns).index(node)] += sign
        return ends

    def _voltages(self, pairs: Sequence[tuple[str, str]]) -> np.ndarray:
        """The voltage between each pair of nodes as a sum of the unknowns: [pair, unknown]."""
        voltages = casadi.vertcat(casadi.SX(0, 1), *(self.circuit.v(a, b) for a, b in pairs))
        return casadi.evalf(casadi.jacobian(voltages, self._x)).full()

    def _settled(self, expression: Expr) -> Expr:
        """The expression with each lagging symbol replaced by its value, which may hold an earlier one."""
        if lagging := self.circuit.lagging:
            symbols, values = casadi.vertcat(*(g.symbol for g in lagging)), casadi.vertcat(*(g.value for g in lagging))
            while casadi.depends_on(expression, symbols):
                expression = casadi.substitute(expression, symbols, values)
        return casadi.cse(expression)

    @cached_property
    def _fingerprint(self) -> str:
        """A text that differs whenever anything does that the kernels are derived from."""
        lagging, junctions = self.circuit.lagging, self.circuit.junctions
        inputs = [self._per_point, self._shared, *(lag.symbol for lag in lagging)]
        outputs = [self._f, self._q, self._stated_capacitance, *(lag.value for lag in lagging)]
        outputs += [casadi.SX(0, 1) if lag.delay is None else lag.delay for lag in lagging]
        outputs += [casadi.vertcat(junction.slope, junction.saturation) for junction in junctions]
        return f"{type(self).__name__} {self.size} {fingerprint(inputs, outputs)}"

    def _kernel(self, name: str, derive: Callable[[], Sequence[Expr]]) -> Kernel:
        return Kernel(self._per_point, self._shared, derive, f"{name} of {self._fingerprint}", self.size)

    def _by_unknowns(self, expression: Expr) -> Expr:
        return casadi.jacobian(expression, self._x, self._differentiation)

    @cached_property
    def _static(self) -> Expr:
        return self._settled(self._f)

    @cached_property
    def dc(self) -> Kernel:
        """The kernel of f, of df/dx, and of each junction's slope and saturation current."""

        def derive() -> list[Expr]:
            rows = [casadi.horzcat(junction.slope, junction.saturation) for junction in self.circuit.junctions]
            return [self._static, self._by_unknowns(self._static), self._settled(casadi.SX(casadi.vertcat(*rows)))]

        return self._kernel("dc", derive)

    @cached_property
    def junction_voltages(self) -> np.ndarray:
        """Each junction's voltage as a sum of the unknowns: [junction, unknown]."""
        return self._voltages([(j.a, j.b) for j in self.circuit.junctions])

    @cached_property
    def controls(self) -> tuple[np.ndarray, np.ndarray]:
        """The voltages that monotone iteration holds, and where a current across each enters: [control, unknown]."""
        circuit = self.circuit
        junctions = [(j.a, j.b) for j in circuit.junctions if j.controlling]
        pairs = [(HEAT, GROUND)] if HEAT in circuit.unknowns else junctions
        return self._voltages(pairs), np.array([self._ends(a, b) for a, b in pairs]).reshape(-1, self.size)

    @cached_property
    def shunts(self) -> np.ndarray:
        """df/dx of one siemens across each junction and from each pin to ground."""
        ends = np.array([self._ends(j.a, j.b) for j in self.circuit.junctions]).reshape(-1, self.size)
        return ends.T @ self.junction_voltages + np.diag(np.arange(self.size) < self.pins)

    @cached_property
    def _dc_derivatives(self) -> Kernel:
        return self._kernel("dc derivatives", lambda: [casadi.jacobian(self._static, self._parameters)])

    def dc_rates(self, inputs: Floats, shared: Floats, parameters: list[int]) -> Floats:
        """The derivatives of f while the unknowns stand still: [point, equation, parameter]."""
        return self._dc_derivatives.columns(tuple(parameters))(inputs, shared)[0]

    @cached_property
    def _small_signal(self) -> tuple[Expr, np.ndarray]:
        """The AC matrix's entries followed by the delays, and each entry's row, column and term.

        The matrix is the sum over terms of entries times 1 (term 0), jw (term 1), or exp(-jw delay) (one term each).
        """
        x, delayed = self._x, [lag for lag in self.circuit.lagging if lag.delay is not None]
        if any(casadi.depends_on(self._q, lag.symbol) for lag in delayed):
            raise ValueError("only currents can be delayed")
        matrices = [self._by_unknowns(self._f), self._by_unknowns(self._q) + self._stated_capacitance]
        matrices += [casadi.mtimes(casadi.jacobian(self._f, d.symbol), casadi.jacobian(d.value, x)) for d in delayed]
        places = [
            (row, column, term)
            for term, matrix in enumerate(matrices)
            for row, column in zip(*matrix.sparsity().get_triplet(), strict=True)
        ]
        entries = casadi.vertcat(*(casadi.vec(matrix.nz[:]) for matrix in matrices), *(lag.delay for lag in delayed))
        return entries, np.array(places, np.intc).reshape(-1, 3).T.copy()

    @cached_property
    def _ac_values(self) -> Expr:
        return self._settled(self._small_signal[0])

    @property
    def ac_places(self) -> np.ndarray:
        """The row, column and term of each entry that `ac` gives."""
        return self._small_signal[1]

    @cached_property
    def ac(self) -> Kernel:
        """The kernel of the AC matrix's entries, followed by the delays."""
        return self._kernel("ac", lambda: [self._ac_values])

    @cached_property
    def _ac_derivatives(self) -> Kernel:
        variables = casadi.vertcat(self._x, self._parameters)
        return self._kernel("ac derivatives", lambda: [casadi.jacobian(self._ac_values, variables)])

    def ac_rates(self, inputs: Floats, shared: Floats, parameters: list[int], dx: Floats) -> Floats:
        """The derivatives of `ac` while the unknowns move by `dx`: [point, entry, parameter]."""
        wanted = (*range(self.size), *(self.size + parameter for parameter in parameters))
        partial = self._ac_derivatives.columns(wanted)(inputs, shared)[0]
        return partial[..., : self.size] @ dx + partial[..., self.size :]


_graph_of = lru_cache(maxsize=32)(Graph)


def trace(model: Model, present: frozenset[str]) -> Graph:
    """The model's graph with these switches on. Models that differ only in their bounds share one."""
    return _graph_of(Structure.of(model, present))
