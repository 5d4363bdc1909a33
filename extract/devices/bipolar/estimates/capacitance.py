"""A bipolar transistor's junction capacitances, from C-V or from S-parameters with the device off."""

from typing import NamedTuple

import numpy as np

from extract.data.blocks import Block
from extract.devices.bipolar.estimates.names import for_all_models
from extract.fitting import quantities
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

OVERLAP = 0.25  # the part that is taken not to depend on bias, until the fit knows better


class _Junction(NamedTuple):
    parameter: str
    companion: str  # the parameter of a constant capacitance that belongs to it
    by_meter: str  # the quantity that shows it in C-V data
    by_network: str  # the quantity that shows it in S-parameters
    voltage: str
    share: float = 1 - OVERLAP  # of the reading, for the parameter
    companion_share: float = OVERLAP


_JUNCTIONS = (
    _Junction("cje", "cbeo", "cbe", "c_in", "vbe"),
    _Junction("cjc", "cbco", "cbc", "c_feedback", "vbc"),
    _Junction("cjs", "csub", "ccs", "c_out", "vsc", 1, 1),  # CSUB lies in series, and takes no part of the reading.
)


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates each junction's capacitance and its overlap, from the reading nearest to zero bias."""
    found: dict[str, float] = {}
    for junction in _JUNCTIONS:
        for block in blocks:
            if (total := _near_zero_bias(junction, block)) > 0:
                found[junction.parameter] = junction.share * total
                found[junction.companion] = junction.companion_share * total
    return for_all_models(found, specimen.model)


def _near_zero_bias(junction: _Junction, block: Block) -> float:
    """The junction's capacitance over the lowest third of the band, or NaN if the block does not show it."""
    quantity = quantities.find(junction.by_meter, block) or quantities.find(junction.by_network, block)
    if quantity is None or not np.isfinite(quantity.measured).any():
        return np.nan
    spectra = quantity.measured.reshape(len(block), -1)
    readings = np.median(spectra[:, : spectra.shape[1] // 3 + 1], axis=1)
    bias = np.abs(np.nan_to_num(block.points[junction.voltage]))
    return float(readings[np.argmin(np.where(readings > 0, bias, np.inf))])
