"""Where the card holds: the span of the points that it was judged on, within what the settings asked for."""

from collections.abc import Mapping, Sequence

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Caveat, Finding
from extract.base.units import engineering
from extract.data import sizes
from extract.data.blocks import TwoPortBlock
from extract.fitting.terms import Term
from extract.workflow.preparation import Prepared

BEYOND = 0.15  # This part of a range setting may lie outside the data without a warning.


def valid_ranges(
    prepared: Prepared, terms: Sequence[Term], narrower: Mapping[str, str]
) -> tuple[dict[str, str], list[Finding]]:
    """Where the card holds, in words: in what the settings limit, and in size, frequency and temperature.

    `narrower` has the ranges that a direct method has set.
    """
    specimen = prepared.specimen
    judged = [term for term in terms if term.name in prepared.strategy.criteria] or terms
    ranges, findings = _limited_by_settings(prepared, judged)
    if not (ranges or narrower):  # The recipe has no such settings.
        voltages = {f"v{pin}": _readings(judged, f"v{pin}") for pin in specimen.model.pins}
        ranges = {name: _span(values, "V") for name, values in voltages.items() if values.any()}
    for key in (key for key in specimen.model.geometry if key in specimen.points.geometry):
        values = np.concatenate([term.block.points.geometry[key] for term in judged])
        ranges[key] = " to ".join(dict.fromkeys(sizes.show(key, end) for end in (values.min(), values.max())))
    ranges |= narrower
    bands = [term.block.freq for term in terms if isinstance(term.block, TwoPortBlock)]
    ranges["frequency"] = _span(np.concatenate(bands), "Hz") if bands else "not fitted to S-parameters"
    ranges["temperature"] = _span(np.concatenate([term.block.points.temperature for term in terms]), "C")
    return ranges, findings


def _limited_by_settings(prepared: Prepared, judged: Sequence[Term]) -> tuple[dict[str, str], list[Finding]]:
    """The ranges for settings such as `vbe` and `ic_max`, and a warning where the data fall well short of one."""
    specimen, ranges, findings = prepared.specimen, {}, list[Finding]()
    for name, wanted in specimen.settings.items():
        variable, unit = name.removesuffix("_max"), specimen.settings.declared[name].unit
        if variable not in specimen.points.variables or not (isinstance(wanted, tuple) or variable != name):
            continue
        if not len(values := _readings(judged, variable)) or (variable != name and values.max() <= 0):
            continue
        if isinstance(wanted, tuple) and values.min() < wanted[1] and values.max() > wanted[0]:
            values = np.clip(values, *wanted)  # Other data sets, such as C-V, are judged beyond the setting.
        ranges[variable] = _span(values, unit) if variable == name else f"up to {engineering(values.max(), unit)}"
        if name in prepared.automatic or not isinstance(wanted, tuple):
            continue
        if np.ptp(np.clip(values, *wanted)) < (1 - BEYOND) * np.ptp(wanted):
            text = f"{name} is set to {_span(np.array(wanted), unit)}; the data cover {ranges[variable]}"
            findings.append(Caveat("range-not-covered", text))
    return ranges, findings


def _readings(terms: Sequence[Term], variable: str) -> Floats:
    """The variable's known values at the points that the terms compare."""
    values = np.concatenate([term.block.points[variable][term.point] for term in terms])
    return np.asarray(values[np.isfinite(values)])


def _span(values: Floats, unit: str) -> str:
    return " to ".join(dict.fromkeys(engineering(end, unit) for end in (values.min(), values.max())))
