"""Parses the statements of an analog block or function, and what may be declared among them."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from extract.models.verilog_a import syntax
from extract.models.verilog_a.parse_expressions import ExpressionParser
from extract.models.verilog_a.syntax import Assignment, Call, Chain, Conditional, Expression, Loop, Name, Statement
from extract.models.verilog_a.tokens import Cursor, Place

_AT_THE_START = ("initial_step", "initial_model", "initial_instance")
_AT_THE_END = ("final_step",)
_UNSUPPORTED = ("generate", "casex", "casez", "forever", "fork", "disable", "break", "continue", "return", "string")


class StatementParser(ExpressionParser):
    def __init__(self, cursor: Cursor, module: syntax.Module) -> None:
        super().__init__(cursor, module)
        self._numbers = count(1)

    @contextmanager
    def scope(self) -> Iterator[dict[str, str]]:
        self.scopes.append({})
        yield self.scopes[-1]
        self.scopes.pop()

    def declare(self, name: str, place: Place) -> str:
        """The key of a new parameter or variable in the innermost scope."""
        key = self.scopes[-1].setdefault(name, f"{name}{syntax.LOCAL}{next(self._numbers)}") if self.scopes else name
        if key in self.module.variables or key in self.module.parameters:
            raise place.fault(f"'{name}' is declared twice")
        return key

    def attributes(self) -> dict[str, str]:
        """The texts among any `(* name = value, ... *)` that come next."""
        cursor = self.cursor

        def attribute() -> tuple[str, Expression]:
            return cursor.name(), self.expression() if cursor.skip("=") else ""

        found: list[tuple[str, Expression]] = []
        while cursor.skip("(*"):
            found += cursor.listed(attribute, "*)")
        return {name: value.strip() for name, value in found if isinstance(value, str)}

    def declaration(self, attributes: dict[str, str]) -> list[Statement] | None:
        """Takes a declaration of variables or parameters if one comes next, and gives its initial assignments."""
        cursor, word = self.cursor, self.cursor.next.text
        if word in ("real", "integer", "genvar"):
            cursor.take()
            return [first for first in cursor.listed(lambda: self._variable(word != "real"), ";") if first]
        if word in ("parameter", "localparam"):
            cursor.take()
            type_ = cursor.take().text if cursor.next.text in ("real", "integer", "string") else ""
            cursor.listed(lambda: self._parameter(type_, attributes, word == "parameter" and not self.scopes), ";")
            return []
        return None

    def _variable(self, integer: bool) -> Assignment | None:
        cursor, place, bounds = self.cursor, self.cursor.next.place, None
        key = self.declare(cursor.name(), place)
        if cursor.skip("["):
            first = self.expression()
            cursor.expect(":")
            bounds = first, self.expression()
            cursor.expect("]")
        self.module.variables[key] = syntax.Variable(integer, bounds)
        return Assignment(place, Name(place, key), self.expression()) if cursor.skip("=") else None

    def _parameter(self, type_: str, attributes: dict[str, str], settable: bool) -> None:
        cursor, place = self.cursor, self.cursor.next.place
        name = cursor.name()
        if cursor.next.text == "[":
            raise place.unsupported(f"the array of parameters '{name}'")
        cursor.expect("=")
        default, intervals = self.expression(), []
        while cursor.next.text in ("from", "exclude"):
            intervals.append(self._interval(cursor.take().text == "exclude"))
        attributes = attributes | self.attributes()
        unit = attributes.get("units", attributes.get("unit", ""))
        meaning = attributes.get("desc", attributes.get("info", ""))
        instance = attributes.get("type") == "instance"
        declared = syntax.Declaration(place, name, type_, default, intervals, unit, meaning, instance, settable)
        self.module.parameters[self.declare(name, place)] = declared

    def _interval(self, excluded: bool) -> syntax.Interval:
        cursor = self.cursor
        opening = cursor.take().text if cursor.next.text in ("[", "(") else ""
        lower = self.expression()
        if excluded and (not opening or cursor.skip(")")):
            return syntax.Interval(lower, lower, "[]", excluded)
        cursor.expect(":")
        upper = self.expression()
        if not opening or cursor.next.text not in ("]", ")"):
            raise cursor.unexpected("a range in brackets")
        return syntax.Interval(lower, upper, opening + cursor.take().text, excluded)

    def statement(self) -> list[Statement]:
        """One statement, as the plain ones that it stands for."""
        cursor = self.cursor
        with cursor.nested():
            self.attributes()
            _, word, place = cursor.next
            if word in _UNSUPPORTED:
                raise place.unsupported(f"'{word}'")
            if compound := self._COMPOUND.get(word):
                cursor.take()
                return compound(self, place)
            if cursor.skip(";"):
                return []
            simple = self._simple()
            cursor.expect(";")
            return [simple]

    def _simple(self) -> Statement:
        cursor = self.cursor
        if cursor.next.kind != "name" or cursor.next.text in ("else", "end", "endcase", "endfunction", "endmodule"):
            raise cursor.unexpected("a statement")
        target = self.reference()
        if isinstance(target, Name):
            cursor.expect("=")
            return Assignment(target.place, target, self.expression())
        if target.name.startswith("$"):
            return target
        if cursor.next.text == ":":
            raise target.place.unsupported("an indirect contribution")
        cursor.expect("<+")
        self.module.targets.append(target)
        return syntax.Contribution(target.place, target, self.expression())

    def _block(self, place: Place) -> list[Statement]:
        cursor, body = self.cursor, []
        if cursor.skip(":"):
            cursor.name()
        with self.scope():
            while not cursor.skip("end"):
                if cursor.next.text in ("", "endmodule", "endfunction"):
                    raise place.fault("this 'begin' has no 'end'")
                initial = self.declaration(self.attributes())
                body += self.statement() if initial is None else initial
        return body

    def _if(self, place: Place) -> list[Statement]:
        arms = [(self.bracketed(), self.statement())]
        while self.cursor.skip("else"):
            if not self.cursor.skip("if"):
                return [Conditional(place, arms, self.statement())]
            arms.append((self.bracketed(), self.statement()))
        return [Conditional(place, arms, [])]

    def _case(self, place: Place) -> list[Statement]:
        cursor, subject, arms, otherwise = self.cursor, self.bracketed(), [], []
        while not cursor.skip("endcase"):
            if cursor.skip("default"):
                cursor.skip(":")
                otherwise = self.statement()
            else:
                first, *others = (Chain(place, subject, [("==", one)]) for one in cursor.listed(self.expression, ":"))
                arms.append((Chain(place, first, [("||", test) for test in others]), self.statement()))
        return [Conditional(place, arms, otherwise)]

    def _while(self, place: Place) -> list[Statement]:
        return [Loop(place, self.bracketed(), self.statement())]

    def _for(self, place: Place) -> list[Statement]:
        self.cursor.expect("(")
        start = self._simple()
        self.cursor.expect(";")
        test = self.expression()
        self.cursor.expect(";")
        step = self._simple()
        self.cursor.expect(")")
        return [start, Loop(place, test, [*self.statement(), step])]

    def _repeat(self, place: Place) -> list[Statement]:
        with self.scope():
            left = Name(place, self.declare("repeat", place))
        self.module.variables[left.key] = syntax.Variable(integer=True)
        start, step = Assignment(place, left, self.bracketed()), Assignment(place, left, Chain(place, left, [("-", 1)]))
        return [start, Loop(place, Chain(place, left, [(">", 0)]), [*self.statement(), step])]

    def _event(self, place: Place) -> list[Statement]:
        """What runs before the first step is run always, and what runs after the last is left out."""
        self.cursor.expect("(")
        events = [self.reference()]
        while self.cursor.skip("or") or self.cursor.skip(","):
            events.append(self.reference())
        self.cursor.expect(")")
        names = [event.name if isinstance(event, Call) else event.text for event in events]
        for name in names:
            if name not in (*_AT_THE_START, *_AT_THE_END):
                raise place.unsupported(f"the event '{name}'")
        body = self.statement()
        tests = [
            Call(place, "analysis", event.arguments) if isinstance(event, Call) else 1
            for event, name in zip(events, names, strict=True)
            if name in _AT_THE_START
        ]
        return [Conditional(place, [(Chain(place, 0, [("||", test) for test in tests]), body)], [])]

    _COMPOUND = {  # noqa: RUF012
        "begin": _block, "if": _if, "case": _case, "while": _while, "for": _for, "repeat": _repeat, "@": _event,
    }  # fmt: skip
