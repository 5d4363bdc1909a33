"""Describes a Verilog-A file, as `show` does: each module's pins and parameters."""

import math
from pathlib import Path
from typing import Any

from extract.base.errors import InputError
from extract.models.netlist import VerilogA
from extract.models.verilog_a import cached
from extract.models.verilog_a.parameters import SourceParameter, parameters_of
from extract.models.verilog_a.reader import read_modules
from extract.models.verilog_a.syntax import Module

_COLUMNS = ("default", "unit", "range", "kind", "meaning")


def describe(path: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """The file's modules, as `--json` gives them, and a warning for each one whose equations cannot be used."""
    modules = read_modules(VerilogA(str(path)))
    return [_module(module) for module in modules], [fault for module in modules if (fault := _fault_of(module))]


def _fault_of(module: Module) -> str:
    """What stops the module's equations from being read, if anything. Other values than the defaults may avoid it."""
    try:
        cached.trace(module, (), ())
    except InputError as error:
        return f"{module.name} cannot be solved with its default values: {error}"
    return ""


def _module(module: Module) -> dict[str, Any]:
    parameters = {key.lower(): _parameter(p) for key, p in parameters_of(module, {}).items()}
    inner = [node for node in module.nodes if node not in (*module.ports, *module.grounds)]
    thermal = [port for port in module.ports if module.is_thermal(port)]
    return {"name": module.name, "pins": module.ports, "thermal": thermal, "nodes": inner, "parameters": parameters}


def _parameter(p: SourceParameter) -> dict[str, Any]:
    return {
        "default": p.value if isinstance(p.value, str) else _finite(p.value),
        "lower": _finite(p.lower),
        "upper": _finite(p.upper),
        "range": p.range,
        "unit": p.declared.unit,
        "meaning": p.declared.meaning,
        "kind": "instance" if p.declared.instance else "model",
        "type": {int: "integer", str: "string"}.get(type(p.value), "real"),
    }


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def summary(module: dict[str, Any]) -> str:
    """One of the modules that `describe` gives, as text with a table of its parameters."""
    pins = [f"{pin} (thermal)" if pin in module["thermal"] else pin for pin in module["pins"]]
    lines = [f"module {module['name']}: {len(module['parameters'])} parameters", f"  pins: {', '.join(pins)}"]
    lines += [f"  inner nodes: {', '.join(module['nodes'])}"] if module["nodes"] else []
    rows = [["parameter", *_COLUMNS], *([name, *_cells(p)] for name, p in module["parameters"].items())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([*lines, "", *(f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows)])


def _cells(p: dict[str, Any]) -> list[str]:
    """A parameter's cells in the table. They have no control characters, since a file must not steer the terminal."""
    default = f"{p['default']:g}" if isinstance(p["default"], float) else str(p["default"])
    kind = p["kind"] if p["type"] == "real" else f"{p['kind']}, {p['type']}"
    return ["".join(filter(str.isprintable, text)) for text in (default, p["unit"], p["range"], kind, p["meaning"])]
