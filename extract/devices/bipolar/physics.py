"""What every bipolar transistor does. A lab's mistakes show against this."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.base.units import engineering
from extract.data.blocks import TwoPortBlock
from extract.data.points import Points
from extract.devices.common.junction_signs import DENSITY_ADVICE, DRIFT, looks_small, too_dense
from extract.workflow.plausibility.curves import FORWARD, falls, large, mostly, peak
from extract.workflow.plausibility.physics import WIRING, Cause, Oddity, Path, Physics, Usual
from extract.workflow.plausibility.ports import follows_the_other_port

MOST_EMITTER_VOLTAGE = 100.0  # V
LEAST_GAIN = 0.4  # A substrate pnp has about 1, and less at high currents.
MOST_GAIN = 5e4  # Super-beta transistors and Darlington pairs stay below this.
MOST_SATURATED_GAIN = 2e3  # Deep in saturation, even those stay below this.
MOST_BASE_CURRENT = 5.0  # A, where the collector carries less
MOST_FORWARD = 1.8  # V across a junction, even one of GaAs
ON = 0.2  # V across a junction
BARELY_ON = 0.05  # V. Germanium conducts from here.
DEEPLY_SATURATED = 0.1  # V at the collector
SATURATED = 0.25  # V at the collector
LIKE_A_VOLTAGE = 0.05  # A. A current above this may be a voltage in the wrong column.
REVERSE_EXCESS = 3  # A reverse gain of this many times the forward one shows the two ends exchanged.
ASSUMED_GAIN = 3  # It stands for a forward gain that the data do not show.


def oddities(p: Points) -> Iterator[Oddity]:
    """Yields what is odd about a measurement, the most telling first."""
    yield from _odd_sizes(p)
    yield from _odd_signs(p)
    yield from _odd_gains(p)
    yield from _odd_base_current(p)
    if density := too_dense(p, p["ic"]):
        yield Oddity(f"the current density reaches {density}", (Cause.UNITS,), DENSITY_ADVICE)


def _odd_sizes(p: Points) -> Iterator[Oddity]:
    vbe, ib, ic = p["vbe"], p["ib"], p["ic"]
    if peak(vbe) > MOST_EMITTER_VOLTAGE:
        yield Oddity(f"the base is up to {peak(vbe):.0f} V from the emitter", (Cause.UNITS,), hopeless=True)
    if peak(ib) > max(MOST_BASE_CURRENT, peak(ic)):
        yield Oddity(f"the base current reaches {engineering(peak(ib), 'A', 2)}", (Cause.UNITS, Cause.COLUMNS))
    saturated = large(ic) & (np.abs(p["vce"]) < DEEPLY_SATURATED) & (ic > LIKE_A_VOLTAGE)
    if mostly(ic > MOST_SATURATED_GAIN * np.abs(ib), saturated, 0.5):
        yield Oddity("the collector carries amperes with hardly any voltage or base current", (Cause.QUANTITIES,))


def _odd_signs(p: Points) -> Iterator[Oddity]:
    vbe, vbc, ib, ic = p["vbe"], p["vbc"], p["ib"], p["ic"]
    if mostly(ic < 0, _active(p) & large(ic)):
        yield Oddity("the collector current flows against its voltage", (Cause.SIGN, *WIRING))
    # Avalanche turns the base current round too, but not at the highest current, where the field is lowest.
    if mostly(ib < 0, (np.fmax(vbe, vbc) > ON) & large(ib) & (vbe > -ON), 1.0):
        otherwise = "the collector is beyond its open-base breakdown"
        yield Oddity("the base current flows against its forward junction", (Cause.SIGN, *WIRING), otherwise)


def _odd_gains(p: Points) -> Iterator[Oddity]:
    if (gain := _gain(p)) < LEAST_GAIN:
        otherwise = "the collector and the emitter are exchanged, or the two currents differ in their units"
        yield Oddity(f"the current gain is only {gain:.2g}", (*WIRING, Cause.UNITS), otherwise)
    if gain > MOST_GAIN:
        yield Oddity(f"the current gain is {gain:.2g}", (Cause.UNITS, *WIRING))


def _odd_base_current(p: Points) -> Iterator[Oddity]:
    vbe, vbc, ib = p["vbe"], p["vbc"], p["ib"]
    if large(ib).any() and falls(ib, ib > 0, 5, vbe, vbc):
        yield Oddity("the base current falls as its junctions are turned on further", WIRING)
    forward = np.fmax(vbe, vbc)
    off = (forward < -BARELY_ON) | ((forward < ON) & (forward < np.fmax.reduce(forward) - 2 * ON))
    if np.count_nonzero(off & large(ib) & (ib > 0.1 * peak(ib))) > 1:
        yield Oddity("a base current flows in while both junctions are off", WIRING)
    if peak(forward) > MOST_FORWARD and any(_levels_off(forward[curve], ib[curve]) for curve in p.curves()):
        yield Oddity("the base current stands still while its junction is driven a volt further", WIRING, rare=True)


def _levels_off(forward: Floats, ib: Floats) -> bool:
    """Whether the base current has nearly its last value a whole volt before the curve's top."""
    top = np.nan_to_num(forward).argmax()
    return bool(large(ib)[top] and ib[top] > 0 and np.any((forward < forward[top] - 1) & (ib > 0.8 * ib[top])))


def _active(p: Points) -> Mask:
    """Where the emitter junction is on, and the collector's is well behind. An unknown base voltage counts as on."""
    is_open = p["forced_ic"] & (p["ic"] == 0)
    return np.asarray(~(p["vbe"] <= ON) & (p["vce"] > SATURATED) & ~(p["vbc"] > 0.6 * p["vbe"]) & ~is_open)


def _gain(p: Points) -> float:
    """The usual forward current gain where the currents are large; NaN if the points do not show it."""
    ib, ic = p["ib"], p["ic"]
    shown = _active(p) & (ib > 0) & (ic > 0)
    shown &= large(np.where(shown, ib + ic, 0))
    if np.count_nonzero(shown) < 3:
        return np.nan
    # Near the open-base breakdown the base current passes through zero, and high injection lowers the gain.
    low, high = np.quantile(ic[shown] / ib[shown], [0.25, 0.6])
    return float(low if high > MOST_GAIN else high)


def _reversed(p: Points) -> Points:
    """The points with the collector and the emitter exchanged."""
    order = [p.pins.index(pin) for pin in "ebcs"]
    return replace(p, v=p.v[:, order], i=p.i[:, order], forces_current=p.forces_current[:, order])


def of_the_whole(p: Points) -> Iterator[Oddity]:
    """Yields what is odd about all of a device's measurements together."""
    forward, reverse = _gain(p), _gain(_reversed(p))
    if reverse > REVERSE_EXCESS * (ASSUMED_GAIN if np.isnan(forward) else max(forward, 1)):
        beside = "and no forward gain is seen" if np.isnan(forward) else f"and the forward gain only {forward:.2g}"
        yield Oddity(f"the reverse current gain is {reverse:.3g}, {beside}", (Cause.TERMINALS,), rare=True)


def works(p: Points) -> bool:
    """Whether it amplifies in either direction, or at least conducts at its base where it cannot amplify."""
    if np.isnan(p["ib"]).all():
        return mostly(p["ic"] > 0, _active(p) & large(p["ic"]))
    if _active(p).any():
        return _gain(p) >= LEAST_GAIN
    return mostly(p["ib"] > 0, large(p["ib"]) & (p["vbc"] > ON) & (p["vbc"] < MOST_FORWARD) & (p["vce"] < SATURATED))


def polarity(p: Points) -> int:
    """The sign at which a junction is on where currents flow.

    If both signs allow that, forward operation counts next. The base current counts least, as its sign may be wrong.
    """
    conducting = large(p["ib"]) | large(p["ic"]) | large(p["ie"])
    scores = []
    for own in (replace(p, polarity=sign).take(conducting) for sign in (1, -1)):
        forward = np.fmax(own["vbe"], own["vbc"])
        on = (forward > BARELY_ON) & (forward < MOST_FORWARD)
        the_usual_way = (own["vbe"] > BARELY_ON) & (own["vce"] > 0)
        scores.append(on.sum() + 0.3 * the_usual_way.sum() + 0.2 * (own["ib"] > 0).sum())
    return int(np.sign(scores[0] - scores[1]))


def mirrored(block: TwoPortBlock) -> str:
    """The sign that the ports are exchanged, in words, or an empty text if there is none.

    With both junctions off, the capacitance from each port to ground follows only that port's voltage.
    """
    off = block.take(np.flatnonzero(np.maximum(block.points["vbe"], block.points["vbc"]) < 2 * ON))
    return follows_the_other_port(off, 0) or follows_the_other_port(off, 1)


PHYSICS = Physics(
    noun="a bipolar transistor",
    paths=(Path("ic", "vce"), Path("ib", "vbe")),
    control="vbe",
    turn_on=0.6,
    swing=0.05,
    polarity=polarity,
    oddities=oddities,
    works=works,
    exponential=Path("ic", "vbe", above=FORWARD),
    ideal=True,
    mirrored=mirrored,
    drift=DRIFT,
    of_the_whole=of_the_whole,
    looks_small=lambda p: looks_small(p, Path("ib", "vbe", above=FORWARD)),
    usual={
        "bf": Usual(0.2, np.inf, "check that the base and the collector currents are not exchanged"),
        "is": Usual(0, 1e-3, "check the units, and that the probes stood on a transistor"),
        "nf": Usual(0.9, 2.2, "check the temperature and the unit of the voltages"),
    },
)
