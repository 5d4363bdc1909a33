"""Where on the page each warning can be looked into."""

from collections.abc import Iterator
from typing import Any

from extract.base.findings import Caveat, Fault, Finding, Routine, exhibits_in, remarks_in
from extract.checks import outcome
from extract.workflow.conclusion import diagnosis
from station.workbench.fitting.order import Step

DATA, PARAMETERS, CARD, RESIDUALS = "Data", "Parameters", "Card", "Residuals"
# The warnings that the conclusion adds. Those that come earlier lead to the stage or the data that they came from.
_BY_CODE = {
    **dict.fromkeys(("undetermined", "at-bound", "borrowed", "unphysical", "unusual-value"), PARAMETERS),
    **dict.fromkeys(("cross-check-failed", "ngspice-complains", "card-unsolved", "card-differs"), CARD),
    **dict.fromkeys(("range-not-covered", "criterion-falls-short"), "Points left out"),
    **dict.fromkeys(("does-not-scale", "unsound-card"), "Against size"),
    "inseparable": diagnosis.SECTION,
    "checks-failed": outcome.SECTION,
    "other-dialect": CARD,
}


def warnings_of(step: Step) -> list[dict[str, Any]]:
    """The result's warnings, the gravest first. Each has a `stage`, or else a `place`: a section or a screen."""
    result, sections = step.result, {exhibit.section for exhibit in step.result.exhibits}
    origins = dict(_origins(step))
    told = []
    for remark in result.remarks:
        if isinstance(remark, Caveat):
            place = _BY_CODE.get(remark.code, "")
            known = place in sections or place in (PARAMETERS, CARD)
            rank = 0 if isinstance(remark, Fault) else 2 if isinstance(remark, Routine) else 1
            told.append(
                {"text": remark.text, "rank": rank} | origins.get(remark, {"place": place if known else RESIDUALS})
            )
    return sorted(told, key=lambda warning: warning["rank"])


def _origins(step: Step) -> Iterator[tuple[Finding, dict[str, str]]]:
    yield from ((remark, {"place": DATA}) for remark in remarks_in(step.session.preview().prepared.findings))
    for stage in step.result.stages:
        shown = next((exhibit.section for exhibit in exhibits_in(stage.findings)), "")
        yield from ((r, {"place": shown} if shown else {"stage": stage.name}) for r in remarks_in(stage.findings))
    yield from ((remark, {"place": outcome.SECTION}) for remark in remarks_in(step.result.examination.findings))
