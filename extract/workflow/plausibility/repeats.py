"""Curves that were taken at the same bias and do not agree: two devices taken for one, drift, or hysteresis."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from extract.base.arrays import Array, Floats, Ints, Mask, even_sample
from extract.base.findings import Caveat, Fault
from extract.data.kinds import DC
from extract.data.points import Points
from extract.data.repeats import device_numbers
from extract.workflow.plausibility.corrections import table_line
from extract.workflow.plausibility.curves import COMPARED, LEAST_SIGNAL, peak
from extract.workflow.plausibility.physics import Cause, Physics
from extract.workflow.plausibility.suspicion import Suspicion

# Currents are compared by the difference of their logarithms.
REPEATS = 0.08  # A second touchdown stays within this.
WRONG = 0.7  # Beyond this, one card cannot be right for both. Devices of one size on a die stay within it.
MISMATCH = 3.5  # Small twins can differ by this much where their currents are exponential.
SHARE = 0.3  # of the shared points that must disagree
SHARE_BACKWARDS = 0.1  # Hysteresis shifts a threshold, which shows only on the steep part of a curve.
FAINT = 1e-5  # of the largest current. Leakage below this moves with light and time.
COMPARABLE = 50  # times the noise. Below that, the noise alone could pass for a disagreement.
SAME_BIAS = 1e-3  # V, or that part of a forced current
MOST_CURVES = 40  # that the others are compared with, at each size and temperature
MOST_FILES = 12  # of one size and temperature, that are compared in pairs
_UNITS = {"mA": 1e3, "uA": 1e6}


@dataclass(frozen=True)
class _Apart:
    """How the points of one measurement lie against a curve."""

    sources: tuple[int, int]  # of the curve, and of the points
    current: str
    by: float  # the logarithm of the points' currents over the curve's
    backwards: bool  # The points were swept the other way.


def disagreements(points: Points, physics: Physics) -> Iterator[Suspicion]:
    """Yields the worst disagreement of each pair of measurements, and of each with itself."""
    points = points.take(DC.among(points) & (points.status == 0) & (points.weight == 1))
    if not len(points):
        return
    sizes = np.nan_to_num(np.column_stack([np.zeros(len(points)), *points.geometry.values()]))
    # Where there are several sizes, two files of one size are often two devices.
    several_sizes = np.ptp(sizes, axis=0).any()
    between_files = WRONG if several_sizes else REPEATS + physics.drift
    worst: dict[frozenset[int], _Apart] = {}
    for device in _groups(points, np.column_stack([sizes, np.round(points.temperature)])):
        alike = (one for own in _groups(device, device.forces_current) for one in _compared(own, physics))
        sources = np.unique(device.source).tolist()
        number = dict(zip(sources, device_numbers([points.measurements[k] for k in sources]), strict=True))
        for one in list(alike) or _out_of_order(device, physics):
            pair = frozenset(one.sources)
            if several_sizes and len({number[source] for source in pair}) > 1 and abs(one.by) < MISMATCH:
                continue
            if abs(one.by) > max(between_files if len(pair) > 1 else 0, abs(worst[pair].by) if pair in worst else 0):
                worst[pair] = one
    yield from map(_told, worst.values())


def _groups(points: Points, keys: Array) -> Iterator[Points]:
    """Yields the points of the measurements that have the same row of keys."""
    first = np.flatnonzero(np.diff(points.source, prepend=-1))
    groups = np.unique(keys[first], axis=0, return_inverse=True)[1].ravel()
    for group in range(groups.max() + 1):
        yield points.take(np.isin(points.source, points.source[first[groups == group]]))


def _out_of_order(points: Points, physics: Physics) -> Iterator[_Apart]:
    """Yields the measurements that carry a thousand times more than another does at a slightly higher bias.

    This needs no bias in common, and so finds a file in other units among sweeps that never cross.
    """
    main = physics.paths[0]
    sources = np.unique(points.source).tolist()
    if not 1 < len(sources) <= MOST_FILES:
        return
    current, driven = points[main.current], (points[main.voltage] > 0) & (points[main.current] > LEAST_SIGNAL)
    bias = np.column_stack([points[physics.control], points[main.voltage], *(points[name] for name in physics.also_on)])
    samples = {source: np.flatnonzero(driven & (points.source == source)) for source in sources}
    samples = {source: own[even_sample(len(own), COMPARED)] for source, own in samples.items() if len(own)}
    for (low, weak), (high, strong) in permutations(samples.items(), 2):
        if current[strong].max() < 100 * current[weak].min():
            continue
        lower = (bias[strong, None] <= bias[weak] + SAME_BIAS).all(axis=2)
        ratios = np.sort(np.where(lower, current[strong, None] / current[weak], 0).max(axis=1))
        if len(ratios) > 2 and any(abs(np.log(ratios[-3] / factor)) < WRONG for factor in _UNITS.values()):
            yield _Apart((low, high), main.current, float(np.log(ratios[-3])), backwards=False)


def _compared(points: Points, physics: Physics) -> Iterator[_Apart]:
    level = np.where(points.forces_current, points.i, points.v)
    level = level / np.where(points.forces_current[0], np.abs(level).max(axis=0) + 1e-30, 1.0)
    branches = [branch for curve in points.curves() for branch in _branches(curve, level)]
    if len(branches) < 2:
        return
    heading, owner = np.zeros_like(level), np.full(len(points), -1)
    for number, branch in enumerate(branches):
        heading[branch], owner[branch] = level[branch[-1]] - level[branch[0]], number
    currents = {
        name: (points[name], np.maximum(FAINT * peak(points[name]), COMPARABLE * points[f"noise_{name}"]))
        for name in dict.fromkeys(path.current for path in physics.paths)
        if not points[f"forced_{name}"].any()
    }
    for branch in (branches[k] for k in even_sample(len(branches), MOST_CURVES)):
        swept = int(np.abs(heading[branch[0]]).argmax())
        branch = branch[np.argsort(level[branch, swept])]
        shared = np.flatnonzero(_on_the_curve(level, branch, swept) & (owner != owner[branch[1]]))
        for name, (current, floor) in currents.items() if len(branch) > 2 and len(shared) > 2 else ():
            by = _ratios(current, np.maximum(floor, 1e-12), level[:, swept], branch, shared)
            for source in np.unique(points.source[shared]).tolist():
                own = (points.source[shared] == source) & np.isfinite(by)
                off = own & (np.abs(by) > REPEATS)
                backwards = np.sum(heading[shared[off], swept]) * heading[branch[1], swept] < 0
                if np.count_nonzero(off) >= max(3, (SHARE_BACKWARDS if backwards else SHARE) * np.count_nonzero(own)):
                    middle = by[off][np.argsort(np.abs(by[off]))[np.count_nonzero(off) // 2]]
                    yield _Apart((int(points.source[branch[0]]), source), name, float(middle), bool(backwards))


def _branches(curve: Ints, level: Floats) -> list[Ints]:
    """The parts of a curve between the turns of its sweep."""
    swept = level[curve, np.ptp(level[curve], axis=0).argmax()]
    moving = np.flatnonzero(np.abs(np.diff(swept)) > SAME_BIAS / 10)
    turns = moving[1:][np.diff(np.sign(np.diff(swept)[moving])) != 0]
    return [branch for branch in np.split(curve, turns + 1) if len(branch) > 2] if len(moving) else []


def _on_the_curve(level: Floats, branch: Ints, swept: int) -> Mask:
    """Which points have a bias that the branch passes through."""
    along = level[branch, swept]
    expected = np.column_stack([np.interp(level[:, swept], along, other) for other in level[branch].T])
    return np.asarray((np.abs(level - expected) <= SAME_BIAS).all(axis=1))


def _ratios(current: Floats, floor: Floats, swept: Floats, branch: Ints, shared: Ints) -> Floats:
    """The logarithm of each shared point's current over the branch's, less what interpolation leaves in doubt.

    It is NaN where both are faint.
    """
    along, own = swept[branch], np.log(np.maximum(np.abs(current[branch]), floor[branch]))
    right = np.clip(np.searchsorted(along, swept[shared]), 1, len(along) - 1)
    width, rise = along[right] - along[right - 1], np.abs(own[right] - own[right - 1])
    distance = np.minimum(np.abs(swept[shared] - along[right - 1]), np.abs(along[right] - swept[shared]))
    expected, found = np.interp(swept[shared], along, own), np.log(np.maximum(np.abs(current[shared]), floor[shared]))
    doubt = rise * np.minimum(2 * distance / width, 1)
    by = np.sign(found - expected) * np.maximum(np.abs(found - expected) - doubt, 0)
    clear = np.maximum(found, expected) > np.log(3 * np.maximum(floor[shared], floor[branch[0]]))
    return np.where(clear, by, np.nan)


def _told(one: _Apart) -> Suspicion:
    size = abs(one.by)
    amount = f"{100 * np.expm1(size):.0f} %" if size < WRONG else f"a factor of {float(f'{np.exp(size):.2g}'):g}"
    sources, weight = tuple(dict.fromkeys(one.sources)), Fault if size > WRONG else Caveat
    if one.backwards and len(sources) == 1:
        odd = f"{one.current} differs by {amount} between the sweep up and the sweep down"
        cause = "that is hysteresis, from traps, heating or too short a delay, and no one card or figure holds for both"
        return Suspicion("hysteresis", sources, odd, cause, weight=Caveat)
    odd = f"the readings of {one.current} disagree by {amount} at the same bias"
    for unit, factor in _UNITS.items():
        if len(sources) > 1 and abs(size - np.log(factor)) < WRONG:
            line, larger = table_line("scale", {"currents": 1 / factor}), one.sources[one.by > 0]
            odd += " with another measurement"
            return Suspicion(Cause.UNITS.value, (larger,), odd, f"probably the currents are in {unit}", line)
    cause = "probably they are of different devices or temperatures, or a contact changed; leave one out"
    cause += ". They were swept in opposite directions, so it may also be hysteresis" if one.backwards else ""
    return Suspicion("measurements-disagree", sources, odd, cause, weight=weight)
