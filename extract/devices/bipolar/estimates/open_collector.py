"""The emitter resistance by the open-collector method."""

import numpy as np

from extract.base.findings import Note
from extract.base.units import engineering
from extract.data.blocks import Block
from extract.workflow.hooks import Estimated
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

UPPER_FROM = 0.2  # Only base currents from this part of the highest are used.
FEWEST = 4  # base currents, for three unknowns


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> Estimated:
    """Estimates RE from the slope of Vce over Ib.

    With no collector current, Vce = RE Ib + a term that changes only as the logarithm of the reverse gain.
    """
    points = specimen.where("forced_ic and ic == 0 and ib > 0 and known(vce)", blocks[0].points)
    ib, vce = points["ib"], points["vce"]
    upper = ib >= UPPER_FROM * ib.max(initial=0)
    if len(np.unique(ib[upper])) < FEWEST:
        return Estimated()
    design = np.column_stack([ib[upper], np.log(ib[upper]), np.ones(upper.sum())])
    resistance = np.linalg.lstsq(design, vce[upper])[0][0]
    if resistance <= 0:
        return Estimated()
    text = f"The open-collector sweep gives RE = {engineering(resistance, 'ohm')}; the fits refine it"
    return Estimated({"re": resistance}, [Note("open-collector", text)])
