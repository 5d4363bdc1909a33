"""The simulators that cards are written for. docs/cards.md says what each can express."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from extract.base.errors import InputError, suggest
from extract.cards.card import Card, definition
from extract.cards.spectre import Spectre
from extract.cards.spice import Spice
from extract.cards.writer import Writer
from extract.models import Instance, Model, Values
from extract.models.netlist import Comment, Statement
from extract.models.spelling import HSPICE, LTSPICE, NGSPICE, NGSPICE_39, SPECTRE, XYCE, CannotExpress

_LIKE_PSPICE = Spice("", before_parameters="params:", temperature="temp", has_options=False, multiplies=False)
DIALECTS: dict[str, Writer] = {
    NGSPICE: Spice(NGSPICE),
    NGSPICE_39: Spice(NGSPICE_39),
    XYCE: replace(_LIKE_PSPICE, name=XYCE, multipliers={"z": "area"}),
    HSPICE: Spice(HSPICE, quotes="''", module_prefix="x"),
    SPECTRE: Spectre(),
    LTSPICE: replace(_LIKE_PSPICE, name=LTSPICE, gauss="gauss(1)"),
}
_WRITTEN_FOR = {NGSPICE: "Written for ngspice 46 or later.", NGSPICE_39: "Written for ngspice before version 46."} | {
    name: f"Written for {title}, in which our cards have never been run: compare a few points before you rely on it."
    for name, title in {XYCE: "Xyce", HSPICE: "HSPICE", SPECTRE: "Spectre", LTSPICE: "LTspice"}.items()
}


def checked(name: str) -> str:
    """The dialect's name in small letters, if there is such a dialect."""
    if name.lower() not in DIALECTS:
        raise InputError(f"there is no dialect '{name}'; {suggest(name.lower(), DIALECTS)}")
    return name.lower()


def expressed(model: Model, values: Values, instance: Instance) -> Sequence[Statement]:
    """The device's definition, once the instance's dialect is known to write it. Raises `CannotExpress` if not."""
    statements = definition(model, values, instance)
    DIALECTS[instance.dialect].lines(statements)
    return statements


def way_out(error: CannotExpress, model: Model) -> str:
    """The refusal, and what the user can do instead."""
    if model.source:
        return f"{error}; choose {NGSPICE}, {HSPICE} or {SPECTRE}"
    exported = "'waferstation veriloga' writes it as a Verilog-A module"
    return f"{error}; {exported if model.equations else 'only the card for ngspice has it'}"


def write_card(card: Card) -> str:
    """The text of `model.lib`."""
    header = [*card.header, _WRITTEN_FOR[card.dialect]]
    return "\n".join(DIALECTS[card.dialect].file([*map(Comment, header), "", *card.statements, ""]))


def write_library(header: Sequence[str], sections: Mapping[str, Sequence[Statement]], dialect: str) -> str:
    """The text of a file with a section for each name."""
    return library_of_lines(header, {name: DIALECTS[dialect].lines(own) for name, own in sections.items()}, dialect)


def library_of_lines(header: Sequence[str], sections: Mapping[str, Sequence[str]], dialect: str) -> str:
    """The text of a file with a section for each name, from lines that are already written in the dialect."""
    return "\n".join([*DIALECTS[dialect].library([*header, _WRITTEN_FOR[dialect]], sections), ""])
