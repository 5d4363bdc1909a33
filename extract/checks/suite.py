"""Runs all the checks on a card."""

from collections.abc import Collection

from extract.checks.outcome import Examination, Outcome
from extract.checks.rules import (
    capacitance,
    circuits,
    multiplier,
    noise,
    repeatable,
    sizes,
    slopes,
    symmetry,
    temperature,
)
from extract.checks.survey import Survey

_RULES = (multiplier, noise, sizes, temperature, slopes, capacitance, symmetry, repeatable, circuits)
NAMES = tuple(rule.NAME for rule in _RULES)


def run_checks(survey: Survey, names: Collection[str] = NAMES, transient: bool = False) -> Examination:
    """The outcome of each named check that applies. A `transient` can take seconds."""
    outcomes: list[Outcome] = []
    for rule in (rule for rule in _RULES if rule.NAME in names):
        # With a negative capacitance a transient would only hang.
        with_transient = rule is circuits and transient and capacitance.NAME not in Examination(outcomes).failed
        if outcome := circuits.check_with_transient(survey) if with_transient else rule.check(survey):
            outcomes.append(outcome)
    return Examination(outcomes, {survey.subject.file: survey.subject.lines})
