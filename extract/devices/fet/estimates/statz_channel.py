"""Starting values for the Statz model's drain current."""

import numpy as np

from extract.base.findings import Caveat
from extract.data.blocks import Block
from extract.devices.fet.family import KNEE, threshold
from extract.workflow.hooks import Estimated, Found
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

SAME_CURVE = 0.05  # Gate voltages within this part of the drive from the highest belong to the highest curve.


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> Estimated:
    """Estimates VTO, BETA, B and ALPHA from the threshold and from the highest output curve."""
    points = specimen.where("nominal and not forced_ig and id > 0 and vds > 0")
    if not len(points):
        return Estimated()
    current, rs, rd = points["id"], state.values.get("rs", 0), state.values.get("rd", 0)
    vgs, vds = points["vgs"] - rs * current, points["vds"] - (rs + rd) * current
    vto, top = threshold(points), current.argmax()
    vto = vto if vto < vgs[top] else vgs.min() - 1
    drive = vgs[top] - vto
    # The knee is where the highest curve would arrive at its full current, going on as it starts.
    own = (points["vgs"] > points["vgs"][top] - SAME_CURVE * drive) & (vds > 0)
    alpha = np.max(current[own] / vds[own], initial=0) / current[top]
    guess = Found(max(alpha, 3 / (KNEE * drive)), determined=False)  # Only data that reach the knee determine it.
    values: dict[str, float | Found] = {"vto": vto, "b": 1 / drive, "beta": 2 * current[top] / drive**2, "alpha": guess}
    text = (
        "without cold-FET data, RS and RD are taken as zero, and BETA, B and ALPHA make up for it. Measure the "
        "cold FET, or give the values with --fix"
    )
    return Estimated(values, [] if {"rs", "rd"} <= state.values.keys() else [Caveat("no-cold-fet", text)])
