"""A bipolar transistor's transit time, from fT against the collector current."""

import numpy as np

from extract.base.units import thermal_voltage
from extract.data.blocks import Block, TwoPortBlock
from extract.devices.bipolar.estimates.names import for_all_models
from extract.fitting import quantities
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState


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
    ic, intercept, total = block.points["ic"], 0.7 * delay[fastest], 3 * feedback
    rising = (ic > 0) & (ic <= ic[fastest]) & np.isfinite(delay)
    if len(np.unique(ic[rising])) > 2:
        inverse_gm = thermal_voltage(specimen.instance.tnom) / ic[rising]
        total, intercept = np.polyfit(inverse_gm, delay[rising], 1, w=1 / delay[rising])
    tf = float(np.clip(intercept - resistance * feedback, 0.3 * delay[fastest], delay[fastest]))
    lacking = {"cjc": feedback, "cje": max(0.6 * (total - feedback), 0.3 * feedback), "cjs": feedback}
    new = {
        name: value for name, value in for_all_models(lacking, specimen.model).items() if name not in state.estimates
    }
    return new | {"tf": tf, "tr": 10 * tf, "td": 0.4 * tf, "qco": 0.1 * tf * ic[fastest]}
