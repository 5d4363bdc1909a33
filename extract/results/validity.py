"""Where the card holds: the span of the points that it was judged on, within what the settings asked for."""

from collections.abc import Sequence

import numpy as np

from extract.arrays import Floats
from extract.context import Context
from extract.data import sizes
from extract.fitting.terms import Term
from extract.units import engineering

BEYOND = 0.15  # the part of a range setting that may lie outside the data without a warning


def valid_ranges(context: Context, terms: Sequence[Term]) -> dict[str, str]:
    """In words, for each setting that limits a voltage or current, and for frequency and temperature."""
    terms = [term for term in terms if len(term.measured)]
    judged = [term for term in terms if term.name in context.strategy.criteria] or terms
    ranges = {}
    for name, wanted in context.settings.items():
        variable, unit = name.removesuffix("_max"), context.strategy.settings[name].unit
        if variable not in context.points.variables or not (isinstance(wanted, tuple) or variable != name):
            continue
        values = np.concatenate([term.block.points[variable][term.point] for term in judged])
        if not len(values := values[np.isfinite(values)]) or (variable != name and values.max() <= 0):
            continue
        if isinstance(wanted, tuple):  # other data sets, such as C-V, are judged beyond it
            values = np.clip(values, *wanted) if values.min() < wanted[1] and values.max() > wanted[0] else values
        ranges[variable] = _span(values, unit) if variable == name else f"up to {engineering(values.max(), unit)}"
        if name in context.automatic or not isinstance(wanted, tuple):
            continue
        if np.ptp(np.clip(values, *wanted)) < (1 - BEYOND) * np.ptp(wanted):
            context.findings.warn(f"{name} is set to {_span(np.array(wanted), unit)}; the data cover {ranges[name]}")
    if not (ranges or context.card_ranges):  # the recipe has no such settings
        for variable in (f"v{pin}" for pin in context.model.pins):
            values = np.concatenate([term.block.points[variable][term.point] for term in judged])
            if (values := values[np.isfinite(values)]).any():
                ranges[variable] = _span(values, "V")
    for key in filter(context.points.geometry.__contains__, context.model.geometry):
        values = np.concatenate([term.block.points.geometry[key] for term in judged])
        ranges[key] = " to ".join(dict.fromkeys(sizes.show(key, end) for end in (values.min(), values.max())))
    ranges |= context.card_ranges
    blocks = [term.block for term in terms]
    bands = [block.freq for block in blocks if block.s is not None and block.freq is not None]
    ranges["frequency"] = _span(np.concatenate(bands), "Hz") if bands else "not fitted to S-parameters"
    return ranges | {"temperature": _span(np.concatenate([block.points.temperature for block in blocks]), "C")}


def _span(values: Floats, unit: str) -> str:
    return " to ".join(dict.fromkeys(engineering(end, unit) for end in (values.min(), values.max())))
