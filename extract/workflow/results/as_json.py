"""What every `result.json` has in common, whether it is of a device, a lot, a library or a check."""

import json
import math
from collections.abc import Mapping
from enum import StrEnum
from typing import Any

from extract.version import __version__

RESULT_VERSION = 1


def stamped(content: Mapping[str, Any]) -> dict[str, Any]:
    """The content as JSON can hold it, headed by the versions of the format and of the program."""
    return finite({"format_version": RESULT_VERSION, "program": f"waferstation {__version__}", **content})


def attributes(owner: object, names: str) -> dict[str, Any]:
    """The owner's attributes of these names, which have blanks between them."""
    return {name: getattr(owner, name) for name in names.split()}


def json_text(content: Mapping[str, Any]) -> str:
    """The text of the file."""
    return json.dumps(content, indent=1) + "\n"


def finite(content: Any) -> Any:
    """The content as JSON can hold it: NaN and infinity become null."""
    if isinstance(content, Mapping):
        return {key: finite(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [finite(value) for value in content]
    if isinstance(content, StrEnum):
        return content.value
    return None if isinstance(content, float) and not math.isfinite(content) else content
