"""A bipolar transistor's transit time, from fT against the collector current."""

import numpy as np

from extract.base.units import thermal_voltage
from extract.data.blocks import Block, TwoPortBlock
from extract.devices.bipolar.estimates.names import for_all_models
from extract.fitting import quantities
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

# With too few currents for a line, these typical figures stand for its two ends.
USUAL_INTERCEPT = 0.7  # of the least delay
USUAL_TOTAL = 3  # Cbe + Cbc, over Cbc
LEAST_TF = 0.3  # of the least delay
CJE_SHARE = 0.6  # Cbe is read with the junction on, where it is larger than at zero bias.
LEAST_CJE = 0.3  # of Cbc
OVER_TF = {"tf": 1, "tr": 10, "td": 0.4}
EPILAYER_SHARE = 0.1  # QCO starts at this part of the charge that is stored at the peak of fT.


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates TF from the delay at infinite current, and any capacitance that no other method has given.

    1 / (2 pi fT) = TF + (RE + RC) Cbc + (Cbe + Cbc) Vt / Ic, below the peak of fT.
    """
    block = max((block for block in blocks if isinstance(block, TwoPortBlock)), key=len, default=None)
    if block is None:
        return {}
    delay = 1 / (2 * np.pi * quantities.require("ft", block).measured)
    if not np.isfinite(delay).any():
        return {}
    fastest = np.nanargmin(delay)
    feedback = abs(float(np.nanmedian(quantities.require("c_feedback", block).measured)))
    resistance = sum(state.values.get(name, state.estimates.get(name, 0.0)) for name in ("re", "rc", "rcx"))
    ic, intercept, total = block.points["ic"], USUAL_INTERCEPT * delay[fastest], USUAL_TOTAL * feedback
    rising = (ic > 0) & (ic <= ic[fastest]) & np.isfinite(delay)
    if len(np.unique(ic[rising])) > 2:
        inverse_gm = thermal_voltage(specimen.instance.tnom) / ic[rising]
        total, intercept = np.polyfit(inverse_gm, delay[rising], 1, w=1 / delay[rising])
    tf = float(np.clip(intercept - resistance * feedback, LEAST_TF * delay[fastest], delay[fastest]))
    cje = max(CJE_SHARE * (total - feedback), LEAST_CJE * feedback)
    capacitances = for_all_models({"cjc": feedback, "cje": cje, "cjs": feedback}, specimen.model)
    new = {name: value for name, value in capacitances.items() if name not in state.estimates}
    times = {name: factor * tf for name, factor in OVER_TF.items()}
    return new | times | {"qco": EPILAYER_SHARE * tf * ic[fastest]}
