"""What the writers of all formats share."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from extract.base.arrays import Floats
from extract.data.measurement import Column, Measurement
from extract.formats.common.description import DUMMIES


class NotWritable(Exception):
    """The format has no place for this kind of measurement."""


def number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def lines_of(rows: Floats, separator: str, missing: str = "nan") -> list[str]:
    return [separator.join(number(x) if math.isfinite(x) else missing for x in row) for row in rows.tolist()]


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def word(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_.]+", "_", text).strip("_.") or "x"


def quantity(column: Column) -> str:
    """The column's quantity as a description spells it, such as `v(b,e)`."""
    nodes = [word(node).replace(".", "_") if node else "0" for node in (column.terminal, column.reference)]
    return f"{column.kind}({nodes[0]}{',' + nodes[1] if column.reference else ''})"


def conditions_of(measurement: Measurement) -> dict[str, Any]:
    c, spectrum = measurement.conditions, measurement.spectrum
    keys = {"device": c.device, "site": c.site, "dummy": c.structure if c.structure in DUMMIES else ""}
    sizes = {name: size for name, size in c.geometry.items() if 0 < size < math.inf}
    return keys | {"temperature": c.temperature, "geometry": sizes, "ports": list(spectrum.ports) if spectrum else []}


def description(stem: str, files: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """The file that says what the format cannot, so that the data can be read back and fitted."""
    tables = [
        [f"[files.{_toml(name)}]", *(f"{k} = {_toml(v)}" for k, v in keys.items() if v not in (None, "", {}, []))]
        for name, keys in files.items()
    ]
    text = "\n\n".join("\n".join(table) for table in tables if len(table) > 1)
    return {f"{stem}.waferstation.toml": text + "\n"} if text else {}


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(one_line(value), ensure_ascii=False) if isinstance(value, str) else repr(float(value))
