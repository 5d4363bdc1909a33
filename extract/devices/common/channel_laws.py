"""What every field-effect transistor does, whatever its gate is made of."""

from collections.abc import Iterator, Sequence

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.base.units import engineering
from extract.data.blocks import TwoPortBlock
from extract.data.points import Points
from extract.workflow.plausibility.curves import LARGE, LEAST_SIGNAL, falls, large, mostly, peak, sign_where_conducting
from extract.workflow.plausibility.physics import WIRING, Cause, Oddity, Path

CHANNEL = Path("id", "vds")
MOST_GATE_VOLTAGE = 200.0  # Transistors on a thick oxide are driven to 100 V.
MOST_WORKING_VOLTAGE = 400.0  # A higher drain voltage is applied only to a channel that is off.
MOST_PER_WIDTH = 1e4  # A/m. The best channels carry a third of this.
DRIVEN = 0.02  # V along the channel
OPEN_CHANNEL = 5e-3  # S
SIZE_ADVICE = "the size or the number of devices is wrong"


def oddities(p: Points, *controls: str) -> Iterator[Oddity]:
    """Yields what is odd about a measurement. `controls` are the voltages beside Vgs that raise the current."""
    vgs, vds, current = p["vgs"], p["vds"], p["id"]
    if peak(vgs) > MOST_GATE_VOLTAGE:
        yield Oddity(f"the gate is up to {peak(vgs):.0f} V from the source", (Cause.UNITS,), hopeless=True)
    driven = (np.abs(vds) > DRIVEN) & ~p["forced_ig"] & ~p["forced_id"]
    for pin in (pin for pin in p.pins if pin not in "ds"):
        own = p[f"i{pin}"][driven]
        if peak(own) > 10 * max(peak(current[driven]), LEAST_SIGNAL) and np.isfinite(current).any():
            text = f"i{pin} reaches {engineering(peak(own), 'A', 2)}, and is far larger than id"
            yield Oddity(text, (*WIRING, Cause.UNITS), rare=True)
    forced = p["forced_id"] & ~p["forced_ig"] & (current > 0.05)
    if falls(vds, forced, 2, -vgs, current):
        yield Oddity("at one drain current, Vds rises as the channel is turned on", (Cause.QUANTITIES,))
    conducting = driven & large(current)
    if mostly(current * vds < 0, conducting, 0.4):
        yield Oddity("the drain current flows against its voltage", _against(p, conducting))
    if (current[driven & (vds > 0)] > 10 * LEAST_SIGNAL).any():
        yield from _odd_shapes(p, driven & (vds > 0), [p[name] for name in controls])
    if mostly(vds > MOST_WORKING_VOLTAGE, conducting & (current > 1e-5), 0.5) and np.ptp(vgs[conducting]) > 0.2:
        yield Oddity(f"the channel conducts at up to {peak(vds):.0f} V", (Cause.UNITS,), hopeless=True)
    if "w" in p.geometry and (density := peak(current) / width_of(p)) > MOST_PER_WIDTH:
        text = f"the channel carries {density / 1e3:.0f} mA for each um of its width"
        yield Oddity(text, (Cause.UNITS, Cause.QUANTITIES), SIZE_ADVICE)


def _odd_shapes(p: Points, forward: Mask, controls: Sequence[Floats]) -> Iterator[Oddity]:
    """The current rises with every voltage. It has its threshold in Vgs and saturates with Vds, not the other way."""
    vgs, vds, current = p["vgs"], p["vds"], p["id"]
    if falls(current, forward, 2, vgs, vds, *controls):
        yield Oddity("the drain current falls as the channel is turned on", (Cause.SIGN, *WIRING))
    if falls(current / vds, forward, 3, vgs, -vds, *controls):
        yield Oddity("the drain current has a threshold in Vds, and does not saturate", WIRING, rare=True)
    at_zero = current[forward & (np.abs(vgs) < DRIVEN)]
    normally_off = len(at_zero) > 0 and peak(at_zero) < LARGE * peak(current)
    if normally_off and falls(current / vgs, forward & (vgs > DRIVEN) & (vds > vgs), 1.3, vgs, -vds, *controls):
        yield Oddity("the drain current has no threshold in Vgs, and saturates with it", WIRING, rare=True)


def _against(p: Points, conducting: Mask) -> tuple[Cause, ...]:
    """A current that flows the wrong way has the wrong sign, unless it is also largest where Vds is least."""
    size, vds = np.abs(p["id"][conducting]), np.abs(p["vds"][conducting])
    backwards = np.ptp(vds) > DRIVEN and np.mean(size[vds <= np.median(vds)]) > np.mean(size[vds >= np.median(vds)])
    return WIRING if backwards else (Cause.SIGN, *WIRING)


def width_of(p: Points) -> float:
    """Of all the copies that the points are of."""
    copies = p.geometry["m"][0] if "m" in p.geometry else 1.0
    return float(p.geometry["w"][0] * np.nan_to_num(copies, nan=1.0))


def works(p: Points) -> bool:
    """Whether the channel carries a current in the forward direction, and it is the largest of the currents."""
    forward = (p["vds"] > DRIVEN) & large(p["id"])
    return mostly(p["id"] > 0, forward) and peak(p["id"][forward]) > 0.3 * peak(p.i)


def mirrored(block: TwoPortBlock) -> str:
    """An open channel conducts at the output, and a gate conducts far less unless it is driven forward."""
    at_input, at_output = block.y[:, 0].diagonal(axis1=1, axis2=2).real.T
    cold = (np.abs(block.points["vds"]) < DRIVEN) & (block.points["vgs"] <= 0.1)
    if np.any(cold & (at_input > OPEN_CHANNEL) & (at_input > 10 * np.abs(at_output))):
        return "the input conducts as a channel does, and the output as little as a gate"
    return ""


def polarity(p: Points) -> int:
    """The sign of the drain voltage. That of the gate's effect would hide a mistake in the gate's sign."""
    return sign_where_conducting(p.take(~p["forced_ig"]), CHANNEL)
