"""Simulates a MOS card at any sizes and biases, for the reviews."""

from collections.abc import Sequence

import numpy as np

from extract.base.arrays import Floats
from extract.base.units import NOMINAL_WITHIN
from extract.data.kinds import DC
from extract.data.points import Points
from extract.data.setup import Setup
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

Size = tuple[float, float]  # width and length


def measured(specimen: Specimen) -> Points:
    """The DC points at the nominal temperature that screening kept, within the voltages that the card is for."""
    points, limits = specimen.points.sound(), specimen.vocabulary.constants
    kept = DC.among(points) & (np.abs(points.temperature - specimen.instance.tnom) <= NOMINAL_WITHIN)
    for name, key in (("vgs", "vgs_high"), ("vds", "vds_high"), ("vsb", "vsb_max")):
        kept &= ~(points[name] > float(limits.get(key, np.nan)) + 1e-3)
    return points.take(kept)


def setup(specimen: Specimen, sizes: Sequence[Size], vgs: Floats, vds: Floats, vsb: Floats) -> Setup:
    """The set-up with each bias at each size. The voltages are those of the n-type."""
    bias = specimen.instance.polarity * np.column_stack([vds, vgs, np.zeros(len(vgs)), -vsb])
    level, (width, length) = np.tile(bias, (len(sizes), 1)), np.repeat(sizes, len(bias), axis=0).T
    return Setup(
        level, np.zeros(level.shape, bool), np.full(len(level), specimen.instance.tnom), {"w": width, "l": length}
    )


def currents(
    specimen: Specimen, state: FitState, sizes: Sequence[Size], vgs: Floats, vds: Floats, vsb: Floats
) -> Floats:
    """The card's drain current: [size, bias]."""
    solution = state.engine.prepare(setup(specimen, sizes, vgs, vds, vsb))(specimen.model.complete(state.values))
    return specimen.instance.polarity * solution.response.i[:, 0].reshape(len(sizes), -1)


def between(values: Floats, count: int) -> list[float]:
    """Sizes from the least of the values to the largest, in equal ratios."""
    return np.geomspace(values.min(), values.max(), count if np.ptp(values) else 1).tolist()
