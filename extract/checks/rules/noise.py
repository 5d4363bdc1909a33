"""A device that conducts must be noisy."""

from dataclasses import replace

import numpy as np

from extract.base.findings import Plot, Trace
from extract.base.units import BOLTZMANN, ZERO_CELSIUS
from extract.checks import trials
from extract.checks.outcome import Outcome
from extract.checks.subject import Spot, Subject
from extract.checks.survey import Survey
from extract.engines.ngspice.jobs import Analysis, Reply

NAME = "noise"
# With g as the slope of the current against the control voltage, shot noise is at least 2 kT g, a saturated channel's
# noise 8/3 kT g and a resistor's 4 kT g. The limit leaves room for models that are a little under those.
LEAST = 1.0


def check(survey: Survey) -> Outcome | None:
    subject, anatomy = survey.subject, survey.subject.anatomy
    if not anatomy.conducts:
        return None
    # At a low current, the noise of a junction's series resistances cannot stand in for its shot noise.
    volts = np.array((survey.weak, survey.working) if anatomy.is_junction else (survey.working, survey.strong))
    spots = [survey.at(level) for level in volts.tolist()]
    each = [_trial(subject, spot) for spot in spots]
    replies = trials.run(subject, each)
    slopes, densities = np.array([_slope_and_density(subject, reply) for reply in replies]).T
    kt_g = BOLTZMANN * (subject.celsius + ZERO_CELSIUS) * slopes
    if not (low := np.flatnonzero(~(densities >= LEAST * kt_g))).size:
        return Outcome(NAME, "it has at least the shot or thermal noise that physics demands")
    k = int(low[0])
    traces = [Trace("the card", volts, densities), Trace("shot noise", volts, 2 * kt_g, "modelled")]
    plot = Plot("Noise of the output current", f"{subject.voltage(anatomy.control)} (V)", "A^2/Hz", traces)
    text = f"noise is missing: the card has {100 * densities[k] / (2 * kt_g[k]):.2g} % of the least that physics allows"
    if np.isnan(densities[k]):
        text = f"ngspice cannot work out the noise: {trials.cause(replies[k].complaints)}"
    return Outcome(NAME, "", [trials.flaw(subject, text, spots[k], plot, each[k])])


def _slope_and_density(subject: Subject, reply: Reply) -> tuple[float, float]:
    """The output current's slope against the control voltage, and its noise in A^2/Hz. Each is NaN if it failed."""
    driven, noise = reply.tables
    slope = trials.admittances(subject, replace(reply, tables=[driven]), subject.anatomy.output)[0].real
    return abs(slope), np.nan if noise is None else abs(noise[0, 0]) ** 2


def _trial(subject: Subject, spot: Spot) -> trials.Trial:
    """An AC analysis, and then one of noise, in which a source turns the output current into a voltage."""
    anatomy = subject.anatomy
    driven = trials.admittance_trial(subject, spot, anatomy.control)
    command = f"noise v(heard) v{anatomy.control}0 lin 1 {trials.HERTZ:g} {trials.HERTZ:g}"
    noise = Analysis((command,), ("onoise_spectrum",), None)
    return trials.Trial([*driven.circuit, f"hheard heard 0 v{anatomy.output}0 1"], [*driven.analyses, noise])
