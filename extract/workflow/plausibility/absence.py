"""Measurements of something that is no such device at all: an open, or a resistor."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.units import engineering
from extract.data.kinds import DC
from extract.data.points import Points
from extract.workflow.plausibility.curves import LEAST_SIGNAL, mostly, peak
from extract.workflow.plausibility.physics import Physics
from extract.workflow.plausibility.suspicion import Suspicion

OPEN = "open-circuit"
RESISTOR = "resistor"
FEWEST = 6  # points
SCATTER = 5.0  # Noise stays within this many times its typical step from one reading to the next.
OHMIC = 0.1  # how far a resistor's conductance may stray, with heating and offsets
LEAST_SWING = 0.25  # V. Over this, the control of any such device changes its conductance.
INSULATOR = 1e9  # ohms. A higher resistance is that of the cables.
FULLY_ON = 0.8  # of the highest control voltage in any measurement


def absent(points: Points, parts: Mapping[int, Points], physics: Physics) -> Iterator[Suspicion]:
    """Yields the DC measurements that show no device, where one would have to conduct.

    In reverse, a sound device shows only noise or ohmic leakage too. So a measurement counts if it was biased on, or
    if nothing else was measured.
    """
    dc = {source: part for source, part in parts.items() if DC.among(part).all() and len(part) >= FEWEST}
    found = {source: one for source, part in dc.items() if (one := _resistor(part, physics) or _open(part, physics))}
    if found and len(found) == len(np.unique(points.source[points.status == 0])):
        yield from (replace(one, hopeless=True) for one in found.values())
        return
    highest = np.fmax.reduce(DC.only(points)[physics.control], initial=-np.inf) if found else 0.0
    on = max(highest - (1 - FULLY_ON) * abs(highest), physics.turn_on)
    for source, one in found.items():
        part = dc[source]
        if np.any((part[physics.control] >= on) & (part[physics.paths[0].voltage] > 0.02)):
            yield one


def _resistor(part: Points, physics: Physics) -> Suspicion | None:
    for path in physics.paths:
        voltage, current = part[path.voltage], part[path.current]
        driven = np.isfinite(current) & (np.abs(voltage) > max(0.1 * peak(voltage), 1e-3))
        control = part[physics.control][driven]
        if len(control) < FEWEST or not np.ptp(control) > LEAST_SWING:
            continue
        conductance = current / voltage
        usual = float(np.median(conductance[driven]))
        if abs(usual) * INSULATOR > 1 and mostly(np.abs(conductance / usual - 1) < OHMIC, driven, 0.95):
            ohms = engineering(abs(1 / usual), "ohm", 3)
            odd = f"{path.current} is proportional to {path.voltage}, as in a resistor of {ohms}"
            cause = f"that is not {physics.noun}, so check the probes' pads and look for a short"
            return Suspicion(RESISTOR, (int(part.source[0]),), odd, cause)
    return None


def _open(part: Points, physics: Physics) -> Suspicion | None:
    main = part[physics.paths[0].current]
    if np.count_nonzero(np.isfinite(main)) < FEWEST or part.forces_current.any():
        return None
    known = np.isfinite(part.i).all(axis=0) | (np.isfinite(part.i).sum(axis=0) >= FEWEST)
    if not all(_is_noise(current, part.v) for current in part.i.T[known]):
        return None
    odd = f"no current flows: the readings are noise or leakage of up to {engineering(peak(main), 'A', 2)}"
    cause = "the circuit is open, so check that the probes touch, and that the bias turns the device on"
    return Suspicion(OPEN, (int(part.source[0]),), odd, cause)


def _is_noise(current: Floats, voltages: Floats) -> bool:
    """Whether the readings only scatter, once a small offset and the leakage of the cables are taken off."""
    known = np.isfinite(current) & np.isfinite(voltages).all(axis=1)
    current, terms = current[known], np.column_stack([np.ones(len(current)), voltages])[known]
    if len(current) < FEWEST or not current.any():
        return not current.any()
    steps = np.abs(np.diff(current))
    scatter = float(np.median(steps[steps > 0])) if steps.any() else 0.0  # A meter's last digit may stand still.
    if peak(current) > LEAST_SIGNAL + peak(terms.ravel()) / INSULATOR:
        return bool(np.sort(np.abs(current))[-2] < SCATTER * scatter and _turns_often(current))
    rest = current - terms @ np.linalg.lstsq(terms, current)[0]
    smooth = peak(rest) <= OHMIC * peak(current)
    return smooth or bool(np.sort(np.abs(rest))[-2] < SCATTER * scatter and _turns_often(rest))


def _turns_often(values: Floats) -> bool:
    """Noise changes its direction at two readings in three, and a curve hardly ever."""
    directions = np.sign(np.diff(values))
    directions = directions[directions != 0]
    return bool(np.count_nonzero(np.diff(directions)) >= max(0.35 * len(directions), 3))
