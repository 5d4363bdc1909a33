"""S-parameters whose ports are exchanged."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats, even_sample
from extract.data import twoport
from extract.data.blocks import TwoPortBlock
from extract.data.kinds import NETWORK
from extract.data.points import Points
from extract.workflow.plausibility.physics import Physics
from extract.workflow.plausibility.suspicion import Suspicion

CLEARLY = 2.0  # A transistor that is off, and any passive network, transmits equally both ways.
LEAST_TRANSMISSION = 0.02  # Below this, noise and crosstalk may be all that is read.
WORKING = 0.1  # V across the main path
FREQUENCIES = 6  # that are looked at, in the lower half of the band
LEAST_SWING = 0.4  # V over which a capacitance is seen to move
LEAST_CHANGE = 0.03  # of a capacitance
FAR_MORE = 4.0  # The other port's capacitance moves a little too, through the series resistances.


def exchanged_ports(points: Points, physics: Physics, ports: tuple[str, ...]) -> Iterator[Suspicion]:
    """Yields the measurements that are the wrong way round. `ports` are the family's input and output.

    Files of one bias each are judged alone, and then as one sweep.
    """
    for block in NETWORK.two_ports(points):
        named = tuple(points.pins[k] for k in block.ports)
        if set(named) != set(ports):
            continue
        block = block.at_frequencies(np.argsort(block.freq)[even_sample((len(block.freq) + 1) // 2, FREQUENCIES)])
        s = block.s if named == ports else block.s[..., ::-1, ::-1]
        block = replace(block, given=s, ports=tuple(map(points.pins.index, ports)))
        sources, counts = np.unique(block.points.source, return_counts=True)
        groups = [(source,) for source in sources.tolist()]
        found = {own: odd for own in groups if (odd := _backwards(block, own, physics))}
        single = tuple(sources[counts == 1].tolist())
        if not found and len(single) > 1 and (odd := _backwards(block, single, physics)):
            found[single] = odd
        line = f'ports = ["{named[1]}", "{named[0]}"]'
        for own, odd in found.items():
            cause = "probably the ports are exchanged, here and perhaps in other S-parameters and the dummies"
            yield Suspicion("ports-exchanged", own, odd, cause, line, "check the order of the columns")


def _backwards(block: TwoPortBlock, sources: tuple[int, ...], physics: Physics) -> str:
    block = block.take(np.flatnonzero(np.isin(block.points.source, sources)))
    size = np.nan_to_num(np.abs(block.s[block.points[physics.paths[0].voltage] > WORKING])).mean(axis=1)
    if len(size):
        feedback, gain = size[np.maximum(size[:, 0, 1], size[:, 1, 0]).argmax()][[0, 1], [1, 0]]
        if feedback > max(CLEARLY * gain, LEAST_TRANSMISSION):
            return f"the device amplifies backwards: S12 is {feedback / gain:.0f} times S21"
    return physics.mirrored(block)


def follows_the_other_port(block: TwoPortBlock, swept: int) -> str:
    """Says so if a sweep at one port (0 or 1) moves the other port's capacitance, and not its own.

    The block must be of a device that is off.
    """
    voltage, still = (block.points.v[:, block.ports[k]] for k in (swept, 1 - swept))
    if len(block) < 5 or not (np.ptp(voltage) > LEAST_SWING and np.ptp(still) < 0.01):
        return ""
    capacitances = np.average(twoport.pi_capacitances(block.y, block.freq), axis=1, weights=block.freq**2)
    own, other = capacitances[np.argsort(voltage)][:, [0, 2] if swept == 0 else [2, 0]].T
    if _change(other) > FAR_MORE * np.ptp(own) and _change(other) > LEAST_CHANGE * np.abs(other).max():
        ends = ("input", "output") if swept == 0 else ("output", "input")
        return f"the voltage at the {ends[0]} moves the capacitance of the {ends[1]}, and not its own"
    return ""


def _change(values: Floats) -> float:
    """How far the values range, if they do so smoothly; 0 for noise."""
    return float(np.ptp(values)) if np.abs(np.diff(values)).sum() < 1.5 * np.ptp(values) else 0.0
