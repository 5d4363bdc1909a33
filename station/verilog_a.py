"""`veriloga`: an extraction's folder in, a Verilog-A module out."""

from dataclasses import replace
from pathlib import Path

from extract import models
from extract.base.errors import InputError
from extract.base.files import write_text
from extract.base.findings import listing
from extract.cards.ngspice import comment
from extract.cards.verilog_a import module
from extract.models import Instance, Model
from extract.workflow.family import family_of
from extract.workflow.results.earlier import Earlier, read_earlier
from extract.workflow.results.release_0_1 import card_in
from station.outputs import CARD, RESULT

SUFFIXES = (".va", ".vams")


def write_verilog_a(result: Path, out: Path) -> str:
    """Writes the module for a result, and returns the module's name."""
    if out.suffix.lower() not in SUFFIXES:
        raise InputError(f"{out}: the name of a Verilog-A file must end in {' or '.join(SUFFIXES)}")
    result = result / RESULT if result.is_dir() else result
    if (result.parent / "devices").is_dir() and not result.with_name(CARD).exists():
        raise InputError(f"{result.parent}: holds a lot; give one of the folders in {result.parent / 'devices'}")
    earlier = read_earlier(result)
    model = _native_model(earlier, result)
    types = family_of(model).types
    if earlier.polarity not in types or earlier.tnom is None:
        raise InputError(f"{result}: needs 'tnom', and a 'polarity' of {' or '.join(types)}, as 'extract' writes them")
    card = earlier.card or card_in(result.with_name(CARD), model)
    if card.geometry.keys() != model.geometry.keys() or not all(0 <= size < 1e30 for size in card.geometry.values()):
        raise InputError(f"{result}: the card's size is not as 'extract' wrote it; extract again")
    instance = Instance(card.name, 1 if earlier.polarity == types[0] else -1, earlier.tnom)
    header = [f"//{line[1:]}" for paragraph in card.header for line in comment(paragraph)]
    body = module(replace(model, geometry=card.geometry), earlier.values, instance)
    write_text(out, "\n".join([*header, "", *body, ""]))
    return f"{card.name}_va"


def _native_model(earlier: Earlier, file: Path) -> Model:
    """The result's model, if it has equations of its own and the result has all its values."""
    names = [earlier.model_name] if earlier.model_name in models.names() else models.names()
    model = next(filter(earlier.is_of, map(models.load, names)), None)
    if not (model and model.equations):
        titles = sorted(other.title for other in map(models.load, models.names()) if other.equations)
        raise InputError(
            f"{file}: there are no equations to export for '{earlier.model[:60]}'; "
            f"there are for {', '.join(titles)}. Use {CARD}"
        )
    if lacking := [name for name in model.by_name if name not in earlier.values]:
        raise InputError(f"{file}: has no value of {listing(lacking, 5)}; extract again")
    return model
