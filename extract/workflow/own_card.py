"""A model made of SPICE text: a user's `.model` or `.subckt`, or a netlist that is written in a recipe."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from extract.base.errors import InputError, KeyFault, SimulationError, suggest
from extract.base.files import is_file
from extract.cards import sources
from extract.cards.blame import culprit
from extract.cards.deck import Deck, DeckStatement, Slot, Slots, Template
from extract.cards.mirror import inner_node, mirror
from extract.cards.ngspice import number
from extract.models import Instance, Model, Parameter, Values
from extract.models.netlist import Element, Statement, Subcircuit, Verbatim
from extract.workflow import family as families
from extract.workflow.strategy import CardSource

_TAKE_M = frozenset("bcdfgijlmqrxz")  # the letters of the elements that ngspice multiplies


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
        if card.file:
            statements = Deck(sources.read_lines(Path(card.file), card.section)).needed_by(model.title)
        else:
            statements = _netlist(card, instance.polarity, instance.tnom)
        named = (s for s in statements if s.word(1) == model.title)
        blamed = culprit(statements, engine.warnings(model.complete({}))) or next(named, None)
        raise (blamed.fault(str(error)) if blamed else error) from None


def _netlist(card: CardSource, polarity: int, tnom: float) -> list[DeckStatement]:
    family = families.named(card.family, card.pins)
    text = card.netlist.replace("%type%", family.type_name(polarity)).replace("%tnom%", number(tnom))
    return Deck(sources.without_commands(sources.split(text, "card.netlist"))).circuit


def _find(statements: Sequence[DeckStatement], names: Sequence[str]) -> dict[str, Slot]:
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
        if instance.polarity < 0 and family.type_name(1) in types and family.type_name(-1) not in types:
            return _mirrored(written, family.pins)
        return list(written.values())

    parameters = _parameters(parsed(1, Instance().tnom)[1])
    model = Model(card.name or "netlist", card.family, family.pins, parameters, netlist, geometry=family.dimensions)
    return _described(model, card)


def _described(model: Model, card: CardSource) -> Model:
    """The model with what its family and the recipe say of it."""
    tolerance = families.family_of(model).current_tolerance
    return replace(model.omitting(card.omits), name=f"card:{model.title}", current_tolerance=tolerance)


def _mirrored(written: Mapping[DeckStatement, Verbatim], pins: Sequence[str]) -> list[Statement]:
    """The n-type device's statements behind a mirror."""
    netlist = mirror(pins)
    node = re.compile(rf"(?<=[\s(,])({'|'.join(pins)})(?![^\s,)]|\s*=)", re.IGNORECASE)
    for statement, text in written.items():
        pieces = [node.sub(inner_node(r"\1"), piece) for piece in text.pieces]
        if (
            statement.keyword[:1] in _TAKE_M
        ):  # A subcircuit with a mirror declares m, so ngspice no longer passes it on.
            pieces[-1] += "\n+ m={m}"
        netlist.append(text if statement.keyword == ".model" else replace(text, pieces=pieces))
    return netlist


def _from_file(card: CardSource, names: Sequence[str]) -> Model:
    path = Path(card.file)
    if not is_file(path):
        raise KeyFault(("card", "file"), f"there is no file {path}")
    deck = Deck(sources.read_lines(path, card.section))
    definition = _definition(deck, card.name.lower(), path)
    own = definition.word(1)
    needed = deck.needed_by(own)
    slots = _find(needed, names)
    template = Template(needed, slots)
    family, pins, sizes, element = _connection(definition, card)
    stands_alone = definition.keyword == ".subckt" and element.nodes == pins
    wrapped = Model(own, family, pins, _parameters(slots), lambda *_: [element], geometry=sizes)

    def whole_file(values: Values, instance: Instance) -> list[Statement]:
        """The user's file with the values in it. A test bench in it becomes comments, so that it can be included."""
        statements: list[Statement] = []
        for s in deck.statements:
            idle = not s.scope and (s.is_element or s.keyword in (".temp", ".ic", ".nodeset"))
            if s.keyword and (idle or not s.is_descriptive):
                statements += [line.disabled().text for line in s.lines]
            else:
                statements.append(template.as_written(s, values))
        if stands_alone:
            return statements
        name = f"{instance.name}_fitted" if instance.name in deck.definitions(".subckt", ".model") else instance.name
        return [*statements, "", Subcircuit(name, pins, sizes, [element])]

    return _described(replace(wrapped, library=template.for_ngspice, card=whole_file), card)


def _definition(deck: Deck, name: str, path: Path) -> DeckStatement:
    known = deck.definitions(".model", ".subckt")
    candidates = deck.definitions(".subckt") or known
    if not name and len(candidates) == 1:
        return next(iter(candidates.values()))
    if name not in known:
        problem = f"has no .model or .subckt '{name}'" if name or not known else "has several devices: name one"
        raise KeyFault(("card", "name"), f"{path} {problem}; {suggest(name, known)[:300]}".replace(" ''", ""))
    return known[name]


def _connection(
    definition: DeckStatement, card: CardSource
) -> tuple[str, tuple[str, ...], Mapping[str, float], Element]:
    """The family, its pins, the sizes that the device takes, and the element that joins it to the pins."""
    name, words = definition.word(1), definition.words
    if definition.keyword == ".model":
        family, device = _spice_device(definition)
        kind = families.FAMILIES.load(family)
        letter, pins, sizes = device.letter, kind.pins, kind.dimensions if device.sized else {}
        terminals = pins[: device.pins]
    else:
        end = next((k for k, word in enumerate(words) if word == "params:" or words[k + 1 : k + 2] == ["="]), None)
        family, letter, written = card.family, "x", words[2:end]
        terminals = tuple(pin.lower() for pin in card.pins or written)
        if len(terminals) != len(written):
            raise KeyFault(
                ("card", "pins"), f"{name} has {len(written)} pins ({' '.join(written)}), not {len(terminals)}"
            )
        kind = families.named(family, terminals)
        terminals, pins = tuple(map(kind.pin, terminals)) if family else terminals, kind.pins
        if strangers := [pin for pin in terminals if pin not in (*pins, "0")]:
            raise KeyFault(
                ("card", "pins"), f"'{strangers[0]}' is not one of {', '.join(pins)}; list {name}'s pins by these"
            )
        given = words[end or len(words) :]
        sizes = {key: size for key, size in kind.dimensions.items() if key in given}
    return family, pins, sizes, Element(f"{letter}1", terminals, model=name, parameters={key: key for key in sizes})


def _spice_device(model: DeckStatement) -> tuple[str, families.SpiceDevice]:
    """The family that knows this type of `.model`, and how it connects one."""
    for name, family in families.FAMILIES.load_all().items():
        if device := family.spice_devices.get(model.word(2)):
            return name, device
    raise model.fault(f"a model of type '{model.word(2)}' must be put in a .subckt to be fitted")
