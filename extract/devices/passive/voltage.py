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

CLEAR = 5.0  # A coefficient must differ from zero by this many standard errors.
MATTERS = 1e-4  # It must change some reading by at least this part.
EXPLAINS = 0.05  # It must take away at least this part of the bend that the others have left.


@dataclass(frozen=True, eq=False)
class Shape:
    """One curve over the voltage, and the terms that may explain its bend."""

    values: Floats  # the resistance or capacitance at each point
    terms: Mapping[str, Floats]  # what each coefficient multiplies, by its name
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
        fits = {name: _fit({key: terms[key] for key in (*found, name)}, bend) for name in left}
        name = min(fits, key=lambda name: fits[name][1])
        trial, trial_cost = fits[name]
        size = abs(trial[name].value)
        is_clear = size > CLEAR * (trial[name].stderr or 0) and size * np.abs(terms[name]).max() > MATTERS
        if not is_clear or trial_cost > (1 - EXPLAINS) * cost:
            break
        found, cost = trial, trial_cost
    return found


def _without_its_own(shape: Shape) -> Floats:
    """The curve over its value at no bias, and each term, as columns, less what the curve's own terms explain."""
    at_no_bias = np.linalg.lstsq(np.column_stack([shape.own, *shape.terms.values()]), shape.values, rcond=None)[0][0]
    table = np.column_stack([shape.values / at_no_bias, *shape.terms.values()])
    return table - shape.own @ np.linalg.lstsq(shape.own, table, rcond=None)[0]


def _fit(terms: Mapping[str, Floats], bend: Floats) -> tuple[dict[str, Found], float]:
    """The coefficients by least squares, and the sum of squares that they leave."""
    matrix = np.column_stack(list(terms.values()))
    inverse = np.linalg.pinv(matrix)
    values = inverse @ bend
    cost = float(np.sum((matrix @ values - bend) ** 2))
    errors = np.sqrt(cost / len(bend)) * np.linalg.norm(inverse, axis=1)
    return {name: Found(float(v), float(e)) for name, v, e in zip(terms, values, errors, strict=True)}, cost
