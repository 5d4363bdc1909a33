"""Keeps a fit of VBIC or HICUM from values that suit the data, but spoil the card where nothing was measured."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Note
from extract.base.settings import AUTO
from extract.base.units import engineering, thermal_voltage
from extract.checks.subject import INDUSTRIAL
from extract.devices.bipolar.models.vbic import MOST_EXCESS_NOISE
from extract.devices.bipolar.region import choose
from extract.devices.bipolar.self_heating import COEFFICIENTS, most_power
from extract.models import Values
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen

LEAST_POWER = 5e-4  # W. The smallest emitters have about 10 K/mW, so less warms none by more than a few kelvin.
MOST_GAIN_CHANGE = 4.0  # from TNOM to -40 or 125 C. Real transistors reach about half of this factor.
STIFFNESS = 0.3  # Ten percent beyond a limit costs as much as an error of 3 % everywhere.
_STEP = 1e-6  # relative, for derivatives
_HICUM_COEFFICIENTS = ("vgb", "vge", "zetare", "alfav")
Rule = Callable[[Values], float]  # the logarithm of a figure over its limit


def restrain(specimen: Specimen) -> Adjustment:
    """Gives the model a guard, and keeps self-heating off where the power is too low for any.

    A fit would otherwise bend other misfits away with the temperature coefficients.
    """
    chosen = {name: value for name, value in choose(specimen)[0].items() if specimen.settings.get(name) == AUTO}
    specimen = replace(specimen, settings=specimen.settings.updated(chosen))
    known, power = specimen.model.by_name, most_power(specimen)
    one_temperature = not len(specimen.where("active and not nominal"))
    guarded = Adjustment(guard=Guard(tuple(_rules(specimen, one_temperature))))
    if not 0 < power < LEAST_POWER or "rth" not in known or known["rth"].held:
        return guarded
    unseen = (*COEFFICIENTS, *_HICUM_COEFFICIENTS) if one_temperature else ()
    idle = [replace(known[name], idle=True) for name in ("rth", *unseen) if name in known]
    text = f"Self-heating is left out, since the transistor takes {engineering(power, 'W')} at most. --free rth fits it"
    return replace(guarded, findings=[Note("stays-cool", text)], parameters=idle)


def _rules(specimen: Specimen, one_temperature: bool) -> Iterator[Rule]:
    """Yields the rules for this model. None applies to a value that the user holds, since others would pay for it."""
    known, tnom = specimen.model.by_name, specimen.instance.tnom

    def is_free(name: str) -> bool:
        return name in known and not known[name].held

    if one_temperature and INDUSTRIAL[0] <= tnom <= INDUSTRIAL[1] and (is_free("eaie") or is_free("vge")):
        per_volt = max(abs(1 / thermal_voltage(tnom) - 1 / thermal_voltage(celsius)) for celsius in INDUSTRIAL)
        yield partial(_gain_change, per_volt)
    if is_free("rbp"):
        yield _excess_noise


def _gain_change(per_volt: float, values: Values) -> float:
    """The change of the ideal current gain, where q/kT differs by `per_volt` from that at TNOM."""
    if "vge" in values:
        energy = values["vgb"] - values["vge"]
    else:
        energy = values["ea"] / values["nf"] - values["eaie"] / values["nei"]
    return abs(energy) * per_volt - math.log(MOST_GAIN_CHANGE)


def _excess_noise(values: Values) -> float:
    """The noise that ngspice wrongly makes of RBP, against that of the emitter's and the base's resistances."""
    excess, real = values["re"] ** 2 / values["rbp"], values["re"] + values["rbx"] + values["rbi"]
    return math.log(excess / real / MOST_EXCESS_NOISE) if excess else 0.0


@dataclass(frozen=True)
class Guard:
    """Turns each broken rule into one more residual of a fit."""

    rules: Sequence[Rule]

    def __call__(self, values: Values, names: Sequence[str]) -> tuple[Floats, Floats]:
        """The violations, and their derivatives as [violation, name]."""
        broken = {rule: excess for rule in self.rules if (excess := rule(values)) > 0}
        steps = {name: _STEP * (abs(values[name]) or 1.0) for name in names}
        slopes = [
            [(rule({**values, name: values[name] + step}) - excess) / step for name, step in steps.items()]
            for rule, excess in broken.items()
        ]
        return STIFFNESS * np.array([*broken.values()]), STIFFNESS * np.reshape(slopes, (len(broken), len(names)))
