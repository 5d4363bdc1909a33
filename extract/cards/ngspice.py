"""Writes cards in ngspice's dialect."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from extract.cards.card import Card, definition
from extract.models import Instance, Model, Values
from extract.models.netlist import (
    Amount,
    Comment,
    Constants,
    DeviceModel,
    Element,
    Options,
    Statement,
    Subcircuit,
    Verbatim,
)

WIDTH = 100


def write_card(card: Card) -> str:
    """The text of `model.lib`."""
    return "\n".join(lines([*map(Comment, card.header), "", *card.statements, ""]))


def write_library(header: Sequence[str], sections: Mapping[str, Sequence[Statement]]) -> str:
    """The text of a file with a `.lib` section for each name."""
    statements: list[Statement] = [*map(Comment, header)]
    for name, section in sections.items():
        statements += ["", f".lib {name}", *section, f".endl {name}"]
    return "\n".join(lines([*statements, ""]))


def subcircuit(model: Model, values: Values, instance: Instance) -> list[str]:
    """The lines that define the device with these values."""
    return lines(definition(model, values, instance))


def lines(statements: Iterable[Statement]) -> list[str]:
    return [line for statement in statements for line in _written(statement)]


def number(value: float) -> str:
    return f"{value:.9g}"


def continued(line: str) -> list[str]:
    """A long statement, broken over several lines."""
    if len(line) <= WIDTH:
        return [line]
    return textwrap.wrap(line, WIDTH, subsequent_indent="+ ", break_on_hyphens=False, break_long_words=False)


def comment(text: str) -> list[str]:
    """Any text as comment lines. It cannot start a line of its own, nor join the next one with a backslash."""
    plain = unicodedata.normalize("NFKD", text.replace("\u00b5", "u")).encode("ascii", "ignore").decode()
    printable = re.sub(r"[^ -~]", " ", plain).replace("\\", "/")
    return textwrap.wrap(printable, WIDTH, initial_indent="* ", subsequent_indent="*     ") or ["*"]


def _written(statement: Statement) -> list[str]:
    match statement:
        case Element(name, nodes, value, model, parameters):
            words = [name, *nodes, "" if value is None else _amount(value), model, *_assignments(parameters)]
            return continued(" ".join(filter(None, words)))
        case DeviceModel(name, type_, parameters):
            return [f".model {name} {type_}", *continued(" ".join(["+", *_assignments(parameters)]))]
        case Constants(parameters):
            return continued(" ".join([".param", *_assignments(parameters)]))
        case Options(parameters):
            return [" ".join([".options", *_assignments(parameters)])]
        case Comment(text):
            return comment(text)
        case Verbatim((first, *rest), amounts):
            filled = (_amount(amount) + piece for amount, piece in zip(amounts, rest, strict=True))
            return "".join([first, *filled]).split("\n")
        case Subcircuit(name, pins, parameters, body):
            return [" ".join([".subckt", name, *pins, *_assignments(parameters)]), *lines(body), f".ends {name}"]
    return [str(statement)]


def _assignments(parameters: Mapping[str, Amount]) -> list[str]:
    return [f"{name}={_amount(amount)}" for name, amount in parameters.items()]


def _amount(amount: Amount) -> str:
    return f"{{{amount}}}" if isinstance(amount, str) else number(amount)
