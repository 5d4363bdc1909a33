"""EKV's first estimates: the specific current, and the pinch-off voltage read off at a fixed part of it."""

from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Caveat
from extract.base.units import thermal_voltage
from extract.data.blocks import Block
from extract.data.kinds import DC
from extract.data.points import Points
from extract.workflow.hooks import Estimated
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

AT_PINCH_OFF = 0.608  # the saturation current over the specific current, where Vp = Vs
USUAL_SLOPE = 1.3  # the slope factor, where no curve reaches weak inversion
USUAL_PHI = 0.8  # in volts, where there are too few body biases to find it
SERIES_SHARE = 0.2  # of the least resistance, at each end
_SAME = 0.04  # V


@dataclass(frozen=True)
class GateSweep:
    """Drain current against rising gate voltage, whichever way the points were swept."""

    vgs: Floats
    current: Floats
    vds: float
    vsb: float

    def slope_factor(self, vt: float) -> float:
        """The slope factor n of weak inversion; infinite if the curve does not reach that far."""
        steepest = np.max(np.diff(np.log(self.current)) / np.diff(self.vgs)) * vt
        return max(1 / steepest, 1.02) if steepest > 0.3 else np.inf

    def gain(self, slope: float) -> float:
        """KP W / L. The laws of the linear region and of saturation each give a lower bound."""
        step = np.diff(self.vgs)
        saturated = 2 * slope * np.max(np.diff(np.sqrt(self.current)) / step) ** 2
        return max(np.max(np.diff(self.current) / step) / self.vds, saturated)

    def gate_voltage_at(self, current: float) -> float:
        if self.current[0] <= current:
            return float(np.interp(np.log(current), np.log(np.maximum.accumulate(self.current)), self.vgs))
        root = np.sqrt(self.current[:2])
        return float(self.vgs[0] - root[0] * np.diff(self.vgs)[0] / max(root[1] - root[0], 0.1 * root[0]))


def transfer_curves(points: Points) -> list[GateSweep]:
    vgs, vds, vsb, current = (points[name] for name in ("vgs", "vds", "vsb", "id"))
    groups = np.unique(np.round(np.column_stack([vds, vsb]) / _SAME + 0.1), axis=0, return_inverse=True)[1].ravel()
    curves = []
    for group in range(groups.max() + 1):
        own = np.flatnonzero((groups == group) & (current > 0))
        own = own[np.unique(np.round(vgs[own] / 0.01), return_index=True)[1]]
        if len(own) > 1 and current[own[-1]] > current[own[0]]:
            curves.append(GateSweep(vgs[own], current[own], float(vds[own].mean()), float(vsb[own].mean())))
    most = max((len(curve.vgs) for curve in curves), default=0)
    return [curve for curve in curves if len(curve.vgs) > most / 4]


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> Estimated:
    text = (
        "without gate C-V data COX is a default: the card's currents hold, but its capacitances are not this "
        "device's. Give a known value with --fix cox=..."
    )
    return Estimated(_channel(specimen, blocks), [] if "cox" in state.values else [Caveat("no-cv-data", text)])


def _channel(specimen: Specimen, blocks: list[Block]) -> dict[str, float]:
    points = max((block.points for block in blocks), key=len)
    size = {key: np.median(points.geometry[key]) for key in "wl"}
    if not (curves := transfer_curves(points)):
        return {}
    vt = thermal_voltage(specimen.instance.tnom)
    unbiased = [curve for curve in curves if abs(curve.vsb) < min(abs(c.vsb) for c in curves) + _SAME]
    slope = min(curve.slope_factor(vt) for curve in unbiased)
    slope = slope if np.isfinite(slope) else USUAL_SLOPE
    gain = max(curve.gain(slope) for curve in unbiased)
    specific = 2 * slope * gain * vt**2
    saturated = [curve for curve in curves if curve.vds > 3 * vt] or curves
    vsb = np.array([curve.vsb for curve in saturated])
    threshold = np.array([curve.gate_voltage_at(AT_PINCH_OFF * specific) for curve in saturated])
    if np.ptp(vsb) > 0.1:
        vto, gamma, phi = _body_effect(vsb, threshold)
    else:
        vto, gamma, phi = float(np.median(threshold)), 2 * (slope - 1) * np.sqrt(USUAL_PHI), USUAL_PHI
    found = {"vto": specimen.instance.polarity * vto, "gamma": gamma, "phi": phi, "kp": gain * size["l"] / size["w"]}
    return found | {"rsw": SERIES_SHARE * _least_resistance(specimen)}


def _least_resistance(specimen: Specimen) -> float:
    """The least product of resistance and width, over all sizes."""
    on = DC.only(specimen.where("vds > 0.02 and id > 0"))
    return float(np.min(on["vds"] / on["id"] * on["w"]))


def _body_effect(vsb: Floats, threshold: Floats) -> tuple[float, float, float]:
    """Fits VTO, GAMMA and PHI to the thresholds.

    Vgs = VTO + GAMMA (sqrt(PHI + Vsb) - sqrt(PHI)) is linear in all but PHI, which needs three body biases.
    """
    fits = []
    for phi in np.arange(0.5, 1.25, 0.05) if len(np.unique(np.round(vsb / _SAME))) > 2 else [USUAL_PHI]:
        rise = np.sqrt(np.maximum(phi + vsb, 0)) - np.sqrt(phi)
        gamma, vto = np.polyfit(rise, threshold, 1)
        fits.append((np.sum((vto + gamma * rise - threshold) ** 2), vto, max(gamma, 0.02), phi))
    return min(fits)[1:]
