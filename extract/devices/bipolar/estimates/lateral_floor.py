"""The diode that a lateral transistor's collector forms with the base below it, from the reverse base current."""

import math

import numpy as np

from extract.base.units import thermal_voltage
from extract.data.blocks import Block
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

MINOR = 0.01  # the part of the smallest base current that leakage starts with


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates the floor's diode and its resistance, where the reverse gain is low enough to show them.

    A large floor bends in its own resistance long before the transport current does. That looks like leakage.
    """
    points = specimen.where("vec > 0.3 and ie > 10 * noise_ie and ib > 10 * noise_ib", blocks[0].points)
    if not len(points) or (gain := points["ie"] / points["ib"]).min() > 0.1:
        return {}
    vt, lowest = thermal_voltage(specimen.instance.tnom), points["ib"].argmin()
    ib, exponent = points["ib"][lowest], points["vbc"][lowest] / vt
    found = {"br": gain[lowest], "nc": 2.0, "isc": MINOR * ib * math.exp(-exponent / 2)}
    resistance = vt / np.median(points["ib"])
    return found | {"rbc": 10 * resistance, "ikbc": gain[lowest] * vt / (10 * resistance)}
