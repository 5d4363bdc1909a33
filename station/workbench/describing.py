"""The form that supplies what a file lacks, and writes it into the folder's `waferstation.toml`."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from extract.base.errors import InputError
from extract.base.files import write_text
from extract.base.toml_files import read_toml
from extract.formats.common.description import FILE_NAME, rules_of
from station.workbench import folder

Entry = str | list[str] | Mapping[str, str | list[str]]


def pattern_for(path: Path) -> str:
    """The pattern of this file. Patterns have no escapes, so each wildcard in its name is matched by one."""
    return re.sub(r"[*{}\\]", "?", path.name)


def described(path: str, pattern: str) -> dict[str, Any]:
    """The keys that the description beside the file has for the pattern; for an empty one, those for all files."""
    tables = _tables(_description_beside(path))[0]
    files = tables.pop("files", {})
    return files.get(pattern, {}) if pattern and isinstance(files, dict) else tables


def describe(path: str, pattern: str, entries: Mapping[str, Entry]) -> str:
    """Sets these keys for the pattern, and removes those that are empty. Other keys and comments stay.

    Gives the name of the description. Nothing is written unless all of it can be read.
    """
    target = _description_beside(path)
    tables, text = _tables(target)
    rules_of(tables, text, target)  # The form could not mend a file of another shape.
    document = table = tomlkit.parse(text)
    if pattern:
        table = document.setdefault("files", tomlkit.table(is_super_table=True)).setdefault(pattern, tomlkit.table())
    for key, entry in entries.items():
        if isinstance(entry, Mapping) and entry:
            table[key] = _inline(entry)
        elif entry:
            table[key] = entry
        else:
            table.pop(key, None)
    text = tomlkit.dumps(document)
    try:
        rules_of(tomllib.loads(text), text, target)
    except InputError as error:
        raise InputError(f"nothing was written, since it would be refused: {error}") from None
    write_text(target, text)
    return target.as_posix()


def _description_beside(path: str) -> Path:
    return folder.inside(str(Path(path).parent / FILE_NAME))


def _tables(description: Path) -> tuple[dict[str, Any], str]:
    return read_toml(description) if description.exists() else ({}, "")


def _inline(entries: Mapping[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update(entries)
    return table
