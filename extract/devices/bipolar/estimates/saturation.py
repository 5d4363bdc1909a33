"""A bipolar transistor's base-collector currents, from its base current in saturation."""

import numpy as np

from extract.base.units import thermal_voltage
from extract.data.blocks import Block
from extract.devices.bipolar.physics import ON
from extract.devices.common.noise_floor import above_noise
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

IDEAL_SHARE = 0.3  # of the most that the readings allow
LEAKAGE_SHARE = 0.5
LEAKAGE_IDEALITY = 2


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates the saturation currents that flow once the collector junction conducts.

    Each starts at a part of the most that the readings allow: a current too small to show would never be found.
    """
    points = specimen.where(f"vbc > {ON} and {above_noise('ib')}", blocks[0].points)
    if not len(points):
        return {}
    exponent = points["vbc"] / thermal_voltage(specimen.instance.tnom)
    values = specimen.model.complete(state.values)

    def most(ideality: float) -> float:
        return float(np.min(points["ib"] * np.exp(-exponent / ideality)))

    ideal, leakage = IDEAL_SHARE * most(values.get("nci", 1.0)), LEAKAGE_SHARE * most(LEAKAGE_IDEALITY)
    return {"ibeip": ideal, "isp": ideal, "ibenp": leakage, "isc": leakage}
