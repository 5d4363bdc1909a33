"""BSIM4's oxide thickness and overlap capacitance, from gate C-V."""

from extract.context import Context
from extract.direct import gate_oxide
from extract.fitting.blocks import Block
from extract.units import OXIDE_PERMITTIVITY

CENTROID = 3e-10  # m: the inversion charge lies this much oxide below the surface, which BSIM4 adds by itself


def estimate(context: Context, blocks: list[Block]) -> dict[str, float]:
    found = gate_oxide.estimate(context, blocks)
    if "cox" in found:
        found["toxe"] = OXIDE_PERMITTIVITY / found["cox"] - CENTROID
    return found


ESTIMATE = estimate
