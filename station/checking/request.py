"""Sorts the settings of `check`: some say how the card is connected, some where to test it, and some read the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from extract.base.errors import InputError, suggest
from extract.base.expressions import Formula
from extract.base.settings import Setting, Value
from extract.base.spice_names import SpiceName
from extract.checks.anatomy import Anatomy, Span
from extract.workflow.card_family import polarity_of, with_family
from extract.workflow.card_location import Located, bin_borders, locate
from extract.workflow.family import FAMILIES, Family
from extract.workflow.strategy import CardSource
from recipes.loader import for_card
from recipes.schema import Recipe

LARGEST = 100e-6  # m. The last bin often reaches to a metre, which nobody has modelled.
INSIDE = 1e-3  # Sizes stay this part inside a bin's limit, which may itself belong to no bin.
NOT_IN_METRES = 0.1  # A width or length of this or more was meant in micrometres.
_NUMBER, _RANGE = Setting(signed=True), Setting(kind="range", signed=True)


@dataclass(frozen=True)
class Request:
    """What the user wants checked, and how."""

    card: CardSource
    family: Family
    polarity: int
    borders: Mapping[str, list[float]]  # of the card's bins
    ranges: Mapping[str, Span]  # that the user gave
    recipe: Recipe  # whose data sets judge the card
    settings: Mapping[str, Value]  # of that recipe

    @property
    def binned_sizes(self) -> dict[str, Span]:
        """The range of each size that the card's bins cover."""
        spans = {}
        for key, borders in self.borders.items():
            low, high = borders[0] * (1 + INSIDE), min(borders[-1] * (1 - INSIDE), LARGEST)
            spans[key] = low, max(high, low)
        return spans


def request_of(file: Path, subckt: str, section: str, settings: Mapping[str, Value]) -> Request:
    """Finds the card and its family, and sorts the settings by what they are for."""
    given = {name.lower(): value for name, value in settings.items()}
    pins = tuple(SpiceName(pin.lower()) for pin in str(given.pop("pins", "")).replace(",", " ").split())
    named, source = (str(given.pop(key, "")) for key in ("family", "source"))
    card = with_family(CardSource(str(file), section, subckt, family=named, pins=pins, source=source))
    family, located = FAMILIES.load(card.family), locate(card)
    if not source and (element := next((s for s in located.needed if s.keyword.startswith("n")), None)):
        raise element.fault("this device is a Verilog-A module; give its file with --set source=MODEL.va")
    if not (anatomy := family.anatomy):
        raise InputError(f"there are no checks for the family {card.family}")
    recipe = for_card(family.recipe, card)
    sizes = [*family.dimensions, *(key for key in family.layout if key in located.declared)]
    rangeable = [*sizes, *_voltages(anatomy), "temp"]
    card = replace(card, instance=_instance_parameters(given, located, [*rangeable, *recipe.settings]))
    ranges = {name: _span(name, value, name in sizes) for name, value in given.items() if name in rangeable}
    if (limit := f"i{anatomy.output}_max") in given:
        _, most_current = _span(limit, given[limit], positive=True)
        ranges[f"i{anatomy.output}"] = 0.0, most_current
    # One size is that of the measured device too, but a range of sizes is only where to test.
    for_data = {
        name: value
        for name, value in given.items()
        if name in recipe.settings and (name not in sizes or len(set(ranges[name])) == 1)
    }
    polarity = _polarity(located, family, str(given.get("polarity", "")).lower())
    return Request(card, family, polarity, bin_borders(located), ranges, replace(recipe, card=card), for_data)


def _voltages(anatomy: Anatomy) -> list[str]:
    """The names of the voltages that can be given a range."""
    body = [f"v{anatomy.common}{anatomy.body}"] if anatomy.body else []
    return [anatomy.voltage(anatomy.control), anatomy.voltage(anatomy.output), *body]


def _instance_parameters(given: Mapping[str, Value], located: Located, ours: Sequence[str]) -> dict[SpiceName, Formula]:
    """The settings that are none of `ours`. They must be parameters of the card."""
    own = {name: value for name, value in given.items() if name not in ours}
    for name in own:
        if name not in located.declared:
            known = [*ours, "family", "pins", "source", *located.declared]
            fault = f"there is no setting '{name}', and {located.name} has no such parameter"
            raise InputError(f"{fault}; {suggest(name, known)[:300]}")
    return {SpiceName(name): value if isinstance(value, float) else str(value) for name, value in own.items()}


def _span(name: str, value: Value, positive: bool) -> Span:
    """The range that a setting gives. A single number is both its ends."""
    try:
        parsed = (_RANGE if isinstance(value, tuple) or ":" in str(value) else _NUMBER).parse(value)
    except ValueError as error:
        raise InputError(f"setting {name}: {error}") from None
    if isinstance(parsed, str):
        raise InputError(f"setting {name}: give a number, or a range as LOW:HIGH")
    span = parsed if isinstance(parsed, tuple) else (parsed, parsed)
    if (positive and span[0] < 0) or (name in ("w", "l") and not 0 < span[0] <= span[1] < NOT_IN_METRES):
        raise InputError(f"setting {name}: give a size above 0 in SI units, as in {name}=1u:10u")
    return span


def _polarity(located: Located, family: Family, setting: str) -> int:
    if setting in ("", "auto"):
        return polarity_of(located, family)
    if setting not in family.types:
        raise InputError(f"setting polarity: '{setting}' is not a choice; {suggest(setting, family.types)}")
    return family.polarity_named(setting)
