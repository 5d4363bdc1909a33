"""Writes cards for the simulators that descend from SPICE."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from extract.cards import multiplier, verilog_a_loading
from extract.cards.text import comment, continued, number
from extract.cards.writer import Writer, refusal
from extract.models import netlist as n
from extract.models.spelling import ANY_NGSPICE, CannotExpress


def _is_a_module(statement: n.Statement) -> bool:
    return isinstance(statement, n.Element) and statement.name.startswith("n")


@dataclass(frozen=True)
class Spice(Writer):
    """One dialect. The defaults are ngspice's."""

    name: str
    quotes: str = "{}"  # around an expression
    before_parameters: str = ""  # the word that opens a subcircuit's parameters
    temperature: str = "temper"
    gauss: str = "agauss(0,1,1)"
    has_options: bool = True
    multiplies: bool = True  # It applies `m` on an instance to all that is inside the subcircuit.
    # By an element's letter, what stands for its `m`. A Verilog-A module may have an `m` of another meaning.
    multipliers: Mapping[str, str] = field(default_factory=lambda: {"n": "_mfactor"})
    module_prefix: str = ""  # before the name of a Verilog-A element; without one, only ngspice loads modules

    def library(self, header: Sequence[str], sections: Mapping[str, Sequence[str]]) -> list[str]:
        written = self.lines(map(n.Comment, header))
        for name, section in sections.items():
            written += ["", f".lib {name}", *section, f".endl {name}"]
        return written

    def _written(self, statement: n.Statement) -> list[str]:
        match statement:
            case n.VerilogA():
                return self._loading(statement)
            case n.Element(name, nodes, value, model, parameters):
                name = self.module_prefix + name if _is_a_module(statement) else name
                amount = "" if value is None else self._amount(value)
                words = [name, *nodes, amount, model, *statement.flags, *self._pairs(parameters)]
                return continued(" ".join(filter(None, words)))
            case n.DeviceModel(name, type_, parameters):
                return [f".model {name} {type_}", *continued(" ".join(["+", *self._pairs(parameters)]))]
            case n.Constants(parameters):
                return continued(" ".join([".param", *self._pairs(parameters)]))
            case n.Options(parameters):
                return [" ".join([".options", *self._pairs(parameters)])] if self.has_options else []
            case n.Draw(name):  # SPICE draws anew at each use of a random parameter; a copy of it keeps one value.
                return self.lines([n.Constants({f"{name}_draw": self.gauss}), n.Constants({name: f"{name}_draw"})])
            case n.Comment(text):
                return comment(text)
            case n.Subcircuit():
                return self._subcircuit(statement)
            case "":
                return [""]
        if self.name not in ANY_NGSPICE:
            raise refusal(self.name, statement)
        return self._in_ngspices_words(statement)

    def _in_ngspices_words(self, statement: n.Statement) -> list[str]:
        """The lines of a statement that is ngspice's text already."""
        match statement:
            case n.Verbatim((first, *rest), amounts):
                filled = (self._amount(amount) + piece for amount, piece in zip(amounts, rest, strict=True))
                return "".join([first, *filled]).split("\n")
            case n.Behavioural(lines):
                return [part for line in lines for part in continued(line)]
        return [str(statement)]

    def _loading(self, source: n.VerilogA) -> list[str]:
        """The lines that load a Verilog-A module, or that tell the designer how to."""
        if self.name in ANY_NGSPICE:
            return self.lines(map(n.Comment, verilog_a_loading.for_ngspice(source)))
        if not self.module_prefix:
            raise CannotExpress(self.name, f"the Verilog-A module {source.module}, since it loads none")
        needs = self.lines(map(n.Comment, verilog_a_loading.needs(source)))
        return [*needs, f".hdl {verilog_a_loading.quoted(source)}"]

    def _subcircuit(self, s: n.Subcircuit) -> list[str]:
        skips_a_module = self.name in ANY_NGSPICE and any(map(_is_a_module, s.body))
        if not self.multiplies or skips_a_module or multiplier.needs_its_own(s):
            s = multiplier.with_multiplier(s, self.multipliers)
        parameters = [self.before_parameters, *self._pairs(s.parameters)] if s.parameters else []
        opening = " ".join(filter(None, [".subckt", s.name, *s.pins, *parameters]))
        # ngspice appends an instance's `m` to an option inside the subcircuit too, and then refuses the line.
        options = [statement for statement in s.body if isinstance(statement, n.Options)]
        inside = [statement for statement in s.body if not isinstance(statement, n.Options)]
        return [*self.lines(options), opening, *self.lines(inside), f".ends {s.name}"]

    def _pairs(self, parameters: Mapping[str, n.Amount]) -> list[str]:
        return [f"{name}={self._amount(amount)}" for name, amount in parameters.items()]

    def _amount(self, amount: n.Amount) -> str:
        if not isinstance(amount, str):
            return number(amount)
        return self.quotes[0] + re.sub(r"\btemper\b", self.temperature, amount) + self.quotes[1]
