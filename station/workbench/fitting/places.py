"""Where on the page each warning can be looked into."""

from collections.abc import Iterator, Sequence
from typing import Any

from extract.base.findings import Caveat, Fault, Finding, Routine, exhibits_in, remarks_in
from extract.checks import outcome
from extract.workflow.conclusion import diagnosis
from station.workbench.fitting.order import Step

DATA, PARAMETERS, CARD, RESIDUALS = "Data", "Parameters", "Card", "Residuals"
# The warnings that the conclusion adds. Those that come earlier lead to the stage or the data that they came from.
# A section is known by the beginning of its name, since each family words its own for the sizes.
_BY_CODE = {
    **dict.fromkeys(("undetermined", "at-bound", "borrowed", "unphysical", "unusual-value"), PARAMETERS),
    **dict.fromkeys(("cross-check-failed", "ngspice-complains", "card-unsolved", "card-differs"), CARD),
    **dict.fromkeys(("range-not-covered", "criterion-falls-short"), "Points left out"),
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
            rank = 0 if isinstance(remark, Fault) else 2 if isinstance(remark, Routine) else 1
            told.append({"text": remark.text, "rank": rank} | origins.get(remark, {"place": place}))
    return sorted(told, key=lambda warning: warning["rank"])


def _origins(step: Step) -> Iterator[tuple[Finding, dict[str, str]]]:
    yield from ((remark, {"place": DATA}) for remark in remarks_in(step.session.preview().prepared.findings))
    for stage in step.result.stages:
        shown = next((exhibit.section for exhibit in exhibits_in(stage.findings)), "")
        yield from ((r, {"place": shown} if shown else {"stage": stage.name}) for r in remarks_in(stage.findings))
    yield from ((remark, {"place": outcome.SECTION}) for remark in remarks_in(step.result.examination.findings))
