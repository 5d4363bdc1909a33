"""The .CKT file, joined to the variables: a model whose parameters are values in that circuit."""

import re
from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from extract.base.errors import InputError, suggest
from extract.base.expressions import parse
from extract.cards import sources
from extract.cards.deck import Deck, DeckStatement, Slot, Slots, Template, dotted, spice_number
from extract.cards.ngspice import lines
from extract.fit2.text import at
from extract.fit2.variables import Variables
from extract.models import Conversion, Model, Parameter, Values, ties


class CircuitFile:
    def __init__(self, path: Path) -> None:
        self.path, self._deck = path, _with_mirrors(Deck(sources.read_lines(path, titled=True)))
        self.statements = self._deck.circuit
        self.slots = Slots(self.statements)
        self.elements = {s.keyword: s for s in self.statements if s.is_element and not s.scope}
        if not self.elements:
            raise InputError(f"{path}: holds no element outside a .subckt; note that its first line is a title")

    def source(self, name: str) -> DeckStatement | None:
        """The independent source of that name."""
        return self.elements.get(name.lower()) if re.fullmatch(r"[vi]\w*", name.lower(), re.ASCII) else None

    def vector(self, kind: str, name: str) -> str:
        """What ngspice calls a node's voltage or an element's current; nothing for ground."""
        if kind == "i":
            if name not in (known := [key for key in self.elements if key[0] in "vleh"]):
                raise InputError(f"{self.path.name} has no voltage source or inductor '{name}'; {suggest(name, known)}")
            return f"{name}#branch"
        nodes = {word for element in self.elements.values() for word in element.words[1:]}
        if name not in (*nodes, "0", "gnd") and name.partition(".")[0] not in self.elements:
            raise InputError(f"{self.path.name} has no node '{name}'")
        return "" if name in ("0", "gnd") else f"v({name})"

    @property
    def temperature(self) -> float | None:
        """The temperature for groups that name none: the circuit's own, or else its TNOM."""
        options = " ".join(" ".join(s.words) for s in self.statements if s.keyword.startswith(".opt"))
        written = [s.words[-1] for s in self.statements if s.keyword == ".temp"]
        written = written or re.findall(r"\btemp = (\S+)", options) or re.findall(r"\btnom = (\S+)", options)
        return spice_number(written[-1]) if written else None

    @property
    def transient(self) -> list[str]:
        """The words of its .tran line, if it has one."""
        return next((s.words for s in self._deck.statements if s.keyword == ".tran"), [])

    def text(self, slots: Mapping[str, Slot], values: Values) -> str:
        """The file with these values, and with all that it includes."""
        template = Template(self.statements, slots)
        return "".join(f"{line}\n" for line in lines(template.as_written(s, values) for s in self._deck.statements))


def _with_mirrors(deck: Deck) -> Deck:
    """The deck with a copy of each outer source's current in the subcircuits that use it.

    In FIT-2, a source outside a subcircuit can control an element in it. ngspice needs its current copied in.
    """
    known = {(s.scope, s.keyword) for s in deck.statements if s.keyword.startswith("v")}
    wanted = {
        (s.scope, name)
        for s in deck.statements
        for name in (s.words[3:] if s.keyword.startswith(("f", "h", "w")) else ())
        if ((), name) in known and (s.scope, name) not in known
    }

    def mirror(s: DeckStatement) -> Iterator[str]:
        for name in sorted(name for scope, name in wanted if s.keyword == ".subckt" and scope == s.scope):
            yield from (f"gws_{name} 0 ws_copy_{name} ws_i_{name} 0 1", f"{name} ws_copy_{name} 0 0")
        if not s.scope and any(name == s.keyword for _, name in wanted):
            yield from (f".global ws_i_{s.keyword}", f"hws_{s.keyword} ws_i_{s.keyword} 0 {s.keyword} 1")

    if not wanted:
        return deck
    return Deck(
        [line for s in deck.statements for line in (*s.lines, *(replace(s.lines[-1], text=t) for t in mirror(s)))]
    )


def bind(circuit: CircuitFile, variables: Variables, conversion: Conversion | None) -> tuple[Model, dict[str, Slot]]:
    """A model of all the variables and ties; and for those that are values in the circuit, where they stand."""
    model = _model_of(circuit.path.name, variables, conversion)
    places = {v.key: v.place for v in variables.free} | {dotted(tie.name): tie.place for tie in variables.ties}
    for name, cause in ties.faults(model):
        raise InputError(f"{places.get(name, 'the conversion')}: {cause}")
    used = {name for parameter in model.ties for name in parse(parameter.tie).names}
    slots = {}
    for name, parameter in model.by_name.items():
        # A variable of the technology, such as a sheet resistance, need not stand in the circuit.
        technological = "." not in name and (name in used or bool(conversion and not parameter.converted))
        with at(places.get(name, "the conversion")), suppress(InputError) if technological else nullcontext():
            slot = circuit.slots.find(name)
            # A length LT that ties use is not the inductor LT.
            if not (technological and name in used) or slot.statement.keyword == ".param":
                slots[name] = slot
    Template(circuit.statements, slots)  # This refuses two names for one value.
    return model, slots


def _model_of(title: str, variables: Variables, conversion: Conversion | None) -> Model:
    """A model without pins or equations, which only says how the values follow from the variables."""

    def converted(values: Values) -> dict[str, float]:
        return {dotted(name): value for name, value in conversion(values).items()} if conversion else {}

    free = {
        v.key: Parameter(v.key, v.actual, v.lower, v.upper, "", "", log=ties.is_wide(v.lower, v.upper))
        for v in variables.free
    }
    formulas = {dotted(tie.name): tie.expression for tie in variables.ties}
    formulas |= dict.fromkeys(converted({v.key: v.actual for v in variables.free}), "")
    tied = {name: Parameter(name, 0, 0, 1, "", "", tie=formula, converted=True) for name, formula in formulas.items()}
    return Model(title, "", (), tuple((free | tied).values()), lambda *_: [], conversion=conversion and converted)
