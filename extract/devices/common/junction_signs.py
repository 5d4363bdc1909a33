"""Signs that a junction's currents are not in amperes."""

import numpy as np

from extract.base.arrays import Floats
from extract.base.units import ORDINARY_AMPERES
from extract.data.points import Points
from extract.workflow.plausibility.amperes import REAL_AREA
from extract.workflow.plausibility.curves import climbs, peak
from extract.workflow.plausibility.physics import Path

# In A/m2. A small junction sheds its heat sideways, and so stands far more than one that carries amperes.
SURGE_DENSITY = 3e7
HIGHEST_DENSITY = 1e12
DENSITY_ADVICE = "the size or the number of devices is wrong"
DRIFT = 0.08  # A junction's current moves by this much with one kelvin.
NEARLY_IDEAL = 1.25  # the highest ideality of a current that is not mainly recombination
MICROAMPERES = 2e-5  # A
ABOVE_SCHOTTKY = 0.2  # V. A Schottky rectifier carries microamperes below this.
SILICON = 1.15  # V at the top of the curve. A power diode of SiC is ideal too, but needs more.


def too_dense(points: Points, current: Floats, highest: float = HIGHEST_DENSITY) -> str:
    """The current density in words, if the junction's size is known and no junction of that size stands it."""
    size = {name: values[0] for name, values in points.geometry.items() if np.isfinite(values[0])}
    stripes = size.get("w", np.nan) * size.get("l", np.nan) * size.get("nf", 1) * size.get("m", 1)
    area = size.get("area", stripes)
    if 0 < area < REAL_AREA and peak(current) > max(SURGE_DENSITY * area, min(ORDINARY_AMPERES, highest * area)):
        return f"{peak(current) / area / 1e4:.2g} A/cm2"
    return ""


def looks_small(points: Points, junction: Path) -> str:
    """The sign of a small silicon junction in a curve that reaches amperes, as a clause; or an empty text.

    At microamperes, the thick base of a power device makes recombination the larger current, and a Schottky
    rectifier is still near zero volts.
    """
    for climb in climbs(points, junction):
        faint = (climb.current[:-1] < MICROAMPERES) & (climb.voltage[:-1] > ABOVE_SCHOTTKY)
        if (
            (climb.ideality[faint] < NEARLY_IDEAL).any()
            and climb.steepest < NEARLY_IDEAL
            and climb.voltage[-1] < SILICON
        ):
            return f", though {junction.current} is ideal down to microamperes as only a small junction's is"
    return ""
