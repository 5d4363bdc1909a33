"""A bipolar transistor's reverse currents, from a reverse Gummel plot."""

from extract.base.units import thermal_voltage
from extract.data.blocks import Block
from extract.devices.bipolar.estimates.names import for_all_models
from extract.devices.common.junction_fits import fit_diode, split_base_current
from extract.devices.common.noise_floor import above_noise
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

REVERSE_ACTIVE = f"vec > 0.3 and {above_noise('ie', 'ib')}"


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates the reverse beta and the base-collector diodes."""
    points = specimen.where(REVERSE_ACTIVE, blocks[0].points)
    diode = fit_diode(points["vbc"], points["ie"], thermal_voltage(specimen.instance.tnom))
    if diode is None:
        return {}
    beta, leakage, ideality = split_base_current(diode, points["ie"], points["ib"])
    ideal = {"ibci": diode.saturation / beta, "nci": diode.ideality}
    return for_all_models({"br": beta, "isc": leakage, "nc": ideality}, specimen.model) | ideal
