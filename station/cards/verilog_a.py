"""`veriloga`: an extraction's folder in, a Verilog-A module out."""

from pathlib import Path

from extract import models
from extract.base.errors import InputError
from extract.base.outputs import CARD, DEVICES
from extract.cards.text import comment
from extract.cards.verilog_a import module
from extract.workflow.results.earlier import read_earlier, result_file
from station.cards.stored import registered_model, stored_card
from station.out_folder import write_card_file

SUFFIXES = (".va", ".vams")


def write_verilog_a(result: Path, out: Path) -> str:
    """Writes the module for a result, and returns the module's name."""
    if out.suffix.lower() not in SUFFIXES:
        raise InputError(f"{out}: the name of a Verilog-A file must end in {' or '.join(SUFFIXES)}")
    file = result_file(result)
    if (file.parent / DEVICES).is_dir() and not file.with_name(CARD).exists():
        raise InputError(f"{file.parent}: holds a lot; give one of the folders in {file.parent / DEVICES}")
    earlier = read_earlier(file)
    model = registered_model(earlier)
    if model and model.source:
        raise InputError(f"{file}: {model.title} is Verilog-A already, and {CARD} has its values; see 'card --dialect'")
    if not (model and model.equations):
        titles = sorted(other.title for other in map(models.load, models.names()) if other.equations)
        raise InputError(
            f"{file}: there are no equations to export for '{earlier.model[:60]}'; "
            f"there are for {', '.join(titles)}. Use {CARD}"
        )
    stored = stored_card(earlier, model, file)
    header = [line for paragraph in stored.card.header for line in comment(paragraph, "//")]
    write_card_file(out, "\n".join([*header, "", *module(stored.model, stored.values, stored.instance), ""]))
    return f"{stored.card.name}_va"
