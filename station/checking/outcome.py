"""The outcome of checking somebody's card, and the files that hold it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from extract.base.findings import Fault, Plot, Remark, Remarked, Table
from extract.base.outputs import REPORT, RESULT
from extract.checks.outcome import SECTION, Examination
from extract.version import __version__
from extract.workflow.results.as_json import RESULT_VERSION, finite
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
        content = {"format_version": RESULT_VERSION, "program": f"waferstation {__version__}"}
        content |= {key: getattr(self, key) for key in ("name", "file", "polarity", "passed", "verdict", "ranges")}
        content |= {"checks": self.examination.to_json()}
        content |= {"errors": {name: asdict(figure) for name, figure in self.errors.items()}} if self.errors else {}
        return finite(content | self.remarks_json())


def output_files(checked: CheckedCard) -> dict[str, str]:
    sections = {SECTION: list[Plot | Table]()} | by_section(checked.exhibits)
    report = render("check.html", checked=checked, sections=sections)
    return {RESULT: json.dumps(checked.to_json(), indent=1) + "\n", REPORT: report} | checked.examination.files
