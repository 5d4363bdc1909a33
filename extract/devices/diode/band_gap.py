"""A band gap for a diode that cannot be of silicon, and was measured at one temperature only."""

import numpy as np

from extract.base.findings import Caveat
from extract.devices.common.noise_floor import above_noise
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen

TURNED_ON = 0.01  # of the highest current. The series resistance takes little voltage there.
BELOW_THE_GAP = 0.4  # V. This gives the 1.5 to 2 mV/K by which the forward voltage of most junctions falls.
_FORWARD = f"vak > 0 and {above_noise('ia')}"


def assume(specimen: Specimen) -> Adjustment:
    """Holds EG above the voltage at which the diode turns on, if its default lies below that.

    No junction turns on above its band gap. With silicon's, the card of an LED would conduct less as it warms.
    """
    points, gap = specimen.where(_FORWARD), specimen.model.by_name.get("eg")
    if gap is None or gap.fixed or not len(points) or len(specimen.where(f"{_FORWARD} and not nominal")):
        return Adjustment()
    turn_on = float(np.min(points["vak"][points["ia"] >= TURNED_ON * points["ia"].max()]))
    if turn_on <= gap.default:
        return Adjustment()
    assumed = round(turn_on + BELOW_THE_GAP, 1)
    text = (
        f"the diode turns on at {turn_on:.2g} V, above silicon's band gap, so EG = {assumed:g} eV is assumed. "
        "Measure at another temperature, or give the material's with --fix eg=..."
    )
    return Adjustment(held={"eg": assumed}, findings=[Caveat("band-gap-assumed", text)])
