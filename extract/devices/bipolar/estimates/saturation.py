"""A bipolar transistor's base-collector currents, from its base current in saturation."""

import numpy as np

from extract.base.units import thermal_voltage
from extract.data.blocks import Block
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates the saturation currents that flow once the collector junction conducts.

    Each starts at a part of the most that the readings allow: a current too small to show would never be found.
    """
    points = specimen.where("vbc > 0.2 and ib > 10 * noise_ib", blocks[0].points)
    if not len(points):
        return {}
    exponent = points["vbc"] / thermal_voltage(specimen.instance.tnom)
    values = specimen.model.complete(state.values)

    def most(ideality: float) -> float:
        return float(np.min(points["ib"] * np.exp(-exponent / ideality)))

    ideal, leakage = 0.3 * most(values.get("nci", 1.0)), 0.5 * most(2)
    return {"ibeip": ideal, "isp": ideal, "ibenp": leakage, "isc": leakage}
