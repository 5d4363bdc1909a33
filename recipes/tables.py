"""Reads a TOML file that a user wrote into dataclasses. A fault is named by file, line and key."""

import dataclasses
import re
import typing
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from extract.base.errors import suggest
from extract.base.toml_files import fault
from extract.base.units import parse_number

T = TypeVar("T")


def build(kind: type[T], tables: dict[str, Any], path: Path, text: str) -> T:
    import pydantic

    try:
        return _adapter(typing.cast(Any, kind)).validate_python(_with_numbers(kind, tables))
    except pydantic.ValidationError as error:
        first = min(error.errors(), key=lambda e: e["type"] != "unexpected_keyword_argument")
        key, owner = _follow(kind, first["loc"])
        if first["type"] == "unexpected_keyword_argument":
            cause = f"there is no such key; {suggest(str(key[-1]), _fields(owner))}"
        elif first["type"] == "missing":
            cause = "this key is needed"
        elif first["type"] == "value_error":
            cause = str(first["ctx"]["error"])
        else:
            plain = re.sub(r"dictionary or an instance of \w+|valid dictionary", "table", first["msg"])
            cause = plain.replace("valid tuple", "list").replace("Input should", "this must").split(", unable")[0]
        raise fault(path, text, key, cause) from None


@cache
def _adapter(kind: Any) -> Any:
    import pydantic

    return pydantic.TypeAdapter(kind)


@cache
def _fields(kind: Any) -> dict[str, Any]:
    return {field.name: field.type for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}


def _member(kind: Any, key: str | int) -> Any:
    """The type of what a table or list of this type holds at that key."""
    inside = [argument for argument in typing.get_args(kind) if argument not in (..., type(None))]
    if typing.get_origin(kind) in (dict, tuple):
        return inside[-1]
    return next((_fields(one)[key] for one in (kind, *inside) if key in _fields(one)), None)


def _follow(kind: Any, location: Sequence[str | int]) -> tuple[list[str | int], Any]:
    """The keys of pydantic's location, without the names of union members; and the type that holds the last."""
    key, owner = list[str | int](), kind
    for part in location:
        tables = [one for one in (kind, *typing.get_args(kind)) if _fields(one)]
        if not (tables or typing.get_origin(kind) in (dict, tuple)):
            break
        key.append(part)
        owner, kind = tables[0] if tables else kind, _member(kind, part)
    return key, owner


def _with_numbers(kind: Any, value: Any) -> Any:
    """Where only a number will do, text such as "100m" is read as one."""
    if isinstance(value, dict):
        return {key: _with_numbers(_member(kind, key), item) if kind else item for key, item in value.items()}
    if isinstance(value, list) and typing.get_origin(kind) is tuple:
        return [_with_numbers(_member(kind, 0), item) for item in value]
    if isinstance(value, str) and kind in (float, float | None):
        with suppress(ValueError):
            return parse_number(value)
    return value
