"""TOML files that users write. A fault is named by file, line and key."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from extract.base.errors import InputError
from extract.base.files import decode, read_bytes

MAX_BYTES = 2**20


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The tables and the text."""
    text = decode(read_bytes(path, MAX_BYTES))
    try:
        return tomllib.loads(text), text
    except (ValueError, RecursionError) as error:
        cause = "nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"{path}: not valid TOML: {cause}{_look_alike(text, str(cause))}") from None


def _look_alike(text: str, cause: str) -> str:
    """Advice to retype the character at fault, if that is not ASCII.

    Text that was pasted from a document has quotes and blanks that only look like TOML's.
    """
    place = re.search(r"at line (\d+), column (\d+)", cause)
    character = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
    return "" if character.isascii() else f"; retype the {unicodedata.name(character, 'character').lower()} there"


def fault(path: Path, text: str, key: Sequence[str | int], cause: str) -> InputError:
    """The error for a key of the file. It names the key's line, where that can be found."""
    line, position = "", 0
    for part in key:
        pattern = rf"^[^#\n]*?(?<![\w-]){re.escape(str(part))}[\"']?[ \t]*[].=]"
        if found := re.compile(pattern, re.MULTILINE).search(text, position):
            position = found.start()
            line = f", line {text.count(chr(10), 0, position) + 1}"
    return InputError(f"{path}{line}: {'.'.join(map(str, key))}: {cause}")
