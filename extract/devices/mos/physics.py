"""What every MOSFET does."""

import math
from collections.abc import Iterator

import numpy as np

from extract.data.points import Points
from extract.devices.common import channel_laws
from extract.workflow.plausibility.curves import large, mostly
from extract.workflow.plausibility.physics import WIRING, Cause, Oddity, Path, Physics, Usual

MOST_GAIN = 4e-3  # A/V2: mobility times the oxide's capacitance. Silicon on the thinnest oxides has a quarter of this.
LOWEST_THRESHOLD = -1.0  # V. With it the limit on the gain still holds for a depletion device.


def oddities(p: Points) -> Iterator[Oddity]:
    yield from channel_laws.oddities(p, "vbs")
    vgs, vds, current = p["vgs"], p["vds"], p["id"]
    conducting = large(current) & (vds > channel_laws.DRIVEN)
    if mostly(p["vbs"] > np.maximum(vgs, 0) + 0.5, conducting, 0.5) and not (vgs[conducting] > 0).any():
        yield Oddity("the body turns the channel on, and the gate does not", WIRING, rare=True)
    if {"w", "l"} <= p.geometry.keys():
        drive = np.maximum(vgs, 0) - LOWEST_THRESHOLD
        gain = current * p.geometry["l"] / channel_laws.width_of(p) / (drive * np.minimum(vds, drive))
        if mostly(gain > MOST_GAIN, conducting, 0.2):
            times = np.nanmax(gain[conducting]) / MOST_GAIN
            text = f"the current is {times:.1f} times what any channel of its size carries"
            yield Oddity(text, (Cause.UNITS, Cause.QUANTITIES), channel_laws.SIZE_ADVICE)


PHYSICS = Physics(
    noun="a MOSFET",
    paths=(channel_laws.CHANNEL,),
    control="vgs",
    also_on=("vbs",),
    turn_on=-math.inf,
    polarity=channel_laws.polarity,
    oddities=oddities,
    works=channel_laws.works,
    mirrored=channel_laws.mirrored,
    exponential=Path("id", "vgs"),
    usual={"kp": Usual(0, 2 * MOST_GAIN, "check the size, the number of devices and the unit of the currents")},
)
