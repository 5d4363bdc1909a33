"""A small, strict reader of Verilog-A that solves one module. It shares no code with the export.

benchmarks/verilog_a.py makes the same comparison with a real compiler.
"""

import operator
import re

import casadi
import numpy as np

from extract import engines
from extract.cards.verilog_a import module

TOKEN = re.compile(r'//.*|\(\*.*?\*\)|("[^"\n]*"|\d+(?:\.\d+)?(?:e[-+]?\d+)?|[`$]?\w+|<\+|[<=!]=|&&|\|\||\S)')
BINARY = (
    {"||": casadi.logic_or},
    {"&&": casadi.logic_and},
    {"==": casadi.eq, "!=": casadi.ne},
    {"<": casadi.lt, "<=": casadi.le},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
)
FUNCTIONS = {"ln": casadi.log, "abs": casadi.fabs, "min": casadi.fmin, "max": casadi.fmax, "pow": casadi.power} | {
    name: getattr(casadi, name)
    for name in ("exp", "sqrt", *(a + f + h for a in ("", "a") for f in ("sin", "cos", "tan") for h in ("", "h")))
}


class Module:
    """The equations `residuals` = 0 in the unknowns `x`, pins first, and their rates of change `rate`."""

    def __init__(self, lines, celsius, overrides):
        self._tokens = [token for token in TOKEN.findall("\n".join(lines)) if token][::-1]
        self._values, self._reals, self._conditional = {"$temperature": celsius + 273.15}, set(), 0
        self._unknowns, self._branches = [], {}
        self._take("`include", '"disciplines.vams"', "module")
        self._name()
        self._take("(")
        pins = self._names(")")
        self._take(";", "inout")
        assert self._names(";") == pins
        while not self._skip("analog"):
            self._declaration(overrides)
        declared = [*self._unknowns, *self._reals, *self._values]
        assert len(set(declared)) == len(declared)
        assert self._unknowns[: len(pins)] == pins
        assert overrides.keys() <= self._values.keys()
        self.x, self.rate = (casadi.SX.sym(name, len(self._unknowns)) for name in ("x", "rate"))
        self.residuals = casadi.SX.zeros(len(self._unknowns))
        for name, ends in self._branches.items():
            self._flow(ends, self._unknown(name))
            self.residuals[self._unknowns.index(name)] += self._across(ends)
        self._block()
        assert self._tokens == ["endmodule"]

    def _skip(self, token):
        return self._tokens[-1] == token and self._tokens.pop()

    def _take(self, *tokens):
        for token in tokens:
            assert self._skip(token), (token, self._tokens[:-9:-1])

    def _name(self):
        assert self._tokens[-1].isidentifier(), self._tokens[:-9:-1]
        return self._tokens.pop()

    def _list(self, item, end):
        items = [item()]
        while self._skip(","):
            items.append(item())
        self._take(end)
        return items

    def _names(self, end):
        return self._list(self._name, end)

    def _declaration(self, overrides):
        if self._skip("electrical"):
            self._unknowns += self._names(";")
        elif self._skip("real"):
            self._reals |= set(self._names(";"))
        elif self._skip("branch"):
            self._take("(")
            ends, (name,) = self._names(")"), self._names(";")
            self._branches[name] = ends
            self._unknowns.append(name)
        else:
            self._take("parameter", "real")
            name = self._name()
            self._take("=")
            self._values[name] = value = float(overrides.get(name, self._expression()))
            if self._skip("from"):
                self._take("[", "0", ":", "inf", ")")
                assert value >= 0
            if self._skip("exclude"):
                assert value != self._expression()
            self._take(";")

    def _block(self):
        self._take("begin")
        while not self._skip("end"):
            name = self._name()
            if name == "if":
                self._if()
                continue
            if name in ("I", "V"):
                self._contribution(name)
            else:
                assert name in self._reals, name
                self._take("=")
                self._values[name] = casadi.SX(self._expression())
            self._take(";")

    def _if(self):
        """A variable that only one side sets is unknown afterwards."""
        test, before = self._operand(), dict(self._values)
        self._conditional += 1
        self._block()
        yes, self._values = self._values, dict(before)
        self._take("else")
        self._block()
        no, self._conditional = self._values, self._conditional - 1
        self._values = before | {k: casadi.if_else(test, yes[k], no[k]) for k in yes.keys() & no.keys() - before.keys()}

    def _contribution(self, access):
        assert not self._conditional
        self._take("(")
        ends = self._names(")")
        self._take("<+")
        if access == "I":
            self._flow(ends, self._expression())
        else:
            assert ends[0] in self._branches
            self.residuals[self._unknowns.index(ends[0])] -= self._expression()

    def _flow(self, ends, current):
        for node, sign in zip(ends, (1, -1), strict=False):
            self.residuals[self._unknowns.index(node)] += sign * current

    def _unknown(self, name):
        return self.x[self._unknowns.index(name)]

    def _across(self, ends):
        return sum(sign * self._unknown(node) for node, sign in zip(ends, (1, -1), strict=False))

    def _expression(self):
        test = self._binary(0)
        if not self._skip("?"):
            return test
        yes = self._expression()
        self._take(":")
        return casadi.if_else(casadi.SX(test), yes, self._expression())

    def _binary(self, rank):
        if rank == len(BINARY):
            return self._operand()
        left = self._binary(rank + 1)
        while self._tokens[-1] in BINARY[rank]:
            sign, right = self._tokens.pop(), self._binary(rank + 1)
            assert not (sign == "/" and isinstance(left, int) and isinstance(right, int)), "a division of integers"
            left = BINARY[rank][sign](casadi.SX(left), right)
        return left

    def _operand(self):
        token = self._tokens.pop()
        if token == "-":
            return -self._operand()
        if token == "(":
            return self._list(self._expression, ")")[0]
        if token[0].isdigit():
            return int(token) if token.isdigit() else float(token)
        if not self._skip("("):
            return token if token[0] == '"' else self._values[token]
        if token in ("V", "I"):
            ends = self._names(")")
            assert (token == "I") == (ends[0] in self._branches)
            return self._across(ends)
        arguments = self._list(self._expression, ")")
        if token == "ddt":
            assert not self._conditional
            return casadi.jtimes(casadi.SX(arguments[0]), self.x, self.rate)
        if token in ("white_noise", "flicker_noise"):
            return 0
        if token == "analysis":
            return int(arguments == ['"ac"'])
        return arguments[1] if token == "$simparam" else FUNCTIONS[token](*map(casadi.SX, arguments))


def simulate(lines, name, setup):
    """Pin currents [point, pin] and Y [point, frequency, port, port], with every pin's voltage forced."""
    assert f"module {name}_va(" in "".join(lines)
    m = Module(lines, setup.temperature[0], {key: sizes[0] for key, sizes in setup.geometry.items()})
    outputs = [m.residuals, casadi.jacobian(m.residuals, m.x), casadi.jacobian(m.residuals, m.rate)]
    function = casadi.Function("f", [m.x, m.rate], outputs)
    pins, ports, currents, y = setup.level.shape[1], list(setup.ports), [], []
    for level in setup.level:
        f, g, c = _operating_point(function, level)
        a = g + 2j * np.pi * setup.freq[:, None, None] * c
        at_pins = a[:, :pins, :pins] - a[:, :pins, pins:] @ np.linalg.solve(a[:, pins:, pins:], a[:, pins:, :pins])
        currents.append(f[:pins, 0])
        y.append(at_pins[:, ports][:, :, ports])
    return np.array(currents), np.array(y)


def _operating_point(function, level):
    """Newton's method, while the pins' voltages rise from zero."""
    pins, x = len(level), np.zeros(function.size1_in(0))
    for share in [*np.linspace(0, 1, 20), *[1] * 200]:
        f, g, c = (part.full() for part in function(x, 0))
        move = share * level - x[:pins]
        step = -np.linalg.solve(g[pins:, pins:], f[pins:, 0] + g[pins:, :pins] @ move)
        if share == 1 and np.abs(np.r_[move, step]).max() < 1e-11:
            return f + g[:, pins:] @ step[:, None], g, c
        x += np.r_[move, step]
    raise AssertionError(f"no solution at {level}")


def disagreement(model, values, instance, setup, lines=None, simulator=simulate):
    """The largest relative difference from the native engine in the pin currents, and that in the Y-parameters."""
    native = engines.create("native", model, instance).prepare(setup)(model.complete(values)).response
    currents, y = simulator(lines or module(model, values, instance), instance.name, setup)
    return (
        np.max(np.abs(native.i - currents) / np.maximum(np.abs(currents), 1e-9)),
        np.max(np.abs(native.y - y) / np.maximum(np.abs(y), 1e-9)),
    )
