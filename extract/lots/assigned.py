"""Decides which devices an extraction takes from a wafer run in which they were measured by different recipes."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from extract.base.errors import InputError

RECIPES = "recipes"  # This key of the provenance has, for each device, its recipe's name and text, and its pins.


@dataclass(frozen=True)
class Claim:
    """The recipe that is being extracted, and the pins of its device."""

    recipe: str
    pins: Sequence[str]


def devices_of(claim: Claim, provenance: Mapping[str, str], source: object) -> set[str] | None:
    """The devices that this recipe measured; failing that, those with its pins. None if one recipe measured all."""
    if RECIPES not in provenance:
        return None
    try:
        recipes = {device: (own["name"], set(own["pins"])) for device, own in json.loads(provenance[RECIPES]).items()}
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{source}: provenance/{RECIPES} is damaged; restore the file from a copy") from None
    by_name = {device for device, (name, _) in recipes.items() if name == claim.recipe}
    if found := by_name or {device for device, (_, pins) in recipes.items() if pins == set(claim.pins)}:
        return found
    names = ", ".join(dict.fromkeys(name for name, _ in recipes.values()))
    raise InputError(f"{source}: no device has the pins {', '.join(claim.pins)}; it was measured by {names}")
