"""Parses expressions."""

import math

from extract.models.verilog_a.syntax import Call, Chain, Choice, Expression, Module, Name
from extract.models.verilog_a.tokens import Cursor, Token

PORT_FLOW = "<>"  # the call that stands for `<port>` in `I(<port>)`
_BY_STRENGTH = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %", "**")
_RANK = {sign: rank for rank, signs in enumerate(_BY_STRENGTH) for sign in signs.split()}
_POWERS = dict(zip("TGMKkmunpfa", (12, 9, 6, 3, 3, -3, -6, -9, -12, -15, -18), strict=True))
_LARGEST_INTEGER = 2**31 - 1


class ExpressionParser:
    def __init__(self, cursor: Cursor, module: Module) -> None:
        self.cursor, self.module = cursor, module
        self.scopes: list[dict[str, str]] = []  # the key of each name that an open block declares

    def expression(self) -> Expression:
        cursor, place = self.cursor, self.cursor.next.place
        with cursor.nested():
            test = self._chain(0)
            if not cursor.skip("?"):
                return test
            yes = self.expression()
            cursor.expect(":")
            return Choice(place, test, yes, self.expression())

    def bracketed(self) -> Expression:
        self.cursor.expect("(")
        inside = self.expression()
        self.cursor.expect(")")
        return inside

    def reference(self) -> Name | Call:
        """A name, an element of an array, or a call."""
        cursor, place = self.cursor, self.cursor.next.place
        name = cursor.name()
        if cursor.skip("("):
            self.module.called.add(name)
            if name == "$param_given":
                self.module.asked.add(cursor.next.text)
            return Call(place, name, [] if cursor.skip(")") else cursor.listed(self.expression, ")"))
        if name.startswith("$"):
            return Call(place, name, [])
        key = next((scope[name] for scope in reversed(self.scopes) if name in scope), name)
        if not cursor.skip("["):
            return Name(place, key)
        index = self.expression()
        cursor.expect("]")
        return Name(place, key, index)

    def _chain(self, weakest: int) -> Expression:
        """Operands joined by operators of this rank or a stronger one."""
        cursor, place = self.cursor, self.cursor.next.place
        first, rest = self._operand(), []
        while (rank := _RANK.get(cursor.next.text, -1)) >= weakest:
            with cursor.nested():
                rest.append((cursor.take().text, self._chain(rank + 1)))
        return Chain(place, first, rest) if rest else first

    def _operand(self) -> Expression:
        cursor, token = self.cursor, self.cursor.next
        if token.kind == "name":
            return math.inf if cursor.skip("inf") else self.reference()
        if token.kind == "number":
            return _number(cursor.take())
        if token.kind == "string":
            return cursor.take().text[1:-1]
        if token.text == "(":
            return self.bracketed()
        if token.text in ("+", "-", "!", "~"):
            with cursor.nested():
                return Call(token.place, cursor.take().text, [self._operand()])
        if cursor.skip("<"):
            port = Name(token.place, cursor.name())
            cursor.expect(">")
            return Call(token.place, PORT_FLOW, [port])
        if token.text in ("{", "'"):
            raise token.place.unsupported("a list of values in braces")
        raise cursor.unexpected("a value")


def _number(token: Token) -> int | float:
    text = token.text.replace("_", "")
    value = float(f"{text[:-1]}e{_POWERS[text[-1]]}" if text[-1] in _POWERS else text)
    return int(value) if text.isdigit() and value <= _LARGEST_INTEGER else value
