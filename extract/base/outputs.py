"""The names of a result's files, and how to tell the files that we wrote from the user's."""

import json
from contextlib import suppress
from pathlib import Path

from extract.base.errors import InputError
from extract.base.files import is_file, read_bytes, written_in

CARD = "model.lib"
RESULT = "result.json"
REPORT = "report.html"
RUN_FILE = "run.h5"  # where `run` stores the measurements
DEVICES = "devices"  # A lot or a library has a folder for each device in this one.

CARD_SIGNATURE = "Extracted by waferstation"
# These texts show a file to be ours even if no list names it, so a folder with only such files needs no list.
SIGNATURES = {
    CARD: CARD_SIGNATURE,
    RESULT: '"program": "waferstation ',
    REPORT: "<footer>waferstation ",
    "study.json": '"optimizers": {',
}


def outputs_in(folder: Path) -> set[str]:
    """The names of the files that we wrote in this folder. A card is ours only for as long as it has our signature."""
    signed = {name for name, signature in SIGNATURES.items() if signature.encode() in _content(folder / name)}
    _, listed = written_in(folder)
    if RESULT in signed and not listed:
        listed = _tables_of(folder / RESULT)
    return signed | {name for name in listed if name != CARD and is_file(folder / name)}


def _tables_of(result: Path) -> list[str]:
    """The CSV files that belong to a result. Release 0.1 wrote them without a list."""
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        return [Path(f"{table}.csv").name for table in json.loads(_content(result))["tables"]]
    return []


def _content(path: Path) -> bytes:
    """The file's bytes, or none if it is absent or cannot be read."""
    with suppress(InputError):
        if is_file(path):
            return read_bytes(path)
    return b""
