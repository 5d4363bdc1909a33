"""What a model's equations are written on: nodes, and branches whose values are CasADi expressions."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import casadi

from extract.base.units import BOLTZMANN, CHARGE, ZERO_CELSIUS

Expr = Any  # a casadi.SX or a number
GROUND = "0"
HEAT = "heat"  # the node of a model that heats itself
KELVIN_PER_VOLT = 100.0  # on that node, so that the solver's limit on a step suits it too


class Symbols(dict[str, Expr]):
    """Parameters as `p.bf`, or `p["is"]` where the name is a Python keyword."""

    def __getattr__(self, name: str) -> Expr:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


@dataclass(frozen=True)
class Branch:
    """An element from node `a` to node `b`. A current flows from `a` to `b`; a charge is positive on `a`."""

    kind: Literal["current", "charge", "capacitance", "resistor", "inductor"]
    a: str
    b: str
    value: Expr


@dataclass(frozen=True)
class Noise:
    """A noise current between two nodes. Only cards use it; the engines do not."""

    a: str
    b: str
    density: Expr  # in A^2/Hz; for flicker noise, at 1 Hz
    flicker: bool
    exponent: Expr = 1  # of the frequency, for flicker noise


@dataclass(frozen=True)
class Lagging:
    """`symbol` equals `value` in DC. In AC it lags by `delay`, or stands still if that is None."""

    symbol: Expr
    value: Expr
    delay: Expr | None


@dataclass(frozen=True)
class Junction:
    a: str
    b: str
    slope: Expr  # n k T / q
    saturation: Expr
    controlling: bool


class Circuit:
    """Collects one model's branches.

    Each node has one unknown. For a node behind another it is the difference between them rather than its own voltage,
    so that picoamps through an ohm keep all their digits.
    """

    def __init__(self, pins: tuple[str, ...], present: frozenset[str]) -> None:
        self.celsius, self.tnom_celsius = casadi.SX.sym("temp"), casadi.SX.sym("tnom")
        self.kelvin, self.tnom_kelvin = self.celsius + ZERO_CELSIUS, self.tnom_celsius + ZERO_CELSIUS
        self.vt = BOLTZMANN / CHARGE * self.kelvin
        self.unknowns: dict[str, Expr] = {}
        self.branches: list[Branch] = []
        self.noises: list[Noise] = []
        self.lagging: list[Lagging] = []
        self.junctions: list[Junction] = []
        self._present = present
        self._terms: dict[str, tuple[str, ...]] = {GROUND: ()}
        self._alias: dict[str, str] = {}
        for pin in pins:
            self.node(pin)

    def has(self, switch: str) -> bool:
        """Whether this one of the model's `switches` is not zero."""
        return switch in self._present

    def node(self, name: str, behind: str = GROUND, present: bool = True) -> None:
        """Adds a node. One that is not `present` is the same node as the one it lies behind."""
        if present:
            self.unknowns[name] = casadi.SX.sym(name)
            self._terms[name] = (*self._terms[self.resolve(behind)], name)
        else:
            self._alias[name] = self.resolve(behind)

    def behind(self, name: str) -> str:
        """The node that this one lies behind. For a pin, or a node that only works out a signal, it is the ground."""
        return (GROUND, *self._terms[name])[-2]

    def resolve(self, name: str) -> str:
        return self._alias.get(name, name)

    def v(self, a: str, b: str = GROUND) -> Expr:
        plus, minus = self._terms[self.resolve(a)], self._terms[self.resolve(b)]
        rises = sum((self.unknowns[n] for n in plus if n not in minus), casadi.SX(0))
        return rises - sum(self.unknowns[n] for n in minus if n not in plus)

    def junction(self, a: str, b: str, slope: Expr, saturation: Expr, controlling: bool = False) -> Expr:
        """The voltage of a pn junction, whose steps the solver must limit.

        The `controlling` junctions are the one or two whose voltages decide all the rest. Where Newton's method
        fails, the solver holds these and searches for them one by one.
        """
        self.junctions.append(Junction(self.resolve(a), self.resolve(b), slope, saturation, controlling))
        return self.v(a, b)

    def current(self, a: str, b: str, value: Expr) -> None:
        self._add("current", a, b, value)

    def charge(self, a: str, b: str, value: Expr) -> None:
        self._add("charge", a, b, value)

    def capacitance(self, a: str, b: str, value: Expr) -> None:
        """A small-signal capacitance that no charge function gives."""
        self._add("capacitance", a, b, value)

    def resistor(self, a: str, b: str, value: Expr) -> None:
        self._add("resistor", a, b, value)

    def inductor(self, a: str, b: str, value: Expr) -> None:
        self._add("inductor", a, b, value)

    def noise(self, a: str, b: str, density: Expr, flicker: bool = False, exponent: Expr = 1) -> None:
        """A noise current, in A^2/Hz: white, or that at 1 Hz over f^exponent. A resistor has its own already."""
        if self.resolve(a) != self.resolve(b):
            self.noises.append(Noise(self.resolve(a), self.resolve(b), density, flicker, exponent))

    def shot(self, a: str, b: str, current: Expr) -> None:
        """The shot noise of a current that crosses a junction."""
        self.noise(a, b, 2 * CHARGE * casadi.fabs(current))

    def series(self, outer: str, inner: str, resistance: Expr, present: bool) -> None:
        """A new node `inner`, joined to `outer` by a resistor."""
        self.node(inner, behind=outer, present=present)
        self.resistor(outer, inner, resistance)

    def dissipation(self, branch: Branch) -> Expr:
        across = self.v(branch.a, branch.b)
        if branch.kind == "resistor":
            return across**2 / branch.value
        return across * branch.value if branch.kind == "current" else 0

    @contextmanager
    def standing_in(self, nodes: Mapping[str, str]) -> Iterator[None]:
        """Lets each key name the node that is its value, within the block. That wires a model in behind something."""
        self._alias |= {name: self.resolve(node) for name, node in nodes.items()}
        yield
        for name in nodes:
            del self._alias[name]

    @contextmanager
    def unwired(self) -> Iterator[None]:
        """Leaves out the branches that the block adds, since a SPICE device stands for them.

        Its expressions can be used.
        """
        branches, noises, lagging = len(self.branches), len(self.noises), len(self.lagging)
        yield
        del self.branches[branches:], self.noises[noises:], self.lagging[lagging:]

    def frozen(self, value: Expr) -> Expr:
        """`value`, held at its operating point in AC."""
        return self._lag(value, None)

    def delayed(self, value: Expr, delay: Expr) -> Expr:
        """`value`, whose small signal arrives `delay` seconds late."""
        return self._lag(value, delay)

    def _lag(self, value: Expr, delay: Expr | None) -> Expr:
        self.lagging.append(Lagging(casadi.SX.sym(f"lag{len(self.lagging)}"), casadi.SX(value), delay))
        return self.lagging[-1].symbol

    def _add(self, kind: Any, a: str, b: str, value: Expr) -> None:
        if self.resolve(a) != self.resolve(b):
            self.branches.append(Branch(kind, self.resolve(a), self.resolve(b), value))
