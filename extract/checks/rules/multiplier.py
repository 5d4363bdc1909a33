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
EXACT = 5e-3
ROUGH = 0.35  # Fingers share edges and heat, so they need not scale exactly.


def check(survey: Survey) -> Outcome:
    counts = [name for name in COUNTS if name in survey.subject.settable]
    flaws = [*_copies(survey), *(flaw for name in counts for flaw in _fingers(survey, name))]
    fingers = f"; {' and '.join(counts)} scale too" if counts else ""
    return Outcome(NAME, f"m={COPIES} gives {COPIES} times the conductance and the capacitance{fingers}", flaws)


def _copies(survey: Survey) -> Iterator[Flaw]:
    subject, one = survey.subject, survey.at(survey.working)
    many, anatomy = one.sized({"m": COPIES}), subject.anatomy
    # Only a drive at the output shows the capacitance between that and the substrate.
    for pin, what in [
        (anatomy.control, "capacitance"),
        *([(anatomy.output, "output capacitance")] if anatomy.is_transistor else []),
    ]:
        each = [trials.admittance_trial(subject, spot, pin) for spot in (many, one)]
        replies = trials.run(subject, each)
        for name, (more, single) in {
            "conductance": [trials.admittances(subject, reply, anatomy.output)[0].real for reply in replies],
            what: [trials.capacitances(subject, reply, pin)[0] for reply in replies],
        }.items():
            if abs(single) > 1e-20 and not abs(more / single / COPIES - 1) < EXACT:
                yield _flaw(subject, "m", COPIES, name, more / single, many, each)
                return


def _fingers(survey: Survey, name: str) -> Iterator[Flaw]:
    """A dimension that the fingers share grows with them, so that each finger stays as it was."""
    subject, one = survey.subject, survey.at(survey.weak if survey.subject.anatomy.is_junction else survey.strong)
    shared, anatomy = subject.anatomy.shared_by_fingers, subject.anatomy
    one = one.sized({name: one.size.get(name, 1.0)})
    many = one.sized({key: 2 * one.size[key] for key in (name, shared if name == "nf" else "") if key in one.size})
    volts = np.array([one.bias[anatomy.control]])
    more, single = trials.sweep(subject, [many, one], anatomy.control, volts)[anatomy.output][:, 0]
    # Some foundries' width is that of one finger, and then all has doubled twice.
    wanted = (2, 4) if shared in one.size and many.size[shared] != one.size[shared] else (2,)
    if not any(abs(more / single / factor - 1) < ROUGH for factor in wanted):
        yield _flaw(
            subject,
            name,
            2,
            "current",
            more / single,
            many,
            [trials.sweep_trial(subject, [many, one], anatomy.control, volts)],
        )


def _flaw(
    subject: Subject, name: str, count: int, what: str, ratio: float, spot: Spot, each: list[trials.Trial]
) -> Flaw:
    x = np.array([1, count])
    traces = [Trace("the card", x, np.array([1, ratio])), Trace("as it should be", x, x, "modelled")]
    plot = Plot(f"The {what} against {name}", f"{name}, against the usual", "Against one device", traces)
    outcome = f"gives {ratio:.3g} times the {what}" if np.isfinite(ratio) else "cannot be simulated"
    return trials.flaw(subject, f"{count} times {name} {outcome}", spot, plot, *each)
