"""Self-heating and avalanche of a bipolar transistor, from how its base current changes with Vcb at a given Vbe."""

import numpy as np

from extract.data.blocks import Block
from extract.devices.common.noise_floor import above_noise
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

RISE = 20.0  # K. The fit starts with this rise at the highest power.
SILICON_GAP = 1.12  # eV
BELOW_THE_GAP = 0.25  # V. A junction conducts at least this far below its band gap.
LOW_VCB, HIGH_VCB = 0.3, 0.95  # Points below and above these quantiles have no avalanche and the most.
LEAST_ACROSS = 0.1  # V across the collector's depletion layer
LEAST_LOSS = 1e-5  # Avalanche starts by taking at least this part of the collector current, so that a fit can move it.


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates the thermal resistance, the band gap and the avalanche coefficients."""
    points = specimen.where(f"{above_noise('ic')} and known(vbe) and known(ib)", blocks[0].points)
    if not len(points):
        return {}
    vcb, ic, ib = points["vcb"], points["ic"], points["ib"]
    gap = max(SILICON_GAP, float(np.median(points["vbe"])) + BELOW_THE_GAP)
    found = {"rth": RISE / np.max(points["vce"] * ic), "ea": gap, "eaie": gap}
    # Avalanche takes (M - 1) Ic from the base. Points of the same Ic at a low Vcb say what Ib would be without it.
    low = np.flatnonzero(vcb <= np.quantile(vcb, LOW_VCB))
    low = low[np.argsort(ic[low])]
    loss = np.interp(np.log(ic), np.log(ic[low]), (ib / ic)[low]) - ib / ic
    highest = vcb >= np.quantile(vcb, HIGH_VCB)
    values = specimen.model.complete(state.values)
    across = max(values["pc"] + float(np.median(vcb[highest])), LEAST_ACROSS)
    multiplication = max(float(np.median(loss[highest])), LEAST_LOSS)
    # With the usual factor of about 1 / V, one point gives the exponent.
    return found | {"avc1": 1.0, "avc2": np.log(across / multiplication) * across ** (1 - values["mc"])}
