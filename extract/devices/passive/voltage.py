"""Voltage coefficients from the shapes of the curves.

They are often far smaller than the scatter from device to device, which a fit to the readings cannot see past. Here
each curve keeps a level of its own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats
from extract.data.points import Points
from extract.workflow.hooks import Found

CLEAR = 5.0  # standard errors by which a coefficient must differ from zero
MATTERS = 1e-4  # the least part by which it must change some reading
EXPLAINS = 0.05  # the least part of the curves' remaining bend that it must take away


@dataclass(frozen=True, eq=False)
class Shape:
    """One curve."""

    values: Floats  # the resistance or capacitance at each point
    terms: Mapping[str, Floats]  # by what each coefficient multiplies
    own: Floats  # [point, term]: what each curve may have of its own; the first is its level


def coefficients(points: Points, shape_of: Callable[[Points], Shape], held: Mapping[str, float]) -> dict[str, Found]:
    """The coefficients that the curves show. They are taken in one at a time, the one that explains most first."""
    shapes = [shape_of(points.take(curve)) for curve in points.curves()]
    shapes = [shape for shape in shapes if len(shape.values) > shape.own.shape[1] + 1]
    if not shapes:
        return {}
    names = list(shapes[0].terms)
    bend, *columns = np.vstack([_without_its_own(shape) for shape in shapes]).T
    terms = dict(zip(names, columns, strict=True))
    bend = bend - sum(held[name] * terms.pop(name) for name in names if name in held)
    found, cost = dict[str, Found](), float(bend @ bend)
    while left := [name for name in terms if name not in found and terms[name].any()]:
        fits = [_fit({key: terms[key] for key in (*found, name)}, bend) for name in left]
        (trial, lower), name = min(zip(fits, left, strict=True), key=lambda pair: pair[0][1])
        size = abs(trial[name].value)
        is_clear = size > CLEAR * (trial[name].stderr or 0) and size * np.abs(terms[name]).max() > MATTERS
        if not is_clear or lower > (1 - EXPLAINS) * cost:
            break
        found, cost = trial, lower
    return found


def _without_its_own(shape: Shape) -> Floats:
    """[point, column]: the curve's change against its value at no bias, and then each term."""
    at_no_bias = np.linalg.lstsq(np.column_stack([shape.own, *shape.terms.values()]), shape.values, rcond=None)[0][0]
    table = np.column_stack([shape.values / at_no_bias, *shape.terms.values()])
    return table - shape.own @ np.linalg.lstsq(shape.own, table, rcond=None)[0]


def _fit(terms: Mapping[str, Floats], bend: Floats) -> tuple[dict[str, Found], float]:
    """The coefficients by least squares, and the sum of squares that they leave."""
    inverse = np.linalg.pinv(matrix := np.column_stack(list(terms.values())))
    cost = float(np.sum((matrix @ (values := inverse @ bend) - bend) ** 2))
    errors = np.sqrt(cost / len(bend)) * np.linalg.norm(inverse, axis=1)
    return {name: Found(float(v), float(e)) for name, v, e in zip(terms, values, errors, strict=True)}, cost
