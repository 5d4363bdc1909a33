"""Self-heating and avalanche of a bipolar transistor, from how its base current changes with Vcb at a given Vbe."""

import numpy as np

from extract.data.blocks import Block
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

RISE = 20.0  # kelvin at the highest power; the fit finds the real one from there
SILICON_GAP = 1.12
LEAST_LOSS = 1e-5  # of the collector current


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates the thermal resistance, the band gap and the avalanche coefficients."""
    points = specimen.where("ic > 10 * noise_ic and known(vbe) and known(ib)", blocks[0].points)
    if not len(points):
        return {}
    vcb, ic, ib = points["vcb"], points["ic"], points["ib"]
    gap = max(SILICON_GAP, float(np.median(points["vbe"])) + 0.25)  # a junction conducts well below its band gap
    found = {"rth": RISE / np.max(points["vce"] * ic), "ea": gap, "eaie": gap}
    # Avalanche takes (M - 1) Ic from the base. Points of the same Ic at a low Vcb say what Ib would be without it.
    low = np.flatnonzero(vcb <= np.quantile(vcb, 0.3))
    low = low[np.argsort(ic[low])]
    loss = np.interp(np.log(ic), np.log(ic[low]), (ib / ic)[low]) - ib / ic
    highest = vcb >= np.quantile(vcb, 0.95)
    values = specimen.model.complete(state.values)
    across = max(values["pc"] + float(np.median(vcb[highest])), 0.1)
    multiplication = max(float(np.median(loss[highest])), LEAST_LOSS)
    # With the usual factor of about 1 / V, one point gives the exponent.
    return found | {"avc1": 1.0, "avc2": np.log(across / multiplication) * across ** (1 - values["mc"])}
