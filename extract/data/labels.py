"""Names for curves and bias points, from what sets each apart: its bias, size and temperature."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import Literal

import numpy as np

from extract.base.arrays import Floats, Ints
from extract.base.units import engineering
from extract.data import sizes
from extract.data.measurement import UNITS, Column, Measurement
from extract.data.points import Points

Facts = Mapping[str, str]  # each value in words, under a name such as "Vds" or "W"
Extent = Literal["point", "curve", "measurement"]

_STILL = 2e-3  # A level that moves by less than this part of itself is held.
_GROUNDED = "0 V"
_TEMPERATURE = ""  # Its unit says what it is.
_SIZES = ("w", "l", "area", "pj", "m", *sizes.COUNTS)


def bias_of(measurement: Measurement, rows: Ints) -> Facts:
    """The levels that stand still over these rows. Two voltages that move together give their difference."""
    facts, moving = {}, list[tuple[Column, Floats]]()
    is_one_curve = len(set(measurement.curve[rows].tolist())) == 1
    for name, column in measurement.columns.items():
        # The rows are few, so a list is quicker than an array.
        if not column.forced or not (levels := list(filter(math.isfinite, column.values[rows].tolist()))):
            continue
        lowest, highest = min(levels), max(levels)
        if (column.order > 1 and is_one_curve) or highest - lowest <= _STILL * max(highest, -lowest):
            facts[_source_name(name, column)] = _level(levels[len(levels) // 2], column.kind)
        elif column.kind == "v" and column.terminal:
            moving.append((column, column.values[rows]))
    moving.sort(key=lambda pair: pair[0].terminal)  # Files list their columns in any order.
    for (first, low), (second, high) in combinations(moving, 2):
        if first.reference == second.reference and np.ptp(high - low) <= _STILL * np.ptp(low):
            facts[f"V{second.terminal}{first.terminal}"] = _level(high[0] - low[0], "v")
    return dict(sorted(facts.items()))


def facts_of(points: Points, first: int, extent: Extent) -> Facts:
    """The size, bias and temperature of a point, or of the whole curve or measurement that it belongs to."""
    measurement, row = points.measurements[points.source[first]], points.row[first]
    rows = np.arange(len(measurement))
    if extent != "measurement":
        rows = rows[row : row + 1] if extent == "point" else rows[measurement.curve == measurement.curve[row]]
    size = {key: points.geometry[key][first] for key in _SIZES if key in points.geometry}
    facts = {
        key.upper() if len(key) == 1 and key != "m" else key: sizes.show(key, x) for key, x in size.items() if x > 0
    }
    bias = bias_of(measurement, rows)
    return {**facts, **bias, _TEMPERATURE: f"{points.temperature[first]:.0f} C"}


def labels(all_facts: Sequence[Facts], fallbacks: Iterable[str]) -> list[str]:
    """A label for each curve of a plot, from the facts in which they differ.

    A curve that differs in nothing is named by its bias, or failing that by its fallback.
    """
    seen = {name: {facts.get(name) for facts in all_facts} for name in set().union(*all_facts)}
    # One file lists a grounded pin and another does not, which is no difference.
    telling = {name for name, values in seen.items() if len(values) > 1 and values != {None, _GROUNDED}}
    return [
        _in_words({name: value for name, value in facts.items() if name in telling})
        or _in_words({name: value for name, value in facts.items() if _is_bias(name, value, len(seen[name]) > 1)})
        or fallback
        for facts, fallback in zip(all_facts, fallbacks, strict=True)
    ]


def point_labels(parts: Sequence[tuple[Points, int]], extent: Extent) -> list[str]:
    """The `labels` of points, curves or measurements. Each is given by the index of one of its points."""
    names = (points.measurements[points.source[first]].name for points, first in parts)
    return labels([facts_of(points, first, extent) for points, first in parts], names)


def _source_name(name: str, column: Column) -> str:
    if column.kind not in ("v", "i") or len(column.terminal) != 1:
        return name
    return f"V{column.terminal}{column.reference}" if column.kind == "v" else f"I{column.terminal}"


@lru_cache(maxsize=1024)
def _level(value: float, kind: str) -> str:
    shown = round(float(value), 4) if kind == "v" else value
    return engineering(shown + 0.0, UNITS.get(kind, ""), 4)  # Adding zero drops the sign of a negative zero.


def _is_bias(name: str, value: str, zero_counts: bool) -> bool:
    return name != _TEMPERATURE and name.lower() not in _SIZES and (zero_counts or value != _GROUNDED)


def _in_words(facts: Facts) -> str:
    return ", ".join(f"{name} {value}".strip() for name, value in facts.items())
