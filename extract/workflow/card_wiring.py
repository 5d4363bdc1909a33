"""Joins a user's `.model` or `.subckt` to a family's pins, and passes the sizes on to it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from extract.base.errors import KeyFault, suggest
from extract.base.expressions import parse
from extract.base.units import MICRON
from extract.cards.deck import spice_number
from extract.cards.ngspice import number
from extract.data.sizes import COUNTS, power_of_length
from extract.models.netlist import Amount, Element, Options, Statement
from extract.workflow import family as families
from extract.workflow.card_family import spice_device
from extract.workflow.card_location import Located, assignments, unbinned
from extract.workflow.family import Family
from extract.workflow.strategy import CardSource

IN_MICRONS = 0.01  # A default width or length of this or more is not in metres.


@dataclass(frozen=True)
class Wiring:
    """How our `.subckt` around a user's definition is made."""

    family: str
    pins: tuple[str, ...]
    geometry: Mapping[str, float]  # the family's dimensions that reach the device, with their defaults in SI units
    layout: Mapping[str, float]  # its other instance parameters that are passed on
    element: Element  # joins the device to the pins
    options: Sequence[Statement] = ()  # that the device needs
    changes_nothing: bool = False  # The user's subcircuit can be used as it is.


def wiring_of(located: Located, card: CardSource) -> Wiring:
    """Works out how the definition is connected, and which sizes it takes in which unit."""
    return _of_a_subcircuit(located, card) if located.is_subcircuit else _of_a_model(located, card)


def _of_a_subcircuit(located: Located, card: CardSource) -> Wiring:
    family = families.named(card.family, tuple(pin.lower() for pin in card.pins or located.pins))
    declared, given = located.declared, _given(card, family)
    if strangers := [name for name in given if name not in declared]:
        fault = f"{located.name} has no parameter '{strangers[0]}'"
        raise KeyFault(("card", "instance"), f"{fault}; {suggest(strangers[0], declared)[:200]}")
    numbers = {name: value for name, value in declared.items() if value is not None}
    if family.sizes_optional and not numbers.keys() & {"w", "l"}:
        numbers.pop("nf", None)  # There it is more likely an emission coefficient.
    unit = MICRON if any(numbers.get(key, 0) >= IN_MICRONS for key in "wl") else 1.0
    passed = {name: value for name, value in numbers.items() if name in (*family.dimensions, *family.layout, *COUNTS)}
    defaults = {name: value * unit ** power_of_length(name) for name, value in passed.items() if name not in given}
    defaults |= {name: value for name, value in given.items() if name in COUNTS and not isinstance(value, str)}
    in_formulas = {name for amount in given.values() if isinstance(amount, str) for name in parse(amount).names}
    taken = defaults.keys() | in_formulas
    geometry = {key: defaults.get(key) or usual for key, usual in family.dimensions.items() if key in taken}
    # ngspice does not always hand m on to a subcircuit by itself. A card may also use that name for something else.
    defaults["m"] = numbers.get("m", 1.0)
    layout = {name: value for name, value in defaults.items() if name not in geometry}
    parameters = given | {name: _in_unit(name, unit) for name in defaults}
    element = Element("x1", _terminals(located, card, family), model=located.name, parameters=parameters)
    options = [Options({"scale": MICRON})] if unit != 1 and _needs_the_scale(located) else []
    as_it_is = element.nodes == family.pins and unit == 1 and not given
    return Wiring(card.family, family.pins, geometry, layout, element, options, as_it_is)


def _of_a_model(located: Located, card: CardSource) -> Wiring:
    name, device = spice_device(located.definition)
    family, unit = families.FAMILIES.load(name), _scale(located) or 1.0
    sizes = family.dimensions if device.sized else {}
    parameters = {key: _in_unit(key, unit) for key in sizes} | _given(card, family)
    pins = family.pins[: device.pins]
    element = Element(f"{device.letter}1", pins, model=unbinned(located.name), parameters=parameters)
    return Wiring(name, family.pins, sizes, {}, element)


def _given(card: CardSource, family: Family) -> dict[str, Amount]:
    """The recipe's instance parameters. An expression has passed our own parser, so it is nothing but that."""
    given: dict[str, Amount] = {}
    for name, formula in card.instance.items():
        value = spice_number(formula) if isinstance(formula, str) else formula
        if value is None and not _is_formula_of_sizes(str(formula), family):
            allowed = f", or a formula of {', '.join(family.dimensions)}" if family.dimensions else ""
            raise KeyFault(("card", "instance", name), f"give a number{allowed}")
        given[name.lower()] = str(formula) if value is None else float(value)
    return given


def _is_formula_of_sizes(text: str, family: Family) -> bool:
    return bool(re.fullmatch(r"[\w .+*/()-]+", text)) and parse(text).names <= set(family.dimensions)


def _in_unit(name: str, unit: float) -> str:
    """The expression that gives a size, which is in SI units, in a card whose lengths are in this unit."""
    factor = unit ** power_of_length(name)
    return name if factor == 1 else f"{name}/{number(factor)}"


def _scale(located: Located) -> float | None:
    """The value of the file's `.option scale`, if it has one."""
    options = (dict(assignments(s)) for s in located.needed if s.keyword.startswith(".opt"))
    return next((spice_number(own["scale"].split()[0]) for own in options if "scale" in own), None)


def _needs_the_scale(located: Located) -> bool:
    """Whether micrometres go straight to a transistor, in a file that leaves `.option scale` to its user."""
    elements = (dict(assignments(s)) for s in located.needed if s.keyword.startswith("m"))
    return _scale(located) is None and any(own.get("l", "").strip("{}' ") == "l" for own in elements)


def _terminals(located: Located, card: CardSource, family: Family) -> tuple[str, ...]:
    """The family's pin for each of the subcircuit's: as the recipe says, by its name, or by where it leads."""
    written = located.pins
    terminals = [pin.lower() for pin in card.pins or written]
    if len(terminals) != len(written):
        fault = f"{located.name} has {len(written)} pins ({' '.join(written)}), not {len(terminals)}"
        raise KeyFault(("card", "pins"), fault)
    if not card.family:
        return tuple(terminals)
    # Pins 1 and 2 are ports to `Family.pin`, but to a vendor they are the first two pins.
    terminals = [pin if pin.isdigit() and not card.pins else family.pin(pin) for pin in terminals]
    strangers = [pin for pin in terminals if pin not in (*family.pins, "0")]
    if strangers and not card.pins:
        found = _traced(located, family)
        unused = [pin for pin in family.pins if pin not in terminals]
        if len(strangers) == len(unused) == 1:
            found[strangers[0]] = unused[0]
        terminals = [found.get(pin, pin) if pin in strangers else pin for pin in terminals]
        strangers = [pin for pin in terminals if pin not in (*family.pins, "0") or terminals.count(pin) > 1]
    if strangers:
        fault = f"'{strangers[0]}' is not one of {', '.join(family.pins)}; list {located.name}'s pins by these"
        raise KeyFault(("card", "pins"), fault)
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
    steps = [(start, end) for nodes in leads for start, end in (nodes, nodes[::-1]) if start not in located.pins]
    for _ in leads:  # No path has more steps than there are leads.
        further = {end: reached[start] for start, end in steps if start in reached}
        reached = further | reached
    return {pin: reached[pin] for pin in located.pins if pin in reached}
