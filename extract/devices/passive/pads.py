"""Removes the pads' capacitance from capacitors that were measured without an open.

The pads add the same capacitance to every reading, so several sizes can tell it from the area's and the perimeter's.
"""

from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note
from extract.base.settings import Value
from extract.base.units import engineering
from extract.data.points import Points
from extract.devices.passive import size_law
from extract.devices.passive.capacitor import LAW
from extract.devices.passive.size_law import Devices, Term

SETTING = "c_pad"
NOTICEABLE = 0.03  # Pads are suspected only if, without them, the law misses some device by more than this part.
BETTER = 3  # With pads, the law must then come this many times nearer to the devices.


def remove(points: Points, devices: Devices, given: Value) -> tuple[Points, list[Finding]]:
    """The points without the `given` capacitance of the pads, or on "auto" without that which the sizes show."""
    copies = np.ones(len(points)) if points.copies is None else points.copies

    def without(pads: float) -> Points:
        return replace(points, capacitance=points.capacitance - pads / copies)

    working = devices.take(devices.measured > 0)
    their_copies = np.array([copies[points.source == source][0] for source in working.sources])
    if isinstance(given, float):
        if working.sources and given >= (most := float(np.max(working.measured * their_copies))):
            fault = f"{engineering(given, 'F')} is more than the largest capacitor reads, {engineering(most, 'F')}"
            raise InputError(f"setting {SETTING}: {fault}; give it as in {SETTING}=60f")
        text = f"The pads' {engineering(given, 'F')} is taken off every reading"
        return without(given), [Note("pads-removed", text)] if given else []
    pads, is_sure = _estimate(working, their_copies)
    if not pads:
        return points, []
    evidence = f"every reading seems to hold a constant {engineering(pads, 'F')}, as from pads with no open removed"
    if is_sure:
        text = f"{evidence}; it is left out of the card. If you know the pads' capacitance, give it as --set {SETTING}"
        return without(pads), [Caveat("pads-estimated", text)]
    cure = f"Measure an open and give its capacitance, as in --set {SETTING}={1e15 * pads:.3g}f, or add more sizes"
    return points, [Caveat("pads-suspected", f"{evidence}; too few sizes prove it, so it stays in the card. {cure}")]


def _estimate(devices: Devices, copies: Floats) -> tuple[float, bool]:
    """The pads' capacitance, or zero if the devices show none; and whether there are enough sizes to be sure."""
    if not devices.sources:
        return 0.0, False
    readings = devices.measured * copies  # All the copies of a device share one pair of pads.
    constant = Term(SETTING, 1 / copies, float(readings.min()), 0, np.inf)
    padded = replace(
        LAW,
        terms=lambda w, length, farads: [*LAW.terms(w, length, farads), constant],
        value=lambda values, w, length: LAW.value(values, w, length) + values[SETTING] / copies,
    )
    misses = np.abs(devices.departures(LAW, size_law.robust_fit(LAW, devices, {})[0]))
    if misses.max() < NOTICEABLE:
        return 0.0, False
    values, fitted = size_law.robust_fit(padded, devices, {})
    explains = BETTER * np.abs(devices.departures(padded, values)).sum() < misses.sum()
    # If even the largest reading is mostly pads, the probes saw no capacitor, and another warning says so.
    if not explains or 2 * values[SETTING] > readings.max():
        return 0.0, False
    count = len(set(zip(devices.w, devices.length, copies, strict=True)))
    return values[SETTING], size_law.is_overdetermined(count, fitted)
