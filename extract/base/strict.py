"""The base of every table that users write in TOML."""

from typing import Any, ClassVar


class Strict:
    """Tells pydantic to refuse unknown keys, without importing it."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid", "allow_inf_nan": False}
