"""The capacitance that a device presents at its control pin must be positive and continuous."""

from collections.abc import Iterator

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Plot, Trace
from extract.checks import jumps, trials
from extract.checks.outcome import Flaw, Outcome
from extract.checks.subject import Spot
from extract.checks.survey import LOW_OUTPUT, Survey

NAME = "capacitance"
POINTS = 17
GLITCH = 0.1  # the part by which a capacitance may jump
FLAT = 0.02  # Below this part of the largest capacitance, neither a jump nor a negative value counts.
NONE = 1e-20  # F. A card with less has no capacitance.
BESIDE = 1e-3  # V. A deck shows a flaw from this far on either side.
BEYOND_HEAT = 1e8  # Hz. No device's temperature follows this.


def check(survey: Survey) -> Outcome | None:
    anatomy = survey.subject.anatomy
    spots = [survey.at(0.0)]
    if anatomy.thresholds and not survey.subject.is_slow:
        spots.append(survey.at(0.0, LOW_OUTPUT))
    # In a junction that conducts strongly, heat and the modulation of resistances can pass for an inductance.
    volts = np.linspace(survey.control[0], survey.working if anatomy.is_junction else survey.strong, POINTS)
    hertz = trials.HERTZ
    curves = [_read(survey, spot, volts, hertz) for spot in spots]
    if anatomy.is_junction and (np.array(curves) < 0).any():  # A small one heats itself at a low current too.
        hertz = BEYOND_HEAT
        curves = [_read(survey, spot, volts, hertz) for spot in spots]
    if not np.nan_to_num(np.abs(curves)).max() > NONE:
        return None
    flaws = [
        flaw for spot, curve in zip(spots, curves, strict=True) for flaw in _flaws(survey, spot, volts, curve, hertz)
    ]
    return Outcome(NAME, "the input's capacitance is positive and continuous", flaws[:1])


def _read(survey: Survey, spot: Spot, volts: Floats, hertz: float) -> Floats:
    subject, control = survey.subject, survey.subject.anatomy.control
    (reply,) = trials.run(subject, [trials.admittance_trial(subject, spot, control, volts.tolist(), hertz)])
    return trials.capacitances(subject, reply, control, hertz)


def _flaws(survey: Survey, spot: Spot, volts: Floats, curve: Floats, hertz: float) -> Iterator[Flaw]:
    subject, control = survey.subject, survey.subject.anatomy.control
    flat = FLAT * np.fmax.reduce(np.abs(curve), initial=NONE)

    def flaw(text: str, at: float) -> Flaw:
        trace = Trace("the card", volts, curve, "modelled")
        plot = Plot("The input's capacitance", f"{subject.voltage(control)} (V)", "F", [trace])
        trial = trials.admittance_trial(subject, spot, control, [at - BESIDE, at + BESIDE], hertz)
        return trials.flaw(subject, text, spot.biased({control: at}), plot, trial)

    def levels(capacitances: Floats) -> Floats:
        """The capacitances on a scale that is logarithmic wherever it matters."""
        return np.arcsinh(capacitances / flat)

    if (curve < -flat).any():
        yield flaw("the input's capacitance is negative", float(volts[np.nanargmin(curve)]))
    elif glitch := jumps.find_jump(volts, levels(curve), GLITCH, lambda near: levels(_read(survey, spot, near, hertz))):
        at, height = glitch
        yield flaw(f"the input's capacitance jumps by {100 * np.expm1(height):.2g} %", at)
