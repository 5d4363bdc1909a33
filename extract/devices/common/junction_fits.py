"""Straight-line fits that the direct methods for junction devices share."""

from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats

LEAKAGE_IDEALITIES = np.arange(1.2, 3.55, 0.05)


@dataclass(frozen=True)
class Diode:
    saturation: float
    ideality: float
    resistance: float


def fit_diode(voltage: Floats, current: Floats, vt: float) -> Diode | None:
    """Fits a diode with series resistance, or gives None if the current hardly varies.

    V = n Vt ln(I / Is) + R I is linear in its unknowns. Outliers count less in each round.
    """
    if len(current) < 4 or current.max() < 3 * current.min():
        return None
    design = np.column_stack([np.ones(len(current)), np.log(current), current / current.max()])
    weight = np.ones(len(current))
    for _ in range(4):
        solution = np.linalg.lstsq(design * weight[:, None], voltage * weight)[0]
        miss = np.abs(design @ solution - voltage)
        weight = 1 / np.hypot(1, miss / (2 * np.median(miss) + 1e-6))
    offset, slope, drop = solution
    ideality = float(np.clip(slope / vt, 0.9, 3))
    resistance = max(drop, 0.0) / current.max()
    if abs(ideality - slope / vt) > 1e-9 or drop < 0:
        offset = np.median(voltage - ideality * vt * np.log(current) - resistance * current)
    return Diode(float(np.exp(-offset / (ideality * vt))), ideality, resistance)


def split_base_current(diode: Diode, main: Floats, base: Floats) -> tuple[float, float, float]:
    """Beta, and the saturation current and ideality of the leakage, from base = main / beta + leakage."""
    exponent = diode.ideality * np.log(main / diode.saturation)
    best = (np.inf, float(np.max(main / base)), 0.0, 2.0)
    for ideality in LEAKAGE_IDEALITIES * diode.ideality:
        design = np.column_stack([main, np.exp(exponent / ideality)]) / base[:, None]
        size = design.max(axis=0)
        # Each part keeps at least a hundredth of the current somewhere, so that a fit can still move it.
        shares = np.maximum(np.linalg.lstsq(design / size, np.ones(len(base)))[0], 0.01) / size
        miss = float(np.sum(np.log(design @ shares) ** 2))
        best = min(best, (miss, 1 / shares[0], shares[1], ideality))
    return best[1:]
