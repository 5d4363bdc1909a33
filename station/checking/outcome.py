"""The outcome of checking somebody's card, and the files that hold it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from extract.base.findings import Fault, Plot, Remark, Remarked, Table
from extract.base.outputs import REPORT, RESULT
from extract.checks.outcome import SECTION, Examination
from extract.workflow.results.as_json import attributes, json_text, stamped
from extract.workflow.results.result import ErrorFigure
from station.report.page import by_section, render


@dataclass(frozen=True)
class CheckedCard(Remarked):
    """What `check` found."""

    name: str
    file: str
    polarity: str
    ranges: Mapping[str, str]  # in words: where it was tested
    examination: Examination
    errors: Mapping[str, ErrorFigure]  # against the measurements, if there were any
    remarks: tuple[Remark, ...]
    exhibits: tuple[Plot | Table, ...] = field(repr=False)

    @property
    def passed(self) -> bool:
        return not any(isinstance(remark, Fault) for remark in self.remarks)

    @property
    def verdict(self) -> str:
        if failed := self.examination.failed:
            return f"The card FAILS the checks: {', '.join(failed)}"
        return "The card passes all the checks" if self.passed else "The card FAILS: the first warning says why"

    def to_json(self) -> dict[str, Any]:
        """The content of `result.json`."""
        content = attributes(self, "name file polarity passed verdict ranges") | {"checks": self.examination.to_json()}
        if self.errors:
            content["errors"] = {name: asdict(figure) for name, figure in self.errors.items()}
        return stamped(content | self.remarks_json())


def output_files(checked: CheckedCard) -> dict[str, str]:
    """The text of each output file, by its name."""
    sections = {SECTION: list[Plot | Table]()} | by_section(checked.exhibits)
    report = render("check.html", checked=checked, sections=sections)
    return {RESULT: json_text(checked.to_json()), REPORT: report} | checked.examination.files
