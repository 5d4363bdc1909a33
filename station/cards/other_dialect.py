"""`card`: a stored result in, its card or its corners for another simulator out."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from extract.base.errors import InputError
from extract.base.files import decode, read_bytes, refuse_replacing
from extract.base.outputs import CARD, DEVICES, RESULT
from extract.cards import dialects
from extract.cards.card import identifier
from extract.lots import corners
from extract.lots.lot import GOOD
from extract.lots.spread import Population
from extract.models.netlist import Comment, Statement
from extract.models.spelling import ANY_NGSPICE, CannotExpress
from extract.workflow.results.earlier import read_earlier, result_file
from extract.workflow.tailoring import dialect_named
from station.cards.stored import StoredCard, registered_model, stored_card
from station.lots.folder import CORNERS, typical_device_of
from station.out_folder import write_card_file


def card(result: str | Path, out: str | Path | None = None, *, dialect: str | None = None) -> str:
    """The card of a stored result in a simulator's dialect; of a lot, its corners. With `out`, writes that file too."""
    file, chosen = result_file(Path(result)), dialect_named(dialect)
    typical = typical_device_of(file)
    own = file.with_name(CORNERS if typical else CARD)
    device = typical / RESULT if typical else file
    earlier = read_earlier(device)
    model = registered_model(earlier)
    if model is None:  # SPICE text cannot be translated, so the card is handed on as it is.
        if chosen not in ANY_NGSPICE:
            raise InputError(f"{file}: {CannotExpress(chosen, f'{earlier.model[:60]}, which was given as SPICE text')}")
        text = decode(read_bytes(own))
    else:
        try:
            text = _corners(file, chosen) if typical else _device(stored_card(earlier, model, file), chosen)
        except CannotExpress as error:
            raise InputError(f"{file}: {dialects.way_out(error, model)}") from None
    if out is not None:
        refuse_replacing([file, own], [Path(out)])
        write_card_file(Path(out), text)
    return text


def _device(stored: StoredCard, dialect: str) -> str:
    statements = dialects.expressed(stored.model, stored.values, replace(stored.instance, dialect=dialect))
    return dialects.write_card(replace(stored.card, statements=statements, dialect=dialect))


def _corners(file: Path, dialect: str) -> str:
    """The corner library of the lot whose `result.json` this is."""
    sections: dict[str, list[Statement]] = {}
    try:
        lot = json.loads(decode(read_bytes(file)))
        for group in lot["groups"]:
            for name, statements in _sections(file.parent / DEVICES, lot["devices"], group, dialect).items():
                sections.setdefault(name, []).extend(statements)
        header = [str(text) for text in lot.get("header", [f"Corners of {lot['model']}, recipe {lot['recipe']}"])]
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{file}: not laid out as a lot's result.json is; give one that 'extract' wrote") from None
    return dialects.write_library(header, sections, dialect)


def _sections(folder: Path, devices: Mapping[str, Any], group: Any, dialect: str) -> dict[str, Sequence[Statement]]:
    """The corners of one kind of device. Those are stored, but the spread is worked out again from the good devices."""
    if not group["corners"]:
        return {}
    file = folder / Path(group["typical"]).name / RESULT
    earlier = read_earlier(file)
    model = registered_model(earlier)
    assert model
    typical = stored_card(earlier, model, file)
    model = typical.model
    instance = replace(typical.instance, name=identifier(group["kind"] or typical.instance.name), dialect=dialect)
    placed = {
        name: {key: float(value) for key, value in values.items() if key in model.by_name}
        for name, values in group["corners"].items()
    }
    basis = [Comment(str(group["corner_basis"]))] if group.get("corner_basis") else []
    sections: dict[str, Sequence[Statement]] = {
        identifier(name): [*basis, *dialects.expressed(model, values, instance)] for name, values in placed.items()
    }
    if len(sections) > 1:
        own = [name for name in group.get("devices", devices) if devices[name]["status"] == GOOD]
        good = [model.complete(read_earlier(folder / Path(name).name).values) for name in own]
        varying = [name for name in model.by_name if len({values[name] for values in good}) > 1]
        rows = np.array([[values[name] for name in varying] for values in good])
        with suppress(ValueError):  # The lot's own library has no such section either, and says why.
            sections["mc"] = corners.monte_carlo(Population.of(model, varying, placed["tt"], rows), instance)
    return sections
