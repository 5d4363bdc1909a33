"""Any native model as a Verilog-A module."""

import textwrap
from collections.abc import Iterator

from extract.base.units import ZERO_CELSIUS
from extract.cards import delay
from extract.cards.terms import CONDITIONS, LAGS, Equations, Term, Varies, in_order, literal, spell
from extract.cards.text import WIDTH
from extract.models import Instance, Model, Values
from extract.models.circuit import GROUND, Branch

_RESERVED = frozenset({"m", "var"})  # These mean something else to simulators, so such a parameter gets an underscore.
_LONGEST = 16  # operations and operands in one statement
_INDENT = "    "
Names = dict[Term, str]


def module(model: Model, values: Values, instance: Instance) -> list[str]:
    """The lines of the module.

    Its name is the instance's with `_va`, since `nmos`, `diode` and many more are taken.
    """
    values = model.complete(values) | {p.name: 0.0 for p in model.parameters if p.outside}
    lines = _Writer(model, Equations(model, values, instance, settle=False), instance).lines()
    return [part for line in lines for part in _wrapped(line)]


class _Writer:
    """Writes one module, and collects the variables, nodes and branches that its body needs declared."""

    def __init__(self, model: Model, equations: Equations, instance: Instance) -> None:
        self._model, self._equations, self._instance = model, equations, instance
        branches = [(branch, equations.term(branch.value)) for branch in equations.circuit.branches]
        self._branches = [(branch, value) for branch, value in branches if not value.is_zero]
        self._noises = equations.noises(equations.circuit.branches)
        self._roots = [*(value for _, value in self._branches), *(term for n in self._noises for term in n.terms)]
        self._order, self._uses = in_order(self._roots)
        # The argument of a square or of a frozen value counts twice, so that it gets a variable.
        self._uses.update(term.arguments[0] for term in self._order if term.operator in ("square", "frozen"))
        self._nodes = [node for node in equations.circuit.unknowns if node not in model.pins]
        self._variables: list[str] = []
        self._coils: list[str] = []

    def lines(self) -> Iterator[str]:
        body, pins = list(self._body()), ", ".join(self._model.pins)
        declarations = [f"inout {pins};", f"electrical {', '.join([pins, *self._nodes])};", *self._coils, ""]
        declarations += [*self._parameters(), "", f"real {', '.join(['celsius', 'g_min', *self._variables])};", ""]
        yield from ('`include "disciplines.vams"', "", f"module {self._instance.name}_va({pins});")
        yield from _indented([*declarations, "analog begin", *_indented(body), "end"])
        yield "endmodule"

    def _parameters(self) -> Iterator[str]:
        """Yields the declarations of the parameters that the equations use, so that none can be set in vain."""
        model, values, used = self._model, self._equations.parameters, {term.symbol for term in self._order}
        for key, name in model.size_symbols.items():
            size = model.geometry[key]
            yield f'(* type="instance" *) parameter real {self._name(name)} = {literal(size)} from [0:inf);'
        if "tnom" in used:
            yield f'(* desc="nominal temperature", units="C" *) parameter real tnom = {literal(self._instance.tnom)};'
        for p in model.parameters:
            if p.name in used and not p.outside:
                # At zero a switch would need another circuit.
                allowed = " exclude 0" if p.name in model.switches and values[p.name] else ""
                declaration = f"parameter real {self._name(p.name)} = {literal(values[p.name])}{allowed};"
                yield f'(* desc="{_quotable(p.meaning)}", units="{_quotable(p.unit)}" *) {declaration}'

    def _body(self) -> Iterator[str]:
        names: Names = {}
        yield from (f"celsius = $temperature - {ZERO_CELSIUS};", 'g_min = $simparam("gmin", 0.0);')
        yield from self._assignments(self._roots, names, outermost=True)
        yield ""
        for branch, value in self._branches:
            yield self._contribution(branch, self._text(value, names))
        for noise in self._noises:
            at = ", ".join(end for end in noise.ends if end != GROUND)
            arguments = ", ".join(self._text(term, names) for term in noise.terms)
            yield f"I({at}) <+ {'flicker' if noise.exponent else 'white'}_noise({arguments});"

    def _assignments(self, roots: list[Term], names: Names, outermost: bool = False) -> Iterator[str]:
        """Gives variables to the parts of `roots` that are shared or long, and adds them to `names`.

        What only one side of a choice needs is worked out there: on the other side it may divide by zero.
        """
        lags = [term for term in self._order if term.operator in LAGS and outermost]  # No `if` may hold a ddt().
        needed, size = _unconditional([*roots, *lags], names), dict[Term, int]()
        for term in (term for term in self._order if term in needed and term.arguments):
            size[term] = 1 + sum(1 if part in names else size.get(part, 1) for part in term.arguments)
            if term.operator == "?":
                yield from self._choice(term, names)
            elif term.operator in LAGS:
                yield from self._lag(term, names)
            elif term.operator not in CONDITIONS and (self._uses[term] > 1 or size[term] > _LONGEST):
                text = self._text(term, names)
                names[term] = self._variable()
                yield f"{names[term]} = {text};"

    def _choice(self, term: Term, names: Names) -> Iterator[str]:
        """Yields a conditional expression, or an `if` where a side has variables of its own."""
        test, *options = term.arguments
        sides = []
        for option in options:
            own = dict(names)  # What one side works out is not known outside it.
            sides.append((list(self._assignments([option], own)), self._text(option, own)))
        condition, variable = self._text(test, names), self._variable()
        names[term] = variable
        if not any(lines for lines, _ in sides):
            yield f"{variable} = {condition} ? {sides[0][1]} : {sides[1][1]};"
            return
        for opening, (lines, text) in zip((f"if ({condition}) begin", "end else begin"), sides, strict=True):
            yield from (opening, *_indented([*lines, f"{variable} = {text};"]))
        yield "end"

    def _lag(self, term: Term, names: Names) -> Iterator[str]:
        """Yields the nodes that freeze or delay a value."""
        value, node = self._text(term.arguments[0], names), f"lag{len(self._nodes) + 1}"
        names[term] = self._variable()
        if term.operator == "frozen":
            self._nodes.append(node)
            yield f"// In a small-signal analysis V({node}) holds the value still, as SPICE's own device does."
            yield f"{names[term]} = {value} + V({node});"
            yield f'I({node}) <+ V({node}) + ddt((analysis("ac") || analysis("noise") ? 1e3 : 0.0)*{names[term]});'
            return
        nodes, lag = [f"{node}_{k}" for k in range(delay.ORDER)], self._text(term.arguments[1], names)
        self._nodes += nodes
        states = [f"V({node})" for node in nodes]
        yield "// A delay, as a filter."
        for node, rate in zip(nodes, delay.rates(value, states), strict=True):
            yield f"I({node}) <+ 1e-3*({_rate(lag, term.arguments[1], f'V({node})')} - ({rate}));"
        yield f"{names[term]} = {delay.output(states)};"

    def _contribution(self, branch: Branch, value: str) -> str:
        """The statement that adds one branch to the circuit."""
        ends = (branch.a, branch.b)[:: self._instance.polarity]
        if ends[0] == GROUND:  # The language wants ground second.
            ends, value = ends[::-1], f"-({value})" if branch.kind in ("current", "charge") else value
        at, term = ", ".join(end for end in ends if end != GROUND), self._equations.term(branch.value)
        match branch.kind:
            case "current":
                return f"I({at}) <+ {value}{'' if GROUND in ends else f' + g_min*V({at})'};"
            case "charge":
                return f"I({at}) <+ ddt({value});"
            case "resistor":
                return f"I({at}) <+ V({at})/({value});"
            case "capacitance":
                return f"I({at}) <+ {_rate(value, term, f'V({at})')};"
        coil = f"coil{len(self._coils) + 1}"
        self._coils.append(f"branch ({at}) {coil};")
        return f"V({coil}) <+ {_rate(value, term, f'I({coil})')};"

    def _variable(self) -> str:
        self._variables.append(f"t_{len(self._variables) + 1}")
        return self._variables[-1]

    def _name(self, parameter: str) -> str:
        return f"{parameter}_" if parameter in _RESERVED or parameter in self._equations.circuit.unknowns else parameter

    def _text(self, term: Term, names: Names) -> str:
        return spell(term, names, self._adapt)

    def _adapt(self, term: Term, parts: list[str]) -> str | None:
        if term.nodes:
            a, b = term.nodes[:: self._instance.polarity]
            return f"V({a})" if b == GROUND else f"(-V({b}))" if a == GROUND else f"V({a}, {b})"
        if term.symbol:
            outside = term.symbol in self._model.by_name and self._model.by_name[term.symbol].outside
            return "0.0" if outside else self._name(term.symbol)
        return f"({parts[0]}*{parts[0]})" if term.operator == "square" else None


def _unconditional(roots: list[Term], known: Names) -> set[Term]:
    """The terms still to be worked out, whichever way the choices go."""
    found, waiting = set[Term](), list(roots)
    while waiting:
        if (term := waiting.pop()) not in found and term not in known:
            found.add(term)
            waiting += term.arguments[:1] if term.operator == "?" else term.arguments
    return found


def _rate(factor: str, term: Term, signal: str) -> str:
    """The factor times the signal's rate of change. Inside ddt(), where it may stand, it costs no extra unknown."""
    return f"({factor})*ddt({signal})" if term.varies == Varies.BIAS else f"ddt(({factor})*{signal})"


def _quotable(text: str) -> str:
    return "".join(letter for letter in text if " " <= letter <= "~" and letter not in '"\\')


def _indented(lines: list[str]) -> list[str]:
    return [_INDENT + line if line else "" for line in lines]


def _wrapped(line: str) -> list[str]:
    """The line broken to the page's width, unless it has a string or a comment, which must stay on one line."""
    if '"' in line or "//" in line:
        return [line]
    indent = line[: -len(line.lstrip())] + _INDENT
    return textwrap.wrap(line, WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False) or [""]
