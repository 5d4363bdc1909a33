"""A model made of SPICE text: a user's `.model` or `.subckt`, or a netlist that is written in a recipe."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from extract.base.errors import InputError, KeyFault, SimulationError
from extract.cards import sources
from extract.cards.blame import culprit
from extract.cards.deck import Deck, DeckStatement, Slot, Slots, Template
from extract.cards.mirror import inner_node, mirror
from extract.cards.ngspice import number
from extract.models import Instance, Model, Parameter, Values
from extract.models.netlist import Statement, Subcircuit, Verbatim, VerilogA
from extract.workflow import family as families
from extract.workflow.card_location import locate
from extract.workflow.card_wiring import wiring_of
from extract.workflow.strategy import CardSource

_TAKE_M = frozenset("bcdfgijlmqrxz")  # the letters of the elements that ngspice multiplies
_SIZE_IN_AN_EXPRESSION = re.compile(r"[{'][^}'\n]*\b[wl]\b")


def model_from(card: CardSource, names: Sequence[str]) -> Model:
    """The model of a recipe's [card]. Its parameters are the named values of the text, and have no bounds yet."""
    if bool(card.file) == bool(card.netlist):
        raise KeyFault(("card",), "give either 'file' or 'netlist'")
    return _from_file(card, names) if card.file else _from_netlist(card, names)


def card_files(card: CardSource) -> set[Path]:
    """The card's file, and all that it includes."""
    if card.is_verilog_a:
        return {Path(file) for file in (card.file, card.values) if file}
    return {Path(card.file), *map(Path, {line.file for line in sources.read_lines(Path(card.file), card.section)})}


def require_readable(card: CardSource, model: Model, instance: Instance) -> None:
    """Refuses a card that ngspice cannot run without a bias, at the user's line that it complains of."""
    from extract.engines.ngspice.engine import NgspiceEngine
    from extract.engines.ngspice.runners import NotInstalled

    engine = NgspiceEngine(model, instance)
    try:
        engine.require_a_working_card()
    except NotInstalled:
        raise
    except SimulationError as error:
        statements = locate(card).needed if card.file else _netlist(card, instance.polarity, instance.tnom)
        named = (s for s in statements if s.word(1) == model.title)
        blamed = culprit(statements, engine.warnings(model.complete({}))) or next(named, None)
        raise (blamed.fault(str(error)) if blamed else error) from None


def _netlist(card: CardSource, polarity: int, tnom: float) -> list[DeckStatement]:
    """The statements of a recipe's own netlist, with the polarity and the temperature filled in."""
    family = families.named(card.family, card.pins)
    text = card.netlist.replace("%type%", family.type_name(polarity)).replace("%tnom%", number(tnom))
    return Deck(sources.without_commands(sources.split(text, "card.netlist"))).circuit


def _find(statements: Sequence[DeckStatement], names: Sequence[str]) -> dict[str, Slot]:
    """Where in the statements each of the named parameters stands."""
    slots = Slots(statements)
    found = {}
    for name in names:
        try:
            found[name] = slots.find(name, guess_model=True)
        except InputError as error:
            raise KeyFault(("parameters", name), str(error)) from None
    return found


def _parameters(slots: Mapping[str, Slot]) -> tuple[Parameter, ...]:
    """A parameter for each slot. The default is NaN where the text gives no number."""
    values = {name: float("nan") if slot.value is None else slot.value for name, slot in slots.items()}
    return tuple(Parameter(name, value, 0.0, float("inf"), "", "", log=True) for name, value in values.items())


def _from_netlist(card: CardSource, names: Sequence[str]) -> Model:
    family = families.named(card.family, card.pins)
    if not family.pins:
        raise KeyFault(("card",), "a netlist needs 'family', or else 'pins'")

    @cache
    def parsed(polarity: int, tnom: float) -> tuple[list[DeckStatement], dict[str, Slot], Template]:
        statements = _netlist(card, polarity, tnom)
        slots = _find(statements, names)
        return statements, slots, Template(statements, slots)

    def netlist(values: Values, instance: Instance) -> Sequence[Statement]:
        statements, _, template = parsed(instance.polarity, instance.tnom)
        written = {s: template.as_written(s, values) for s in statements}
        types = {s.word(2) for s in statements if s.keyword == ".model"}
        has_only_the_n_type = family.type_name(1) in types and family.type_name(-1) not in types
        if instance.polarity < 0 and has_only_the_n_type:
            return [*mirror(family.pins), *_times_m(_behind_a_mirror(written, family.pins))]
        return _times_m(written) if _reads_m(statements) else list(written.values())

    parameters = _parameters(parsed(1, Instance().tnom)[1])
    takes_sizes = not family.sizes_optional or _SIZE_IN_AN_EXPRESSION.search(card.netlist)
    sizes = family.dimensions if takes_sizes else {}
    model = Model(card.name or "netlist", card.family, family.pins, parameters, netlist, geometry=sizes)
    return _described(model, card)


def _described(model: Model, card: CardSource) -> Model:
    """The model with what its family and the recipe say of it."""
    tolerance = families.family_of(model).current_tolerance
    source = VerilogA(card.source, "", card.include, card.define) if card.source else None
    return replace(model.omitting(card.omits), source=source, name=f"card:{model.title}", current_tolerance=tolerance)


def _behind_a_mirror(written: Mapping[DeckStatement, Verbatim], pins: Sequence[str]) -> dict[DeckStatement, Verbatim]:
    """The n-type device's statements, with the mirror's inner nodes in place of the pins."""
    node = re.compile(rf"(?<=[\s(,])({'|'.join(pins)})(?![^\s,)]|\s*=)", re.IGNORECASE)

    def moved(text: Verbatim) -> Verbatim:
        return replace(text, pieces=[node.sub(inner_node(r"\1"), piece) for piece in text.pieces])

    return {statement: text if statement.keyword == ".model" else moved(text) for statement, text in written.items()}


def _reads_m(statements: Sequence[DeckStatement]) -> bool:
    """Whether an expression multiplies or divides by `m`, and no `.param` gives that another meaning."""
    expressions = (word for s in statements for word in s.words if word.startswith(("{", "'")))
    is_defined = any(s.keyword == ".param" and "m" in s.words for s in statements)
    return not is_defined and any(re.search(r"[*/]\s*m\b|\bm\s*\*", text) for text in expressions)


def _times_m(written: Mapping[DeckStatement, Verbatim]) -> list[Statement]:
    """The statements with `m` on each element. ngspice no longer passes it on where a subcircuit declares it."""

    def with_m(text: Verbatim) -> Verbatim:
        return replace(text, pieces=[*text.pieces[:-1], text.pieces[-1] + "\n+ m={m}"], reads_m=True)

    return [with_m(text) if statement.keyword[:1] in _TAKE_M else text for statement, text in written.items()]


def _from_file(card: CardSource, names: Sequence[str]) -> Model:
    located = locate(card)
    deck, wiring, slots = located.deck, wiring_of(located, card), _find(located.needed, names)
    template, body = Template(located.needed, slots), [wiring.element]
    wrapped = Model(located.name, wiring.family, wiring.pins, _parameters(slots), lambda *_: body)
    placement = tuple(key for key in families.family_of(wrapped).placement if key in wiring.layout)
    wrapped = replace(wrapped, geometry=wiring.geometry, layout=wiring.layout, placement=placement)

    def library(values: Values) -> list[Statement]:
        """What the definition needs of the user's file, with the values in it, for the engine."""
        return [*wiring.options, *template.for_ngspice(values)]

    def whole_file(values: Values, instance: Instance) -> list[Statement]:
        """The user's file with the values in it. A test bench in it becomes comments, so that it can be included."""
        statements = [*wiring.options]
        for s in deck.statements:
            is_test_bench = not s.scope and (s.is_element or s.keyword in (".temp", ".ic", ".nodeset"))
            if s.keyword and (is_test_bench or not s.is_descriptive):
                statements += [line.disabled().text for line in s.lines]
            else:
                statements.append(template.as_written(s, values))
        if wiring.changes_nothing:
            return statements
        name = f"{instance.name}_fitted" if instance.name in deck.definitions(".subckt", ".model") else instance.name
        return [*statements, "", Subcircuit(name, wiring.pins, {**wiring.geometry, **wiring.layout}, body)]

    return _described(replace(wrapped, library=library, card=whole_file), card)
