"""Currents, voltages and capacitances at the pins: `ic`, `vb`, `vce`, `cbe`."""

from itertools import permutations

import numpy as np

from extract.base.arrays import Floats
from extract.data.blocks import Block
from extract.data.kinds import CAPACITANCE
from extract.engines import Response
from extract.fitting.quantities import Quantity, linear


def offer(name: str, block: Block) -> Quantity | None:
    points = block.points
    spellings = (names for count in (1, 2) for names in permutations(points.pins, count))
    kind, names = name[:1], next((names for names in spellings if "".join(names) == name[1:]), ())
    if not names:
        return None
    pins, sign = [points.pins.index(pin) for pin in names], points.polarity
    if kind == "i" and len(pins) == 1:
        k = pins[0]
        read = points.read[:, k] & ~points.forces_current[:, k]
        current = np.where(read, points[name], np.nan)
        return linear(
            current, lambda r: r.i[..., k] if sign > 0 else -r.i[..., k], noise=points.noise[:, k], terminal=True
        )
    if kind == "v" and len(pins) <= 2:
        signs = sign * np.array([1.0, -1.0])[: len(pins)]
        voltage = np.where(points.forces_current[:, pins].any(axis=1), points[name], np.nan)
        return linear(voltage, lambda r: r.v[..., pins] @ signs, terminal=True)
    if kind == "c" and len(pins) <= 2 and CAPACITANCE.among(points).all():
        return _capacitance(block, *pins)
    return None


def _capacitance(block: Block, a: int, b: int = -1) -> Quantity:
    """The capacitance between two pins with the others guarded, or from one pin to all the others."""
    assert block.freq is not None
    factor = (1 if b < 0 else -1) / (2 * np.pi * block.freq[0])

    def modelled(response: Response) -> Floats:
        return factor * response.y[..., 0, a, a if b < 0 else b].imag

    return linear(block.points.capacitance_between(a, b), modelled)
