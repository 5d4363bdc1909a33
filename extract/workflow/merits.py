"""A recipe's own figures of merit: one number from an expression over selected points, measured or simulated."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from extract.base.arrays import Array, Floats
from extract.base.expressions import Formula
from extract.data.blocks import Block
from extract.data.measurement import FINDS_POLARITY
from extract.data.points import Points
from extract.data.vocabulary import Vocabulary
from extract.fitting import quantities
from extract.workflow.selection import select
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import Merit

SAME_VOLTAGE = 0.15  # V. Curves whose means differ by less count as one bias.


def block_for(specimen: Specimen, merit: Merit) -> Block | None:
    """The points that the figure is read at. A search for the polarity has no part, since only one die has it."""
    points = specimen.points
    searches = [k for k, m in enumerate(points.measurements) if FINDS_POLARITY in m.conditions.notes]
    if searches:
        specimen = replace(specimen, points=points.take(~np.isin(points.source, searches)))
    if merit.lowest is not None:
        specimen = replace(specimen, points=_lowest_curves(specimen, merit.where, merit.lowest))
    return max(select(specimen, merit), key=len, default=None)


def _lowest_curves(specimen: Specimen, where: Formula, voltage: Formula) -> Points:
    """The curves on which the voltage is lowest, of those that have points that meet the condition."""
    points = specimen.where(where)
    level = np.broadcast_to(specimen.evaluate(voltage, points), len(points))
    means = {int(points.curve[curve[0]]): level[curve].mean() for curve in points.curves()}
    lowest = [curve for curve, mean in means.items() if not mean > min(means.values()) + SAME_VOLTAGE]
    return specimen.points.take(np.isin(specimen.points.curve, lowest))


def measured(specimen: Specimen, merit: Merit) -> float:
    """The figure as the readings give it; NaN if they do not."""
    if not (block := block_for(specimen, merit)):
        return np.nan
    quantity = None if merit.value in block.points.variables else quantities.find(merit.value, block)
    return condense(merit, specimen.vocabulary, block.points, quantity.measured if quantity else None)


def all_measured(specimen: Specimen, merits: Mapping[str, Merit]) -> dict[str, float]:
    """Those of the figures that the readings give."""
    found = {name: measured(specimen, merit) for name, merit in merits.items()}
    return {name: value for name, value in found.items() if np.isfinite(value)}


def knowing(specimen: Specimen, numbers: Mapping[str, float]) -> Specimen:
    """The specimen, with more names for expressions to use. They go before settings of the same names."""
    settings = specimen.settings
    kept = {name: value for name, value in settings.items() if name not in numbers}
    return replace(specimen, settings=replace(settings, chosen=kept), definitions={**numbers, **specimen.definitions})


def condense(merit: Merit, vocabulary: Vocabulary, points: Points, quantity: Array | None = None) -> float:
    """The figure over these points. Its value is `quantity` [point, ...] if that is given, or else an expression."""
    with np.errstate(all="ignore"):
        if quantity is None:
            values = np.asarray(vocabulary.evaluate(merit.value, points), float)
        else:
            real = np.abs(quantity) if np.iscomplexobj(quantity) else quantity
            values = np.median(real.reshape(len(points), -1), axis=1)
        if merit.at is not None:
            level = vocabulary.evaluate(merit.at, points)
            values = np.array([_at_zero(values[curve], level[curve]) for curve in points.curves()])
        elif merit.over is not None:
            along = vocabulary.evaluate(merit.over, points)
            values = np.array([line(along[curve], values[curve])[0] for curve in points.curves()])
    if not len(values := values[np.isfinite(values)]):
        return np.nan
    if merit.take == "mean" and (values > 0).all():
        return float(np.exp(np.log(values).mean()))
    return float(getattr(np, merit.take)(values))


def line(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope and the intercept of the straight line through the known points; NaN unless `x` varies."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) < 2 or not np.ptp(x):
        return np.nan, np.nan
    slope = float((x - x.mean()) @ (y - y.mean()) / np.sum((x - x.mean()) ** 2))
    return slope, float(y.mean() - slope * x.mean())


def _at_zero(values: Floats, level: Floats) -> float:
    """The value where the level first passes through zero, if it does."""
    for k in np.flatnonzero((level[:-1] * level[1:] <= 0) & (level[:-1] != level[1:])):
        return values[k] + (values[k + 1] - values[k]) * level[k] / (level[k] - level[k + 1])
    return np.nan
