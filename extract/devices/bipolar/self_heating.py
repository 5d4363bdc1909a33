"""Whether a transistor can have heated itself, how hot it ran, and what that shows of its temperature coefficients."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.base.findings import Caveat, Finding, Note
from extract.base.settings import AUTO
from extract.base.units import engineering, thermal_voltage
from extract.devices.bipolar.family import choose
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport

COEFFICIENTS = ("ea", "eaie", "tavc", "xre", "xrci")
_HICUM_COEFFICIENTS = ("vgb", "vge", "zetare", "alfav")
WARMER = 60.0  # kelvin
LEAST_POWER = 5e-4  # W. The smallest emitters have about 10 K/mW, so less warms none by more than a few kelvin.


def leave_out_if_cool(specimen: Specimen) -> Adjustment:
    """Keeps self-heating off where the power is too low for any. A fit would bend other misfits away with it."""
    chosen = {name: value for name, value in choose(specimen)[0].items() if specimen.settings.get(name) == AUTO}
    specimen = replace(specimen, settings=specimen.settings.updated(chosen))
    known, power = specimen.model.by_name, _most_power(specimen)
    if not 0 < power < LEAST_POWER or "rth" not in known or known["rth"].held:
        return Adjustment()
    unseen = () if len(specimen.where("active and not nominal")) else (*COEFFICIENTS, *_HICUM_COEFFICIENTS)
    text = f"Self-heating is left out, since the transistor takes {engineering(power, 'W')} at most"
    idle = [replace(known[name], idle=True) for name in ("rth", *unseen) if name in known]
    return Adjustment(findings=[Note("stays-cool", f"{text}. --free rth fits it")], parameters=idle)


def _most_power(specimen: Specimen) -> float:
    active = specimen.where("active and ic > 0 and known(vce)")
    return float(np.max(active["vce"] * active["ic"], initial=0))


def review(specimen: Specimen, state: FitState, stages: Sequence[StageReport]) -> Iterator[Finding]:
    values, active = specimen.model.complete(state.values), specimen.where("active and ic > 0 and known(vce)")
    if values["rth"] and len(active):
        rise = values["rth"] * float(np.max(active["vce"] * active["ic"]))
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
