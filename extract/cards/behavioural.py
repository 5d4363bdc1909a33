"""Any native model as ngspice's behavioural sources.

A source holds one expression, with no variables, so a part that is used many times gets a helper node of its own.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from extract.base.units import BOLTZMANN, ZERO_CELSIUS
from extract.cards import delay, starter
from extract.cards.pacing import Pacing
from extract.cards.terms import CONDITIONS, LAGS, Equations, NoiseTerms, Term, Varies, in_order, spell
from extract.models import Instance, Model, Values
from extract.models.circuit import GROUND, Branch
from extract.models.netlist import Behavioural, Comment, Constants, Options, Statement

# Operations that may be repeated before a part gets a node. More nodes make each iteration quicker, but a limited step
# then takes more iterations.
_REPEATS = 14
_UNIT = 1e-9  # H, of the inductors that turn charges into currents
# Names that mean something else to ngspice, or to the card itself. A parameter with one gets an underscore.
_RESERVED = frozenset({"var", "vec", "int", "limit", "time", "temper", "hertz", "m", "nf", "copies"})
# The kinds of branch for which SPICE has an element, with its letter.
_ELEMENTS = {"resistor": "r", "inductor": "l", "capacitance": "c"}


def sources(
    model: Model,
    values: Values,
    instance: Instance,
    copies: str = "m",
    sizes: Mapping[str, str] | None = None,
    stand_in: Sequence[Statement] | None = None,
) -> list[Statement]:
    """The model's equations as behavioural sources, for the inside of a card's .subckt.

    The card is so many `copies` in parallel. `sizes` has those dimensions of one copy that are not the instance's.
    With a `stand_in`, the sources stay off until that has found an operating point; `starter` says how.
    """
    equations = Equations(model, values, instance, settle=True)
    writer, circuit = _Writer(equations, instance, sizes or {}), equations.circuit
    if stand_in is None:
        return list(writer.statements(copies, started=()))
    inner = {node: outer for node in circuit.unknowns if (outer := circuit.behind(node)) != GROUND}
    ties = [starter.switch(node, outer) for node, outer in inner.items() if not writer.has_resistor(node, outer)]
    return [*writer.statements(copies, started=(*model.pins, *inner)), *starter.timer(), *ties, *stand_in]


class _Writer:
    """Writes one model's sources, and remembers which terms already have a node or a constant."""

    def __init__(self, equations: Equations, instance: Instance, sizes: Mapping[str, str]) -> None:
        self._equations, self._instance, self._sizes = equations, instance, sizes
        self._names: dict[Term, str] = {}
        self._constants: list[str] = []
        self._levels: dict[Term, int] = {}  # the longest chain of helper nodes behind each term

    def has_resistor(self, *nodes: str) -> bool:
        """Whether one of SPICE's own resistors joins two nodes."""
        elements = map(self._element, self._equations.circuit.branches)
        return any(kind == "r" and {branch.a, branch.b} == set(nodes) for kind, branch, _ in elements)

    def statements(self, copies: str, started: tuple[str, ...]) -> Iterator[Statement]:
        """Yields the parameters and the sources. `started` has the nodes that a stand-in moves at first."""
        equations = self._equations
        elements = [self._element(branch) for branch in equations.circuit.branches]
        elements = [(kind, branch, value) for kind, branch, value in elements if not value.is_zero]
        noises = equations.noises(branch for kind, branch, _ in elements if kind == "resistor")
        roots = [*(value for _, _, value in elements), *(noise.density for noise in noises)]
        helpers = self._choose_helpers(roots)
        pacing = Pacing(tuple(equations.circuit.unknowns), max(self._levels.values(), default=0), started)
        body: list[str] = []
        for k, term in enumerate(helpers, 1):
            body += self._helper(f"n_{k}", term, pacing)
            self._names[term] = f"v(n_{k})"
        for k, (kind, branch, value) in enumerate(elements, 1):
            body += self._branch(f"_{k}", kind, (branch.a, branch.b)[:: self._instance.polarity], value, pacing)
        noise_lines = [line for k, noise in enumerate(noises, 1) for line in self._noise(f"noise{k}", noise, pacing)]
        given = {"tnom": self._instance.tnom} | equations.parameters
        yield Comment("Parameters. Those that are zero are left out of the equations.")
        yield Constants({_parameter(name): value for name, value in given.items()})
        yield Constants({"copies": copies} | {self._symbol(name): size for name, size in self._sizes.items()})
        sections = {
            "Equations": [*self._constants, *body, ".model gmin_only d is=1e-28 n=1e6"],
            "Noise: each source scales that of a resistor": noise_lines,
            "Step limiting, which is idle at a solution": list(pacing.lines()),
        }
        for title, lines in sections.items():
            if lines:
                yield from (Comment(title), Behavioural(lines))
        if pacing.depth:
            yield Options({"itl1": pacing.iterations})

    def _element(self, branch: Branch) -> tuple[str, Branch, Term]:
        """The branch with its value, behind the letter of SPICE's own element if one will do, or else its kind."""
        equations, kind = self._equations, branch.kind
        value, across = equations.term(branch.value), equations.circuit.voltages.get((branch.a, branch.b))
        if value.varies <= Varies.SIZE and kind in _ELEMENTS:
            return _ELEMENTS[kind], branch, value
        if kind == "charge" and across is not None and value.operator == "*":
            factors = [factor for factor in value.arguments if factor is not equations.term(across)]
            if len(factors) == 1 and factors[0].varies <= Varies.SIZE:
                return "c", branch, factors[0]
        return kind, branch, value

    def _choose_helpers(self, roots: list[Term]) -> list[Term]:
        """The terms that get a node of their own, each after those that it reads."""
        order, uses = in_order(roots)
        size, helpers = dict[Term, int](), []
        for term in order:
            size[term] = 1 + sum(size[argument] for argument in term.arguments) if term.varies > Varies.SIZE else 1
            self._levels[term] = max((self._levels[argument] for argument in term.arguments), default=0)
            repeated = (uses[term] - 1) * (size[term] - 1) > _REPEATS and term.operator not in CONDITIONS
            if repeated or term.operator in LAGS:
                helpers.append(term)
                size[term] = 1
                # What the temperature alone decides is right after SPICE's first iteration.
                if term.varies == Varies.BIAS or any(part in helpers for part in in_order(term.arguments)[0]):
                    self._levels[term] += 1
        return helpers

    def _helper(self, node: str, term: Term, pacing: Pacing) -> Iterator[str]:
        """Yields a helper node: a large current into a small resistor, which gmin stepping does not disturb."""
        value = term.arguments[0] if term.operator in LAGS else term
        formula = self._text(value)
        if term.operator == "delayed":
            yield from self._delay(node, formula, term.arguments[1], self._levels[term], pacing)
            formula = delay.output([f"v({node}_{k})" for k in range(delay.ORDER)])
        else:
            formula = pacing.helper(self._levels[term], formula)
        yield f"b{node} 0 {node} i=1e9*({formula})"
        still_in_ac = "ac=1e-30 " if term.operator == "frozen" else ""
        yield f"r{node} {node} 0 1e-9 {still_in_ac}noisy=0"

    def _delay(self, node: str, formula: str, lag: Term, level: int, pacing: Pacing) -> Iterator[str]:
        """Yields the states of the filter that delays the formula by `lag`."""
        states = [f"v({node}_{k})" for k in range(delay.ORDER)]
        for k, rate in enumerate(delay.rates(pacing.helper(level, formula), states)):
            yield f"b{node}_{k} 0 {node}_{k} i={rate}"
            if lag.varies <= Varies.SIZE:
                yield f"c{node}_{k} {node}_{k} 0 {self._text(lag)}"
            else:
                yield from self._branch(f"{node}_{k}c", "capacitance", (f"{node}_{k}", GROUND), lag, pacing, "1")

    def _noise(self, node: str, noise: NoiseTerms, pacing: Pacing) -> Iterator[str]:
        """Yields a source that follows the noise voltage of one ohm. For flicker noise, that carries one ampere."""
        density = f"{{copies}}*abs({self._text(noise.density)}) + 1e-60"  # The root has no slope at zero.
        if noise.exponent:
            yield from (f"i{node} 0 {node} 1", f"r{node} {node} 0 1 {node}_law")
            yield f".model {node}_law r kf=1 af=1 ef={self._text(noise.exponent)}"
            current = f"(v({node}) - 1)*sqrt({density})"
        else:
            yield f"r{node} {node} 0 1"
            current = f"v({node})*sqrt(({density})/({4 * BOLTZMANN:.7g}*(temper + {ZERO_CELSIUS})))"
        yield f"b{node} {' '.join(noise.ends)} i={pacing.output(current)}"

    def _branch(
        self, k: str, kind: str, ends: tuple[str, ...], value: Term, pacing: Pacing, copies: str = "{copies}"
    ) -> Iterator[str]:
        """Yields the elements of one branch, whose names end in `k`."""
        a, b = ends
        text, across = self._text(value), _voltage(a, b)

        def source(current: str) -> str:
            return f"b{k} {a} {b} i={pacing.output(f'{copies}*{current}')}"

        if kind in _ELEMENTS.values():
            amount = ("*" if kind == "c" else "/").join(part.strip("{}") for part in (text, copies))
            yield f"{kind}{k} {a} {b} {{{amount}}}"
        elif kind == "inductor":
            yield f"v{k} {a} p{k} 0"
            yield from _differentiator(k, pacing.output(f"({text})*i(v{k})/{copies}"))
            yield f"e{k} p{k} {b} q{k} 0 1"
        elif kind == "current":
            yield source(f"({text})")
            yield f"d{k} {a} {b} gmin_only off"  # This diode adds nothing but SPICE's gmin, as beside any junction.
        elif kind == "resistor":
            yield source(f"{across}/({text})")
        elif kind == "charge":
            yield from _differentiator(k, pacing.output(text))
            yield source(f"v(q{k})")
        else:  # A capacitance multiplies the current that a picofarad would draw.
            yield from _differentiator(k, f"1e-12*{across}")
            yield source(f"({text})*v(q{k})*1e12")

    def _text(self, term: Term) -> str:
        self._name_constants(term)
        return spell(term, self._names, self._adapt)

    def _name_constants(self, term: Term) -> None:
        """Gives a .param line to each part that only parameters decide, so that it is worked out once."""
        if term in self._names or not term.varies:
            return
        if term.varies > Varies.SIZE:
            for argument in term.arguments:
                self._name_constants(argument)
            return
        name = self._symbol(term.symbol)
        if not name:
            name = f"k_{len(self._constants) + 1}"
            known = {t: text.strip("{}") for t, text in self._names.items() if t.varies <= Varies.SIZE}
            formula = spell(term, known, lambda t, parts: self._symbol(t.symbol) or _exponential(t, parts))
            self._constants.append(f".param {name}={{{formula}}}")
        self._names[term] = f"{{{name}}}"

    def _symbol(self, name: str) -> str:
        return f"{name}_each" if name in self._sizes else _parameter(name)

    def _adapt(self, term: Term, parts: list[str]) -> str | None:
        """The term as ngspice needs it spelt, or None where the usual spelling will do."""
        if term.nodes:
            return _voltage(*term.nodes[:: self._instance.polarity])
        if term.symbol == "celsius":
            return "temper"
        if term.operator in ("sqrt", "ln") and self._may_stray_below_zero(term.arguments[0]):
            return f"{term.operator}(max({parts[0]}, 1e-99))"
        return _exponential(term, parts)

    def _may_stray_below_zero(self, term: Term) -> bool:
        """Whether a term may be negative before convergence, as a helper node can.

        ngspice would give up the iteration.
        """
        return self._levels[term] > 0 and not self._never_negative(term)

    def _never_negative(self, term: Term) -> bool:
        if term.varies < Varies.BIAS:
            return term.rest >= 0
        if term in self._names:
            return False
        if term.operator in ("+", "*", "/", "max"):
            return (any if term.operator == "max" else all)(map(self._never_negative, term.arguments))
        return term.operator in ("square", "sqrt", "exp", "abs")


def _exponential(term: Term, parts: list[str]) -> str | None:
    """An exponential as a power. In KiCad's default mode, ngspice's exp() turns into a straight line above 14."""
    return f"pow({math.e!r}, {parts[0]})" if term.operator == "exp" else None


def _differentiator(k: str, charge: str) -> list[str]:
    """The lines that differentiate a charge.

    The voltage of node qK is the charge's rate of change. ngspice's own ddt() gives nothing in AC.
    """
    return [f"bq{k} 0 q{k} i={1 / _UNIT:g}*({charge})", f"lq{k} q{k} 0 {_UNIT}"]


def _parameter(name: str) -> str:
    return f"{name}_" if name in _RESERVED else name


def _voltage(a: str, b: str) -> str:
    return f"v({a})" if b == GROUND else f"(-v({b}))" if a == GROUND else f"v({a},{b})"
