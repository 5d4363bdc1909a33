"""Finds the place on the page where each warning can be looked into."""

from collections.abc import Iterator, Sequence
from typing import Any

from extract.base.findings import Caveat, Fault, Finding, Routine, exhibits_in, remarks_in
from extract.checks import outcome
from extract.workflow.conclusion import diagnosis, residuals, usage
from station.workbench.fitting.order import Step

DATA, PARAMETERS, CARD, RESIDUALS = "Data", "Parameters", "Card", residuals.SECTION
FAULT, PRESSING, ROUTINE = range(3)  # the ranks of warnings, as result.js knows them
# These are the places of the warnings that the conclusion adds. Earlier ones lead to their stage or to the data.
# A section is known by the beginning of its name, since each family words its own for the sizes.
_BY_CODE = {
    **dict.fromkeys(("undetermined", "at-bound", "borrowed", "unphysical", "unusual-value"), PARAMETERS),
    **dict.fromkeys(("cross-check-failed", "ngspice-complains", "card-unsolved", "card-differs"), CARD),
    **dict.fromkeys(("range-not-covered", "criterion-falls-short"), usage.SECTION),
    **dict.fromkeys(("does-not-scale", "unsound-card"), "Against"),
    "inseparable": diagnosis.SECTION,
    "checks-failed": outcome.SECTION,
    "other-dialect": CARD,
}


def warnings_of(step: Step, sections: Sequence[str]) -> list[dict[str, Any]]:
    """The result's warnings, the gravest first. Each has a `stage`, or else a `place`: a section or a screen."""
    origins, told = dict(_origins(step)), []
    for remark in step.result.remarks:
        if isinstance(remark, Caveat):
            wanted = _BY_CODE.get(remark.code, RESIDUALS)
            place = next((name for name in (PARAMETERS, CARD, *sections) if name.startswith(wanted)), RESIDUALS)
            rank = FAULT if isinstance(remark, Fault) else ROUTINE if isinstance(remark, Routine) else PRESSING
            told.append({"text": remark.text, "rank": rank} | origins.get(remark, {"place": place}))
    return sorted(told, key=lambda warning: warning["rank"])


def _origins(step: Step) -> Iterator[tuple[Finding, dict[str, str]]]:
    """Yields the remarks that the data, a stage or the checks gave rise to, each with that as its place."""
    yield from ((remark, {"place": DATA}) for remark in remarks_in(step.session.preview().prepared.findings))
    for stage in step.result.stages:
        shown = next((exhibit.section for exhibit in exhibits_in(stage.findings)), "")
        yield from ((r, {"place": shown} if shown else {"stage": stage.name}) for r in remarks_in(stage.findings))
    yield from ((remark, {"place": outcome.SECTION}) for remark in remarks_in(step.result.examination.findings))
