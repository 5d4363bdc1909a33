"""Finds where a MOSFET's readings are noise or leakage, beyond what the step `noise` sees."""

from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.base.findings import Finding, Note
from extract.corrections.noise import MAD_TO_SIGMA
from extract.data import sizes
from extract.data.kinds import CAPACITANCE, DC
from extract.data.points import Points
from extract.devices.mos import transfer
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen

CLEAN = 0.01  # A C-V curve loses weight once its noise is this part of its median.
NOISY = 0.04  # From this part on it is left out.
QUARTILE = 0.319 * 20**0.5  # of the size of the third differences of unit noise
ABOVE_THE_VALLEY = 10  # Beside a leakage tail, a current counts from this many times the least.


def find_floors(specimen: Specimen) -> Adjustment:
    points = _with_floors(specimen.points)
    weights, findings = _capacitance_weights(points)
    tails = _leakage_tails(points)
    left_out = {
        "in the leakage tail, where Id rises as the gate turns off": tails,
        "too noisy a C-V curve": weights == 0,
    }
    return Adjustment(replace(points, weight=np.where(tails, 0, points.weight * weights)), findings, left_out=left_out)


def _with_floors(points: Points) -> Points:
    """The points with their noise raised where currents flow backwards.

    A current that flows the wrong way is noise, even where it repeats too evenly to have been taken for that.
    """
    forward = DC.among(points) & (points.status == 0) & (points["vgs"] >= 0) & (points["vsb"] >= 0)
    wrong = {
        "d": (points["id"] < 0) & (points["vdg"] > 0.02),
        "g": (points["ig"] < 0) & (points["vgd"] > 0) & (points["vds"] >= 0),
        "b": (points["ib"] > 0) & (points["vds"] >= 0),
    }
    noise = points.noise.copy()
    for pin, backwards in wrong.items():
        k, seen = points.pins.index(pin), forward & backwards
        for source in np.flatnonzero(np.bincount(points.source[seen]) >= 3):
            own = points.source == source
            noise[own, k] = np.maximum(noise[own, k], MAD_TO_SIGMA * np.median(np.abs(points.i[own & seen, k])))
    return replace(points, noise=noise)


def _capacitance_weights(points: Points) -> tuple[Floats, list[Finding]]:
    """A factor on each point's weight, since the capacitance of a small device is lost in the meter's noise."""
    weight, lost = np.ones(len(points)), []
    for source in np.unique(points.source[CAPACITANCE.among(points)]):
        own = points.source == source
        if len(readings := points.capacitance[own & np.isfinite(points.capacitance)]) < transfer.FEWEST:
            continue
        noise = np.quantile(np.abs(np.diff(readings, 3)), 0.25) / QUARTILE  # the flat parts of the curve show it
        if noise < NOISY * np.median(readings):
            weight[own] = 1 / np.hypot(1, noise / (CLEAN * np.median(readings)))
        else:
            weight[own] = 0
            lost.append(sizes.describe({key: points.geometry[key][own][0] for key in "wl"}))
    text = f"C-V curves are left out, as too noisy, at {'; '.join(dict.fromkeys(lost))}"
    return weight, [Note("noisy-cv", text)] if lost else []


def _leakage_tails(points: Points) -> Mask:
    """Where the drain current rises again as the gate turns off, and no body current was read to account for it."""
    tails, drawn = np.zeros(len(points), bool), points["read_ib"]
    for curve in transfer.transfers(points):
        valley = int(curve.id.argmin())
        least = max(curve.id[valley], curve.floor)
        if curve.switches and curve.id[0] > 2 * least and not drawn[curve.index[0]]:
            tails[curve.index] = (np.arange(len(curve.id)) <= valley) | (curve.id < ABOVE_THE_VALLEY * least)
    return tails
