"""A device whose ends may be exchanged must then give the same current."""

import numpy as np

from extract.base.findings import Plot, Trace
from extract.checks import trials
from extract.checks.outcome import Outcome
from extract.checks.survey import Survey

NAME = "symmetry"
POINTS = 7
UNEQUAL = 0.01  # The two currents may differ by this part.


def check(survey: Survey) -> Outcome | None:
    subject, anatomy = survey.subject, survey.subject.anatomy
    if not anatomy.symmetric:
        return None
    spot, volts = survey.at(survey.strong, 0.0), np.linspace(0, survey.output[1], POINTS)[1:]
    ends = (anatomy.output, anatomy.common)
    usual, exchanged = (trials.sweep(subject, [spot], pin, volts)[pin][0] for pin in ends)
    with np.errstate(all="ignore"):
        apart = np.nan_to_num(np.abs(exchanged / usual - 1))
    if apart.max() <= UNEQUAL:
        return Outcome(NAME, f"exchanging {' and '.join(ends)} gives the same current")
    traces = [Trace("as usual", volts, usual, "modelled"), Trace("exchanged", volts, exchanged, "modelled")]
    plot = Plot("The current in both directions", "V", "A", traces)
    text = f"exchanging {' and '.join(ends)} changes the current by {100 * apart.max():.2g} %"
    each = [trials.sweep_trial(subject, [spot], pin, volts) for pin in ends]
    worst = spot.biased({anatomy.output: volts[apart.argmax()]})
    return Outcome(NAME, "", [trials.flaw(subject, text, worst, plot, *each)])
