"""Puts a traced module's branches on a `Circuit`, as CasADi expressions."""

import math
from collections.abc import Callable, Mapping, Sequence

import casadi

from extract.models.circuit import GROUND, HEAT, KELVIN_PER_VOLT, Circuit, Expr
from extract.models.model import P_TYPE
from extract.models.verilog_a import cached
from extract.models.verilog_a.algebra import Node, Value, needed_by
from extract.models.verilog_a.syntax import Branch, Module
from extract.models.verilog_a.topology import topology_of


def connect(c: Circuit, module: Module, terminals: Sequence[str], given: Mapping[str, Expr]) -> None:
    """Adds the module, with its ports on these nodes; those beyond are open. Numbers among `given` are folded in."""
    _Wiring(c, module, [*map(c.resolve, terminals)], given).connect()


class _Wiring:
    """One module on one circuit.

    The engine mirrors a p-type device, but a module has its own polarity. So each sign is turned back here.
    """

    def __init__(self, c: Circuit, module: Module, terminals: Sequence[str], given: Mapping[str, Expr]) -> None:
        self._module, self._c, self._parameters = module, c, given
        self._sign = -1.0 if c.has(P_TYPE) else 1.0
        numbers = tuple((key, None if isinstance(value, casadi.SX) else value) for key, value in given.items())
        self._trace = cached.trace(module, numbers, tuple(module.ports[len(terminals) :]))
        first = [GROUND if node == GROUND else module.ports[terminals.index(node)] for node in terminals]
        self._topology = topology_of(module, self._trace, dict(zip(module.ports, first, strict=False)))
        self._names = {GROUND: GROUND} | dict(zip(module.ports, terminals, strict=False))
        for node, behind in self._topology.inner.items():
            heats = self._module.is_thermal(node) and HEAT not in c.unknowns
            self._names[node] = HEAT if heats else f"node {node}"
            c.node(self._names[node], self._names[behind])
        # A flow that is read, or that a potential drives, is an unknown. A node of its own holds it as its voltage.
        sources = self._topology.sources
        driven = [branch for branch in sources if branch in self._trace.probed or sources[branch].is_potential != 0]
        self._flows = {branch: f"flow {k}" for k, branch in enumerate(driven)}
        for name in self._flows.values():
            c.node(name)
        self._in_ac = casadi.SX.sym("ac")
        self._rates: list[tuple[Expr, Expr]] = []  # the symbol for each ddt(), and its argument

    def connect(self) -> None:
        c, sources = self._c, self._topology.sources
        roots = [self._trace.failed, *(part for s in sources.values() for part in (s.is_potential, s.value))]
        convert = self._converter(roots)
        currents = []
        for branch, source in sources.items():
            ends, value, scale = self._ends(branch.a, branch.b), convert(source.value), self._flow_scale(branch)
            if flow := self._flows.get(branch):
                held = casadi.if_else(
                    convert(source.is_potential), self._potential(branch.a, branch.b), scale * c.v(flow)
                )
                currents += [(ends, c.v(flow)), ((flow, GROUND), held - value)]
            else:
                currents.append((ends, scale * value))
        if self._trace.failed != 0:
            unsolved = casadi.if_else(convert(self._trace.failed), math.nan, 0)
            currents += [((node, GROUND), unsolved) for node in c.unknowns]
        self._add([ends for ends, _ in currents], casadi.vertcat(casadi.SX(0, 1), *(value for _, value in currents)))

    def _add(self, ends: Sequence[tuple[str, str]], currents: Expr) -> None:
        """Splits each current into what flows in DC, and a charge for each ddt() that it depends on."""
        c = self._c
        rates, charges = (casadi.vertcat(casadi.SX(0, 1), *(pair[k] for pair in self._rates)) for k in (0, 1))
        factors = casadi.jacobian(currents, rates, {"allow_reverse": False})
        inputs, still = casadi.vertcat(self._in_ac, rates), casadi.SX.zeros(rates.shape)
        (dc,) = casadi.substitute([currents], [inputs], [casadi.vertcat(0, still)])
        ac, factors, charges = casadi.substitute([currents, factors, charges], [inputs], [casadi.vertcat(1, still)])
        differs = casadi.which_depends(currents, self._in_ac, 1, True)
        for k, (a, b) in enumerate(ends):
            changes = differs[k] and not casadi.is_equal(*casadi.cse([dc[k], ac[k]]))
            c.current(a, b, ac[k] + c.frozen(dc[k] - ac[k]) if changes else dc[k])
        unknowns = casadi.vertcat(*c.unknowns.values())
        for row, column in zip(*factors.sparsity().get_triplet(), strict=True):
            factor = factors[row, column]
            held = c.frozen(factor) if casadi.depends_on(factor, unknowns) else factor
            a, b = ends[row]
            c.charge(a, b, casadi.if_else(factor != 0, held * charges[column], 0))

    def _ends(self, a: str, b: str) -> tuple[str, str]:
        return self._names[self._topology.same_as[a]], self._names[self._topology.same_as[b]]

    def _is_thermal(self, a: str, b: str) -> bool:
        return any(self._module.is_thermal(node) for node in (a, b) if node != GROUND)

    def _potential(self, a: str, b: str) -> Expr:
        return (KELVIN_PER_VOLT if self._is_thermal(a, b) else self._sign) * self._c.v(*self._ends(a, b))

    def _flow_scale(self, branch: Branch) -> float:
        return 1.0 if self._is_thermal(branch.a, branch.b) else self._sign

    def _converter(self, roots: Sequence[Value]) -> Callable[[Value], Expr]:
        """A function that gives CasADi's expression for any of these values."""
        known: dict[Value, Expr] = {}

        def convert(value: Value) -> Expr:
            if value not in known:
                known[value] = casadi.SX(float(value))  # type: ignore[arg-type]
            return known[value]

        for node in needed_by(roots):
            known[node] = self._converted(node, *map(convert, node.arguments))
        return convert

    def _converted(self, node: Node, *arguments: Expr) -> Expr:
        match node.operation:
            case "select":
                return casadi.if_else(*arguments)
            case "cast":
                return arguments[0]
            case "parameter":
                return self._parameters[node.label]
            case "temperature":
                return self._c.kelvin
            case "ac":
                return self._in_ac
            case "potential":
                return self._potential(*node.label)
            case "flow":
                flow = self._flows.get(node.label, GROUND)
                return self._flow_scale(node.label) * self._c.v(flow)
            case "ddt":
                self._rates.append((casadi.SX.sym("rate"), arguments[0]))
                return self._rates[-1][0]
        code = getattr(casadi, f"OP_{node.operation.upper()}")
        return casadi.SX.unary(code, *arguments) if len(arguments) == 1 else casadi.SX.binary(code, *arguments)
