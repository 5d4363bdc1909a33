"""A FET's `gm` and `gds`, as slopes between a point's neighbours. Model and measurement are treated alike.

In saturation the slope between neighbours can be mostly noise, so `gds_chord` runs from a point to its curve's end.
"""

import numpy as np

from extract.base.arrays import Floats
from extract.data.blocks import Block
from extract.data.kinds import DC
from extract.fitting.quantities import Quantity, linear

# For each slope, the voltage that moves and the one that must stand still.
_ALONG = {"gm": ("vgs", "vds"), "gds": ("vds", "vgs"), "gds_chord": ("vds", "vgs")}
GM_FLOOR = 0.1  # An error in gm is relative to at least this part of the curve's peak.
GDS_FLOOR = 0.03  # 1/V. An error in gds is relative to at least this times the current.
LEAST_STEP = 1e-4  # V. A smaller step gives no slope.
MOST_DRIFT = 0.3  # Nor does one in which the other voltage moves by more than this part of it.
# The part of each slope's noise that counts. Models miss a slope by more than a current, so its noise matters less.
_NOISE_COUNTS = {"gm": 0.3, "gds": 1.0, "gds_chord": 0.1}


def offer(name: str, block: Block) -> Quantity | None:
    """The slope of that name, or None if the name is another or the block is not of a FET's DC points."""
    points = block.points
    if name not in _ALONG or not DC.among(points).all() or not {"d", "g", "s"} <= set(points.pins):
        return None
    index, joined = np.arange(len(points)), np.diff(points.curve) == 0
    before, after = index - np.append(False, joined), index + np.append(joined, False)
    if name == "gds_chord":
        ends = [np.full(len(curve), curve[points["vds"][curve].argmax()]) for curve in points.curves()]
        before, after = index, np.concatenate(ends)
    step, drift = (points[voltage][after] - points[voltage][before] for voltage in _ALONG[name])
    step = np.where((np.abs(step) > LEAST_STEP) & (np.abs(drift) < MOST_DRIFT * np.abs(step)), step, np.nan)
    drain = points.pins.index("d")

    def slope(current: Floats) -> Floats:
        return points.polarity * (current[..., after] - current[..., before]) / step

    measured = slope(np.where(points.read[:, drain] & ~points.forces_current[:, drain], points.i[:, drain], np.nan))
    floor = GDS_FLOOR * np.abs(points["id"])
    if name == "gm":
        for curve in points.curves():
            floor[curve] = GM_FLOOR * np.fmax.reduce(np.abs(measured[curve]))
    noise = np.nan_to_num(np.sqrt(2) * points.noise[:, drain] / np.abs(step))
    return linear(
        measured, lambda response: slope(response.i[..., drain]), noise=_NOISE_COUNTS[name] * noise, floor=floor
    )
