"""A bipolar transistor's forward currents, from any points in the active region."""

import numpy as np

from extract.base.units import thermal_voltage
from extract.data.blocks import Block
from extract.devices.bipolar.estimates.names import for_all_models
from extract.devices.common.junction_fits import fit_diode, split_base_current
from extract.devices.common.noise_floor import above_noise
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

EPILAYER_DROP = 0.7  # The epilayer starts by taking this part of Vce somewhere. A smaller one would never be found.
NEAREST_PART = 0.4  # This part of the points, nearest to Vcb = 0, have the least Early effect, avalanche and heating.
NEAR_VCB = 0.3  # V. All points within this are used too.
KNEE = 3  # The knee currents start at this many times the highest current.
# The bend of the Gummel plot is RE + RB / beta and high injection together. A typical split of it starts the fit.
LEAST_DROP = 0.2  # in Vt, at the highest current
BASE_WEIGHT = 6  # about the base's resistance over the emitter's
EMITTER_SHARE = 0.8  # The rest is left to high injection.
OVER_RE = {"re": 1, "rb": 5, "rbm": 2.5, "rc": 2}


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates IS, NF, beta, the base leakage and the resistances from the Gummel plot nearest to Vcb = 0."""
    points = specimen.where(f"{above_noise('ic', 'ib')} and known(vbe)", blocks[0].points)
    if not len(points):
        return {}
    epilayer = EPILAYER_DROP * np.min(points["vce"] / points["ic"])
    distance = np.abs(points["vcb"])
    points = points.take(distance <= max(np.quantile(distance, NEAREST_PART), NEAR_VCB))
    vbe, ic, ib = points["vbe"], points["ic"], points["ib"]
    vt, peak = thermal_voltage(specimen.instance.tnom), ic.max()
    scales = dict.fromkeys(("ikf", "ikr", "itf"), KNEE * peak) | {"irb": ib.max()}
    diode = fit_diode(vbe, ic, vt)
    if diode is None:
        ideal = {"is": np.median(ic * np.exp(-vbe / vt)), "bf": np.median(ic / ib)}
        return for_all_models(scales | ideal, specimen.model)
    beta, leakage, ideality = split_base_current(diode, ic, ib)
    resistance = max(diode.resistance, LEAST_DROP * vt / peak) / (1 + BASE_WEIGHT * np.median(ib / ic))
    re = state.estimates.get("re", EMITTER_SHARE * resistance)
    main = {"is": diode.saturation, "nf": diode.ideality, "bf": beta, "ise": leakage, "ne": ideality}
    resistances = {name: factor * re for name, factor in OVER_RE.items()} | {"rco": epilayer}
    return for_all_models(scales | main | resistances | {"isc": leakage}, specimen.model)
