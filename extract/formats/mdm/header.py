"""The header of an IC-CAP MDM file: what was forced, what was read, and the conditions."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from extract.base.units import parse_number
from extract.data.measurement import DEVICE, Conditions
from extract.data.size_table import MICROMETRES_FROM
from extract.formats.common.description import DUMMIES
from extract.formats.common.names import meaning
from extract.formats.common.source import Source

_GROUNDS = {"ground", "gnd", "0", "default"}
_SWEEPS = {"con", "lin", "log", "list", "sync", "seg", "lsync", "ac", "pulse", "pwl", "sin", "exp"}
_SWEEPS |= {"sffm", "tdr", "hb"}
GEOMETRY = {"main.w": "w", "main.l": "l", "main.m": "m", "main.nf": "nf", "main.ad": "ad", "main.pd": "pd"}
GEOMETRY |= {"main.as": "as", "main.ps": "ps", "main.area": "area", "main.pj": "pj"}
MAX_VARIABLES = 1000
_CONDITIONS = GEOMETRY | {"w": "w", "l": "l", "width": "w", "length": "l"}
_CONDITIONS |= {"temp": "temperature", "temperature": "temperature"}
_USER_ORDER = 10  # user inputs are numbered from 1 again, but lie outside all other sweeps


@dataclass(frozen=True)
class Variable:
    kind: str
    nodes: tuple[str, ...] = ()
    forced: bool = False
    compliance: float | None = None
    order: int = 0
    points: int | None = 1  # None where the header does not say
    master: str = ""
    constant: float | None = None
    listed: bool = False  # it follows its master by a list
    sets: str = ""  # `temperature` or a size, where the input is one of the conditions


@dataclass(frozen=True)
class Header:
    variables: dict[str, Variable] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)

    def order(self, name: str) -> int:
        variable = self.variables[name]
        return self.variables.get(variable.master, variable).order

    def declared_rows(self) -> int | None:
        counts = [variable.points for variable in self.variables.values()]
        return None if None in counts else math.prod(count or 1 for count in counts)

    def terminals(self, name: str) -> tuple[str, ...]:
        """The terminals of an input or an output.

        Node labels often come from another device's template, so a name such as `vg` renames its node.
        """
        return tuple("" if node in _GROUNDS else self._renamed.get(node, node) for node in self.variables[name].nodes)

    @cached_property
    def _renamed(self) -> dict[str, str]:
        return {v.nodes[0]: n[1] for n, v in self.variables.items() if v.nodes and re.fullmatch("[vi][bcedgsak]", n)}

    def z0(self, source: Source) -> tuple[float, ...]:
        text = next((text for key, text in self.values.items() if key.upper() == "TWOPORT_Z0"), "") or "50"
        with suppress(ValueError):
            if min(z0 := tuple(map(parse_number, text.split()))) > 0:
                return z0
        raise source.fault(f"TWOPORT_Z0 is '{text[:40]}'; it must be a number above 0")

    def conditions(self, source: Source) -> Conditions:
        values = {key.lower(): text for key, text in self.values.items() if text not in ("", ".")}
        geometry, temperature = dict[str, float](), None
        for name in ("w", "l"):  # variables of the lab's own, and not always in metres
            with suppress(KeyError, ValueError):
                geometry |= {name: size} if 0 < (size := parse_number(values[name])) < MICROMETRES_FROM else {}
        for key, name in GEOMETRY.items():
            with suppress(KeyError, ValueError):
                geometry[name] = parse_number(values[key])
        if "temp" in values:
            try:
                temperature = parse_number(values["temp"].removesuffix("C").strip(" \u00b0"))
            except ValueError:
                raise source.fault(f"TEMP is '{values['temp']}'; it must be a number, in Celsius") from None
        return Conditions(
            device=values.get("dev_name", ""),
            site="/".join(values[key] for key in ("lot", "wafer", "chip") if key in values),
            structure=values["structure"] if values.get("structure") in DUMMIES else DEVICE,
            temperature=temperature,
            geometry=geometry,
            time=" ".join(values.get("timedate", "").split()),
            notes=self.values,
        )


def read_header(source: Source, text: str) -> Header:
    """Parses the header. `text` runs from the start of the file to END_HEADER."""
    header, section = Header(), ""
    for number, line in enumerate(text.split("\n"), 1):
        words = line.lower().split()
        if not words or words[0].startswith("!"):
            continue
        if words[0] in ("begin_header", "iccap_inputs", "iccap_outputs", "iccap_values", "user_inputs"):
            section = words[0]
        elif section == "iccap_values":
            key, *rest = line.split(None, 1)
            header.values[key] = "".join(rest).strip().strip('"').strip()
        elif section == "iccap_inputs" and re.fullmatch(r"[-+.\d]+(?:e[-+]?\d+)?", words[0]):
            continue  # a long list of values goes on
        elif section in ("iccap_inputs", "iccap_outputs", "user_inputs"):
            try:
                header.variables[words[0]] = _output(words) if section == "iccap_outputs" else _input(words)
            except (ValueError, IndexError, StopIteration):
                raise source.fault(f"cannot read the declaration of '{words[0]}'", number) from None
            source.limit(len(header.variables), MAX_VARIABLES, "inputs and outputs")
    source.limit(header.declared_rows() or 0, what="declared rows")
    return header


def _output(words: list[str]) -> Variable:
    kind = words[1]
    return Variable(kind, tuple(words[2:4]) if len(words) > 4 else ())


def _input(words: list[str]) -> Variable:
    variable = _sweep(words)
    if words[1] in _SWEEPS:  # a user input has only its name to say what it is
        said, order = meaning(words[0]), variable.order and variable.order + _USER_ORDER
        kind, nodes = (said.kind, (said.terminal, said.reference)) if said.terminal else ("", ())
        return replace(variable, kind=kind, nodes=nodes, order=order, sets=_CONDITIONS.get(words[0], ""))
    return replace(variable, sets=_CONDITIONS.get(words[2], "")) if variable.kind == "p" else variable


def _sweep(words: list[str]) -> Variable:
    is_source = words[1] in ("v", "i")
    at = next(k for k in range(4 if is_source else 1, len(words)) if words[k] in _SWEEPS)
    sweep, *fields = words[at:]
    kind, nodes = (words[1] if at > 1 else ""), (tuple(words[2:4]) if is_source else ())
    compliance = (parse_number(words[5]) or None) if is_source and at > 5 else None
    if sweep == "con":
        return Variable(kind, nodes, True, compliance, constant=parse_number(fields[0]))
    if sweep in ("sync", "lsync"):
        return Variable(
            kind, nodes, True, compliance, master=fields[2 if sweep == "sync" else 0], listed=sweep == "lsync"
        )
    if sweep not in ("lin", "list", "log", "seg"):
        return Variable(kind, nodes, True, compliance)
    # LOG has its order, start, stop, the points in each decade or octave, D or O, and then all points
    at_count = {"lin": 3, "list": 1, "log": 5 if len(fields) == 6 else 0}.get(sweep)
    points = int(parse_number(fields[at_count])) if at_count else None
    if not 0 <= int(fields[0]) <= MAX_VARIABLES:
        raise ValueError
    return Variable(kind, nodes, True, compliance, order=int(fields[0]), points=points)
