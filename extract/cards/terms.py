"""A model's equations as a graph of plain terms, which each export prints in its own language."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum

import casadi

from extract.base.units import BOLTZMANN
from extract.models import Instance, Model, Values
from extract.models.circuit import GROUND, Branch, Circuit, Expr, Noise, Symbols

_JUNCTION_LIMIT = 1e6  # A. Above this current, a junction goes on as a straight line.

_OPERATORS = {
    "ADD": "+", "SUB": "-", "MUL": "*", "DIV": "/", "LT": "<", "LE": "<=", "EQ": "==", "NE": "!=", "AND": "&&",
    "OR": "||", "NOT": "not", "NEG": "neg", "SQ": "square", "EXP": "exp", "LOG": "ln", "SQRT": "sqrt", "POW": "pow",
    "CONSTPOW": "pow", "FABS": "abs", "FMIN": "min", "FMAX": "max", "SIN": "sin", "COS": "cos", "TAN": "tan",
    "ASIN": "asin", "ACOS": "acos", "ATAN": "atan", "SINH": "sinh", "COSH": "cosh", "TANH": "tanh", "ASINH": "asinh",
    "ACOSH": "acosh", "ATANH": "atanh",
}  # fmt: skip
_BY_CODE = {getattr(casadi, f"OP_{name}"): operator for name, operator in _OPERATORS.items()}
# The operations that not every language has, in terms of others.
_SPELT_OUT: dict[int, Callable[..., Expr]] = {
    casadi.OP_SIGN: lambda x: casadi.if_else(x < 0, -1, x > 0),
    casadi.OP_HYPOT: lambda x, y: casadi.sqrt(x**2 + y**2),
    casadi.OP_LOG1P: lambda x: casadi.if_else(casadi.fabs(x) < 1e-5, x * (1 - x / 2), casadi.log(1 + x)),
    casadi.OP_EXPM1: lambda x: casadi.if_else(casadi.fabs(x) < 1e-5, x * (1 + x / 2), casadi.exp(x) - 1),
}
CONDITIONS = frozenset({"<", "<=", "==", "!=", "&&", "||", "not"})
LAGS = ("frozen", "delayed")
_RANK = {"+": 1, "-": 1, "*": 2, "/": 2}  # An operator of higher rank binds more tightly.


class Varies(IntEnum):
    """The most changeable thing that a term depends on."""

    NEVER = 0
    PARAMETERS = 1
    SIZE = 2
    TEMPERATURE = 3
    BIAS = 4


@dataclass(frozen=True, eq=False)
class Term:
    """One operation on other terms. Equal terms are one object.

    `operator` is "" for a number or a symbol, "?" for a choice, or one of `LAGS` for a value and its delay.
    """

    operator: str
    arguments: tuple["Term", ...]
    varies: Varies
    rest: float  # its value with no bias, at the nominal temperature and the default size
    symbol: str = ""
    nodes: tuple[str, ...] = ()  # of a voltage

    @property
    def is_zero(self) -> bool:
        return not self.varies and not self.rest


@dataclass(frozen=True)
class NoiseTerms:
    """A noise current's density, and for flicker noise the exponent of the frequency."""

    ends: tuple[str, str]
    density: Term
    exponent: Term | None

    @property
    def terms(self) -> list[Term]:
        return [self.density, self.exponent] if self.exponent else [self.density]


class _Recorder(Circuit):
    """Takes each voltage as a symbol, in place of the solver's unknowns."""

    def __init__(self, pins: tuple[str, ...], present: frozenset[str]) -> None:
        self.voltages: dict[tuple[str, str], Expr] = {}
        super().__init__(pins, present)

    def v(self, a: str, b: str = GROUND) -> Expr:
        a, b = self.resolve(a), self.resolve(b)
        return casadi.SX(0) if a == b else self.voltages.setdefault((a, b), casadi.SX.sym("v"))

    def junction(self, a: str, b: str, slope: Expr, saturation: Expr, controlling: bool = False) -> Expr:
        """The junction's voltage, compressed so that far above any real current its exponential turns linear.

        A simulator limits its steps only on its own junctions.
        """
        v, knee = self.v(a, b), slope * casadi.log(_JUNCTION_LIMIT / casadi.fmax(saturation, 1e-60))
        return casadi.if_else(v < knee, v, knee + slope * casadi.log(casadi.fmax(1 + (v - knee) / slope, 0.5)))


class Equations:
    """The n-type device's branches. With `settle`, zero parameters and choices among forms are resolved now."""

    def __init__(self, model: Model, values: Values, instance: Instance, settle: bool) -> None:
        self.parameters = {name: values[name] for name in model.by_name if values[name] or not settle}
        sizes = {symbol: model.geometry[key] for key, symbol in model.size_symbols.items()}
        named = {name: casadi.SX.sym(name) for name in (*self.parameters, *sizes)}
        self.circuit = c = _Recorder(model.pins, model.present(values, instance))
        ambient, tnom = c.celsius, c.tnom_celsius
        assert model.equations
        model.equations(c, Symbols({name: casadi.SX(0) for name in model.by_name} | named))
        self._settle, self._shared = settle, dict[tuple[object, ...], Term]()
        self._known: dict[int, tuple[Expr, Term]] = {}  # Holding the expression keeps its hash from being reused.
        for varies, given in ((Varies.PARAMETERS, self.parameters), (Varies.SIZE, sizes)):
            for name, number in given.items():
                self._define(named[name], Term("", (), varies, number, name))
        self._define(tnom, Term("", (), Varies.PARAMETERS, instance.tnom, "tnom"))
        self._define(ambient, Term("", (), Varies.TEMPERATURE, instance.tnom, "celsius"))
        for nodes, voltage in c.voltages.items():
            self._define(voltage, Term("", (), Varies.BIAS, 0.0, nodes=nodes))
        for lag in c.lagging:
            value = self.term(lag.value)
            delay = () if lag.delay is None else (self.term(lag.delay),)
            if value.varies == Varies.BIAS and not any(term.is_zero for term in delay):
                value = self._make("delayed" if delay else "frozen", (value, *delay), value.rest)
            self._define(lag.symbol, value)

    def noises(self, noisy: Iterable[Branch]) -> list[NoiseTerms]:
        """The model's noise sources that are not zero, and the thermal noise of the resistors among these branches."""
        c = self.circuit
        thermal = [Noise(b.a, b.b, 4 * BOLTZMANN * c.kelvin / b.value, False) for b in noisy if b.kind == "resistor"]
        found = [
            NoiseTerms((n.a, n.b), self.term(n.density), self.term(n.exponent) if n.flicker else None)
            for n in (*c.noises, *thermal)
        ]
        return [noise for noise in found if not noise.density.is_zero]

    def term(self, expression: Expr) -> Term:
        """The term for one of CasADi's expressions."""
        expression = casadi.densify(casadi.SX(expression))
        if expression.element_hash() not in self._known:
            self._define(expression, self._translate(expression))
        return self._known[expression.element_hash()][1]

    def _define(self, expression: Expr, term: Term) -> None:
        self._known[expression.element_hash()] = expression, term

    def _translate(self, expression: Expr) -> Term:
        if expression.is_constant():
            return self._shared.setdefault((float(expression),), Term("", (), Varies.NEVER, float(expression)))
        code, parts = expression.op(), [expression.dep(k) for k in range(expression.n_dep())]
        if code in _SPELT_OUT:
            return self.term(_SPELT_OUT[code](*parts))
        if code == casadi.OP_IF_ELSE_ZERO:
            return self._choice(parts[0], parts[1], 0)
        # CasADi stores if_else(c, a, b) as the sum of two halves, of which one is zero.
        if code == casadi.OP_ADD and all(part.is_op(casadi.OP_IF_ELSE_ZERO) for part in parts):
            for yes, no in (parts, parts[::-1]):
                if casadi.is_equal(casadi.logic_not(yes.dep(0)), no.dep(0), 2):
                    return self._choice(yes.dep(0), yes.dep(1), no.dep(1))
        arguments = [self.term(part) for part in parts]
        constants = [casadi.DM(argument.rest) for argument in arguments]
        rest = float((casadi.DM.binary if len(parts) == 2 else casadi.DM.unary)(code, *constants))
        if code in (casadi.OP_TWICE, casadi.OP_INV):
            operator, first = ("*", 2) if code == casadi.OP_TWICE else ("/", 1)
            return self._make(operator, (self.term(first), *arguments), rest)
        if code not in _BY_CODE:
            raise ValueError(f"no export has the operation in {str(expression)[:60]}")
        return self._make(_BY_CODE[code], tuple(arguments), rest)

    def _choice(self, condition: Expr, yes: Expr, no: Expr) -> Term:
        test = self.term(condition)
        if self._settle and test.varies <= Varies.PARAMETERS:
            return self.term(yes if test.rest else no)
        options = self.term(yes), self.term(no)
        return self._make("?", (test, *options), options[0 if test.rest else 1].rest)

    def _make(self, operator: str, arguments: tuple[Term, ...], rest: float) -> Term:
        term = Term(operator, arguments, max(argument.varies for argument in arguments), rest)
        return self._shared.setdefault((operator, *arguments), term)


def in_order(roots: Iterable[Term]) -> tuple[list[Term], Counter[Term]]:
    """Every term after its arguments, and how often each is used."""
    order, uses = [], Counter[Term]()

    def visit(term: Term) -> None:
        uses[term] += 1
        if uses[term] == 1:
            for argument in term.arguments:
                visit(argument)
            order.append(term)

    for root in roots:
        visit(root)
    return order, uses


def literal(value: float) -> str:
    """The number as text: short, but with a point, since Verilog-A divides whole numbers as integers."""
    text = repr(float(f"{value:.15g}"))
    return f"({text})" if text.startswith("-") else text


def spell(term: Term, names: Mapping[Term, str], adapt: Callable[[Term, list[str]], str | None]) -> str:
    """The term in the syntax that SPICE and Verilog-A share. `adapt` may spell a term its own way, from its parts."""

    def text(term: Term, least: int = 0) -> str:
        if term in names:
            return names[term]
        rank = _RANK.get(term.operator, 0)
        # An operand needs brackets if it binds less tightly, and the right one also if it binds as tightly.
        parts = [text(argument, rank + k if rank else 0) for k, argument in enumerate(term.arguments)]
        if (own := adapt(term, parts)) is not None:
            return own
        if rank:
            joined = (f" {term.operator} " if rank == 1 else term.operator).join(parts)
            return f"({joined})" if rank < least else joined
        return _plain(term, parts)

    return text(term)


def _plain(term: Term, parts: list[str]) -> str:
    match term.operator:
        case "":
            return term.symbol or literal(term.rest)
        case "?":
            return f"({parts[0]} ? ({parts[1]}) : ({parts[2]}))"
        case "neg":
            return f"(-({parts[0]}))"
        case "not":
            return f"({parts[0]} == 0)"
        case "square":
            return f"pow({parts[0]}, 2)"
        case operator if operator in CONDITIONS:
            return f"(({parts[0]}) {operator} ({parts[1]}))"
    return f"{term.operator}({', '.join(parts)})"
