"""A diode's shunt, if its reverse current follows Ohm's law."""

import numpy as np

from extract.data.blocks import Block
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

MIN_POINTS = 5  # Fewer readings cannot show that a line is straight.
MIN_SPAN = 2.0  # Nor can a sweep whose highest reverse voltage is less than this times its lowest.
STRAIGHT = 0.05  # the rms part of the current that a constant and a conductance may leave


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates the shunt conductance, if the reverse current lies on a straight line.

    Generation also rises with voltage, but on a bend and steeply with temperature. A resistor must not mimic it.
    """
    points = max((block.points for block in blocks), key=len)
    v, density = -points["vak"], -points["ia"] / points.geometry.get("area", 1.0)
    if len(v) < MIN_POINTS or v.max() < MIN_SPAN * v.min():
        return {}
    parts = np.column_stack([np.ones(len(v)), v]) / density[:, None]
    saturation, conductance = line = np.linalg.lstsq(parts, np.ones(len(v)))[0]
    ohmic = np.std(parts @ line) < STRAIGHT and conductance * v.min() > abs(saturation)
    return {"gp": conductance} if ohmic else {}
