"""Results, stages and parameters as the page's JSON."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from extract.base.findings import Heatmap, Plot, Table, listing
from extract.base.units import engineering
from extract.checks import outcome
from extract.lots.lot import GOOD, Lot
from extract.workflow.results.result import ErrorFigure, Origin, Result
from extract.workflow.state import StageReport
from extract.workflow.strategy import Criterion, Strategy
from station.importing import files_of
from station.report.figures import figure, heatmap
from station.report.page import by_section
from station.workbench.fitting.draft import Draft
from station.workbench.fitting.order import Step
from station.workbench.fitting.places import PRESSING, warnings_of

CURVES = Plot.section  # The page draws these itself, for whatever values it has.
MOST_DEVICES = 50  # A lot's report has the others of those that are not good.


def stages(reports: Iterable[StageReport]) -> list[dict[str, Any]]:
    return [{"name": s.name, "title": s.title, "outcome": s.outcome, "skipped": s.skipped} for s in reports]


def errors(figures: Mapping[str, ErrorFigure], strategy: Strategy) -> list[dict[str, Any]]:
    """The errors, with those that have a criterion first."""
    rows = []
    for name in sorted(figures, key=lambda name: name not in strategy.criteria):
        error, criterion = figures[name], strategy.criteria.get(name, Criterion())
        pairs = (error.rms, criterion.rms), (error.max, criterion.max)
        failed = any(limit is not None and value > limit for value, limit in pairs)
        rows.append({"name": name, **asdict(error), "limit": criterion.rms, "failed": failed})
    return rows


def title(step: Step) -> str:
    """What was fitted to what. After an undo or a lot, that is not what the form shows."""
    inputs = listing(["the whole folder" if name == "." else name for name in step.order.inputs], 2)
    return f"{step.result.device or 'Device'}: {step.result.polarity}, {step.result.model}, from {inputs}"


def device(step: Step) -> dict[str, Any]:
    """What the screen Fit shows of one device's result. Its sections are fetched when they are opened."""
    result, sections = step.result, list(_sections(step.result))
    return {
        "title": title(step),
        "verdict": result.verdict,
        "passed": result.passed,
        "warnings": warnings_of(step, sections),
        "notes": result.notes,
        "errors": errors(result.errors, step.material.strategy),
        "ranges": list(result.ranges.items()),
        "stages": stages(result.stages),
        "plots": step.session.preview().views.drawing.titles,
        "sources": _sources(step),
        "sections": sections,
        "card": result.card,
    }


def _sources(step: Step) -> list[tuple[str, str]]:
    """The file and the name of each measurement. One that was imported into a run file still names its first file."""
    files = [file.as_posix() for file in files_of(step.order.paths)]
    stated = ((Path(m.conditions.source).as_posix(), m.name) for m in step.material.run.measurements)
    return list(dict.fromkeys((file if file in files else files[0], name) for file, name in stated))


def lot(outcome: Lot, report: str) -> dict[str, Any]:
    """What the screen Fit shows of a lot, whose report has this path."""
    doubtful = [(device.name, device.status, device.reason) for device in outcome.devices if device.status != GOOD]
    return {
        "title": f"Lot: {outcome.model}",
        "verdict": outcome.verdict,
        "passed": outcome.passed,
        "warnings": [{"text": text, "rank": PRESSING} for text in outcome.pressing_warnings],
        "notes": outcome.notes,
        "devices": doubtful[:MOST_DEVICES],
        "report": report,
    }


def section(result: Result, name: str) -> list[dict[str, Any]]:
    """The plots and tables of one of the result's sections."""
    return [_exhibit(exhibit) for exhibit in _sections(result).get(name, ())]


def _sections(result: Result) -> dict[str, list[Plot | Table]]:
    rows = [(one.name, "passed" if one.passed else "FAILED", one.detail) for one in result.examination.outcomes]
    checks = [Table("Checks", ("Check", "Outcome", "What was found"), rows, section=outcome.SECTION)] if rows else []
    return by_section([*checks, *(exhibit for exhibit in result.exhibits if exhibit.section != CURVES)])


def _exhibit(exhibit: Plot | Table) -> dict[str, Any]:
    if isinstance(exhibit, Plot):
        return {"title": exhibit.title, "figure": figure(exhibit)}
    told = {"title": exhibit.title, "caption": exhibit.caption}
    if isinstance(exhibit, Heatmap):
        return told | {"figure": heatmap(exhibit)}
    return told | {"header": exhibit.header, "rows": exhibit.rows}


def parameters(draft: Draft, rival: Mapping[str, float]) -> Iterator[dict[str, Any]]:
    """Yields each parameter, in the group of the first stage that fits it."""
    result, model, values = draft.step.result, draft.preview.prepared.specimen.model, draft.values
    groups = {name: stage.title for stage in reversed(result.stages) for name in (*stage.parameters, *stage.left_off)}
    order = [*(stage.title for stage in result.stages), ""]
    for name in sorted(result.parameters, key=lambda name: order.index(groups.get(name, ""))):
        found, parameter = result.parameters[name], model.by_name[name]
        is_doubtful = found.extracted and (found.at_bound or not found.determined)
        yield {
            "name": name,
            "group": groups.get(name, "Not fitted"),
            "meaning": found.meaning,
            "unit": found.unit,
            "value": values[name],
            "found": found.value,
            "rival": rival.get(name),
            "stderr": "" if found.stderr is None else engineering(found.stderr, found.unit, 2),
            "sigma": found.stderr,
            "remark": found.remark,
            "flagged": is_doubtful or found.origin is Origin.BORROWED,
            "lower": parameter.lower,
            "upper": parameter.upper,
            "log": parameter.log,
            "moved": name in draft.moved,
            "fitted": draft.fits(name),
        }
