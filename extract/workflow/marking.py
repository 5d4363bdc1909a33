"""Turns points that were marked on a plot into conditions for `--exclude`, so that a command can repeat the choice."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from extract.base.arrays import Array, Floats, Ints, Mask
from extract.data.points import Points

# Values that differ by a smaller part of their size are not told apart. The drop in the leads makes each curve's levels
# a little different, which gives unreadable bounds, so the finer limit is only a last resort.
SAME = (1e-3, 1e-7)
MOST_DIGITS = 12  # of a bound

Clause = tuple[str, Mask]  # its text, and the points that meet it


def conditions_for(points: Points, keys: Array) -> list[str]:
    """Few and short conditions that together hold at the points with these keys, and at no other that is in use.

    A point that was measured twice under one name and at one bias cannot be told from its twin, and takes it along.
    """
    marked = np.isin(points.keys, keys) & ~points.excluded
    spared = ~marked & ~points.excluded
    by_source = (np.flatnonzero(marked & (points.source == source)) for source in np.unique(points.source[marked]))
    return list(dict.fromkeys(text for chosen in by_source for text in _conditions(points, chosen, spared)))


def _conditions(points: Points, chosen: Ints, spared: Mask) -> Iterator[str]:
    """Yields one condition for the chosen points of a measurement, or else those for each half of them."""
    named = list(_name_clause(points, chosen))
    rivals = np.flatnonzero(np.logical_and.reduce([spared, *(holds for _, holds in named)]))
    for same in SAME if len(chosen) == 1 else SAME[:1]:
        bounds = [
            clause for name in _variables(points, chosen) for clause in _bounds(points, name, chosen, rivals, same)
        ]
        # These rivals meet every bound, and so cannot be kept out.
        twins = np.logical_and.reduce([np.ones(len(rivals), bool), *(holds for _, holds in bounds)])
        if not twins.any():
            break
    if twins.any() and len(chosen) > 1:
        for half in _halves(points, chosen):
            yield from _conditions(points, half, spared)
        return
    yield " and ".join([*(text for text, _ in named), *_fewest(bounds, ~twins)]) or "1"


def _halves(points: Points, chosen: Ints) -> list[Ints]:
    """The chosen points in two parts. They are divided between two curves, if they are of several."""
    curve_starts = np.flatnonzero(np.diff(points.curve[chosen])) + 1
    middle = curve_starts[len(curve_starts) // 2] if len(curve_starts) else len(chosen) // 2
    return np.split(chosen, [middle])


def _fewest(bounds: list[Clause], rivals: Mask) -> list[str]:
    """The texts of the bounds that it takes to keep all the rivals out. The first in the list are preferred."""
    needed = list(range(len(bounds)))
    for k in reversed(range(len(bounds))):
        others = [other for other in needed if other != k]
        if not np.logical_and.reduce([rivals, *(bounds[other][1] for other in others)]).any():
            needed = others
    return [bounds[k][0] for k in needed]


def _name_clause(points: Points, chosen: Ints) -> Iterator[Clause]:
    """Yields the clause that names the points' measurement, if it can be written. Expressions have no escapes."""
    name = points.measurements[points.source[chosen[0]]].name
    if quote := next((quote for quote in "'\"" if quote not in name and name.isprintable()), ""):
        yield f"sweep == {quote}{name}{quote}", points["sweep"] == name


def _variables(points: Points, chosen: Ints) -> list[str]:
    """What may tell points apart. Sizes, temperature and sources come first, since they carry over to other devices."""
    by_current = points.forces_current[chosen[0]]
    forced = [f"{'i' if current else 'v'}{pin}" for pin, current in zip(points.pins, by_current, strict=True)]
    read = [f"{'v' if current else 'i'}{pin}" for pin, current in zip(points.pins, by_current, strict=True)]
    between = [f"v{a}{b}" for a, b in permutations(points.pins, 2)]
    return [*points.geometry, "temp", *forced, *between, *read]


def _bounds(points: Points, name: str, chosen: Ints, rivals: Ints, same: float) -> Iterator[Clause]:
    """Yields a lower and an upper bound of the chosen points' values, each with the rivals that it lets in."""
    own, others = points[name][chosen], points[name][rivals]
    if not np.isfinite(own).all():
        return
    for sign, operator in ((1, ">"), (-1, "<")):
        edge, values = np.min(sign * own), sign * others
        if len(outside := values[values < edge - same * abs(edge)]):
            bound = _roundest_between(outside.max(), edge)
            yield f"{name} {operator} {sign * bound + 0.0:.{MOST_DIGITS}g}", values > bound


def _roundest_between(low: Floats, high: Floats) -> float:
    """The number with the fewest digits in the middle half of the gap, which leaves room for another die's noise."""
    middle, quarter = float(low + high) / 2, float(high - low) / 4
    candidates = (0.0, *(float(f"{middle:.{digits}g}") for digits in range(1, MOST_DIGITS + 1)))
    return next((number for number in candidates if abs(number - middle) <= quarter), middle)
