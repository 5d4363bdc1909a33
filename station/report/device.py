"""The report of one extraction."""

from extract.checks.outcome import SECTION as CHECKS
from extract.workflow.results.result import Result
from station.report.page import by_section, render, sizes_in

FIRST = ("Before and after", "Measured and modelled", CHECKS)  # These sections open the report.
LAST = ("Residuals", "Uncertainty", "Points left out", "Details")  # These close it.


def device_report(result: Result, light: bool = False) -> str:
    """The page. A `light` one is for a device of a lot, and leads back to that."""
    sections = by_section(result.exhibits)
    for name, content in ((CHECKS, result.examination.outcomes), ("Uncertainty", result.routine_warnings)):
        if content:
            sections.setdefault(name, [])
    order = dict.fromkeys([*FIRST, *(name for name in sections if name not in LAST), *LAST])
    sections, sizes = {name: sections[name] for name in order if name in sections}, sizes_in(result.exhibits)
    return render("device.html", light, result=result, sections=sections, sizes=sizes, in_lot=light)
