"""A bipolar transistor's junction capacitances, from C-V or from S-parameters with the device off."""

import numpy as np

from extract.data.blocks import Block
from extract.devices.bipolar.estimates.names import for_all_models
from extract.fitting import quantities
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

OVERLAP = 0.25  # the part that is taken not to depend on bias, until the fit knows better
_JUNCTIONS = (("cje", "cbeo", "cbe", "c_in", "vbe"), ("cjc", "cbco", "cbc", "c_feedback", "vbc"))
_SUBSTRATE = ("cjs", "csub", "ccs", "c_out", "vsc")


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates each junction's capacitance and its overlap, from the reading nearest to zero bias."""
    found: dict[str, float] = {}
    for junction, fixed, *names, voltage in (*_JUNCTIONS, _SUBSTRATE):
        for block in blocks:
            quantity = quantities.find(names[0], block) or quantities.find(names[1], block)
            if quantity is None or not np.isfinite(quantity.measured).any():
                continue
            low_band = quantity.measured.reshape(len(block), -1)
            readings = np.median(low_band[:, : low_band.shape[1] // 3 + 1], axis=1)
            nearest = np.argmin(np.where(readings > 0, np.abs(np.nan_to_num(block.points[voltage])), np.inf))
            if (total := readings[nearest]) > 0:
                share = 0 if junction == "cjs" else OVERLAP
                found |= {junction: (1 - share) * total, fixed: (share or 1) * total}
    return for_all_models(found, specimen.model)
