"""Settles the size of a HEMT, which ASM-HEMT needs and measurements seldom state."""

from dataclasses import replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat
from extract.base.units import engineering
from extract.data.points import Points
from extract.devices.fet.family import COLD_VDS, threshold
from extract.models import Parameter
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen

HOTTEST = 200.0  # kelvin above the chuck; a channel that was hotter for a whole sweep would have degraded
USUAL_GM = 300.0  # S/m: a GaN HEMT's transconductance, as a mean over its gate voltages


def settle(specimen: Specimen) -> Adjustment:
    """Holds W, L and NF at what the settings or the files say. The setting `w` is the width of all fingers together."""
    points, model = specimen.points, specimen.model
    if not model.from_source:  # Somebody else's card has its own parameters.
        return Adjustment()
    if specimen.instance.polarity < 0:
        raise InputError("ASM-HEMT has no p-channel device. If this is an n-channel one, give --set polarity=n-channel")
    size = {key: value for key in ("w", "l", "nf") if (value := _stated(specimen, key))}
    hot = specimen.where(f"not forced_ig and vds > {COLD_VDS} and id > 0", points)
    usual = {"w": _usual_width(hot) or model.by_name["w"].default, "l": model.by_name["l"].default}
    assumed = {key: value for key, value in usual.items() if key not in size and not model.by_name[key].held}
    size = {"nf": 1.0} | usual | size
    size["w"] /= size["nf"]
    for key, value in size.items():
        p = model.by_name[key]
        if not p.lower <= value <= p.upper or (key == "nf" and value % 1):
            raise InputError(f"{key} cannot be {value:g}; give the size as in --set w=200u --set l=0.25u --set nf=4")
    findings = [_warning(assumed)] if assumed else []
    return Adjustment(held=size, findings=findings, parameters=[_bearable(model.by_name["rth0"], hot)])


def _warning(assumed: dict[str, float]) -> Caveat:
    told = " and ".join(f"{key} = {engineering(value, 'm')}" for key, value in assumed.items())
    text = (
        f"the data do not give the size, so {told} {'are' if len(assumed) > 1 else 'is'} assumed. "
        "The card holds for this device as it is, but its mobility, velocity and access lengths are only as right as "
        f"that: give --set {next(iter(assumed))}=..."
    )
    return Caveat("size-assumed", text)


def _bearable(rth0: Parameter, hot: Points) -> Parameter:
    """The thermal resistance, bounded by the highest power that the device has survived."""
    if rth0.rebounded or not len(hot):
        return rth0
    return replace(rth0, upper=float(np.clip(HOTTEST / (hot["id"] * hot["vds"]).max(), 10 * rth0.lower, rth0.upper)))


def _stated(specimen: Specimen, key: str) -> float | None:
    """The dimension as the settings give it, or else the first file that has it."""
    if isinstance(setting := specimen.settings.get(key), float):
        return setting
    return next(filter(None, (m.conditions.geometry.get(key) for m in specimen.points.measurements)), None)


def _usual_width(hot: Points) -> float | None:
    """The width at which the highest current is a usual one for its gate drive."""
    drive = hot["vgs"][hot["id"].argmax()] - threshold(hot) if len(hot) else np.nan
    return float(f"{hot['id'].max() / (drive * USUAL_GM):.2g}") if drive > 0 else None
