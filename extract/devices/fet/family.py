"""FETs with a Schottky gate, MESFETs and HEMTs: their polarity, and the region that a card should hold in."""

import numpy as np

from extract.base.settings import Value
from extract.checks.anatomy import Anatomy
from extract.data.points import Points
from extract.devices.common.ranges import outward
from extract.devices.fet.figures import FIGURES
from extract.devices.fet.physics import PHYSICS
from extract.workflow.family import Chosen, Family, SpiceDevice
from extract.workflow.specimen import Specimen

COLD_VDS = 0.05  # V. A FET with less than this across it is cold.
CLEARLY = 3.0  # The gate conducts in the direction in which it draws this many times more.
LEAST_GATE_CURRENT = 1e-8  # A. Less shows no direction.
ON_PART = 0.05  # The card should hold from this part of the highest drain current.
KNEE = 1.5  # No FET saturates later than at this many times the gate's drive, Vgs - Vp.
GATE_RANGE = 1e-4  # Far below this part of the highest gate current, leakage bends the diode's curve.
SATURATED_FROM = 0.4  # The threshold is read from this part of the highest Vds upward.
FOOT = 0.01  # It is read from this part of the highest current upward, which is clear of leakage.
TOPS = (0.25, 0.5, 1.0)  # It is read up to the first of these parts that gives two gate voltages.


def polarity(points: Points) -> int:
    """The way in which the gate conducts; failing that, the sign of the gate current or drain voltage that was used."""
    vgs, vds, ig = points["vgs"], points["vds"], points["ig"]
    cold = (np.abs(vds) < COLD_VDS) & ~points["forced_ig"] & np.isfinite(ig)
    reach = min(vgs[cold].max(initial=0), -vgs[cold].min(initial=0))
    sides = [np.abs(ig[cold & (sign * vgs > 0.5 * reach) & (sign * vgs < 1.01 * reach)]) for sign in (1, -1)]
    if all(map(len, sides)):
        forward, reverse = (side.max() for side in sides)
        if max(forward, reverse) > max(CLEARLY * min(forward, reverse), LEAST_GATE_CURRENT):
            return 1 if forward > reverse else -1
    good = points.status == 0
    forced, hot = ig[points["forced_ig"] & good], vds[good & (np.abs(vds) > COLD_VDS)]
    return int(np.sign(forced.sum() or hot.sum()))


def choose(specimen: Specimen) -> Chosen:
    """The gate currents of the cold FET, and all the biases of the working one."""
    hot = specimen.where(f"nominal and not forced_ig and vds > {COLD_VDS}")
    cold = specimen.where("forced_ig and ig > 0")
    chosen: dict[str, Value] = {}
    if len(cold):
        chosen |= {"ig_max": float(cold["ig"].max()), "ig_min": float(GATE_RANGE * cold["ig"].max())}
    if len(hot):
        peak = float(np.fmax.reduce(hot["id"], initial=0))
        chosen |= {"vgs": outward(hot["vgs"]), "vds": outward(hot["vds"]), "id_min": _round(ON_PART * peak)}
        drive = hot["vgs"].max() - threshold(hot)
        chosen["vds_knee"] = round(KNEE * float(drive), 2) if drive > 0 else np.inf
    return chosen, ()


def threshold(points: Points) -> float:
    """Where the root of the drain current, just above pinch-off and at a middling Vds, extrapolates to zero."""
    hot = points.take((points["vds"] > COLD_VDS) & ~points["forced_ig"] & (points["id"] > 0))
    if not len(hot):
        return np.nan
    hot = hot.take(hot["vds"] >= SATURATED_FROM * hot["vds"].max())
    for part in TOPS:
        low = hot.take((hot["id"] > FOOT * hot["id"].max()) & (hot["id"] <= part * hot["id"].max()))
        if len(low) and np.ptp(low["vgs"]) > COLD_VDS:
            slope, intercept = np.polyfit(low["vgs"], np.sqrt(low["id"]), 1)
            return float(-intercept / slope) if slope > 0 else np.nan
    return np.nan


def _round(value: float) -> float:
    """The value rounded to the nearest of 1, 2 and 5 times a power of ten."""
    steps = [float(f"{digit}e{power}") for power in range(-12, 3) for digit in (1, 2, 5)]
    return min(steps, key=lambda step: abs(np.log(step / value))) if value > 0 else 0.0


FAMILY = Family(
    pins=("d", "g", "s"),
    types=("n-channel", "p-channel"),
    main_bias="vgs",
    spot_setting="ft_freq",
    spice_devices={
        "njf": SpiceDevice("j", 3),
        "pjf": SpiceDevice("j", 3, polarity=-1),
        "nmf": SpiceDevice("z", 3),
        "pmf": SpiceDevice("z", 3, polarity=-1),
    },
    anatomy=Anatomy(output="d", control="g", common="s", supply=3.0, thresholds=(-12.0, 0.3), growth={"w": 1}),
    recipe="mesfet-statz",
    polarity=polarity,
    choose=choose,
    physics=PHYSICS,
    figures=FIGURES,
    grounded=("s",),
    ports=("g", "d"),
    aliases={"drain": "d", "gate": "g", "source": "s"},
)
