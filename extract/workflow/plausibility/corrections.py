"""The corrections that a user could make to a file, each with the line of a description that makes it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations
from pathlib import PureWindowsPath

import numpy as np

from extract.base.findings import listing
from extract.data.measurement import Column, Measurement
from extract.data.pinout import Pinout
from extract.formats.common.description import FILE_NAME, GROUPS
from extract.formats.common.names import meaning
from extract.workflow.plausibility.physics import Cause

_UNITS = {"i": {"mA": 1e-3, "uA": 1e-6, "nA": 1e-9}, "v": {"mV": 1e-3}}


@dataclass(frozen=True, eq=False)
class Correction:
    cause: Cause
    text: str  # what is wrong, if this corrects it
    line: str
    columns: Mapping[str, Column]  # those that change
    current_factor: float = 1.0  # by which it multiplies all currents

    def applied_to(self, measurement: Measurement) -> Measurement:
        return replace(measurement, columns={**measurement.columns, **self.columns})


def corrections(measurement: Measurement, pinout: Pinout, cause: Cause) -> Iterator[Correction]:
    """Yields the corrections of one kind, the likeliest first."""
    columns = {name: c for name, c in measurement.columns.items() if c.kind in GROUPS and c.terminal in pinout.pins}
    columns = dict(sorted(columns.items(), key=lambda item: pinout.pins.index(item[1].terminal)))
    if cause in (Cause.COLUMNS, Cause.QUANTITIES):
        return (correction for correction in _exchanges(columns) if correction.cause is cause)
    if cause is Cause.TERMINALS:
        return _terminals(columns, pinout)
    return _signs(columns) if cause is Cause.SIGN else _units(columns)


def turned_round(measurement: Measurement) -> Correction:
    """The correction of a measurement in which every sign is wrong."""
    columns = {name: c for name, c in measurement.columns.items() if c.kind in GROUPS}
    return _scaled(Cause.SIGN, "all its signs are wrong", columns, dict.fromkeys(GROUPS.values(), -1))


def where_to_put(line: str, own: Sequence[Measurement], among: Sequence[Measurement]) -> str:
    """The advice to put the line into a description, for these measurements and no others."""
    files = list(dict.fromkeys(PureWindowsPath(m.conditions.source).name for m in own))
    if not all(files) or any(file.lower().endswith((".h5", ".hdf5")) for file in files):
        return f"check the bench and measure again, or export the run and put {line} in a {FILE_NAME} beside the files"
    if set(files) == {PureWindowsPath(m.conditions.source).name for m in among}:
        return f"put {line} in a {FILE_NAME} beside the data"
    others = f", and likewise for {listing(files[1:], 3)}" if files[1:] else ""
    return f"put {line} under [files.{json.dumps(files[0], ensure_ascii=False)}] in a {FILE_NAME} beside it{others}"


def table_line(key: str, entries: Mapping[str, str | float]) -> str:
    """A line of TOML, as in `scale = { ib = -1 }`."""
    pairs = (
        f"{name if name.isascii() and name.isalnum() else json.dumps(name, ensure_ascii=False)} = "
        + (json.dumps(value, ensure_ascii=False) if isinstance(value, str) else f"{value:g}")
        for name, value in entries.items()
    )
    return f"{key} = {{ {', '.join(pairs)} }}"


def _exchanges(columns: Mapping[str, Column]) -> Iterator[Correction]:
    def has_a_grounded_one(pair: tuple[str, str]) -> bool:
        return not all(columns[name].values.any() for name in pair)

    def quantity(name: str) -> str:
        column = columns[name]
        return name if meaning(name).terminal else column.kind + column.terminal + column.reference

    for a, b in sorted(combinations(columns, 2), key=has_a_grounded_one):
        cause = Cause.COLUMNS if columns[a].kind == columns[b].kind else Cause.QUANTITIES
        changed = {name: _holding(columns[name], columns[other]) for name, other in ((a, b), (b, a))}
        line = table_line("columns", {a: quantity(b), b: quantity(a)})
        yield Correction(cause, f"the columns {a} and {b} are exchanged", line, changed)


def _holding(column: Column, other: Column) -> Column:
    """The column with the other's values. Of a terminal's voltage and current, the one that was forced goes along."""
    source = other if other.terminal == column.terminal else column
    return replace(column, values=other.values, forced=source.forced, order=source.order)


def _terminals(columns: Mapping[str, Column], pinout: Pinout) -> Iterator[Correction]:
    named = {end for column in columns.values() for end in (column.terminal, column.reference)}
    for a, b in combinations(pinout.pins, 2):
        other, line = {a: b, b: a}, table_line("terminals", {a: b, b: a})
        changed = {
            name: replace(c, terminal=other.get(c.terminal, c.terminal), reference=other.get(c.reference, c.reference))
            for name, c in columns.items()
        }
        if b not in named and a not in pinout.grounded:  # The file left it unsaid that this pin was grounded.
            zeros = np.zeros_like(next(iter(columns.values())).values)
            changed[f"v{a} grounded"] = Column(zeros, "v", a, forced=True)
            line += f" and {table_line('bias', {f'v{a}': 0})}"
        text = f"the {pinout.word(a)} and the {pinout.word(b)} are exchanged"
        yield Correction(Cause.TERMINALS, text, line, changed)


def _signs(columns: Mapping[str, Column]) -> Iterator[Correction]:
    for kind, group in GROUPS.items():
        own = [name for name, column in columns.items() if column.kind == kind and column.values.any()]
        if len(own) > 1:
            yield _scaled(Cause.SIGN, f"the {group} have the wrong sign", columns, {group: -1})
        for name in own:
            yield _scaled(Cause.SIGN, f"{name} has the wrong sign", columns, {name: -1})


def _units(columns: Mapping[str, Column]) -> Iterator[Correction]:
    units = [(kind, unit, factor) for kind, own in _UNITS.items() for unit, factor in own.items()]
    for kind, unit, factor in units:
        yield _scaled(Cause.UNITS, f"the {GROUPS[kind]} are in {unit}", columns, {GROUPS[kind]: factor})
    for kind, unit, factor in units:
        for name in (name for name, column in columns.items() if column.kind == kind):
            yield _scaled(Cause.UNITS, f"{name} is in {unit}", columns, {name: factor})
    for unit, factor in _UNITS["i"].items():
        yield _scaled(Cause.UNITS, f"the units are mV and {unit}", columns, {"voltages": 1e-3, "currents": factor})
    currents = [name for name, column in columns.items() if column.kind == "i" and column.values.any()]
    for large, small in permutations(currents, 2):  # Meters on a teaching bench show a base in uA, a collector in mA.
        yield _scaled(Cause.UNITS, f"{large} is in mA and {small} in uA", columns, {large: 1e-3, small: 1e-6})


def _scaled(cause: Cause, text: str, columns: Mapping[str, Column], factors: Mapping[str, float]) -> Correction:
    changed = {
        name: replace(column, values=factor * column.values)
        for name, column in columns.items()
        if (factor := factors.get(name) or factors.get(GROUPS[column.kind]))
    }
    return Correction(cause, text, table_line("scale", factors), changed, factors.get(GROUPS["i"], 1.0))
