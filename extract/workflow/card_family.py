"""Recognises the kind of device that a user's card is, and its polarity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from extract.base.errors import InputError
from extract.cards.deck import DeckStatement, spice_number
from extract.workflow import family as families
from extract.workflow.card_location import Located, assignments, locate
from extract.workflow.family import Family, SpiceDevice
from extract.workflow.strategy import CardSource


def spice_device(model: DeckStatement) -> tuple[str, SpiceDevice]:
    """The family that knows this type of `.model`, and how it connects one."""
    for name, family in families.FAMILIES.load_all().items():
        if device := family.spice_devices.get(model.word(2)):
            return name, device
    raise model.fault(f"a model of type '{model.word(2)}' must be put in a .subckt to be fitted")


def with_family(card: CardSource) -> CardSource:
    """The card with the family that its pins' names, or else the devices in it, show."""
    if card.family:
        return card
    located = locate(card)
    if not located.is_subcircuit:
        name, _ = spice_device(located.definition)
        return replace(card, family=name)
    pins = card.pins if len(card.pins) == len(located.pins) else located.pins
    known = {name: family for name, family in families.FAMILIES.load_all().items() if family.anatomy}
    likeness = {name: _likeness(family, located, pins) for name, family in known.items()}
    name = max(known, key=likeness.__getitem__)
    is_ambiguous = list(likeness.values()).count(likeness[name]) > 1  # So is a card with a resistor and a capacitor.
    if is_ambiguous or not likeness[name].is_possible:
        raise InputError(
            f"{card.file}: nothing shows what kind of device {located.name} ({' '.join(located.pins)}) is. "
            f"Give --set family=NAME, one of {', '.join(known)}; and --set pins=... in the card's order"
        )
    return replace(card, family=name)


class _Likeness(NamedTuple):
    """How well a subcircuit suits a family. The earlier a field, the more it counts."""

    is_possible: bool
    known_pins: int
    has_active_device: bool  # A diode often has a resistor in series, whereas a resistor seldom has a diode.
    has_the_same_pins: bool
    has_device: bool
    pins_of_the_family: int


def _likeness(family: Family, located: Located, pins: Sequence[str]) -> _Likeness:
    known_pins = sum(not pin.isdigit() and family.pin(pin) in family.pins for pin in pins)
    has_device = any(located.devices(family))
    has_active_device = has_device and not (family.anatomy and family.anatomy.passive)
    has_every_name = known_pins == len(pins) == len(family.pins)
    return _Likeness(
        is_possible=abs(len(family.pins) - len(pins)) <= 1 and (has_active_device or has_every_name),
        known_pins=known_pins,
        has_active_device=has_active_device,
        has_the_same_pins=set(pins) == set(family.pins),
        has_device=has_device,
        pins_of_the_family=len(family.pins),
    )


def polarity_of(located: Located, family: Family) -> int:
    """The card's polarity, which is that of the first device of the family in it."""
    if not located.is_subcircuit:
        _, device = spice_device(located.definition)
        return -1 if "pchan" in located.definition.words else device.polarity
    models = [s for s in located.needed if s.keyword == ".model"]
    # A power MOSFET says so by a flag, and a Verilog-A module by a parameter.
    flagged = any("pchan" in s.words or spice_number(dict(assignments(s)).get("type", "")) == -1 for s in models)
    return -1 if flagged else next((device.polarity for _, device in located.devices(family)), 1)
