"""Tells how hot a VBIC transistor ran, and what its temperature coefficients are worth if the chuck never moved."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from extract.base.findings import Caveat, Finding, Note
from extract.base.units import engineering, thermal_voltage
from extract.devices.bipolar.scaling import DIMENSIONS, at_size, has_laws
from extract.models import Values
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport

COEFFICIENTS = ("ea", "eaie", "tavc", "xre", "xrci")
_DISSIPATING = "active and ic > 0 and known(vce)"
WARMER = 60.0  # K. The warning shows what the coefficients do this far above TNOM.


def most_power(specimen: Specimen) -> float:
    """The highest power in the region in which the card must hold."""
    active = specimen.where(_DISSIPATING)
    return float(np.max(active["vce"] * active["ic"], initial=0))


def _highest_rise(specimen: Specimen, values: Values) -> float:
    """The most kelvin by which a device heats itself, through the thermal resistance of its own size."""
    model, active = specimen.model, specimen.where(_DISSIPATING)
    rth = np.full(len(active), values["rth"])
    if has_laws(model):
        rth = np.ravel(at_size(model, values, {key: active[key] for key in DIMENSIONS})["rth"].full())
    return float(np.max(rth * active["vce"] * active["ic"], initial=0))


def review(specimen: Specimen, state: FitState, stages: Sequence[StageReport]) -> Iterator[Finding]:
    """Yields the highest rise, and a warning if temperature coefficients were fitted to self-heating alone."""
    values = specimen.model.complete(state.values)
    if rise := _highest_rise(specimen, values):
        yield Note("self-heating", f"By the card, the transistor heats itself by up to {engineering(rise, 'K')}")
    fitted = [name for name in COEFFICIENTS if any(name in stage.parameters for stage in stages)]
    if not (values["rth"] and fitted) or len(specimen.where("active and not nominal")):
        return
    tnom, gap = specimen.instance.tnom, state.estimates.get("ea", specimen.model.by_name["ea"].default)
    per_volt = 1 / thermal_voltage(tnom) - 1 / thermal_voltage(tnom + WARMER)
    ic, ib = (math.exp((values[energy] - gap) * per_volt / values[n]) for energy, n in (("ea", "nf"), ("eaie", "nei")))
    yield Caveat(
        "one-temperature",
        f"use the card at {tnom:g} C only: {', '.join(fitted).upper()} were fitted to self-heating alone. At "
        f"{tnom + WARMER:g} C it gives {ic:.3g} times the Ic and {ic / ib:.3g} times the beta that a band gap of "
        f"{gap:.3g} eV would. Add DC data at another temperature, or use --fix rth=0 if the device stays cool",
    )
