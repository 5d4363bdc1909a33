"""How a user's `.model` or `.subckt` is joined to a family's pins, and how sizes reach it."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from extract.base.errors import InputError, KeyFault, suggest
from extract.base.expressions import parse
from extract.base.files import is_file
from extract.cards import sources
from extract.cards.deck import Deck, DeckStatement, spice_number
from extract.cards.ngspice import number
from extract.data.sizes import COUNTS, power_of_length
from extract.models.netlist import Amount, Element, Options, Statement
from extract.workflow import family as families
from extract.workflow.family import Family, SpiceDevice
from extract.workflow.strategy import CardSource

MICRON = 1e-6
IN_MICRONS = 0.01  # A default width or length of this or more is not in metres.


@dataclass(frozen=True)
class Located:
    """A definition in a user's file."""

    deck: Deck
    definition: DeckStatement
    needed: Sequence[DeckStatement]  # all that it uses

    @property
    def name(self) -> str:
        return self.definition.word(1)

    @property
    def is_subcircuit(self) -> bool:
        return self.definition.keyword == ".subckt"

    @property
    def pins(self) -> list[str]:
        """Those of a subcircuit, as it names them."""
        words = self.definition.words
        end = next((k for k, word in enumerate(words) if word == "params:" or words[k + 1 : k + 2] == ["="]), None)
        return words[2:end]

    @property
    def declared(self) -> dict[str, float | None]:
        """A subcircuit's parameters with their defaults, or None for an expression. ngspice lets an instance set both
        those on the `.subckt` line and those of a `.param` inside."""
        own = [s for s in self.needed if s.scope == (self.name,) and s.keyword in (".subckt", ".param")]
        return {name: spice_number(text) for s in own for name, text in _assignments(s)}

    def devices(self, family: Family) -> Iterator[tuple[DeckStatement, SpiceDevice]]:
        """Yields each element that is one of the family's devices, with those of the definition itself first."""
        types = {re.sub(r"\.\d+$", "", s.word(1)): s.word(2) for s in self.needed if s.keyword == ".model"}
        for s in sorted((s for s in self.needed if s.is_element), key=lambda s: s.scope != (self.name,)):
            kind = next(
                (types[word] for word in s.words[1:] if word in types), s.keyword[0] if s.keyword[0] in "rc" else ""
            )
            if (device := family.spice_devices.get(kind)) and device.letter == s.keyword[0]:
                yield s, device


@dataclass(frozen=True)
class Wiring:
    family: str
    pins: tuple[str, ...]
    geometry: Mapping[str, float]  # the family's dimensions that reach the device, with their defaults in SI units
    layout: Mapping[str, float]  # its other instance parameters that are passed on
    element: Element  # joins the device to the pins
    options: Sequence[Statement] = ()  # that the device needs
    changes_nothing: bool = False  # The user's subcircuit can be used as it is.


def locate(card: CardSource) -> Located:
    path = Path(card.file)
    if not is_file(path):
        raise KeyFault(("card", "file"), f"there is no file {path}")
    deck, name = Deck(sources.read_lines(path, card.section)), card.name.lower()
    known = deck.definitions(".model", ".subckt")
    known |= {re.sub(r"\.\d+$", "", key): s for key, s in known.items() if s.keyword == ".model"}  # the bins of one
    candidates = deck.definitions(".subckt") or {key: s for key, s in known.items() if not re.search(r"\.\d+$", key)}
    if not name and len(candidates) == 1:
        name = next(iter(candidates))
    if name not in known:
        problem = f"has no .model or .subckt '{name}'" if name or not known else "has several devices: name one"
        raise KeyFault(
            ("card", "name"),
            f"{path} {problem}; {suggest(name, known)[:300]}".replace(" ''", ""),
        )
    return Located(deck, known[name], deck.needed_by(name))


def wiring_of(located: Located, card: CardSource) -> Wiring:
    if not located.is_subcircuit:
        return _of_a_model(located, card)
    family = families.named(card.family, tuple(pin.lower() for pin in card.pins or located.pins))
    declared, given = located.declared, _given(card, family)
    if strangers := [name for name in given if name not in declared]:
        raise KeyFault(
            ("card", "instance"),
            f"{located.name} has no parameter '{strangers[0]}'; {suggest(strangers[0], declared)[:200]}",
        )
    numbers = {name: value for name, value in declared.items() if value is not None}
    if family.sizes_optional and not numbers.keys() & {"w", "l"}:
        numbers.pop("nf", None)  # There it is more likely an emission coefficient.
    unit = MICRON if any(numbers.get(key, 0) >= IN_MICRONS for key in "wl") else 1.0
    passed = {name: value for name, value in numbers.items() if name in (*family.dimensions, *family.layout, *COUNTS)}
    defaults = {name: value * unit ** power_of_length(name) for name, value in passed.items() if name not in given}
    defaults |= {name: value for name, value in given.items() if name in COUNTS and not isinstance(value, str)}
    used = {name for amount in given.values() if isinstance(amount, str) for name in parse(amount).names}
    geometry = {
        key: defaults.get(key) or usual for key, usual in family.dimensions.items() if key in defaults or key in used
    }
    # ngspice does not always hand m on to a subcircuit by itself. A card may also use that name for something else.
    defaults["m"] = numbers.get("m", 1.0)
    layout = {name: value for name, value in defaults.items() if name not in geometry}
    parameters = given | {name: _in_unit(name, unit) for name in defaults}
    element = Element("x1", _terminals(located, card, family), model=located.name, parameters=parameters)
    options = [Options({"scale": MICRON})] if unit != 1 and _needs_the_scale(located) else []
    as_it_is = element.nodes == family.pins and unit == 1 and not given
    return Wiring(card.family, family.pins, geometry, layout, element, options, as_it_is)


def _of_a_model(located: Located, card: CardSource) -> Wiring:
    name, device = _spice_device(located.definition)
    family, unit = families.FAMILIES.load(name), _scale(located) or 1.0
    sizes = family.dimensions if device.sized else {}
    parameters = {key: _in_unit(key, unit) for key in sizes} | _given(card, family)
    element = Element(
        f"{device.letter}1",
        family.pins[: device.pins],
        model=re.sub(r"\.\d+$", "", located.name),
        parameters=parameters,
    )
    return Wiring(name, family.pins, sizes, {}, element)


def _spice_device(model: DeckStatement) -> tuple[str, SpiceDevice]:
    """The family that knows this type of `.model`, and how it connects one."""
    for name, family in families.FAMILIES.load_all().items():
        if device := family.spice_devices.get(model.word(2)):
            return name, device
    raise model.fault(f"a model of type '{model.word(2)}' must be put in a .subckt to be fitted")


def _given(card: CardSource, family: Family) -> dict[str, Amount]:
    """The recipe's instance parameters. An expression has passed our own parser, so it is nothing but that."""
    given: dict[str, Amount] = {}
    for name, formula in card.instance.items():
        value = spice_number(formula) if isinstance(formula, str) else formula
        if value is None and not (
            re.fullmatch(r"[\w .+*/()-]+", str(formula)) and parse(str(formula)).names <= set(family.dimensions)
        ):
            allowed = f", or a formula of {', '.join(family.dimensions)}" if family.dimensions else ""
            raise KeyFault(("card", "instance", name), f"give a number{allowed}")
        given[name.lower()] = str(formula) if value is None else float(value)
    return given


def _in_unit(name: str, unit: float) -> str:
    factor = unit ** power_of_length(name)
    return name if factor == 1 else f"{name}/{number(factor)}"


def _assignments(statement: DeckStatement) -> Iterator[tuple[str, str]]:
    """Yields each name and its value's text. An expression may have blanks, so it reaches to the next name."""
    _, *parts = re.split(r"(?<![\w.])(\w+)\s*=(?!=)", statement.code.lower())
    yield from zip(parts[::2], (text.strip(" \t,") for text in parts[1::2]), strict=True)


def _scale(located: Located) -> float | None:
    options = (dict(_assignments(s)) for s in located.needed if s.keyword.startswith(".opt"))
    return next((spice_number(own["scale"].split()[0]) for own in options if "scale" in own), None)


def _needs_the_scale(located: Located) -> bool:
    """Whether micrometres go straight to a transistor, in a file that leaves `.option scale` to its user."""
    elements = (dict(_assignments(s)) for s in located.needed if s.keyword.startswith("m"))
    return _scale(located) is None and any(own.get("l", "").strip("{}' ") == "l" for own in elements)


def _terminals(located: Located, card: CardSource, family: Family) -> tuple[str, ...]:
    """The family's pin for each of the subcircuit's: as the recipe says, by its name, or by where it leads."""
    written = located.pins
    terminals = [pin.lower() for pin in card.pins or written]
    if len(terminals) != len(written):
        raise KeyFault(
            ("card", "pins"), f"{located.name} has {len(written)} pins ({' '.join(written)}), not {len(terminals)}"
        )
    if not card.family:
        return tuple(terminals)
    # Pins 1 and 2 are ports to `Family.pin`, but to a vendor they are the first two pins.
    terminals = [pin if pin.isdigit() and not card.pins else family.pin(pin) for pin in terminals]
    strangers = [pin for pin in terminals if pin not in (*family.pins, "0")]
    if strangers and not card.pins:
        found = _traced(located, family)
        unused = [pin for pin in family.pins if pin not in terminals]
        found |= {strangers[0]: unused[0]} if len(strangers) == len(unused) == 1 else {}
        terminals = [found.get(pin, pin) if pin in strangers else pin for pin in terminals]
        strangers = [pin for pin in terminals if pin not in (*family.pins, "0") or terminals.count(pin) > 1]
    if strangers:
        raise KeyFault(
            ("card", "pins"),
            f"'{strangers[0]}' is not one of {', '.join(family.pins)}; list {located.name}'s pins by these",
        )
    return tuple(terminals)


def _traced(located: Located, family: Family) -> dict[str, str]:
    """For each pin, the terminal of the first device inside that is nearest to it through resistors and inductors."""
    element, device = next(located.devices(family), (None, None))
    if not (element and device and element.scope == (located.name,)):
        return {}
    leads = [
        s.words[1:3] for s in located.needed if s.scope == element.scope and s.keyword[0] in "rl" and s is not element
    ]
    reached: dict[str, str] = {}
    for node, pin in zip(element.words[1:], family.pins[: device.pins], strict=False):
        reached.setdefault(node, pin)
    for _ in leads:
        further = {
            b: reached[a] for ends in leads for a, b in (ends, ends[::-1]) if a in reached and a not in located.pins
        }
        reached = further | reached
    return {pin: reached[pin] for pin in located.pins if pin in reached}


def with_family(card: CardSource) -> CardSource:
    """The card with the family that its pins' names, or else the devices in it, show."""
    if card.family:
        return card
    located = locate(card)
    if not located.is_subcircuit:
        return replace(card, family=_spice_device(located.definition)[0])
    written = card.pins if len(card.pins) == len(located.pins) else located.pins
    known = {name: family for name, family in families.FAMILIES.load_all().items() if family.anatomy}

    def likeness(family: Family) -> tuple[int, ...]:
        named = sum(not pin.isdigit() and family.pin(pin) in family.pins for pin in written)
        has_device = any(located.devices(family))
        could_be = abs(len(family.pins) - len(written)) <= 1 and (
            has_device or named == len(written) == len(family.pins)
        )
        # A diode often has a resistor in series, whereas a resistor seldom has a diode.
        is_active = has_device and not (family.anatomy and family.anatomy.passive)
        return could_be, named, is_active, has_device, set(written) == set(family.pins), len(family.pins)

    name = max(known, key=lambda name: likeness(known[name]))
    if not likeness(known[name])[0]:
        raise InputError(
            f"{card.file}: nothing shows what kind of device {located.name} ({' '.join(located.pins)}) is. "
            f"Give --set family=NAME, one of {', '.join(known)}; and --set pins=... in the card's order"
        )
    return replace(card, family=name)


def polarity_of(located: Located, family: Family) -> int:
    """That of the first device of the family in the card."""
    if not located.is_subcircuit:
        return -1 if "pchan" in located.definition.words else _spice_device(located.definition)[1].polarity
    models = [s for s in located.needed if s.keyword == ".model"]
    # A power MOSFET says so by a flag, and a Verilog-A module by a parameter.
    flagged = any("pchan" in s.words or spice_number(dict(_assignments(s)).get("type", "")) == -1 for s in models)
    return -1 if flagged else next((device.polarity for _, device in located.devices(family)), 1)


def bin_borders(located: Located) -> dict[str, list[float]]:
    """The limits of all bins of a binned model, for `w` and `l`."""
    borders: dict[str, set[float]] = {}
    for s in located.needed:
        for name, text in _assignments(s) if s.keyword == ".model" and re.search(r"\.\d+$", s.word(1)) else ():
            value = spice_number(text.rstrip(") ")) if name in ("lmin", "lmax", "wmin", "wmax") else None
            if value and math.isfinite(value):
                borders.setdefault(name[0], set()).add(value)
    return {key: sorted(values) for key, values in borders.items()}
