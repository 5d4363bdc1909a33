"""The plots of a quantity's errors."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from extract.base.arrays import Array, Floats, Ints
from extract.base.findings import Plot, Trace
from extract.data.blocks import TwoPortBlock
from extract.data.labels import point_labels
from extract.fitting.terms import Term
from extract.models import Model
from extract.workflow.family import family_of

SECTION = "Residuals"
STILL = 0.02  # V. A voltage that moves by less is no use as an axis.
MAX_CURVES = 16  # With more, the curves of one measurement share a label.
SIGNED = "model - measured (%)"


def residual_plots(model: Model, name: str, errors: Mapping[Term, Array]) -> Iterator[Plot]:
    """Yields the errors, which are in percent, against a bias, and those of spectra against frequency too."""
    yield _over_bias(model, name, errors)
    spectra = {t: e for t, e in errors.items() if isinstance(t.block, TwoPortBlock) and t.used.ndim > 1}
    if traces := [trace for term, error in spectra.items() for trace in _over_frequency(name, term, error)]:
        label = "rms error over the biases (%)"
        yield Plot(f"Error of {name} over frequency", "Frequency (Hz)", label, traces, section=SECTION)


def _over_bias(model: Model, name: str, errors: Mapping[Term, Array]) -> Plot:
    """Plots each point's error with its sign; or the rms of its errors, where they are several or complex."""
    axis = _moving_bias(model, list(errors))
    signed = not any(np.iscomplexobj(error) or np.bincount(term.point).max() > 1 for term, error in errors.items())
    by_curve = sum(len(np.unique(term.block.points.curve[term.point])) for term in errors) <= MAX_CURVES
    parts, values = [], []
    for term, error in errors.items():
        points, compared = term.block.points, np.unique(term.point)
        each = np.bincount(term.point, error, len(points)) if signed else _rms(error, term.point, len(points))
        group = (points.curve if by_curve else points.source)[compared]
        for own in (compared[group == key] for key in np.unique(group)):
            parts.append((points, own))
            values.append(each[own])
    labels = point_labels([(points, own[0]) for points, own in parts], "curve" if by_curve else "measurement")
    traces = [
        Trace(label, points[axis][own], y, keys=points.keys[own], note=points.measurements[points.source[own[0]]].name)
        for (points, own), y, label in zip(parts, values, labels, strict=True)
    ]
    label = SIGNED if signed else "rms error over frequency (%)"
    return Plot(f"Error of {name}", f"{axis.capitalize()} (V)", label, traces, section=SECTION)


def _over_frequency(name: str, term: Term, error: Array) -> Iterator[Trace]:
    """Yields a trace for the quantity, or for each of its elements if it is a matrix."""
    assert term.block.freq is not None
    _, frequency, *element = np.nonzero(term.used)
    for place in np.ndindex(term.used.shape[2:]):
        own = np.ones(len(error), bool)
        for index, wanted in zip(element, place, strict=True):
            own &= index == wanted
        label = "S" + "".join(str(port + 1) for port in place) if place else name
        yield Trace(label, term.block.freq, _rms(error[own], frequency[own], len(term.block.freq)))


def _rms(errors: Array, group: Ints, groups: int) -> Floats:
    """The rms of the errors in each of so many groups. `group` has the number of each error's."""
    with np.errstate(invalid="ignore"):
        return np.sqrt(np.bincount(group, np.abs(errors) ** 2, groups) / np.bincount(group, minlength=groups))


def _moving_bias(model: Model, terms: Sequence[Term]) -> str:
    """The family's main bias, unless that stands still."""

    def span(name: str) -> float:
        return float(np.ptp(np.nan_to_num(np.concatenate([term.block.points[name][term.point] for term in terms]))))

    main, pins = family_of(model).main_bias or f"v{model.pins[0]}", model.pins
    others = [f"v{a}{b}" for a, b in combinations(pins, 2)]
    return main if span(main) > STILL or not others else max([main, *others], key=span)
