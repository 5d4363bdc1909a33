"""Straight-line fits that the direct methods for junction devices share."""

from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats

LEAKAGE_IDEALITIES = np.arange(1.2, 3.55, 0.05)  # those that are tried, over the main current's ideality
IDEALITIES = (0.9, 3)  # the range that the main current's is kept in
FEWEST = 4  # points for a fit
LEAST_SPAN = 3  # The highest current must be this many times the lowest.
ROUNDS = 4  # of reweighting
LEAST_MISS = 1e-6  # V. It keeps the weights finite on exact data.
LEAST_SHARE = 0.01  # Each part of the base current keeps this share somewhere, so that a fit can still move it.


@dataclass(frozen=True)
class Diode:
    saturation: float
    ideality: float
    resistance: float


def fit_diode(voltage: Floats, current: Floats, vt: float) -> Diode | None:
    """Fits a diode with series resistance, or gives None if the current hardly varies.

    V = n Vt ln(I / Is) + R I is linear in its unknowns. Outliers count less in each round.
    """
    if len(current) < FEWEST or current.max() < LEAST_SPAN * current.min():
        return None
    design = np.column_stack([np.ones(len(current)), np.log(current), current / current.max()])
    weight = np.ones(len(current))
    for _ in range(ROUNDS):
        solution = np.linalg.lstsq(design * weight[:, None], voltage * weight)[0]
        miss = np.abs(design @ solution - voltage)
        weight = 1 / np.hypot(1, miss / (2 * np.median(miss) + LEAST_MISS))
    offset, slope, drop = solution
    ideality = float(np.clip(slope / vt, *IDEALITIES))
    resistance = max(drop, 0.0) / current.max()
    if abs(ideality - slope / vt) > 1e-9 or drop < 0:  # A value was clipped, so the offset no longer suits it.
        offset = np.median(voltage - ideality * vt * np.log(current) - resistance * current)
    return Diode(float(np.exp(-offset / (ideality * vt))), ideality, resistance)


def split_base_current(diode: Diode, main: Floats, base: Floats) -> tuple[float, float, float]:
    """Beta, and the saturation current and ideality of the leakage, from base = main / beta + leakage."""
    exponent = diode.ideality * np.log(main / diode.saturation)
    best = (np.inf, float(np.max(main / base)), 0.0, 2.0)
    for ideality in LEAKAGE_IDEALITIES * diode.ideality:
        design = np.column_stack([main, np.exp(exponent / ideality)]) / base[:, None]
        size = design.max(axis=0)
        shares = np.maximum(np.linalg.lstsq(design / size, np.ones(len(base)))[0], LEAST_SHARE) / size
        miss = float(np.sum(np.log(design @ shares) ** 2))
        best = min(best, (miss, 1 / shares[0], shares[1], ideality))
    return best[1:]
