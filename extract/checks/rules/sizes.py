"""Over its sizes, a card must have no holes, fatal parameters or jumps, and its current must follow the size."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from extract.base.arrays import Floats, even_sample
from extract.base.findings import Plot, Trace
from extract.checks import jumps, trials
from extract.checks.outcome import Flaw, Outcome
from extract.checks.subject import Spot
from extract.checks.survey import Survey
from extract.data import sizes

NAME = "sizes"
ALONG = 9  # sizes on a line
ACROSS = 3  # values of each other dimension that get a line
MOST_BORDERS = 40  # between bins, on a line
BESIDE = 1e-3  # A border between bins is looked at from this part of the size away.
JUMP = np.array([0.15, 0.02])  # in the logarithm of the weak and the strong current; the first is 5 mV of threshold
BACKWARDS = 0.02  # Less than this against the trend is no fault.
NO_EFFECT = 1e-9  # A size that changes the readings by less than this part does not reach the device.
LARGE_AREA, LARGE_PERIMETER = 1e-9, 1e-4  # of a junction, in m^2 and m
SHRUNK = 1e3  # The large junction is compared with one that is this many times smaller.
MORE = 1.01  # It must have at least this many times the capacitance.


@dataclass(frozen=True, eq=False)
class _Line:
    """Devices that differ in one dimension."""

    key: str
    spots: Sequence[Spot]
    readings: Floats  # [spot, weak or strong]
    said: Sequence[Sequence[str]]

    @property
    def x(self) -> Floats:
        return np.array([spot.size[self.key] for spot in self.spots])


class _Jump(NamedTuple):
    line: _Line
    x: float  # the size at which it is
    height: float  # in the logarithm of the reading
    part: int  # 0 in the weak current, and 1 in the strong one


def check(survey: Survey) -> Outcome | None:
    subject = survey.subject
    keys = [key for key, (low, high) in subject.sizes.items() if high > low]
    layout = [key for key in subject.anatomy.drain_layout if key in subject.settable]
    if not (keys or layout):
        return None
    lines = _read(survey, [line for key in keys for line in _lines(survey, key)])
    with np.errstate(all="ignore"):
        rules = (_holes(survey, lines), _complaints(survey, lines), _jumps(survey, lines), _trends(survey, lines))
        flaws = [flaw for rule in (*rules, _layout(survey, layout)) if (flaw := next(rule, None))]
    tried = []
    if keys:
        spans = (f"{key} from {' to '.join(sizes.show(key, end) for end in subject.sizes[key])}" for key in keys)
        tried.append(f"no hole, jump or wrong trend for {' and '.join(spans)}")
    if layout:
        tried.append(f"{' and '.join(layout)} add capacitance")
    return Outcome(NAME, "; ".join(tried), flaws)


def _steps(key: str, span: tuple[float, float], count: int) -> Floats:
    steps = np.geomspace(*span, count) if span[0] > 0 else np.linspace(*span, count)
    return np.unique(steps.round() if key in sizes.COUNTS else steps)


def _lines(survey: Survey, key: str) -> Iterator[tuple[str, list[Spot]]]:
    """Yields rows of sizes along one dimension, each at other values of the other dimensions."""
    subject = survey.subject
    low, high = subject.sizes[key]
    borders = np.array(subject.borders.get(key, ()), float)
    borders = borders[(low < borders * (1 - BESIDE)) & (borders * (1 + BESIDE) < high)]
    borders = borders[even_sample(len(borders), MOST_BORDERS)]
    along = np.unique([*_steps(key, (low, high), ALONG), *borders * (1 - BESIDE), *borders * (1 + BESIDE)])
    across = 1 if subject.is_slow else ACROSS
    others = {other: _steps(other, span, across) for other, span in subject.sizes.items() if other != key}
    for values in product(*others.values()):
        base = survey.at(survey.strong).sized(dict(zip(others, values, strict=True)))
        yield key, [base.sized({key: x}) for x in along]


def _volts(survey: Survey) -> Floats:
    return np.array([survey.weak, survey.strong])


def _trial(survey: Survey, spots: Sequence[Spot]) -> trials.Trial:
    subject, control = survey.subject, survey.subject.anatomy.control
    if subject.anatomy.conducts:
        return trials.sweep_trial(subject, spots, control, _volts(survey))
    return trials.admittance_trial(subject, spots[0], control)


def _read(survey: Survey, wanted: Sequence[tuple[str, list[Spot]]]) -> list[_Line]:
    """The weak and the strong current of each device; or its capacitance for both, if it conducts none."""
    subject, spots = survey.subject, [spot for _, own in wanted for spot in own]
    anatomy = subject.anatomy
    if anatomy.conducts:
        curves = trials.sweep(subject, spots, anatomy.control, _volts(survey))
        readings, said = curves[anatomy.output], curves.said
    else:
        replies = trials.run(subject, (_trial(survey, [spot]) for spot in spots))
        readings = np.array([trials.capacitances(subject, reply, anatomy.output).repeat(2) for reply in replies])
        said = [reply.complaints for reply in replies]
    ends = np.cumsum([len(own) for _, own in wanted], dtype=int)
    parts = (slice(end - len(own), end) for end, (_, own) in zip(ends, wanted, strict=True))
    return [_Line(key, own, readings[part], said[part]) for (key, own), part in zip(wanted, parts, strict=True)]


def _flaw(survey: Survey, text: str, line: _Line, *spots: Spot) -> Flaw:
    traces = [Trace(label, line.x, line.readings[:, k]) for k, label in enumerate(("weakly on", "fully on"))]
    unit = "A" if survey.subject.anatomy.conducts else "F"
    plot = Plot(f"The device against {line.key}", line.key, unit, traces, "xy")
    return trials.flaw(survey.subject, text, spots[0], plot, _trial(survey, spots))


def _holes(survey: Survey, lines: Sequence[_Line]) -> Iterator[Flaw]:
    """Yields a flaw for each size that ngspice cannot simulate."""
    holes = [(line, k) for line in lines for k in np.flatnonzero(np.isnan(line.readings).any(axis=1)).tolist()]
    count = sum(len(line.spots) for line in lines)
    for line, k in holes:
        text = f"ngspice cannot simulate {len(holes)} of {count} sizes ({trials.cause(line.said[k])})"
        yield _flaw(survey, text, line, line.spots[k])


def _complaints(survey: Survey, lines: Sequence[_Line]) -> Iterator[Flaw]:
    """Yields a flaw where a model calls a parameter fatal and yet goes on, as BSIM4 may."""
    for line in lines:
        for said, readings in zip(line.said, line.readings, strict=True):
            if np.isfinite(readings).all() and any(re.match("fatal", text, re.IGNORECASE) for text in said):
                yield _flaw(survey, f"ngspice says: {trials.cause(said)}", line, *line.spots)


def _jumps(survey: Survey, lines: Sequence[_Line]) -> Iterator[Flaw]:
    """Yields a flaw for each jump, the worst first."""
    found = [jump for line in lines for jump in _at_borders(line)] or list(_anywhere(survey, lines))
    for line, x, height, part in sorted(found, key=lambda jump: -jump.height / JUMP[jump.part]):
        beside = [line.spots[0].sized({line.key: x * (1 + side * BESIDE)}) for side in (1, -1)]
        beside = [spot.biased({survey.subject.anatomy.control: _volts(survey)[part]}) for spot in beside]
        text = f"the device jumps by {100 * np.expm1(height):.3g} % where {line.key} passes {sizes.show(line.key, x)}"
        yield _flaw(survey, text, line, *beside)


def _at_borders(line: _Line) -> Iterator[_Jump]:
    """Yields each jump between neighbours that are almost of one size."""
    x, heights = line.x, np.abs(np.diff(np.log(line.readings), axis=0))
    for k, part in np.argwhere((np.diff(x) < 3 * BESIDE * x[1:])[:, None] & (heights > JUMP)):
        yield _Jump(line, float(x[k] + x[k + 1]) / 2, float(heights[k, part]), int(part))


def _anywhere(survey: Survey, lines: Sequence[_Line]) -> Iterator[_Jump]:
    """Yields the jumps that conditions in a card's text make, where no border between bins shows the place."""
    even = [line for line in lines if len(line.spots) == ALONG and line.key not in sizes.COUNTS and line.x[0] > 0]
    keys = () if survey.subject.is_slow else dict.fromkeys(line.key for line in even)
    for key, (part, least) in product(keys, enumerate(JUMP)):
        along = (line for line in even if line.key == key)
        line = max(along, key=lambda line: jumps.abruptness(np.log(line.readings[:, part])).max())

        def closer(logs: Floats, line: _Line = line, part: int = part) -> Floats:
            spots = [line.spots[0].sized({line.key: x}) for x in np.exp(logs)]
            return np.log(_read(survey, [(line.key, spots)])[0].readings[:, part])

        if jump := jumps.find_jump(np.log(line.x), np.log(line.readings[:, part]), least, closer):
            yield _Jump(line, float(np.exp(jump[0])), jump[1], part)


def _trends(survey: Survey, lines: Sequence[_Line]) -> Iterator[Flaw]:
    """Yields a flaw where a dimension has no effect, or the opposite of that which it should have."""
    for line in lines:
        if not (direction := survey.subject.anatomy.growth.get(line.key)):
            continue
        rising = direction * np.log(line.readings[:, 1])
        lost = np.nan_to_num(np.fmax.accumulate(rising) - rising)
        if np.ptp(line.readings, axis=0).max() <= NO_EFFECT * line.readings.max():
            yield _flaw(survey, f"{line.key} has no effect on the device", line, line.spots[-1], line.spots[0])
        elif lost.max() > BACKWARDS:
            k, more = int(lost.argmax()), "less" if direction > 0 else "more"
            best = line.spots[int(np.nanargmax(rising[:k]))]
            text = f"a greater {line.key} gives {100 * abs(np.expm1(-direction * lost[k])):.0f} % {more} current"
            yield _flaw(survey, text, line, line.spots[k], best)


def _layout(survey: Survey, keys: Sequence[str]) -> Iterator[Flaw]:
    """Yields a flaw if the areas and perimeters that the card declares do not reach its junction."""
    if not keys:
        return
    subject, output, off = survey.subject, survey.subject.anatomy.output, survey.at(survey.control[0])
    large = {key: LARGE_AREA if key.startswith("a") else LARGE_PERIMETER for key in keys}
    spots = [off.sized(large), off.sized({key: value / SHRUNK for key, value in large.items()})]
    each = [trials.admittance_trial(subject, spot, output) for spot in spots]
    found = np.array([trials.capacitances(subject, reply, output)[0] for reply in trials.run(subject, each)])
    if not found[0] > MORE * found[1]:
        trace = Trace("the card", np.array([SHRUNK, 1]), found)
        plot = Plot("The output's capacitance", "Junction size, relative", "F", [trace], "x")
        yield trials.flaw(subject, f"{' and '.join(keys)} add no capacitance", spots[0], plot, *each)
