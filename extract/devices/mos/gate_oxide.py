"""The oxide and overlap capacitances, from gate C-V."""

import numpy as np

from extract.data.blocks import Block
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates COX and CGSO.

    The longest device in inversion shows the oxide; below threshold, gate to drain is overlap alone.
    """
    points = blocks[0].points
    width, length = points.geometry["w"], points.geometry["l"]
    total = np.fmax(points["cg"], 2 * np.fmax(points["cgd"], points["cgs"]))
    if not (known := total > 0).any():
        return {}
    found = {"cox": float(np.max((total / (width * length))[known & (length == length[known].max())]))}
    overlap = np.fmax(points["cgd"], points["cgs"]) / width
    return found | ({"cgso": float(overlap[overlap > 0].min())} if (overlap > 0).any() else {})
