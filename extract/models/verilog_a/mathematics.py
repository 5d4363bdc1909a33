"""Verilog-A's operators and mathematical functions, written so that their derivatives stay finite."""

import math
import operator
from collections.abc import Callable
from functools import partial

from extract.models.verilog_a.algebra import Algebra, Node, Refusal, Value, is_integer
from extract.models.verilog_a.state import State

_BESIDE_ZERO = 1e-150  # stands for the 0 under a root, which has no slope there; Vds = 0 gives that
_LARGEST_EXPONENTIAL = 1e30  # `limexp` goes on in a straight line from here
_PLAIN = {"+": "add", "-": "sub", "*": "mul", "<": "lt", "<=": "le", "==": "eq", "!=": "ne"}
_REVERSED = {">": "lt", ">=": "le"}
_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_BITWISE |= {"<<": lambda a, b: a << b % 32, ">>": lambda a, b: a % 2**32 >> b % 32}
_ALWAYS_FINITE = ("sin", "cos", "tan", "atan", "tanh", "asinh", "floor", "ceil")
# The others, with an argument at which each is harmless.
_HARMLESS_AT = dict.fromkeys(("exp", "expm1", "sinh", "cosh", "asin", "acos", "atanh"), 0.0) | {"acosh": 2.0}


class Mathematics:
    """The operators and functions, guarded against arguments at which they are not defined.

    Both sides of a condition are computed at every point, and one may be the logarithm of a negative number.

    Its value is dropped, but a gradient would take in its NaN. So wherever a statement is not reached, the arguments of
    such functions are replaced by harmless ones.
    """

    def __init__(self, algebra: Algebra, state: State) -> None:
        self._algebra, self._state = algebra, state
        apply, select = algebra.apply, algebra.select
        unary: dict[str, Callable[..., Value]] = {
            **{name: partial(apply, name) for name in _ALWAYS_FINITE},
            **{name: partial(self._guarded, name, harmless) for name, harmless in _HARMLESS_AT.items()},
            "ln": partial(self._guarded, "log", 1.0),
            "ln1p": partial(self._guarded, "log1p", 0.0),
            "log": lambda x: apply("mul", self._guarded("log", 1.0, x), 1 / math.log(10)),
            "sqrt": self._root,
            "limexp": self._limited_exponential,
            "abs": lambda x: select(apply("lt", x, 0), apply("neg", x), x),
            "+": lambda x: x,
            "-": partial(apply, "neg"),
            "!": lambda x: apply("eq", x, 0),
            "~": lambda x: apply("sub", -1, x),
        }
        binary: dict[str, Callable[..., Value]] = {
            "pow": self._power,
            "min": lambda x, y: select(apply("lt", x, y), x, y),
            "max": lambda x, y: select(apply("lt", y, x), x, y),
            "hypot": lambda x, y: self._root(apply("add", apply("mul", x, x), apply("mul", y, y))),
            "atan2": lambda y, x: apply("atan2", y, self._safe(x, 1.0)),
        }
        # Each function, and how many arguments it takes.
        self.functions = {name: (f, 1) for name, f in unary.items()} | {name: (f, 2) for name, f in binary.items()}
        self.functions |= {f"${name}": entry for name, entry in self.functions.items()}
        self.functions["$log10"] = self.functions["log"]

    def operate(self, sign: str, a: Value, b: Value) -> Value:
        algebra = self._algebra
        if sign in _PLAIN:
            return algebra.apply(_PLAIN[sign], a, b)
        if sign in _REVERSED:
            return algebra.apply(_REVERSED[sign], b, a)
        if sign in _BITWISE:
            if not (isinstance(a, int) and isinstance(b, int)):
                raise Refusal(f"'{sign}' needs integers that depend neither on the bias nor on what is fitted")
            return algebra.apply("add", _BITWISE[sign](a, b) % 2**32, 0)
        if sign == "%":
            return algebra.apply("fmod", a, self._safe(b, 1))
        result = self._power(a, b) if sign == "**" else algebra.apply("div", a, self._safe(b, 1.0))
        return algebra.rounded(result, offset=0.0) if is_integer(a) and is_integer(b) else result

    def _safe(self, x: Value, harmless: float) -> Value:
        return self._algebra.select(self._state.path, x, harmless) if isinstance(x, Node) else x

    def _guarded(self, operation: str, harmless: float, x: Value) -> Value:
        return self._algebra.apply(operation, self._safe(x, harmless))

    def _base(self, x: Value, exponent: Value) -> Value:
        """The argument of a power, kept off zero.

        At zero only the first power keeps a slope. The others have none, or a first or second derivative so huge that
        it would turn the rounding in the argument's slope into a number.
        """
        apply, x = self._algebra.apply, self._safe(x, 1.0)
        beside = self._algebra.select(apply("ne", exponent, 1), _BESIDE_ZERO, apply("add", x, _BESIDE_ZERO))
        return self._algebra.select(apply("eq", x, 0), beside, x)

    def _root(self, x: Value) -> Value:
        return self._algebra.apply("sqrt", self._base(x, 0.5) if isinstance(x, Node) else x)

    def _power(self, x: Value, y: Value) -> Value:
        if not isinstance(y, Node) and (not isinstance(x, Node) or (y >= 0 and y % 1 == 0)):
            return self._algebra.apply("pow", x, y)
        return self._algebra.apply("pow", self._base(x, y), y)

    def _limited_exponential(self, x: Value) -> Value:
        apply, knee = self._algebra.apply, math.log(_LARGEST_EXPONENTIAL)
        below = apply("lt", x, knee)
        line = apply("mul", apply("sub", x, knee - 1), _LARGEST_EXPONENTIAL)
        return self._algebra.select(below, apply("exp", self._algebra.select(below, x, knee)), line)
