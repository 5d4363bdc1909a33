"""The diode that a lateral transistor's collector forms with the base below it, from the reverse base current."""

import math

import numpy as np

from extract.base.units import thermal_voltage
from extract.data.blocks import Block
from extract.devices.bipolar.estimates.reverse import REVERSE_ACTIVE
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

MINOR = 0.01  # the part of the smallest base current that leakage starts with
MOST_GAIN = 0.1  # Only with less reverse gain than this is the base current mainly the floor's.
DROP = 10  # The floor's resistance starts with this many Vt across it at the median base current.


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates the floor's diode and its resistance, where the reverse gain is low enough to show them.

    A large floor bends in its own resistance long before the transport current does. That looks like leakage.
    """
    points = specimen.where(REVERSE_ACTIVE, blocks[0].points)
    if not len(points) or (gain := points["ie"] / points["ib"]).min() > MOST_GAIN:
        return {}
    vt, lowest = thermal_voltage(specimen.instance.tnom), points["ib"].argmin()
    ib, exponent = points["ib"][lowest], points["vbc"][lowest] / vt
    found = {"br": gain[lowest], "nc": 2.0, "isc": MINOR * ib * math.exp(-exponent / 2)}
    resistance = DROP * (vt / np.median(points["ib"]))
    return found | {"rbc": resistance, "ikbc": gain[lowest] * vt / resistance}
