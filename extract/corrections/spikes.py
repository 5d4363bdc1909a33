"""Leaves out points that stand far off their curve.

A robust norm guards the fits. This guards what comes before them: noise floors, regions and direct estimates.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from extract.base.arrays import Floats, Ints, Mask
from extract.base.findings import Caveat, Finding
from extract.corrections import noise
from extract.data.points import Points

REACH = 3  # neighbours on each side
IN_LINE = 0.08  # A reading whose logarithm is this near to a line lies on it.
OFF_LINE = 0.25  # One that is further off than this does not.
LEAKAGE = 1e-4  # A reading below this part of a point's largest current does not spoil the point.
LEAST_CURRENT = 1e-10  # Nor does one below this many amperes.
PASSES = 3  # wild neighbours hide each other


def screen(points: Points) -> tuple[Points, list[Finding]]:
    """The points, with no weight on those that stand far off their curves."""
    wild, mended = np.zeros(len(points), bool), points.i.copy()
    readings = np.where(points.read, np.where(points.forces_current, points.v, points.i), np.nan)
    negligible = np.fmax(LEAKAGE * np.fmax.reduce(np.abs(points.i), axis=1), LEAST_CURRENT)
    for curve in points.curves():
        for k in range(len(points.pins)):
            own = curve[(points.status[curve] == 0) & (points.weight[curve] > 0) & np.isfinite(readings[curve, k])]
            off, expected = off_the_curve(readings[own, k])
            off &= np.maximum(np.abs(readings[own, k]), np.abs(expected)) > negligible[own]
            wild[own[off]] = True
            mended[own, k] = np.where(off & ~points.forces_current[own, k], expected, mended[own, k])
    if not wild.any():
        return points, []
    if points.noise_estimated:  # The spikes have passed for noise.
        points = replace(points, noise=noise.estimate(replace(points, i=mended)).noise)
    text = f"{wild.sum()} of {len(points)} points stand far off their curves, and are left out"
    return replace(points, weight=np.where(wild, 0.0, points.weight)), [Caveat("spikes", text)]


def off_the_curve(values: Floats) -> tuple[Mask, Floats]:
    """Which of a curve's readings are wild, and the curve with what their neighbours expect in their places."""
    wild, mended = np.zeros(len(values), bool), values.copy()
    for _ in range(PASSES):
        if len(kept := np.flatnonzero(~wild)) > 2 * REACH:
            with np.errstate(all="ignore"):
                off, expected = _judge(kept, values[kept])
            wild[kept[off]], mended[kept[off]] = True, expected[off]
    return wild, mended


def _judge(x: Ints, values: Floats) -> tuple[Mask, Floats]:
    """Which readings are wild, and what their neighbours expect of each.

    On a logarithmic scale, most neighbours of a wild reading are in line, and no three are in line with it. In noise
    the first never holds; at a knee the second does not.
    """
    index = np.arange(len(x))
    window = np.clip(index - REACH, 0, len(x) - 2 * REACH - 1)[:, None] + np.arange(2 * REACH + 1)
    neighbours = window[window != index[:, None]].reshape(len(x), -1)
    sign = np.sign(np.median(values[neighbours], axis=1))[:, None]
    places = np.column_stack([index, neighbours])
    levels, offsets = np.log(sign * values[places]), x[places] - x[:, None]  # [point, itself and its neighbours]
    a, b = map(list, zip(*combinations(range(1, 2 * REACH + 1), 2), strict=True))
    slopes = (levels[:, b] - levels[:, a]) / (offsets[:, b] - offsets[:, a])
    heights = levels[:, a] - slopes * offsets[:, a]  # [point, line through two neighbours]
    misses = np.abs(heights[..., None] + slopes[..., None] * offsets[:, None] - levels[:, None])
    misses = np.nan_to_num(misses, nan=np.inf, posinf=np.inf)
    ranked = np.sort(misses[..., 1:], axis=-1)
    wild = (ranked[..., REACH] < IN_LINE).any(axis=1)
    wild &= ~((ranked[..., 2] < IN_LINE) & (misses[..., 0] < OFF_LINE)).any(axis=1)
    expected = sign[:, 0] * np.exp(heights[index, ranked[..., REACH].argmin(axis=1)])
    return wild & ~_on_a_straight_line(x, values), expected


def _on_a_straight_line(x: Ints, values: Floats) -> Mask:
    """Which readings are in line with their two nearest, as those are that run into zero or through it."""
    a, b = np.arange(len(x)) - 1, np.arange(len(x)) + 1
    a[0], b[-1] = 2, len(x) - 3
    line = values[a] + (values[b] - values[a]) * (x - x[a]) / (x[b] - x[a])
    step = np.abs(values[b] - values[a]) / np.abs(x[b] - x[a])
    slack = np.where(np.abs(line) < 0.5 * step, 0.5 * step, OFF_LINE * np.abs(line))
    return np.abs(values - line) < slack
