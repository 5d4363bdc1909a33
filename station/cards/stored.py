"""A device's model and values, as its `result.json` has them."""

from dataclasses import dataclass, replace
from pathlib import Path

from extract import models
from extract.base.errors import InputError
from extract.base.findings import listing
from extract.base.outputs import CARD
from extract.cards.card import Card
from extract.models import Instance, Model, Values
from extract.workflow.family import family_of
from extract.workflow.results.earlier import Earlier
from extract.workflow.results.release_0_1 import card_in
from extract.workflow.source import SOURCE, registered

ABSURD_SIZE = 1e30


@dataclass(frozen=True)
class StoredCard:
    """All that it takes to write a result's card again."""

    model: Model  # with the card's default size
    values: Values
    instance: Instance
    card: Card  # without statements


def registered_model(earlier: Earlier) -> Model | None:
    """The result's model, unless that was given as SPICE text."""
    if card := earlier.verilog_a:
        from extract.workflow.verilog_a_card import model_at, parameters_among

        return model_at(card, parameters_among(card, earlier.values))
    names = [earlier.model_name] if earlier.model_name in models.names() else models.names()
    model = next(filter(earlier.is_of, map(models.load, names)), None)
    return model and registered(model.name, str(earlier.settings.get(SOURCE, "")), required=True)


def stored_card(earlier: Earlier, model: Model, file: Path) -> StoredCard:
    """Gathers the parts of the card, and refuses a result that lacks one. `file` is where that was read from."""
    if model.scaling and earlier.card and earlier.card.geometry.keys() == family_of(model).dimensions.keys():
        model = model.scaling(model, earlier.card.geometry)
    if lacking := [p.name for p in model.parameters if p.name not in earlier.values and not p.added]:
        raise InputError(f"{file}: has no value of {listing(lacking, 5)}; extract again")
    types = family_of(model).types
    if earlier.polarity not in types or earlier.tnom is None:
        raise InputError(f"{file}: needs 'tnom', and a 'polarity' of {' or '.join(types)}, as 'extract' writes them")
    card = earlier.card or card_in(file.with_name(CARD), model)
    has_sound_sizes = all(0 <= size < ABSURD_SIZE for size in card.geometry.values())
    if card.geometry.keys() != model.geometry.keys() or not has_sound_sizes:
        raise InputError(f"{file}: the card's size is not as 'extract' wrote it; extract again")
    instance = Instance(card.name, family_of(model).polarity_named(earlier.polarity), earlier.tnom)
    return StoredCard(replace(model, geometry=card.geometry), model.complete(earlier.values), instance, card)
