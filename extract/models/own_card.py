"""A model made of SPICE text: a user's `.model` or `.subckt`, or a netlist that is written in a recipe."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from extract import families
from extract.cards import sources
from extract.cards.deck import Deck, Slot, Slots, Statement, Template
from extract.cards.netlist import number, subcircuit
from extract.errors import InputError, suggest
from extract.files import is_file
from extract.models import Instance, Model, Parameter, Values
from extract.strategy import Card

# For each type of .model: its family, the element that uses it, and how many of the family's pins that has.
_ELEMENTS = {"d": ("diode", "d", 2)} | dict.fromkeys(("npn", "pnp"), ("bipolar", "q", 4))
_ELEMENTS |= dict.fromkeys(("nmos", "pmos"), ("mos", "m", 4)) | dict.fromkeys(("njf", "pjf"), ("mesfet", "j", 3))
_ELEMENTS |= dict.fromkeys(("nmf", "pmf"), ("mesfet", "z", 3)) | {"vdmos": ("mos", "m", 3)}
_SIZES = {"mos": {"w": 1e-6, "l": 1e-6}, "diode": {"area": 1.0, "pj": 0.0}}


def model_from(card: Card, names: Sequence[str]) -> Model:
    """Its parameters are the named values of the text. They have no bounds yet."""
    if bool(card.file) == bool(card.netlist):
        raise InputError("card: give either 'file' or 'netlist'")
    return _from_file(card, names) if card.file else _from_netlist(card, names)


def _find(statements: Sequence[Statement], names: Sequence[str]) -> dict[str, Slot]:
    slots = Slots(statements)
    found = {}
    for name in names:
        try:
            found[name] = slots.find(name, guess_model=True)
        except InputError as error:
            raise InputError(f"parameters.{name}: {error}") from None
    return found


def _parameters(slots: Mapping[str, Slot]) -> tuple[Parameter, ...]:
    """The default is NaN where the text gives no number."""
    values = {name: float("nan") if slot.value is None else slot.value for name, slot in slots.items()}
    return tuple(Parameter(name, value, 0.0, float("inf"), "", "", log=True) for name, value in values.items())


def _from_netlist(card: Card, names: Sequence[str]) -> Model:
    family = families.load(card.family) if card.family else families.circuit(card.pins)
    if not family.pins:
        raise InputError("card: a netlist needs 'family', or else 'pins'")

    @cache
    def parsed(polarity: int, tnom: float) -> tuple[list[Statement], dict[str, Slot], Template]:
        text = card.netlist.replace("%type%", family.type_name(polarity)).replace("%tnom%", number(tnom))
        statements = Deck(sources.without_commands(sources.split(text, "card.netlist"))).circuit
        slots = _find(statements, names)
        return statements, slots, Template(statements, slots)

    def netlist(values: Values, instance: Instance) -> list[str]:
        statements, _, template = parsed(instance.polarity, instance.tnom)
        written = {s: template.as_written(s, values) for s in statements}
        types = {s.word(2) for s in statements if s.keyword == ".model"}
        if instance.polarity < 0 and family.type_name(1) in types and family.type_name(-1) not in types:
            return _mirrored(written, family.pins)
        return [line for lines in written.values() for line in lines]

    parameters = _parameters(parsed(1, Instance().tnom)[1])
    sizes = _SIZES.get(card.family, {})
    return Model(
        card.name or "netlist", card.family, family.pins, parameters, netlist, geometry=sizes, omits=card.omits
    )


def _mirrored(written: Mapping[Statement, list[str]], pins: Sequence[str]) -> list[str]:
    """A p-type device made of an n-type one, for models of which ngspice can solve only that."""
    netlist = ["* The p-type device: controlled sources turn the sign of each pin's voltage and current."]
    for pin in pins:
        netlist += [f"e_{pin} {pin}_m 0 {pin} 0 -1", f"v_{pin} {pin}_m {pin}_n 0", f"f_{pin} 0 {pin} v_{pin} 1"]
    node = re.compile(rf"(?<=[\s(,])({'|'.join(pins)})(?![^\s,)]|\s*=)", re.IGNORECASE)
    for statement, lines in written.items():
        netlist += lines if statement.keyword == ".model" else [node.sub(r"\1_n", line) for line in lines]
    return netlist


def _from_file(card: Card, names: Sequence[str]) -> Model:
    path = Path(card.file)
    if not is_file(path):
        raise InputError(f"card.file: there is no file {path}")
    deck = Deck(sources.read_lines(path, card.section))
    definition = _definition(deck, card.name.lower(), path)
    own = definition.word(1)
    needed = deck.needed_by(own)
    slots = _find(needed, names)
    template = Template(needed, slots)
    family, pins, sizes, element = _connection(definition, card)
    stands_alone = definition.keyword == ".subckt" and element.split()[1 : len(pins) + 2] == [*pins, own]
    wrapped = Model(own, family, pins, _parameters(slots), lambda *_: [element], geometry=sizes, omits=card.omits)

    def text(values: Values, instance: Instance) -> list[str]:
        """A test bench around the definitions is kept as comments, so that the file can be included."""
        lines = []
        for s in deck.statements:
            idle = not s.scope and (s.is_element or s.keyword in (".temp", ".ic", ".nodeset"))
            mark = "* " if s.keyword and (idle or not s.is_descriptive) else ""
            lines += [mark + line for line in template.as_written(s, values)]
        name = f"{instance.name}_fitted" if instance.name in deck.definitions(".subckt", ".model") else instance.name
        return lines if stands_alone else [*lines, "", *subcircuit(wrapped, values, replace(instance, name=name))]

    return replace(wrapped, library=template.for_ngspice, card=text)


def _definition(deck: Deck, name: str, path: Path) -> Statement:
    known = deck.definitions(".model", ".subckt")
    candidates = deck.definitions(".subckt") or known
    if not name and len(candidates) == 1:
        return next(iter(candidates.values()))
    if name not in known:
        problem = f"has no .model or .subckt '{name}'" if name or not known else "has several devices: name one"
        raise InputError(f"card.name: {path} {problem}; {suggest(name, known)[:300]}".replace(" ''", ""))
    return known[name]


def _connection(definition: Statement, card: Card) -> tuple[str, tuple[str, ...], dict[str, float], str]:
    """The family, its pins, the sizes that the device takes, and the element that joins it to the pins."""
    name, words = definition.word(1), definition.words
    if definition.keyword == ".model":
        if words[2] not in _ELEMENTS:
            raise definition.fault(f"a model of type '{words[2]}' must be put in a .subckt to be fitted")
        family, letter, count = _ELEMENTS[words[2]]
        pins, sizes = families.load(family).pins, {} if words[2] == "vdmos" else _SIZES.get(family, {})
        terminals = pins[:count]
    else:
        end = next((k for k, word in enumerate(words) if word == "params:" or words[k + 1 : k + 2] == ["="]), None)
        family, letter, written = card.family, "x", words[2:end]
        terminals = tuple(pin.lower() for pin in card.pins or written)
        if len(terminals) != len(written):
            raise InputError(f"card.pins: {name} has {len(written)} pins ({' '.join(written)}), not {len(terminals)}")
        kind = families.load(family) if family else families.circuit(terminals)
        terminals, pins = tuple(map(kind.pin, terminals)) if family else terminals, kind.pins
        if strangers := [pin for pin in terminals if pin not in (*pins, "0")]:
            raise InputError(
                f"card.pins: '{strangers[0]}' is not one of {', '.join(pins)}; list {name}'s pins by these"
            )
        given = words[end or len(words) :]
        sizes = {key: size for key, size in _SIZES.get(family, {}).items() if key in given}
    return family, pins, sizes, " ".join([f"{letter}1", *terminals, name, *(f"{key}={{{key}}}" for key in sizes)])
