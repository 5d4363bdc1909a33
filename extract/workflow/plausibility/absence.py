"""Measurements of something that is no such device at all: an open, or a resistor."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.units import engineering
from extract.data.kinds import DC
from extract.data.points import Points
from extract.workflow.plausibility.curves import LEAST_SIGNAL, mostly, peak
from extract.workflow.plausibility.physics import Path, Physics
from extract.workflow.plausibility.suspicion import Suspicion

OPEN = "open-circuit"
RESISTOR = "resistor"
FEWEST = 6  # points
SCATTER = 5.0  # Noise stays within this many times its typical step from one reading to the next.
OHMIC = 0.1  # how far a resistor's conductance may stray, with heating and offsets
INSULATOR = 1e9  # ohms. A higher resistance is that of the cables.
FULLY_ON = 0.02  # of the highest current in any measurement
SHUNTED = 10  # times the main current
DRIVEN = 0.02  # V across the main path


def absent(points: Points, parts: Mapping[int, Points], physics: Physics) -> Iterator[Suspicion]:
    """Yields the DC measurements that show no device, where one would have to conduct.

    In reverse, a sound device shows only noise or ohmic leakage too. So a measurement counts if it was biased on, or
    if nothing else was measured.
    """
    dc = {source: part for source, part in parts.items() if DC.among(part).all() and len(part) >= FEWEST}
    found = {
        source: one for source, part in dc.items() if (one := as_a_resistor(part, physics) or _open(part, physics))
    }
    if found and len(found) == len(np.unique(points.source[points.status == 0])):
        yield from (replace(one, hopeless=True) for one in found.values())
        return
    if found:
        on = max(_fully_on(points.take(~np.isin(points.source, list(found))), physics), physics.turn_on)
        for source, one in found.items():
            if np.any((dc[source][physics.control] >= on) & (dc[source][physics.paths[0].voltage] > DRIVEN)):
                yield one


def _fully_on(others: Points, physics: Physics) -> float:
    """The lowest control voltage at which the other measurements carry a good part of their highest current."""
    main = physics.paths[0]
    driven = (others[main.voltage] > DRIVEN) & (others.status == 0)
    strong = driven & (others[main.current] > max(FULLY_ON * peak(others[main.current][driven]), LEAST_SIGNAL))
    return float(np.fmin.reduce(others[physics.control][strong], initial=np.inf)) if strong.any() else -np.inf


def as_a_resistor(part: Points, physics: Physics) -> Suspicion | None:
    """What shows the measurement to be of a resistor, if anything does."""
    # A sound gate leaks ohmically too, so the controlling pin counts only if it takes far more than the main path.
    at_control, main = Path(f"i{physics.control[1]}", physics.control), physics.paths[0]
    shunted = peak(part[at_control.current]) > SHUNTED * max(peak(part[main.current]), LEAST_SIGNAL)
    for path in (*physics.paths, at_control) if shunted else physics.paths:
        voltage, current = part[path.voltage], part[path.current]
        driven = np.isfinite(current) & (np.abs(voltage) > max(0.1 * peak(voltage), 1e-3))
        control = part[physics.control][driven]
        if len(control) < FEWEST or not np.ptp(control) > physics.swing:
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
    trend = terms @ np.linalg.lstsq(terms, current)[0]
    rest, faint = current - trend, peak(current) < LEAST_SIGNAL + peak(terms) / INSULATOR
    if faint and peak(rest) <= OHMIC * peak(current):
        return True
    scatters = np.sort(np.abs(rest))[-2] < SCATTER * scatter and _turns_often(rest)
    return bool(scatters and (faint or peak(trend) < 2 * SCATTER * scatter))


def _turns_often(values: Floats) -> bool:
    """Whether the values turn as often as noise does.

    Noise changes its direction at two readings in three, and a curve hardly ever.
    """
    directions = np.sign(np.diff(values))
    directions = directions[directions != 0]
    return bool(np.count_nonzero(np.diff(directions)) >= max(0.35 * len(directions), 3))
