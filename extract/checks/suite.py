"""Runs all the checks on a card."""

from collections.abc import Callable, Collection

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
    checks: dict[str, Callable[[Survey], Outcome | None]] = {rule.NAME: rule.check for rule in _RULES}
    outcomes: list[Outcome] = []
    for name, check in checks.items():
        # With a negative capacitance a transient would only hang.
        unstable = any(outcome.name == capacitance.NAME and not outcome.passed for outcome in outcomes)
        if name == circuits.NAME and transient and not unstable:
            check = circuits.check_with_transient
        if name in names and (outcome := check(survey)):
            outcomes.append(outcome)
    return Examination(outcomes, {survey.subject.file: survey.subject.lines})
