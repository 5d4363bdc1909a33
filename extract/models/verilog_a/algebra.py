"""Arithmetic on numbers and symbols. What is known folds to a number; the rest makes a graph of shared nodes."""

import operator
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

MAX_NODES = 100_000  # With every effect on, the largest standard models need a third of this.
MAX_STEPS = 400_000  # of the tracer, after which a loop is taken never to end

# Each operation by CasADi's name for it, with the function that does it on numbers.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": np.divide, "neg": operator.neg,
    "pow": np.power, "fmod": np.fmod, "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "floor": np.floor, "ceil": np.ceil,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
    "atan2": np.arctan2, "log1p": np.log1p, "expm1": np.expm1,
    "lt": operator.lt, "le": operator.le, "eq": operator.eq, "ne": operator.ne,
}  # fmt: skip
_TESTS = ("lt", "le", "eq", "ne")
_KEEP_INTEGERS = ("add", "sub", "mul", "neg", "fmod")


class Refusal(Exception):
    """What the arithmetic cannot do. The tracer adds the place."""


@dataclass(frozen=True, eq=False, slots=True)
class Node:
    """One of `OPERATIONS`; "select", "cast" or "ddt"; or an input, which has a label instead of arguments."""

    number: int  # It is above those of its arguments.
    operation: str
    arguments: tuple["Value", ...]
    integer: bool
    label: Any


Value = int | float | Node


def is_integer(value: Value) -> bool:
    return value.integer if isinstance(value, Node) else isinstance(value, int)


def needed_by(roots: Iterable[Value]) -> list[Node]:
    """The nodes that the values depend on, each after its arguments."""
    found, waiting = set[Node](), list(roots)
    while waiting:
        if isinstance(node := waiting.pop(), Node) and node not in found:
            found.add(node)
            waiting += node.arguments
    return sorted(found, key=lambda node: node.number)


class Algebra:
    """Makes nodes. Asked twice for the same one, it gives the same object."""

    def __init__(self) -> None:
        self._nodes: dict[Hashable, Node] = {}
        self._steps = 0

    def __len__(self) -> int:
        return len(self._nodes)

    def count_step(self) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            raise Refusal(f"the module takes more than {MAX_STEPS:,} steps; does a loop never end?")

    def node(self, operation: str, *arguments: Value, integer: bool = False, label: Hashable = None) -> Node:
        key = operation, arguments, integer, label
        if key not in self._nodes:
            if len(self._nodes) >= MAX_NODES:
                raise Refusal(f"the module's equations have more than {MAX_NODES:,} operations")
            self._nodes[key] = Node(len(self._nodes), operation, arguments, integer, label)
        return self._nodes[key]

    def apply(self, operation: str, *arguments: Value) -> Value:
        """The result of one of `OPERATIONS`. As in Verilog-A, a sum or product of integers is an integer."""
        integer = operation in _TESTS or (operation in _KEEP_INTEGERS and all(map(is_integer, arguments)))
        numbers = [float(argument) for argument in arguments if not isinstance(argument, Node)]
        if len(numbers) == len(arguments):
            result = float(OPERATIONS[operation](*numbers))
            return _whole(result) if integer else result
        if (simpler := self._simplified(operation, *arguments)) is not None:
            return simpler if integer else self.real(simpler)
        return self.node(operation, *arguments, integer=integer)

    def _simplified(self, operation: str, a: Value, b: Value | None = None) -> Value | None:
        """The result where it needs no new operation. That is what drops the effects that are switched off."""
        match operation, a, b:
            case ("mul" | "div", 0, _) | ("mul", _, 0):
                return 0
            case ("add" | "sub", _, 0) | ("mul" | "div" | "pow", _, 1):
                return a
            case ("add", 0, _) | ("mul", 1, _):
                return b
            case ("pow", _, 0) | ("pow", 1, _):
                return 1
            case (_, Node(operation="select", arguments=(test, int() | float() as yes, int() | float() as no)), _):
                if operation in _TESTS and isinstance(b, int | float):
                    return self.select(test, self.apply(operation, yes, b), self.apply(operation, no, b))
        return None

    def select(self, test: Value, yes: Value, no: Value) -> Value:
        """`yes` where the test is not zero, and `no` elsewhere. A NaN in the other one does no harm."""
        self.count_step()
        integer = is_integer(yes) and is_integer(no)
        if not isinstance(test, Node):
            return (yes if test else no) if integer else self.real(yes if test else no)
        yes, no = _given(test, yes, 1), _given(test, no, 2)
        if yes == no:
            return yes if integer else self.real(yes)
        if integer and (yes, no) == (1, 0) and test.operation in _TESTS:
            return test
        return self.node("select", test, yes, no, integer=integer)

    def truth(self, value: Value) -> Value:
        """1 where the value is not zero, and 0 elsewhere."""
        return value if isinstance(value, Node) and value.operation in _TESTS else self.apply("ne", value, 0)

    def real(self, value: Value) -> Value:
        if isinstance(value, Node):
            return self.node("cast", value) if value.integer else value
        return float(value)

    def rounded(self, value: Value, offset: float = 0.5) -> Value:
        """The nearest integer, with halves going away from zero. With no `offset`, the next one toward zero."""
        if is_integer(value):
            return value
        up, down = self.apply("add", value, offset), self.apply("sub", value, offset)
        whole = self.select(self.apply("lt", value, 0), self.apply("ceil", down), self.apply("floor", up))
        return self.node("cast", whole, integer=True) if isinstance(whole, Node) else _whole(whole)


def _given(test: Node, value: Value, side: int) -> Value:
    """The value on one side of a test, on which it may itself depend."""
    if isinstance(value, Node) and value.operation == "select" and value.arguments[0] is test:
        return value.arguments[side]
    return value


def _whole(number: float) -> int:
    """The number as one of Verilog-A's integers, which have 32 bits."""
    return (int(number) + 2**31) % 2**32 - 2**31 if np.isfinite(number) else 0
