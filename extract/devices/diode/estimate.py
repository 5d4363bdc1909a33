"""A diode's first estimates, from whichever of forward, breakdown and C-V data the stage has."""

import numpy as np

from extract.base.findings import Caveat
from extract.base.units import thermal_voltage
from extract.data.blocks import Block
from extract.data.kinds import CAPACITANCE
from extract.data.points import Points
from extract.devices.common.junction_fits import fit_diode
from extract.workflow.hooks import Estimated
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

SIDEWALL_SHARE = 0.2  # In the shape with the most edge, the sidewall starts at this part of the bottom.
IDEALITIES = (0.9, 10)  # the range that N starts in
RECOMBINATION_IDEALITY = 1.8  # NR starts at this many times N.
LEAST_RECOMBINATION = 0.05  # It starts with at least this part of the lowest current, so that a fit can move it.
LEAST_DROP = 0.1  # Likewise the resistance starts with at least this many Vt across it at the highest current.
SLOPE_PARTS = 8  # A slope is taken over one of this many parts of the curve, to average the noise.
LEAST_STEP = 1e-3  # V
HEADROOMS = np.geomspace(0.1, 3, 30)  # VJ is tried at these many volts above the highest voltage.
LOWEST_TOP = 0.2  # V. The highest voltage is taken to be at least this.
LEAST_LOG_SPAN = 0.1  # A breakdown current whose logarithm spans less shows no slope.
LEAST_NBV = 0.5


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> Estimated:
    """Estimates the capacitance, the breakdown or the forward currents, whichever the stage's data show."""
    points = blocks[0].points
    if CAPACITANCE.among(points).all():
        text = "without forward I-V data the card's current is a default, not this device's"
        findings = [] if "is" in state.values else [Caveat("no-forward-data", text)]
        return Estimated(_with_sidewall(specimen.points, _capacitance(points), {"cjsw": "cjo"}), findings)
    if np.median(points["vak"]) < 0:
        return Estimated(_breakdown(points))
    return Estimated(_with_sidewall(specimen.points, _forward(points), {"jsw": "is", "isrsw": "isr"}))


def _area(points: Points) -> np.ndarray:
    return points.geometry.get("area", np.ones(len(points)))


def _forward(points: Points) -> dict[str, float]:
    """Estimates the forward currents and the series resistance.

    The ideal part is where the curve is steepest. Below it lies recombination, and above it resistance.
    """
    area, vt = float(np.median(_area(points))), thermal_voltage(float(np.median(points.temperature)))
    order = np.argsort(points["vak"])
    v, current = points["vak"][order], points["ia"][order]
    reach = max(len(v) // SLOPE_PARTS, 1)
    with np.errstate(all="ignore"):
        slope = np.log(current[reach:] / current[:-reach]) / np.maximum(v[reach:] - v[:-reach], LEAST_STEP)
    start = int(np.argmax(slope)) if len(slope) else 0
    if not (diode := fit_diode(v[start:], current[start:], vt) or fit_diode(v, current, vt)):
        return {}
    n = float(np.clip(1 / (slope[start] * vt), *IDEALITIES))
    saturation = current[start] / np.expm1(v[start] / (n * vt))
    excess = max(current[0] - saturation * np.expm1(v[0] / (n * vt)), LEAST_RECOMBINATION * current[0])
    drop = v[-1] - n * vt * np.log1p(current[-1] / saturation)
    resistance = max(diode.resistance / 2, drop / 2 / current[-1], LEAST_DROP * vt / current[-1])
    nr = RECOMBINATION_IDEALITY * n
    found = {"is": saturation, "isr": excess / np.expm1(v[0] / (nr * vt)), "ikf": current[-1]}
    found = {name: value / area for name, value in found.items()}
    return found | {"n": n, "nr": nr, "rs": resistance * area, "rx": resistance / 2}


def _capacitance(points: Points) -> dict[str, float]:
    """Estimates CJO, VJ and M.

    ln C is linear in ln(1 - V / VJ), for the right VJ.
    """
    v, capacitance = points["vak"], np.fmax(points["cak"], points["ca"]) / _area(points)
    v, capacitance = v[capacitance > 0], capacitance[capacitance > 0]
    if len(np.unique(v)) < 3:
        return {"cjo": float(np.median(capacitance))} if len(v) else {}
    fits = []
    for vj in max(v.max(), LOWEST_TOP) + HEADROOMS:
        (slope, level), miss, *_ = np.polyfit(np.log(1 - v / vj), np.log(capacitance), 1, full=True)
        fits.append((float(miss.sum()), float(np.exp(level)), vj, -slope))
    return dict(zip(("cjo", "vj", "m"), min(fits)[1:], strict=True))


def _breakdown(points: Points) -> dict[str, float]:
    """Estimates BV, IBV and NBV. BV is read at the middle of the measured decades."""
    v, log_current = -points["vak"], np.log(-points["ia"])
    middle = float(np.exp(log_current.mean()))
    if np.ptp(log_current) < LEAST_LOG_SPAN:
        return {"bv": float(v.mean()), "ibv": middle}
    slope, level = np.polyfit(log_current - log_current.mean(), v, 1)
    nbv = slope / thermal_voltage(float(points.temperature[0]))
    return {"bv": level, "ibv": float(f"{middle:.1g}"), "nbv": max(nbv, LEAST_NBV)}


def _with_sidewall(points: Points, found: dict[str, float], bottoms: dict[str, str]) -> dict[str, float]:
    """The estimates, with a start for each sidewall parameter from the one that `bottoms` pairs it with."""
    edge = np.max(points.geometry.get("pj", 0) / _area(points))
    return found | {name: SIDEWALL_SHARE * found[own] / edge for name, own in bottoms.items() if edge and own in found}
