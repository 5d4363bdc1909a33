"""A typical card must give the same device in every run."""

from dataclasses import replace

import numpy as np

from extract.base.findings import Plot, Trace
from extract.checks import trials
from extract.checks.outcome import Outcome
from extract.checks.survey import Survey

NAME = "repeatable"
SEEDS = (1, 2, 3)
ROUNDING = 1e-6  # Runs may differ by this part.
NEGLIGIBLE = 1e-6  # An admittance below this part of the largest is judged as if it were that large.


def check(survey: Survey) -> Outcome:
    subject, spot = survey.subject, survey.at(survey.working)
    anatomy = subject.anatomy
    first = trials.admittance_trial(subject, spot, anatomy.control)
    each = [replace(first, seed=seed) for seed in SEEDS]
    replies = trials.run(subject, each)
    readings = np.array([[trials.admittances(subject, r, pin)[0] for pin in subject.pins] for r in replies])
    parts = np.column_stack([readings.real, readings.imag])
    scale = np.maximum(np.abs(parts[0]), NEGLIGIBLE * np.abs(readings[0]).max() + 1e-30)
    spread = np.nan_to_num(np.ptp(parts, axis=0) / scale)
    if spread.max() <= ROUNDING:
        return Outcome(NAME, f"{len(SEEDS)} seeds of the random numbers give the same device")
    worst = int(spread.argmax())
    trace = Trace("admittance", np.array(SEEDS), parts[:, worst] / scale[worst])
    plot = Plot("The device in several runs", "Seed", "Against the first run", [trace])
    text = f"the card has random parameters: it differs by {100 * spread[worst]:.2g} % from run to run"
    return Outcome(NAME, "", [trials.flaw(subject, text, spot, plot, *each[:2])])
