"""Parses a whole source: its natures, disciplines and modules."""

from collections.abc import Mapping
from itertools import pairwise

from extract.models.verilog_a import standard
from extract.models.verilog_a.parse_statements import StatementParser
from extract.models.verilog_a.syntax import GROUND, Branch, Discipline, Function, Module, Statement, Variable
from extract.models.verilog_a.tokens import Cursor

MAX_NODES = 200
_DIRECTIONS = ("input", "output", "inout")


def parse(cursor: Cursor) -> list[Module]:
    disciplines = {name: Discipline(*access) for name, access in standard.DISCIPLINES.items()}
    natures = {"Voltage": "V", "Current": "I", "Temperature": "Temp", "Power": "Pwr"}
    modules = []
    while (token := cursor.take()).text:
        if token.text in ("module", "macromodule"):
            modules.append(_ModuleParser(cursor, Module(token.place, cursor.name()), disciplines).parse())
        elif token.text == "nature":
            name = cursor.name()
            natures[name] = _properties(cursor, "endnature").get("access", "")
        elif token.text == "discipline":
            name, found = cursor.take().text, _properties(cursor, "enddiscipline")
            disciplines[name] = Discipline(*(natures.get(found.get(key, ""), "") for key in ("potential", "flow")))
        elif token.text == "(*":
            _properties(cursor, "*)")
        elif token.text in ("paramset", "connectmodule", "connectrules", "primitive"):
            raise token.place.unsupported(f"'{token.text}'")
        elif token.text != ";":
            raise token.place.fault(f"expected 'module', but found '{token.text[:40]}'")
    return modules


def _properties(cursor: Cursor, end: str) -> dict[str, str]:
    """For each word up to `end`, the one after it. That reads both `access = V;` and `potential Voltage;`."""
    words = []
    while not cursor.skip(end):
        if not cursor.next.text:
            raise cursor.unexpected(f"'{end}'")
        if (word := cursor.take().text) != "=":
            words.append(word)
    return dict(pairwise(words))


class _ModuleParser(StatementParser):
    def __init__(self, cursor: Cursor, module: Module, disciplines: Mapping[str, Discipline]) -> None:
        super().__init__(cursor, module)
        self._disciplines = disciplines
        module.body = self._body = list[Statement]()

    def parse(self) -> Module:
        cursor, module = self.cursor, self.module
        if cursor.skip("(") and not cursor.skip(")"):
            self._ports()
        cursor.expect(";")
        while not cursor.skip("endmodule"):
            self._item()
        for node in (*module.ports, *(end for branch in module.branches.values() for end in (branch.a, branch.b))):
            if node not in module.nodes and node != GROUND:
                raise module.place.fault(f"the node '{node}' is not declared as 'electrical' or 'thermal'")
        if len(module.nodes) > MAX_NODES or len(set(module.ports)) < len(module.ports):
            raise module.place.fault(f"a module has at most {MAX_NODES} nodes, and no port twice")
        return module

    def _ports(self) -> None:
        """Takes the header's ports, which may be declared there too: `(inout electrical a, b)`."""
        cursor, discipline = self.cursor, None

        def port() -> str:
            nonlocal discipline
            if cursor.next.text in _DIRECTIONS:
                cursor.take()
                discipline = self._discipline()
            return self._node(discipline)

        self.module.ports += cursor.listed(port, ")")

    def _discipline(self) -> Discipline | None:
        return self._disciplines[self.cursor.take().text] if self.cursor.next.text in self._disciplines else None

    def _node(self, discipline: Discipline | None) -> str:
        name = "" if self.cursor.next.text == "[" else self.cursor.name()
        if self.cursor.next.text == "[":
            raise self.cursor.next.place.unsupported("a bus of nodes")
        if discipline:
            self.module.nodes[name] = discipline
        return name

    def _item(self) -> None:
        cursor, module = self.cursor, self.module
        initial = self.declaration(self.attributes())
        kind, word, place = cursor.next
        if initial is not None:
            self._body += initial
        elif word in (*_DIRECTIONS, "ground") or word in self._disciplines:
            if word not in self._disciplines:
                cursor.take()
            discipline = self._discipline()
            names = cursor.listed(lambda: self._node(discipline), ";")
            module.grounds.update(names if word == "ground" else ())
        elif cursor.skip("branch"):
            self._branch()
        elif cursor.skip("aliasparam"):
            alias = cursor.name()
            cursor.expect("=")
            module.aliases[alias] = cursor.name()
            cursor.expect(";")
        elif cursor.skip("analog"):
            if cursor.skip("function"):
                self._function()
            else:
                cursor.skip("initial")
                self._body += self.statement()
        elif kind == "name":
            raise place.unsupported(f"'{word}', which starts neither a known declaration nor an analog block,")
        elif not cursor.skip(";"):
            raise cursor.unexpected("a declaration, 'analog' or 'endmodule'")

    def _branch(self) -> None:
        cursor = self.cursor
        cursor.expect("(")
        if cursor.next.text == "<":
            raise cursor.next.place.unsupported("a port branch")
        a, b = cursor.name(), cursor.name() if cursor.skip(",") else GROUND
        cursor.expect(")")
        self.module.branches |= {name: Branch(name, a, b) for name in cursor.listed(cursor.name, ";")}

    def _function(self) -> None:
        cursor, variables, place = self.cursor, self.module.variables, self.cursor.next.place
        integer = cursor.next.text == "integer"
        if integer or cursor.next.text == "real":
            cursor.take()
        name, arguments, body, known = cursor.name(), [], [], len(variables)
        cursor.expect(";")
        with self.scope():
            variables[result := self.declare(name, place)] = Variable(integer)
            while True:
                attributes = self.attributes()
                if cursor.next.text in _DIRECTIONS:
                    arguments += self._arguments(cursor.take().text)
                elif (initial := self.declaration(attributes)) is not None:
                    body += initial
                else:
                    break
            for key, _ in arguments:
                variables.setdefault(key, Variable(integer=False))
            while not cursor.skip("endfunction"):
                body += self.statement()
        self.module.functions[name] = Function(result, arguments, list(variables)[known:], body)

    def _arguments(self, direction: str) -> list[tuple[str, str]]:
        """Takes `input a, b;`. The type may stand here, or in a declaration before or after."""
        cursor, place, scope = self.cursor, self.cursor.next.place, self.scopes[-1]
        type_ = cursor.take().text if cursor.next.text in ("real", "integer") else ""
        if cursor.next.text == "[":
            raise place.unsupported("an array as an argument")
        keys = [scope.get(name) or self.declare(name, place) for name in cursor.listed(cursor.name, ";")]
        if type_:
            self.module.variables |= dict.fromkeys(keys, Variable(type_ == "integer"))
        return [(key, direction) for key in keys]
