"""The quick curve that shows whether the probes stand on a working device. Repeated at the end, it shows drift."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.expressions import evaluate
from extract.data.events import DEAD, NO_CONTACT, SHORTED
from extract.data.gather import gather
from extract.data.measurement import Column, Measurement, Status
from station.measuring.plan import Plan
from station.measuring.planned import PlannedSweep

POINTS = 11  # of a curve of the check
MOST_CURVES = 6  # that are tried
NO_CURRENT = 1e-8  # A
CLAMPED_SHARE = 0.9  # A curve with this share of its points at the compliance shows a short or an open.
RESISTOR_SPAN = 0.5  # V. Over a shorter sweep, a junction or a channel may look straight.
RESISTOR_BEND = 0.01  # A resistor stays within this part of a straight line.
MAX_DRIFT = 0.02  # A reading may change by this part while a device is measured.
TELLING_SHARE = 0.05  # Readings below this share of a curve's largest are too noisy to tell.
CAUSES = {
    NO_CONTACT: "no current flows: the probes are not in contact, or the device is open",
    SHORTED: "the current is at its limit at any bias: the device is shorted",
    DEAD: "current flows, but the device does not work",
}


def quick_curves(plan: Plan) -> list[PlannedSweep]:
    """Short curves for the contact check, to be tried until one works.

    They are taken from the recipe's own DC sweeps, so that the check stresses nothing further.
    """
    chosen = plan.alive[0] if plan.alive else ""
    gentle = [s for s in plan.sweeps if not s.kind.holds_a_bias and not any(drive.trip for drive in s.drives)]
    usable = [s for s in gentle if s.name == chosen or (plan.family.rectifies and all(d.kind == "v" for d in s.drives))]
    usable.sort(key=lambda sweep: sweep.name != chosen)
    return [_thinned(s, curve) for s in usable for curve in dict.fromkeys((s.shape[0] - 1, 0))][:MOST_CURVES]


def _thinned(sweep: PlannedSweep, curve: int) -> PlannedSweep:
    ramps = replace(sweep.staircase(curve), points=POINTS, double=False)
    drives = [replace(d, levels=ramps.levels(s)[None]) for d, s in zip(sweep.drives, ramps.sources, strict=True)]
    return replace(sweep, name=f"contact check ({sweep.name})", drives=tuple(drives), double=False)


def fault(plan: Plan, curve: Measurement, polarity: int) -> str | None:
    """NO_CONTACT, SHORTED or DEAD; None for a working device."""
    if (plain := plain_fault(curve)) and plan.family.rectifies:
        return plain
    works = not (plan.family.rectifies and _is_resistor(curve))
    if works and plan.alive:
        points = replace(gather([curve], plan.family)[0], polarity=polarity)
        holds = evaluate(plan.alive[1], {**plan.constants, **points.variables})
        works = (np.asarray(holds, bool) & (points.status & ~np.uint8(Status.OSCILLATING) == 0)).any()
    return None if works else plain or DEAD


def plain_fault(curve: Measurement) -> str | None:
    """NO_CONTACT or SHORTED, which any device's curve can show; None for neither."""
    currents = [column for column in _read(curve) if column.kind == "i"]
    if not currents:  # they are all forced, and have nowhere to go
        clamped = np.any([column.flags & Status.COMPLIANCE.value for column in curve.columns.values()], axis=0)
        return NO_CONTACT if clamped.mean() >= CLAMPED_SHARE else None
    biased = np.any([column.values != 0 for column in curve.columns.values() if column.forced], axis=0)
    clamped = np.any([column.flags & Status.COMPLIANCE.value for column in currents], axis=0)
    if clamped[biased].mean() >= CLAMPED_SHARE:
        return SHORTED
    return None if (np.abs([column.values for column in currents]) > NO_CURRENT).any() else NO_CONTACT


def worst(faults: Sequence[str]) -> str:
    """The fault that tells most. A device that is cut off on one curve may conduct on another."""
    return next(kind for kind in (SHORTED, DEAD, NO_CONTACT) if kind in faults)


def _is_resistor(curve: Measurement) -> bool:
    x = next(column.values for column in curve.columns.values() if column.order == 1)
    if np.ptp(x) < RESISTOR_SPAN or any(column.flags.any() for column in _read(curve)):
        return False
    y = np.array([column.values for column in _read(curve)]).T
    bend = np.abs(y - np.vander(x, 2) @ np.polyfit(x, y, 1))
    return bool((bend < RESISTOR_BEND * np.abs(y).max(axis=0) + NO_CURRENT).all())


def _read(curve: Measurement) -> list[Column]:
    return [column for column in curve.columns.values() if not column.forced]


def reference(curve: Measurement) -> Floats:
    """The curve's readings as [source, point], with 0 where one is flagged or in the noise."""
    values = np.array([np.where(column.flags == 0, column.values, 0) for column in _read(curve)])
    floor = np.maximum(TELLING_SHARE * np.abs(values).max(axis=1, keepdims=True), NO_CURRENT)
    return np.where(np.abs(values) >= floor, values, 0)


def drift(before: Sequence[float], curve: Measurement) -> str | None:
    """Which reading has moved most since `before`, the numbers of a `reference`, if too far."""
    after = np.array([np.where(column.flags == 0, column.values, np.nan) for column in _read(curve)])
    was = np.reshape(before, after.shape)
    change = np.nan_to_num(np.divide(after, was, out=np.ones_like(after), where=was != 0) - 1)
    source, point = np.unravel_index(np.abs(change).argmax(), change.shape)
    if abs(change[source, point]) <= MAX_DRIFT:
        return None
    column = _read(curve)[source]
    return (
        f"{column.kind}{column.terminal} at a reference bias changed by {100 * change[source, point]:+.1f} % while "
        "the device was measured: the contact or the device drifted"
    )
