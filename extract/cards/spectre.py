"""Writes cards in Spectre's own language."""

import re
from collections.abc import Iterable, Mapping, Sequence

from extract.cards import verilog_a_loading
from extract.cards.text import comment, continued, number
from extract.cards.writer import Writer, refusal
from extract.models import netlist as n
from extract.models.spelling import SPECTRE, CannotExpress

LANGUAGE = "simulator lang=spectre"
# For SPICE's letter: the component, and the name of its value.
_COMPONENTS = {
    "r": ("resistor", "r"),
    "c": ("capacitor", "c"),
    "l": ("inductor", "l"),
    "g": ("vccs", "gm"),
    "e": ("vcvs", "gain"),
}


class Spectre(Writer):
    def file(self, statements: Iterable[n.Statement]) -> list[str]:
        """A file's lines. The first is a comment, since Spectre may take it for a title."""
        return ["//", LANGUAGE, *self.lines(statements)]

    def library(self, header: Sequence[str], sections: Mapping[str, Sequence[str]]) -> list[str]:
        written = [*self.file(map(n.Comment, header)), "library corners"]
        for name, section in sections.items():
            written += ["", f"section {name}", *section, f"endsection {name}"]
        return [*written, "endlibrary corners"]

    def _written(self, statement: n.Statement) -> list[str]:
        match statement:
            case n.Element(name, nodes, value, model, parameters):
                if not statement.scales:
                    raise CannotExpress(SPECTRE, "a delay line that stays single when devices are in parallel")
                if value is not None:
                    model, key = _COMPONENTS[name[0]]
                    parameters = {key: value, **parameters}
                return _statement(name, f"({' '.join(nodes)})", model, parameters=parameters)
            case n.DeviceModel(name, type_, parameters):
                return _statement("model", name, type_, parameters=parameters)
            case n.Constants(parameters):
                return _statement("parameters", parameters=parameters)
            case n.VerilogA():
                needs = self.lines(map(n.Comment, verilog_a_loading.needs(statement)))
                return [*needs, f"ahdl_include {verilog_a_loading.quoted(statement)}"]
            case n.Options():
                return []
            case n.Draw(name):
                vary = f"        vary {name} dist=gauss std=1"
                return [f"parameters {name}=0", "statistics {", "    process {", vary, "    }", "}"]
            case n.Comment(text):
                return comment(text, "//")
            case n.Subcircuit(name, pins, parameters, body):
                own = [n.Constants(parameters)] if parameters else []
                return [f"subckt {name} ({' '.join(pins)})", *self.lines([*own, *body]), f"ends {name}"]
            case "":
                return [""]
        raise refusal(SPECTRE, statement)


def _statement(*words: str, parameters: Mapping[str, n.Amount]) -> list[str]:
    return continued(" ".join([*words, *(f"{name}={_amount(amount)}" for name, amount in parameters.items())]))


def _amount(amount: n.Amount) -> str:
    """The number or the expression as text. An expression has no quotes, so it must have no blanks either."""
    return re.sub(r"\btemper\b", "temp", amount).replace(" ", "") if isinstance(amount, str) else number(amount)
