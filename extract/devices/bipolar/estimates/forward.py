"""A bipolar transistor's forward currents, from any points in the active region."""

import numpy as np

from extract.base.units import thermal_voltage
from extract.data.blocks import Block
from extract.devices.bipolar.estimates.names import for_all_models
from extract.devices.common.junction_fits import fit_diode, split_base_current
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates IS, NF, beta, the base leakage and the resistances from the Gummel plot nearest to Vcb = 0."""
    points = specimen.where("ic > 10 * noise_ic and ib > 10 * noise_ib and known(vbe)", blocks[0].points)
    if not len(points):
        return {}
    # An epilayer starts where it would just begin to saturate the transistor; a smaller one would never be found.
    epilayer = 0.7 * np.min(points["vce"] / points["ic"])
    # The points nearest to Vcb = 0 have the least Early effect, avalanche and heating.
    distance = np.abs(points["vcb"])
    points = points.take(distance <= max(np.quantile(distance, 0.4), 0.3))
    vbe, ic, ib = points["vbe"], points["ic"], points["ib"]
    vt, peak = thermal_voltage(specimen.instance.tnom), ic.max()
    scales = {"ikf": 3 * peak, "ikr": 3 * peak, "itf": 3 * peak, "irb": ib.max()}
    diode = fit_diode(vbe, ic, vt)
    if diode is None:
        return for_all_models(
            scales | {"is": np.median(ic * np.exp(-vbe / vt)), "bf": np.median(ic / ib)}, specimen.model
        )
    beta, leakage, ideality = split_base_current(diode, ic, ib)
    # The bend of the Gummel plot is RE + RB / beta and high injection together. A typical split starts the fit.
    resistance = max(diode.resistance, 0.2 * vt / peak) / (1 + 6 * np.median(ib / ic))
    re = state.estimates.get("re", 0.8 * resistance)
    main = {"is": diode.saturation, "nf": diode.ideality, "bf": beta, "ise": leakage, "ne": ideality}
    resistances = {"re": re, "rb": 5 * re, "rbm": 2.5 * re, "rc": 2 * re, "rco": epilayer}
    return for_all_models(scales | main | resistances | {"isc": leakage}, specimen.model)
