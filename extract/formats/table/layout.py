"""One table may hold many curves and devices: side by side, or told apart by a column."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from extract.base.arrays import Floats
from extract.data.measurement import Column, Conditions, Measurement
from extract.data.size_table import MICROMETRES_FROM
from extract.formats.common.names import Heading, meaning
from extract.formats.common.source import Source
from extract.formats.table.blocks import MAX_TABLES
from extract.formats.table.cells import MAX_CELLS
from extract.formats.table.titles import Stated, is_temperature, to_celsius


@dataclass(frozen=True)
class Table:
    columns: list[tuple[Heading, Floats]] = field(default_factory=list)
    labels: list[tuple[str, list[str]]] = field(default_factory=list)  # `device` or `site`, and the cells
    gaps: list[int] = field(default_factory=list)  # the columns that have an empty one before them


def side_by_side(table: Table) -> list[Table]:
    """The table in its parts, if empty columns divide different ones, as a Gummel plot from output curves."""
    parts = [table.columns[a:b] for a, b in pairwise([0, *table.gaps, len(table.columns)]) if b > a]
    names = [frozenset(heading.name for heading, _ in part) for part in parts]
    whole = all(len(part) > 1 and any(heading.kind == "v" for heading, _ in part) for part in parts)
    if whole and len(set(names)) > 1 and len(frozenset().union(*names)) < sum(map(len, names)):
        return [replace(table, columns=part, gaps=[]) for part in parts]
    return [table]


def _stacked(source: Source, table: Table) -> tuple[dict[str, tuple[Heading, Floats]], int]:
    """Curves that lie side by side, one below the other; and how many there were."""
    names = [(h.name, h.kind) for h, _ in table.columns]
    groups: dict[tuple[str, object, int], dict[tuple[str, str], tuple[Heading, Floats]]] = {}
    seen: dict[object, int] = {}
    for key, (heading, values) in zip(names, table.columns, strict=True):
        mark = key, heading.curve, heading.steps
        seen[mark] = seen.get(mark, 0) + 1
        group = groups.setdefault((heading.curve, heading.steps, seen[mark]), {})
        group[key] = heading, values
        for step, level in heading.steps:
            said = meaning(step)
            group[step, said.kind] = said, np.full(len(values), level)
    marked = any(heading.curve or heading.steps for heading, _ in table.columns)
    shared = groups.pop(("", (), 1)) if marked and ("", (), 1) in groups else {}
    if not marked:  # headings that repeat
        first = groups.get(("", (), 1), {})
        shared = {key: column for key, column in first.items() if seen[key, "", ()] == 1}
        if len(groups) > 1 and len(first) - len(shared) < 2:
            twice = next(key[0] for key in first if key not in shared)
            raise source.fault(f"several columns are called '{twice}'; rename them, as in '{twice} (vg=1)'")
        repeating = [k for k, key in enumerate(names) if key not in shared]
        if repeating and any(key in shared and key[1] in ("v", "i") for key in names[repeating[0] : repeating[-1]]):
            raise source.fault("different tables seem to lie side by side; put an empty column between them")
    elif any(not curve and not steps for curve, steps, _ in groups):
        raise source.fault("only some of the curves that lie side by side are marked; mark each column, as in 'id(2)'")
    keys = list(dict.fromkeys([*names, *(key for group in groups.values() for key in group)]))
    count = len(table.columns[0][1])
    source.limit(len(keys) * len(groups) * count, MAX_CELLS, "cells")
    columns: dict[str, tuple[Heading, Floats]] = {}
    for key in keys:
        parts = [group.get(key) or shared.get(key) for group in groups.values()]
        values = np.concatenate([part[1] if part else np.full(count, np.nan) for part in parts])
        columns["_".join(key) if key[0] in columns else key[0]] = next(filter(None, parts))[0], values
    return columns, len(groups)


def measurements_of(source: Source, table: Table, name: str, stated: Stated) -> Iterator[Measurement]:
    if len(table.columns) < 2:
        return
    stacked, curves = _stacked(source, table)
    count = len(table.columns[0][1])
    curve = np.repeat(np.arange(curves), count)
    filled = np.logical_or.reduce([np.isfinite(values) for _, values in stacked.values()])
    said = {(heading.kind, heading.terminal, heading.reference) for heading, _ in stacked.values()}
    for heading in map(meaning, stated.bias):
        if heading.name not in stacked and (heading.kind, heading.terminal, heading.reference) not in said:
            stacked[heading.name] = heading, np.full(len(curve), stated.bias[heading.name])
    for rows, conditions in _by_conditions(source, stacked, table.labels, curves, stated):
        if len(rows := rows[filled[rows]]):
            columns = {key: Column(v[rows], h.kind, h.terminal, h.reference) for key, (h, v) in stacked.items()}
            yield Measurement(name, columns, curve[rows], None, conditions)


def _by_conditions(
    source: Source,
    columns: dict[str, tuple[Heading, Floats]],
    labels: list[tuple[str, list[str]]],
    curves: int,
    stated: Stated,
) -> Iterator[tuple[np.ndarray, Conditions]]:
    """The rows of each device, site, size and temperature that the table's own columns tell apart."""
    keys: list[tuple[str, list]] = [(role, _filled_down(cells) * curves) for role, cells in labels]
    for name, (heading, values) in columns.items():
        if not np.isfinite(values).all():
            continue
        if is_temperature(name, heading.unit):
            keys.append(("temperature", _set_points(to_celsius(source, values, heading.unit))))
        elif name in ("w", "l") and (heading.unit.lower().endswith("m") or {"w", "l"} <= set(columns)):
            if heading.unit.lower().endswith("m") or 0 < values.min() <= values.max() < MICROMETRES_FROM:
                keys.append((name, values.tolist()))
            else:
                source.warn(f"column '{name}' has no unit, so it is not taken as a size; head it '{name} (um)'")
    count = len(next(iter(columns.values()))[1])
    groups: dict[tuple, list[int]] = {} if keys else {(): list(range(count))}
    for row, key in enumerate(zip(*(cells for _, cells in keys), strict=True)):
        groups.setdefault(key, []).append(row)
    source.limit(len(groups), MAX_TABLES, "devices, sites and temperatures")
    for key, rows in groups.items():
        said = [(role, value) for (role, _), value in zip(keys, key, strict=True)]
        device, site = ("/".join(value for role, value in said if role == part) for part in ("device", "site"))
        geometry = stated.geometry | {role: value for role, value in said if role in ("w", "l")}
        celsius = dict(said).get("temperature", stated.temperature)
        yield np.array(rows), Conditions(device, site, temperature=celsius, geometry=geometry)


def _filled_down(cells: list[str]) -> list[str]:
    """The cells, with each empty one filled from above.

    A label is often written on the first of its rows only.
    """
    last = ""
    return [last := cell or last for cell in cells]


def _set_points(celsius: Floats) -> list[float]:
    """The temperature that each reading stands for.

    Readings within a degree of their neighbours are one temperature.
    """
    levels = np.unique(celsius)
    starts = levels[np.diff(levels, prepend=-np.inf) > 1]
    group = np.searchsorted(starts, celsius, side="right") - 1
    means = np.bincount(group, celsius) / np.bincount(group)
    return np.round(means, 2)[group].tolist()
