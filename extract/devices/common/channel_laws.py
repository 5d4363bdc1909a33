"""What every field-effect transistor does, whatever its gate is made of. A lab's mistakes show against this."""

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
DRIVEN = 0.02  # V. A smaller voltage counts as none.
OPEN_CHANNEL = 5e-3  # S. An open channel conducts more than this, and a gate that is not driven forward far less.
CLOSED_GATE = 0.1  # V. Up to this Vgs, not even a Schottky gate conducts.
FAR_LARGER = 10  # times
LIKE_A_VOLTAGE = 0.05  # A. A forced current above this may be a voltage in the wrong column.
CONDUCTING = 1e-5  # A. A channel that is off leaks less, even near breakdown.
GATE_SWEEP = 0.2  # V. A gate voltage that moves by more is swept.
DRAIN_SHARE = 0.3  # A working drain carries at least this part of the largest current at any pin.
SIZE_ADVICE = "the size or the number of devices is wrong"


def oddities(p: Points, *controls: str) -> Iterator[Oddity]:
    """Yields what is odd about a measurement. `controls` are the voltages beside Vgs that raise the current."""
    vgs, vds, current = p["vgs"], p["vds"], p["id"]
    if peak(vgs) > MOST_GATE_VOLTAGE:
        yield Oddity(f"the gate is up to {peak(vgs):.0f} V from the source", (Cause.UNITS,), hopeless=True)
    driven = (np.abs(vds) > DRIVEN) & ~p["forced_ig"] & ~p["forced_id"]
    for pin in (pin for pin in p.pins if pin not in "ds"):
        own = p[f"i{pin}"][driven]
        if peak(own) > FAR_LARGER * max(peak(current[driven]), LEAST_SIGNAL) and np.isfinite(current).any():
            text = f"i{pin} reaches {engineering(peak(own), 'A', 2)}, and is far larger than id"
            yield Oddity(text, (*WIRING, Cause.UNITS), rare=True)
    forced = p["forced_id"] & ~p["forced_ig"] & (current > LIKE_A_VOLTAGE)
    if falls(vds, forced, 2, -vgs, current):
        yield Oddity("at one drain current, Vds rises as the channel is turned on", (Cause.QUANTITIES,))
    conducting = driven & large(current)
    if mostly(current * vds < 0, conducting, 0.4):
        yield Oddity("the drain current flows against its voltage", _against(p, conducting))
    if (current[driven & (vds > 0)] > FAR_LARGER * LEAST_SIGNAL).any():
        yield from _odd_shapes(p, driven & (vds > 0), [p[name] for name in controls])
    at_high_voltage = mostly(vds > MOST_WORKING_VOLTAGE, conducting & (current > CONDUCTING), 0.5)
    if at_high_voltage and np.ptp(vgs[conducting]) > GATE_SWEEP:
        yield Oddity(f"the channel conducts at up to {peak(vds):.0f} V", (Cause.UNITS,), hopeless=True)
    if "w" in p.geometry and (density := peak(current) / width_of(p)) > MOST_PER_WIDTH:
        text = f"the channel carries {density / 1e3:.0f} mA for each um of its width"
        yield Oddity(text, (Cause.UNITS, Cause.QUANTITIES), SIZE_ADVICE)


def _odd_shapes(p: Points, forward: Mask, controls: Sequence[Floats]) -> Iterator[Oddity]:
    """Yields what is odd about the curves' shapes.

    The current should rise with every voltage, have its threshold in Vgs, and saturate with Vds.
    """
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
    """The likely causes of a current against its voltage. A wrong sign cannot make it largest where Vds is least."""
    size, vds = np.abs(p["id"][conducting]), np.abs(p["vds"][conducting])
    backwards = np.ptp(vds) > DRIVEN and np.mean(size[vds <= np.median(vds)]) > np.mean(size[vds >= np.median(vds)])
    return WIRING if backwards else (Cause.SIGN, *WIRING)


def width_of(p: Points) -> float:
    """The width of all the parallel copies together."""
    copies = p.geometry["m"][0] if "m" in p.geometry else 1.0
    return float(p.geometry["w"][0] * np.nan_to_num(copies, nan=1.0))


def works(p: Points) -> bool:
    """Whether the channel carries a current in the forward direction, and it is the largest of the currents."""
    forward = (p["vds"] > DRIVEN) & large(p["id"])
    return mostly(p["id"] > 0, forward) and peak(p["id"][forward]) > DRAIN_SHARE * peak(p.i)


def mirrored(block: TwoPortBlock) -> str:
    """The sign that the ports are exchanged, in words, or an empty text if there is none."""
    at_input, at_output = block.y[:, 0].diagonal(axis1=1, axis2=2).real.T
    cold = (np.abs(block.points["vds"]) < DRIVEN) & (block.points["vgs"] <= CLOSED_GATE)
    if np.any(cold & (at_input > OPEN_CHANNEL) & (at_input > FAR_LARGER * np.abs(at_output))):
        return "the input conducts as a channel does, and the output as little as a gate"
    return ""


def polarity(p: Points) -> int:
    """The sign of the drain voltage where the channel conducts. The gate's could itself be a mistake."""
    return sign_where_conducting(p.take(~p["forced_ig"]), CHANNEL)
