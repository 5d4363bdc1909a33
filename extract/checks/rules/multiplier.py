"""`m` devices in parallel, and a count of fingers, must give that many times the current and the capacitance."""

from collections.abc import Iterator

import numpy as np

from extract.base.findings import Plot, Trace
from extract.checks import trials
from extract.checks.outcome import Flaw, Outcome
from extract.checks.subject import Spot, Subject
from extract.checks.survey import Survey
from extract.data.sizes import COUNTS

NAME = "multiplier"
COPIES = 4
EXACT = 5e-3  # Copies must scale to within this part.
NONE = 1e-20  # S or F. Less than this is not there to be scaled.
ROUGH = 0.35  # Fingers share edges and heat, so they need not scale exactly.


def check(survey: Survey) -> Outcome:
    counts = [name for name in COUNTS if name in survey.subject.settable]
    flaws = [*_copies(survey), *(flaw for name in counts for flaw in _fingers(survey, name))]
    fingers = f"; the current also grows with {' and '.join(counts)}" if counts else ""
    return Outcome(NAME, f"m={COPIES} gives {COPIES} times the conductance and the capacitance{fingers}", flaws)


def _copies(survey: Survey) -> Iterator[Flaw]:
    """Yields a flaw for the first conductance or capacitance that `m` does not multiply."""
    subject, one = survey.subject, survey.at(survey.working)
    many, anatomy = one.sized({"m": COPIES}), subject.anatomy
    drives = {anatomy.control: "capacitance"}
    if anatomy.is_transistor:  # Only a drive at the output shows the capacitance between that and the substrate.
        drives[anatomy.output] = "output capacitance"
    for pin, what in drives.items():
        each = [trials.admittance_trial(subject, spot, pin) for spot in (many, one)]
        replies = trials.run(subject, each)
        readings = {
            "conductance": [trials.admittances(subject, reply, anatomy.output)[0].real for reply in replies],
            what: [trials.capacitances(subject, reply, pin)[0] for reply in replies],
        }
        for name, (more, single) in readings.items():
            if abs(single) > NONE and not abs(more / single / COPIES - 1) < EXACT:
                yield _flaw(subject, "m", COPIES, name, more / single, many, each)
                return


def _fingers(survey: Survey, name: str) -> Iterator[Flaw]:
    """Yields a flaw if twice as many fingers do not give about twice the current."""
    subject, anatomy = survey.subject, survey.subject.anatomy
    one = survey.at(survey.weak if anatomy.is_junction else survey.strong)
    one = one.sized({name: one.size.get(name, 1.0)})
    many = one.sized({name: 2 * one.size[name]})
    factors = [2]
    if name == "nf" and (shared := anatomy.shared_by_fingers) in one.size:
        # The dimension that the fingers share grows with them, so that each finger stays as it was.
        many = many.sized({shared: 2 * one.size[shared]})
        factors.append(4)  # Some foundries' width is that of one finger, and then all has doubled twice.
    volts = np.array([one.bias[anatomy.control]])
    more, single = trials.sweep(subject, [many, one], anatomy.control, volts)[anatomy.output][:, 0]
    if not any(abs(more / single / factor - 1) < ROUGH for factor in factors):
        trial = trials.sweep_trial(subject, [many, one], anatomy.control, volts)
        yield _flaw(subject, name, 2, "current", more / single, many, [trial])


def _flaw(
    subject: Subject, name: str, count: int, what: str, ratio: float, spot: Spot, each: list[trials.Trial]
) -> Flaw:
    x = np.array([1, count])
    traces = [Trace("the card", x, np.array([1, ratio])), Trace("as it should be", x, x, "modelled")]
    plot = Plot(f"The {what} against {name}", f"{name}, against the usual", "Against one device", traces)
    outcome = f"gives {ratio:.3g} times the {what}" if np.isfinite(ratio) else "cannot be simulated"
    return trials.flaw(subject, f"{count} times {name} {outcome}", spot, plot, *each)
