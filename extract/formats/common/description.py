"""`waferstation.toml`: what the files beside it do not say about themselves."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from extract.base.errors import InputError, suggest
from extract.base.files import unpacked_name
from extract.base.toml_files import fault, read_toml
from extract.base.units import ZERO_CELSIUS, parse_number
from extract.data.measurement import OPEN, PROBES_UP, SHORT, THRU
from extract.data.size_table import MICROMETRES_FROM
from extract.formats.common.names import meaning, read_heading, terminal_of, unit_of

FILE_NAME = "waferstation.toml"
MAX_WILDCARDS = 8
DUMMIES = (OPEN, SHORT, THRU, PROBES_UP)
GROUPS = {"i": "currents", "v": "voltages"}  # all the columns of a kind

_SIZES = ("w", "l", "m", "nf", "area", "pj", "ad", "pd", "as", "ps")
_NUMBER_IN_NAME = r"[-+mn]?\d{1,12}(?:[.,p]\d{1,12})?(?:e[-+]?\d{1,2})?(?:meg|[kmunpf])??"
_LENGTHS = dict.fromkeys(("w", "l", "pj", "pd", "ps"), r"[mnu\u00b5]m|[nu\u00b5](?![a-z])")
_UNITS_IN_NAME = _LENGTHS | dict.fromkeys(("area", "ad", "as"), r"[cmnu\u00b5]m2") | {"temperature": "[ck](?![a-z])"}
_BIAS_UNIT = r"[munp\u00b5](?:[va]|(?![a-z]))"


@dataclass(frozen=True)
class Description:
    device: str = ""
    site: str = ""
    dummy: str = ""
    temperature: float | None = None
    temperature_has_unit: bool = False  # Then it is meant, however hot it is.
    decimal: str = ""
    geometry: dict[str, float] = field(default_factory=dict)
    bias: dict[str, tuple[float, ...]] = field(default_factory=dict)  # one level, or one for each curve
    compliance: dict[str, float] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)  # by a column, or by one of `GROUPS`
    terminals: dict[str, str] = field(default_factory=dict)
    forced: tuple[str, ...] = ()
    ports: tuple[str, ...] = ()
    z0: tuple[float, ...] = ()
    doubt: str = ""  # about a value that was taken from the file's name

    def updated(self, values: dict[str, Any]) -> "Description":
        """The description with these keys: tables are merged, and other values replaced."""
        merged = {key: getattr(self, key) | value for key, value in values.items() if isinstance(value, dict)}
        return replace(self, **(values | merged))


@dataclass(eq=False)
class Rule:
    """The keys for the files that match one pattern; for all files, if that is empty."""

    origin: Path
    pattern: str
    values: dict[str, Any]
    used: bool = False
    expression: re.Pattern[str] = field(init=False)

    def __post_init__(self) -> None:
        self.expression = _compile(self.pattern or "*")


def is_description(path: Path) -> bool:
    return path.name.lower() == FILE_NAME or path.name.lower().endswith("." + FILE_NAME)


def describe(path: Path, rules: Iterable[Rule]) -> Description:
    """What the rules say of the file. Later rules win."""
    description, places = Description(), ["/" + one.absolute().as_posix() for one in (path, unpacked_name(path))]
    for rule in rules:
        if found := rule.expression.search(places[0]) or rule.expression.search(places[1]):
            rule.used = True
            description = description.updated(rule.values)
            for key, text in found.groupdict().items():
                try:
                    description = description.updated(_from_name(key, text, _unit_after(key, rule.pattern)))
                except ValueError as error:
                    raise InputError(f"{path}: {{{key}}} of '{rule.pattern}' in {rule.origin}: {error}") from None
    return description


def read_rules(path: Path) -> list[Rule]:
    return rules_of(*read_toml(path), path)


def rules_of(tables: dict[str, Any], text: str, path: Path) -> list[Rule]:
    files = tables.pop("files", {})
    if not isinstance(files, dict) or not all(isinstance(table, dict) for table in files.values()):
        raise fault(path, text, ["files"], 'this must hold a table for each pattern, such as [files."*.csv"]')
    rules = []
    for pattern, table in [("", tables), *files.items()]:
        place, values = ["files", pattern] if pattern else [], {}
        for key, value in table.items():
            try:
                if key not in _READERS:
                    quotes = "; a pattern needs quotes around it" if isinstance(value, dict) and pattern else ""
                    raise ValueError(f"there is no such key; {suggest(key, [*_READERS, 'files'])}{quotes}")
                values[key] = _READERS[key](value)
                if key == "temperature":
                    values["temperature_has_unit"] = str(value).upper().endswith(("C", "K"))
            except (ValueError, OverflowError) as error:
                raise fault(path, text, [*place, key], str(error)) from None
        try:
            rules.append(Rule(path, pattern, values))
        except ValueError as error:
            raise fault(path, text, place, str(error)) from None
    return rules


def _compile(pattern: str) -> re.Pattern[str]:
    """The expression that matches the end of a path. `*` is any text within a name, and `{vb}` takes a value."""
    parts = re.split(r"(\*+|\?|\{[^{}]*\})", pattern.replace("\\", "/").removeprefix("./"))
    if len(parts) > 2 * MAX_WILDCARDS + 1 or len(pattern) > 500:
        raise ValueError(f"a pattern may have up to {MAX_WILDCARDS} wildcards and 500 characters")
    pieces, keys = list(map(re.escape, parts)), set()
    for k in range(1, len(parts), 2):
        key = parts[k][1:-1].lower()
        if parts[k][0] != "{":
            pieces[k] = "[^/]" if parts[k] == "?" else "[^/]*"
        elif key in keys or not (key.isidentifier() and _is_placeholder(key)):
            known = "a bias such as {vb}, a size such as {w}, {temperature}, {device} or {site}"
            raise ValueError(f"{parts[k]} must be {known}, and stand only once")
        else:
            keys.add(key)
            pieces[k] = f"(?P<{key}>[^/]+?)" if key in ("device", "site") else rf"(?<!\d)(?P<{key}>{_NUMBER_IN_NAME})"
    if sum("[^/]*" in piece or "[^/]+" in piece for piece in pieces) > 4:
        raise ValueError("a pattern may have up to 4 of *, {device} and {site}")
    return re.compile("/" + "".join(pieces) + r"\Z", re.IGNORECASE)


def _is_placeholder(key: str) -> bool:
    return key in ("device", "site", "temperature", *_SIZES) or meaning(key).kind in ("v", "i")


def _unit_after(key: str, pattern: str) -> str:
    """The unit that follows a placeholder in the pattern, such as the mV of `{vg}mV`."""
    unit = _UNITS_IN_NAME.get(key, _BIAS_UNIT if meaning(key).kind else "")
    found = re.search(rf"\{{{key}\}}({unit})", pattern, re.IGNORECASE)
    return found[1] if found else ""


def _from_name(key: str, text: str, unit: str) -> dict[str, Any]:
    """The keys that a value in a file's name stands for. File names write -0.5 as `m0p5`."""
    if key in ("device", "site"):
        return {key: text}
    number = re.sub(r"(?<=\d)[p,](?=\d)", ".", re.sub("^[mn]", "-", text.lower()))
    if key == "temperature":
        return {key: _celsius(number + unit), "temperature_has_unit": bool(unit)}
    value = _positive(number) if key in _SIZES else _number(number)
    if not unit and key in _LENGTHS and number[-1].isdigit() and value >= MICROMETRES_FROM:
        unit = "um"
    if said := unit and unit_of(f"{unit}m" if len(unit) == 1 else unit):  # A lone prefix is the same with any unit.
        value = float(f"{value * 10.0 ** said[1]:.12g}")
    if key in _SIZES:
        return {"geometry": {key: value}}
    if not unit and meaning(key).kind == "v" and re.fullmatch(r"-?0\d+", number) and value:
        return {"bias": {key: (value,)}, "doubt": f"'{text}' in its name is read as {value:g} V; a half is written 0p5"}
    return {"bias": {key: (value,)}}


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError("this must be text, in quotes")
    return str(value).strip()


def _number(value: Any) -> float:
    if isinstance(value, str):
        return parse_number(value.replace(" ", ""))
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError('this must be a number, such as 0.8 or "10u"')
    return float(value)


def _positive(value: Any) -> float:
    if (number := _number(value)) <= 0:
        raise ValueError(f"{number:g} must be above 0")
    return number


def _factor(value: Any) -> float:
    if not (number := _number(value)):
        raise ValueError("a factor of 0 would leave nothing of the column")
    return number


def _celsius(value: Any) -> float:
    if isinstance(value, str) and value.upper().endswith("K"):
        value = _number(value[:-1]) - ZERO_CELSIUS
    if (celsius := _number(value.rstrip("\u00b0Cc ") if isinstance(value, str) else value)) <= -ZERO_CELSIUS:
        raise ValueError("this is below absolute zero")
    return celsius


def _one_of(*choices: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        if (text := _text(value).lower()) not in choices:
            raise ValueError("this must be " + " or ".join(f'"{choice}"' for choice in choices))
        return text

    return read


def _table(read: Callable[[Any], Any], key: Callable[[str], str] = str.lower) -> Callable[[Any], dict[str, Any]]:
    def read_table(value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise ValueError("this must be a table, such as { name = value }")
        return {key(name): read(item) for name, item in value.items()}

    return read_table


def _list(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    return lambda value: tuple(map(read, value if isinstance(value, list) else [value]))


def _source_name(name: str) -> str:
    if meaning(name).kind not in ("v", "i"):
        raise ValueError(f"'{name}' is no voltage or current at a terminal, such as vb, vce, ig or v(d,s)")
    return name.lower()


def _quantity(value: Any) -> str:
    if _text(value) and not read_heading(_text(value).removeprefix("-")).kind:
        raise ValueError(f'\'{value}\' names no quantity; write it as "vb", "ic (mA)", "v(d,s)", or "" for none')
    return _text(value)


_READERS: dict[str, Callable[[Any], Any]] = {
    "device": _text,
    "site": _text,
    "dummy": _one_of(*DUMMIES),
    "temperature": _celsius,
    "decimal": _one_of(".", ","),
    "geometry": _table(_positive),
    "bias": _table(_list(_number), _source_name),
    "compliance": _table(_positive),
    "columns": _table(_quantity, lambda name: read_heading(name).name),
    "scale": _table(_factor, lambda name: name if name in GROUPS.values() else read_heading(name).name),
    "terminals": _table(lambda value: terminal_of(_text(value)), terminal_of),
    "forced": _list(lambda value: _text(value).lower()),
    "ports": _list(lambda value: terminal_of(_text(value))),
    "z0": _list(_positive),
}
