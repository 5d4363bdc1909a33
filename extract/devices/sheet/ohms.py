"""The resistance that a curve shows, or a single reading."""

import numpy as np

from extract.data.kinds import DC
from extract.data.points import Points
from extract.devices.common.noise_floor import CLEAR_OF_NOISE
from extract.workflow.merits import line

STEADY = 0.1  # Currents that span less than this part of their mean are one.
LEAST_CURRENT = 1e-9  # A. Less may be the offset of a source that is at zero, whose noise one reading cannot show.


def ohms_of(points: Points, voltage: str, current: str) -> float:
    """The slope of the voltage over the current, in which neither's offset has a part.

    Many testers force only one current. Then this is the plain ratio, which includes any offset.
    """
    sound = DC.only(points.sound())
    own = sound.take(np.isfinite(sound[voltage]) & np.isfinite(sound[current]))
    if len(own) and np.ptp(own[current]) < STEADY * abs(level := own[current].mean()):
        is_clear = abs(level) > max(CLEAR_OF_NOISE * own[f"noise_{current}"].max(), LEAST_CURRENT)
        return float(own[voltage].mean() / level) if is_clear else np.nan
    return line(sound[current], sound[voltage])[0]
