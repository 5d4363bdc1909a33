"""What every FET with a Schottky gate does. A lab's mistakes show against this."""

import math
from collections.abc import Iterator

import numpy as np

from extract.base.units import engineering
from extract.data.points import Points
from extract.devices.common import channel_laws
from extract.workflow.plausibility.curves import FORWARD, conducts_as_a_junction, large, mostly, peak
from extract.workflow.plausibility.physics import Cause, Oddity, Path, Physics

GATE = Path("ig", "vgs", above=FORWARD)
MOST_GATE_CURRENT = 2.0  # A
FORWARD_GATE_CURRENT = 1e-5  # A. Less may be the offset of a range that was chosen for the drain.
RESOLVED = 1e-6  # A source of many amperes does not resolve this part of its current.


def oddities(p: Points) -> Iterator[Oddity]:
    """Yields what is odd about a measurement, the most telling first."""
    if peak(p["ig"]) > MOST_GATE_CURRENT:
        yield Oddity(f"the gate current reaches {engineering(peak(p['ig']), 'A', 2)}", (Cause.UNITS, Cause.QUANTITIES))
    yield from channel_laws.oddities(p)
    cold = large(p["ig"]) & (np.abs(p["ig"]) > FORWARD_GATE_CURRENT) & (np.abs(p["vds"]) < 0.5 * np.abs(p["vgs"]))
    if mostly(p["ig"] * p["vgs"] < 0, cold):
        yield Oddity("the gate current flows against its voltage", (Cause.SIGN, Cause.COLUMNS))
    if mostly(p["vds"] > 2 * p["vgs"], p["forced_ig"] & large(p["ig"]) & (p["ig"] > 0) & (p["id"] <= 0)):
        yield Oddity("the drain's voltage is above the gate's, though the gate drives it", (Cause.COLUMNS,))


def works(p: Points) -> bool:
    """Whether the channel conducts, or in a cold FET the gate."""
    return channel_laws.works(p) or (conducts_as_a_junction(p, GATE) and not (p["vds"] > p["vgs"]).all())


def looks_small(p: Points) -> str:
    """The sign of a small device in a sweep that reaches amperes, as a clause; or an empty text."""
    current = np.abs(p["id"])
    fine = np.count_nonzero((current > 0) & (current < RESOLVED * peak(current))) > 2
    return ", though the same sweep resolves a millionth of that" if fine else ""


PHYSICS = Physics(
    noun="a FET",
    paths=(channel_laws.CHANNEL, GATE),
    control="vgs",
    turn_on=-math.inf,
    polarity=channel_laws.polarity,
    oddities=oddities,
    works=works,
    mirrored=channel_laws.mirrored,
    exponential=GATE,
    looks_small=looks_small,
)
