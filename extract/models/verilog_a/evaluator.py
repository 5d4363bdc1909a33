"""Evaluates a module's expressions, on numbers where they are known and on symbols where not."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import cached_property, partial

from extract.base.units import ROOM_CELSIUS
from extract.models.verilog_a import standard
from extract.models.verilog_a.algebra import Algebra, Node, Refusal, Value
from extract.models.verilog_a.mathematics import Mathematics
from extract.models.verilog_a.parse_expressions import PORT_FLOW
from extract.models.verilog_a.state import State
from extract.models.verilog_a.syntax import GROUND, Block, Branch, Call, Chain, Choice, Expression, Module, Name

_SILENT = (*standard.NOISE_SOURCES, "ac_stim", "$abstime", "$realtime")
# These are known, so a call that is refused must have the wrong arguments.
_WITH_ARGUMENTS = ("ddt", "$temperature", "$vt", "$mfactor", "$param_given", "$port_connected", "$simparam", "analysis")
_OF_THE_SIMULATOR = {"gmin": 0.0, "tnom": ROOM_CELSIUS, "scale": 1.0, "shrink": 0.0, "sourceScaleFactor": 1.0}


class Evaluator:
    """Evaluates the expressions of one module.

    `given` has the parameters that are set: a number, or None for a symbol. `run` runs a function's statements.
    """

    def __init__(
        self,
        module: Module,
        given: Mapping[str, float | None],
        open_ports: Collection[str],
        run: Callable[[Block], None],
    ) -> None:
        self._module, self._given, self._open_ports, self._run = module, given, open_ports, run
        self.algebra = Algebra()
        self.state = State(self.algebra)
        self._mathematics = Mathematics(self.algebra, self.state)
        self._calling: list[str] = []
        self.parameters: dict[str, Value | str] = {}

    def settle(self, key: str) -> None:
        """Gives the parameter its value. A default may use the parameters that were settled before."""
        declared = self._module.parameters[key]
        value = self._given[key] if key in self._given else self.anything(declared.default)
        if value is None:
            value = self.algebra.node("parameter", integer=declared.type == "integer", label=key)
        elif declared.type in ("real", "integer"):
            value = self._converted(_numeric(value), declared.type == "integer")
        self.parameters[key] = value

    def value(self, expression: Expression) -> Value:
        return _numeric(self.anything(expression))

    def number(self, expression: Expression, what: str) -> float:
        if isinstance(value := self.value(expression), Node):
            raise Refusal(f"{what} must depend neither on the bias nor on what is fitted")
        return value

    def anything(self, expression: Expression) -> Value | str:
        """The expression's value, which may be a string."""
        self.algebra.count_step()
        match expression:
            case Name():
                return self._read(expression)
            case Chain(_, first, rest):
                result = self.anything(first)
                for sign, operand in rest:
                    result = self._operate(sign, result, operand)
                return result
            case Call():
                return self._call(expression)
            case Choice(_, test, yes, no):
                return self._choose(self.value(test), partial(self.value, yes), partial(self.value, no))
        return expression

    def assign(self, target: Name, value: Value) -> None:
        slot = self._slot(target)
        self.state[slot] = self._converted(value, self._module.variables[target.key].integer)

    def _converted(self, value: Value, integer: bool) -> Value:
        return self.algebra.rounded(value) if integer else self.algebra.real(value)

    def _read(self, name: Name) -> Value | str:
        if name.key in self.parameters and name.index is None:
            return self.parameters[name.key]
        return self._converted(self.state[self._slot(name)], self._module.variables[name.key].integer)

    def _slot(self, name: Name) -> Hashable:
        if not (variable := self._module.variables.get(name.key)):
            problem = "a parameter that cannot be used so" if name.key in self._module.parameters else "not declared"
            raise name.place.fault(f"'{name.text}' is {problem}")
        if name.index is None and not variable.bounds:
            return name.key
        if name.index is None or not variable.bounds:
            raise name.place.fault(f"'{name.text}' is {'an array' if variable.bounds else 'not an array'}")
        index, *ends = (self.number(part, f"an index of '{name.text}'") for part in (name.index, *variable.bounds))
        if not min(ends) <= index <= max(ends):
            raise name.place.fault(f"'{name.text}' has no element {index:g}")
        return name.key, index

    def _operate(self, sign: str, left: Value | str, operand: Expression) -> Value:
        if sign in ("&&", "||"):
            sides = [lambda: self.algebra.truth(self.value(operand)), lambda: int(sign == "||")]
            return self._choose(_numeric(left), *(sides if sign == "&&" else reversed(sides)))
        right = self.anything(operand)
        if isinstance(left, str) and isinstance(right, str) and sign in ("==", "!="):
            return int((left == right) == (sign == "=="))
        return self._mathematics.operate(sign, _numeric(left), _numeric(right))

    def _choose(self, test: Value, yes: Callable[[], Value], no: Callable[[], Value]) -> Value:
        if not isinstance(test, Node):
            return yes() if test else no()
        values, changes = [], []
        for holds, side in ((test, yes), (self.algebra.apply("eq", test, 0), no)):
            self.state.open(holds)
            values.append(side())
            changes.append(self.state.close())
        self.state.merge(test, *changes)
        return self.algebra.select(test, *values)

    def _call(self, call: Call) -> Value:
        name, arguments = call.name, call.arguments
        if name in self._module.functions:
            return self._function(call)
        if name in self._mathematics.functions:
            function, count = self._mathematics.functions[name]
            return function(*map(self.value, _exactly(count, call)))
        if name in self._access_functions:
            return self._probe(call)
        if name in _SILENT:
            return 0.0
        match name, arguments:
            case "ddt", [charge, *_]:
                value = self.value(charge)
                return self.algebra.node("ddt", value, label=call.place) if isinstance(value, Node) else 0.0
            case "$temperature", []:
                return self.algebra.node("temperature")
            case "$vt", [] | [_]:
                kelvin = self.value(arguments[0]) if arguments else self.algebra.node("temperature")
                return self.algebra.apply("mul", kelvin, standard.VOLTS_PER_KELVIN)
            case "$mfactor", []:
                return 1.0
            case "$limit", [probe, *_]:
                return self.value(probe)
            case "$param_given", [Name(key=key)] if self._module.aliases.get(key, key) in self._module.parameters:
                return int(self._module.aliases.get(key, key) in self._given)
            case "$port_connected", [Name(key=key)] if key in self._module.ports:
                return int(key not in self._open_ports)
            case "$simparam", [str(key), *default] if key in _OF_THE_SIMULATOR or default:
                return _OF_THE_SIMULATOR[key] if key in _OF_THE_SIMULATOR else self.value(default[0])
            case "analysis", [_, *_]:
                return self._analysis(arguments)
            case "ddx", _:
                return self._unusable(call, "'ddx' in a current or a charge")
        raise call.place.unsupported(f"'{name}'{' with these arguments' if name in _WITH_ARGUMENTS else ''}")

    def _unusable(self, call: Call, what: str) -> Node:
        """A value that may be computed, as for the operating point's printout, but that no branch may depend on."""
        return self.algebra.node("unusable", label=(call.place, what))

    def _analysis(self, names: Sequence[Expression]) -> Value:
        """The value of a call of `analysis()`.

        There are two: "dc", and "ac" with the operating point before it. Both are "static".
        """
        if "static" in names or ("ac" in names and "dc" in names):
            return 1
        in_ac = self.algebra.node("ac", integer=True)
        return self.algebra.select(in_ac, int("ac" in names), int("dc" in names))

    def _function(self, call: Call) -> Value:
        function = self._module.functions[call.name]
        if call.name in self._calling:
            raise call.place.unsupported(f"'{call.name}', which calls itself,")
        pairs = list(zip(function.arguments, _exactly(len(function.arguments), call), strict=True))
        inputs = {key: self.value(actual) for (key, direction), actual in pairs if direction != "output"}
        for key in function.variables:
            self.algebra.count_step()
            self.state[key] = inputs.get(key, 0)
        self._calling.append(call.name)
        self._run(function.body)
        self._calling.pop()
        for (key, direction), actual in pairs:
            if direction != "input":
                if not isinstance(actual, Name):
                    raise call.place.fault(f"each output of '{call.name}' needs a variable")
                self.assign(actual, self.value(Name(call.place, key)))
        return self.value(Name(call.place, function.result))

    @cached_property
    def _access_functions(self) -> set[str]:
        return {name for discipline in self._module.nodes.values() for name in (discipline.potential, discipline.flow)}

    def branch(self, access: Call) -> tuple[Branch, int, bool]:
        """The branch of `V()` or `I()`, -1 if that has its ends the other way round, and if it is a potential."""
        module, keys = self._module, [a.key if isinstance(a, Name) else "" for a in access.arguments]
        named = module.branches.get(keys[0]) if len(keys) == 1 else None
        nodes = [node for node in (named.a, named.b) if node != GROUND] if named else keys
        if len(nodes) not in (1, 2) or not all(nodes):
            raise access.place.fault(f"{access.name}() needs a branch, or one or two nodes")
        for node in nodes:
            if node not in module.nodes:
                raise access.place.fault(f"'{node}' is neither a node nor a branch")
            if access.name not in (module.nodes[node].potential, module.nodes[node].flow):
                raise access.place.fault(f"{access.name}() does not belong to the discipline of '{node}'")
        a, b = (GROUND if node in module.grounds else node for node in [*nodes, GROUND][:2])
        potential = access.name == module.nodes[nodes[0]].potential
        if named:
            return Branch(named.name, a, b), 1, potential
        return Branch("", max(a, b), min(a, b)), 1 if a >= b else -1, potential

    def _probe(self, call: Call) -> Value:
        if any(isinstance(argument, Call) and argument.name == PORT_FLOW for argument in call.arguments):
            return self._unusable(call, f"the port's flow {call.name}(<...>) in a current or a charge")
        branch, sign, potential = self.branch(call)
        probe = self.algebra.node(
            "potential" if potential else "flow", label=(branch.a, branch.b) if potential else branch
        )
        return probe if sign > 0 else self.algebra.apply("neg", probe)


def _numeric(value: Value | str) -> Value:
    if isinstance(value, str):
        raise Refusal(f'the string "{value[:40]}" stands where a number is needed')
    return value


def _exactly(count: int, call: Call) -> Sequence[Expression]:
    if len(call.arguments) != count:
        raise call.place.fault(f"'{call.name}' takes {count} arguments, not {len(call.arguments)}")
    return call.arguments
