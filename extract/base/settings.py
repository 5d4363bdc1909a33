"""A recipe's settings: what `--set` changes, and what its expressions see."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from extract.base.errors import InputError, suggest
from extract.base.strict import Strict
from extract.base.units import engineering, parse_number

AUTO = "auto"
Value = float | str | tuple[float, float]


@dataclass(frozen=True)
class Setting(Strict):
    """The declaration of one setting in a recipe."""

    default: float | str = AUTO
    kind: Literal["number", "range", "choice", "text"] = "number"
    unit: str = ""
    meaning: str = ""
    choices: tuple[str, ...] = ()
    signed: bool = False  # otherwise a number or a range is a magnitude
    planned: float | str | None = None  # stands for "auto" while measuring, when there is no data to choose from

    def parse(self, given: Value) -> Value:
        """The value that a text or number stands for. Raises ValueError with the cause."""
        text = ":".join(map(str, given)) if isinstance(given, tuple | list) else str(given).strip()
        if self.kind == "text":
            return text
        if self.kind == "choice":
            if text.lower() not in self.choices:
                raise ValueError(f"'{text}' is not a choice; {suggest(text, self.choices)}")
            return text.lower()
        if text.lower() == AUTO and self.default == AUTO:
            return AUTO
        parts = text.split(":")
        if len(parts) != (2 if self.kind == "range" else 1):
            raise ValueError(f"'{text}' must be {'a range, LOW:HIGH' if self.kind == 'range' else 'one number'}")
        numbers = [parse_number(part) for part in parts]
        if not self.signed and min(numbers) < 0:
            raise ValueError(f"'{text}' must not be negative: give magnitudes, for either polarity")
        if self.kind == "number":
            return numbers[0]
        if numbers[0] >= numbers[1]:
            raise ValueError(f"in '{text}' LOW must be below HIGH")
        return numbers[0], numbers[1]

    def show(self, value: Value) -> str:
        if isinstance(value, tuple):
            return " to ".join(self.show(end) for end in value)
        if isinstance(value, str):
            return value
        return engineering(value, self.unit) if math.isfinite(value) else "no limit"


@dataclass(frozen=True)
class Settings(Mapping[str, Value]):
    """The value of each of a recipe's settings, with the declarations that say what they mean."""

    declared: Mapping[str, Setting]
    chosen: Mapping[str, Value]

    def __getitem__(self, name: str) -> Value:
        return self.chosen[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.chosen)

    def __len__(self) -> int:
        return len(self.chosen)

    def updated(self, changes: Mapping[str, Value]) -> "Settings":
        """The settings with new values for some. A name that the recipe does not declare is dropped."""
        return Settings(self.declared, {name: changes.get(name, value) for name, value in self.items()})

    @property
    def variables(self) -> dict[str, float | str]:
        """What expressions see: a range `vbe` is `vbe_low` and `vbe_high`, and a number still on "auto" is NaN."""
        scope: dict[str, float | str] = {}
        for name, value in self.items():
            kind = self.declared[name].kind
            if kind == "range":
                scope[f"{name}_low"], scope[f"{name}_high"] = value if isinstance(value, tuple) else (math.nan,) * 2
            elif not isinstance(value, tuple):
                scope[name] = math.nan if value == AUTO and kind == "number" else value
        return scope


def resolve(declared: Mapping[str, Setting], given: Mapping[str, Value]) -> Settings:
    """The defaults, replaced by the given values once those are checked."""
    values: dict[str, Value] = {}
    for name, value in [*((name, s.default) for name, s in declared.items()), *given.items()]:
        name = name.lower()
        if name not in declared:
            raise InputError(f"the recipe has no setting '{name}'; {suggest(name, declared)}")
        try:
            values[name] = declared[name].parse(value)
        except ValueError as error:
            raise InputError(f"setting {name}: {error}") from None
    return Settings(declared, values)
