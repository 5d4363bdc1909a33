"""Starting values for the Statz model's capacitances, from the small-signal circuit in saturation."""

import numpy as np

from extract.data.blocks import Block, TwoPortBlock
from extract.devices.fet.estimates.circuit import ELEMENTS, PARASITICS, closed_form, gate_first
from extract.devices.fet.models.statz import HIGHEST_VOLTAGE
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

LEAST_SHARE = 0.01  # CGD and CDS start with at least this part of CGS, so that a fit can move them.


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates CGS, CGD and CDS from the biases in the upper half of both voltages."""
    block = max(blocks, key=len)
    assert isinstance(block, TwoPortBlock)
    parasitics = np.array([state.values.get(name, 0.0) for name in PARASITICS])
    elements = closed_form(gate_first(block.y, block.ports), parasitics, block.freq)
    vgs, vds = block.points["vgs"], block.points["vds"]
    saturated = vds >= np.median(vds)
    on = saturated & (vgs >= np.median(vgs[saturated]))
    typical = dict(zip(ELEMENTS, np.median(elements[on], axis=0), strict=True))
    cgs = typical["cgs"] * np.sqrt(1 - min(np.median(vgs[on]), HIGHEST_VOLTAGE))  # PB starts at 1 V.
    return {"cgs": cgs, "cgd": max(typical["cgd"], LEAST_SHARE * cgs), "cds": max(typical["cds"], LEAST_SHARE * cgs)}
