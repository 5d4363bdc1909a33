"""Where the card holds: the span of the points that it was judged on, within what the settings asked for."""

from collections.abc import Mapping, Sequence

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Caveat, Fault, Finding
from extract.base.units import NOMINAL_WITHIN, engineering
from extract.checks.outcome import Examination
from extract.checks.rules import noise
from extract.data import sizes
from extract.data.blocks import TwoPortBlock
from extract.fitting.terms import Term
from extract.workflow.family import family_of
from extract.workflow.preparation import Prepared
from extract.workflow.results.result import AC

BEYOND = 0.15  # This part of a range setting may lie outside the data without a warning.
FALLS_SHORT = 0.7  # A criterion that reaches less than this part of the highest current narrows what the header claims.
FAR_SHORT = 0.1  # One that reaches less than this has not judged the card.


def judged_terms(prepared: Prepared, terms: Sequence[Term]) -> Sequence[Term]:
    """The terms that a criterion applies to; or all, if there are none."""
    return [term for term in terms if term.name in prepared.strategy.criteria] or terms


def valid_ranges(
    prepared: Prepared, terms: Sequence[Term], narrower: Mapping[str, str]
) -> tuple[dict[str, str], list[Finding]]:
    """Where the card holds, in words: in what the settings limit, and in size, frequency and temperature.

    `narrower` has the ranges that a direct method has set.
    """
    specimen, judged = prepared.specimen, judged_terms(prepared, terms)
    ranges, findings = _limited_by_settings(prepared, judged)
    if not (ranges or narrower):  # The recipe has no such settings.
        voltages = {f"v{pin}": _readings(judged, f"v{pin}") for pin in specimen.model.pins}
        ranges = {name: _span(values, "V") for name, values in voltages.items() if values.any()}
    for key in (key for key in specimen.model.geometry if key in specimen.points.geometry):
        values = np.concatenate([term.block.points.geometry[key] for term in judged])
        ranges[key] = " to ".join(dict.fromkeys(sizes.show(key, end) for end in (values.min(), values.max())))
    reached, about_criteria = _reach_of_criteria(prepared, judged)
    ranges |= reached | dict(narrower)
    findings += about_criteria
    bands = [term.block.freq for term in terms if isinstance(term.block, TwoPortBlock)]
    ranges["frequency"] = _span(np.concatenate(bands), "Hz") if bands else "range unknown (no S-parameters were fitted)"
    ranges["temperature"] = _span(np.concatenate([term.block.points.temperature for term in terms]), "C")
    return ranges, findings


def _limited_by_settings(prepared: Prepared, judged: Sequence[Term]) -> tuple[dict[str, str], list[Finding]]:
    """The ranges for settings such as `vbe` and `ic_max`, and a warning where the data fall well short of one."""
    specimen, settings = prepared.specimen, prepared.specimen.settings
    ranges: dict[str, str] = {}
    findings: list[Finding] = []
    for name, wanted in settings.items():
        variable, unit = name.removesuffix("_max"), settings.declared[name].unit
        is_maximum = variable != name
        if variable not in specimen.points.variables or not (is_maximum or isinstance(wanted, tuple)):
            continue
        values = _readings(judged, variable)
        if not len(values) or (is_maximum and values.max() <= 0):
            continue
        if isinstance(wanted, tuple) and values.min() < wanted[1] and values.max() > wanted[0]:
            values = np.clip(values, *wanted)  # Other data sets, such as C-V, are judged beyond the setting.
        if not is_maximum:
            ranges[variable] = _span(values, unit)
        elif isinstance(least := settings.get(f"{variable}_min"), float):
            ranges[variable] = _span(np.array([least, values.max()]), unit)
        else:
            ranges[variable] = f"up to {engineering(values.max(), unit)}"
        if name in prepared.automatic or not isinstance(wanted, tuple):
            continue
        if np.ptp(np.clip(values, *wanted)) < (1 - BEYOND) * np.ptp(wanted):
            text = f"{name} is set to {_span(np.array(wanted), unit)}; the data cover {ranges[variable]}"
            findings.append(Caveat("range-not-covered", text))
    return ranges, findings


def _reach_of_criteria(prepared: Prepared, judged: Sequence[Term]) -> tuple[dict[str, str], list[Finding]]:
    """The lower currents up to which some criteria were judged, and a fault for those that come nowhere near."""
    short: dict[tuple[str, str], list[str]] = {}  # the criteria, by the current and how far they reach in it
    findings: list[Finding] = []
    for name, criterion in prepared.strategy.criteria.items():
        own = [term for term in judged if term.name == name]
        if not (criterion.covers and own and len(reached := _readings(own, criterion.covers))):
            continue
        top, claimed = reached.max(), _readings(judged, criterion.covers).max()
        if top < FALLS_SHORT * claimed:
            short.setdefault((criterion.covers, engineering(top, "A")), []).append(name)
        if top < FAR_SHORT * claimed and not findings:  # One fault says enough.
            text = (
                f"{name} is judged only up to {criterion.covers} = {engineering(top, 'A')}, but the card claims "
                f"{engineering(claimed, 'A')}. Measure it at higher currents, or narrow the ranges with --set"
            )
            findings.append(Fault("criterion-falls-short", text))
    return {f"{current} for {' and '.join(names)}": f"up to {top}" for (current, top), names in short.items()}, findings


def uses_of(prepared: Prepared, terms: Sequence[Term], examination: Examination) -> dict[str, bool]:
    """Whether the data and the checks show the card to be good for each use that applies to its device."""
    model, anatomy = prepared.specimen.model, family_of(prepared.specimen.model).anatomy
    points = [term.block.points.take(term.point) for term in terms]
    stated_sizes = [key for key in model.geometry if key in points[0].geometry]
    uses = {
        "DC": any(term.block.freq is None for term in terms) and not model.one_bias,
        AC: any(term.block.freq is not None for term in terms),
        "temperature": bool(np.ptp(np.concatenate([own.temperature for own in points])) > NOMINAL_WITHIN),
        "sizes": any(np.ptp(np.concatenate([own[key] for own in points])) > 0 for key in stated_sizes),
        "noise": any(outcome.name == noise.NAME and outcome.passed for outcome in examination.outcomes),
    }
    if anatomy and anatomy.passive:  # A resistor needs no AC data, and a capacitor has neither current nor noise.
        pointless = (AC,) if anatomy.conducts else ("DC", "noise")
        return {use: good for use, good in uses.items() if use not in pointless}
    return uses


def _readings(terms: Sequence[Term], variable: str) -> Floats:
    """The variable's known values at the points that the terms compare."""
    values = np.concatenate([term.block.points[variable][term.point] for term in terms])
    return np.asarray(values[np.isfinite(values)])


def _span(values: Floats, unit: str) -> str:
    return " to ".join(dict.fromkeys(engineering(end, unit) for end in (values.min(), values.max())))
