"""BSIM4's oxide thickness and overlap capacitance, from gate C-V."""

from extract.base.units import OXIDE_PERMITTIVITY
from extract.data.blocks import Block
from extract.devices.mos import gate_oxide
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

CENTROID = 3e-10  # m: the inversion charge lies this much oxide below the surface, which BSIM4 adds by itself


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    found = gate_oxide.estimate(specimen, blocks, state)
    if "cox" in found:
        found["toxe"] = OXIDE_PERMITTIVITY / found["cox"] - CENTROID
    return found
