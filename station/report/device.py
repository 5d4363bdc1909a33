"""The report of one extraction."""

from markupsafe import escape

from extract.base.findings import Plot, Table
from extract.checks.outcome import SECTION as CHECKS
from extract.lots.lot import GOOD, OUTLIER, REJECTED, LotDevice
from extract.workflow.conclusion import comparison, diagnosis, residuals, usage
from extract.workflow.results.result import Result
from station.report.page import by_section, render, sizes_in

FIRST = (comparison.SECTION, Plot.section, CHECKS)  # These sections open the report.
LAST = (residuals.SECTION, diagnosis.SECTION, usage.SECTION, Table.section)  # These close it.

# A device's page is written long before its lot knows how the device stands among the others. That goes between these.
_BEGINS, _ENDS = "<!-- standing -->", "<!-- end of standing -->"


def device_report(result: Result, light: bool = False) -> str:
    """Renders the report. A `light` one is for a device of a lot, and leads back to that."""
    sections = by_section(result.exhibits)
    for name, content in ((CHECKS, result.examination.outcomes), (diagnosis.SECTION, result.routine_warnings)):
        if content:
            sections.setdefault(name, [])
    order = dict.fromkeys([*FIRST, *(name for name in sections if name not in LAST), *LAST])
    sections = {name: sections[name] for name in order if name in sections}
    sizes, standing = sizes_in(result.exhibits), _BEGINS + _ENDS
    return render("device.html", light, result=result, sections=sections, sizes=sizes, in_lot=light, standing=standing)


def with_standing(page: str, device: LotDevice) -> str:
    """The page of a lot's device, headed by what the lot has against that device."""
    before, found, rest = page.partition(_BEGINS)
    if not found:
        return page
    status = "an outlier" if device.status == OUTLIER else device.status
    faults = [] if device.status == GOOD else [f"is {status}: {device.reason}"]
    faults += [f"is outside the limits of {', '.join(device.outside)}"] if device.outside else []
    look = "fail" if device.status == REJECTED or device.outside else "flag"
    text = escape(f"In its lot this device {'; and it '.join(faults)}")
    banner = f'<div class="verdict standing {look}">{text}</div>' if faults else ""
    return before + _BEGINS + banner + _ENDS + rest.partition(_ENDS)[2]
