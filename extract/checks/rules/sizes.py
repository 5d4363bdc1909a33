"""Over its sizes, a card must have no holes, fatal parameters or jumps, and its current must follow the size."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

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
MOST_BORDERS = 40
BESIDE = 1e-3  # A border between bins is looked at from this part of the size away.
JUMP = np.array([0.15, 0.02])  # in the logarithm of the weak and the strong current; the first is 5 mV of threshold
BACKWARDS = 0.02  # Less than this against the trend is no fault.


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
    spans = [
        f"{key} from {sizes.show(key, subject.sizes[key][0])} to {sizes.show(key, subject.sizes[key][1])}"
        for key in keys
    ]
    tried = [f"no hole, jump or wrong trend for {' and '.join(spans)}"] if spans else []
    return Outcome(NAME, "; ".join([*tried, *([f"{' and '.join(layout)} add capacitance"] if layout else [])]), flaws)


def _steps(key: str, span: tuple[float, float], count: int) -> Floats:
    steps = np.geomspace(*span, count) if span[0] > 0 else np.linspace(*span, count)
    return np.unique(steps.round() if key in sizes.COUNTS else steps)


def _lines(survey: Survey, key: str) -> Iterator[tuple[str, list[Spot]]]:
    subject = survey.subject
    low, high = subject.sizes[key]
    borders = np.array(
        [
            border
            for border in subject.borders.get(key, ())
            if low < border * (1 - BESIDE) and border * (1 + BESIDE) < high
        ]
    )
    borders = borders[even_sample(len(borders), MOST_BORDERS)] if len(borders) else borders
    along = np.unique([*_steps(key, (low, high), ALONG), *borders * (1 - BESIDE), *borders * (1 + BESIDE)])
    others = {
        other: _steps(other, span, 1 if subject.is_slow else ACROSS)
        for other, span in subject.sizes.items()
        if other != key
    }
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
    """The weak and the strong current of each device; or twice its capacitance, if it conducts none."""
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
    plot = Plot(
        f"The device against {line.key}", line.key, "A" if survey.subject.anatomy.conducts else "F", traces, "xy"
    )
    return trials.flaw(survey.subject, text, spots[0], plot, _trial(survey, spots))


def _holes(survey: Survey, lines: Sequence[_Line]) -> Iterator[Flaw]:
    holes = [(line, k) for line in lines for k in np.flatnonzero(np.isnan(line.readings).any(axis=1)).tolist()]
    for line, k in holes:
        count = sum(len(line.spots) for line in lines)
        text = f"ngspice cannot simulate {len(holes)} of {count} sizes ({trials.cause(line.said[k])})"
        yield _flaw(survey, text, line, line.spots[k])


def _complaints(survey: Survey, lines: Sequence[_Line]) -> Iterator[Flaw]:
    """A model such as BSIM4 calls a parameter fatal, and may yet go on."""
    for line in lines:
        for said, readings in zip(line.said, line.readings, strict=True):
            if np.isfinite(readings).all() and any(re.match("fatal", text, re.IGNORECASE) for text in said):
                yield _flaw(survey, f"ngspice says: {trials.cause(said)}", line, *line.spots)


def _jumps(survey: Survey, lines: Sequence[_Line]) -> Iterator[Flaw]:
    found = [jump for line in lines for jump in _at_borders(line)] or list(_anywhere(survey, lines))
    for line, x, height, part in sorted(found, key=lambda jump: -jump[2] / JUMP[jump[3]]):
        beside = [line.spots[0].sized({line.key: x * (1 + side * BESIDE)}) for side in (1, -1)]
        beside = [spot.biased({survey.subject.anatomy.control: _volts(survey)[part]}) for spot in beside]
        text = f"the device jumps by {100 * np.expm1(height):.3g} % where {line.key} passes {sizes.show(line.key, x)}"
        yield _flaw(survey, text, line, *beside)


def _at_borders(line: _Line) -> Iterator[tuple[_Line, float, float, int]]:
    """Yields each jump between neighbours that are almost of one size: its line, place, height and current."""
    x, heights = line.x, np.abs(np.diff(np.log(line.readings), axis=0))
    for k, part in np.argwhere((np.diff(x) < 3 * BESIDE * x[1:])[:, None] & (heights > JUMP)):
        yield line, float(x[k] + x[k + 1]) / 2, float(heights[k, part]), int(part)


def _anywhere(survey: Survey, lines: Sequence[_Line]) -> Iterator[tuple[_Line, float, float, int]]:
    """The same for a card without bins, where conditions in its text can make a jump."""
    even = [line for line in lines if len(line.spots) == ALONG and line.key not in sizes.COUNTS and line.x[0] > 0]
    keys = () if survey.subject.is_slow else dict.fromkeys(line.key for line in even)
    for key, (part, least) in product(keys, enumerate(JUMP)):
        along = (line for line in even if line.key == key)
        line = max(along, key=lambda line: jumps.abruptness(np.log(line.readings[:, part])).max())

        def closer(logs: Floats, line: _Line = line, part: int = part) -> Floats:
            spots = [line.spots[0].sized({line.key: x}) for x in np.exp(logs)]
            return np.log(_read(survey, [(line.key, spots)])[0].readings[:, part])

        if jump := jumps.find_jump(np.log(line.x), np.log(line.readings[:, part]), least, closer):
            yield line, float(np.exp(jump[0])), jump[1], part


def _trends(survey: Survey, lines: Sequence[_Line]) -> Iterator[Flaw]:
    for line in lines:
        if not (direction := survey.subject.anatomy.growth.get(line.key)):
            continue
        rising = direction * np.log(line.readings[:, 1])
        lost = np.nan_to_num(np.fmax.accumulate(rising) - rising)
        if np.ptp(line.readings, axis=0).max() <= 1e-9 * line.readings.max():
            yield _flaw(survey, f"{line.key} has no effect on the device", line, line.spots[-1], line.spots[0])
        elif lost.max() > BACKWARDS:
            k, more = int(lost.argmax()), "less" if direction > 0 else "more"
            best = line.spots[int(np.nanargmax(rising[:k]))]
            text = f"a greater {line.key} gives {100 * abs(np.expm1(-direction * lost[k])):.0f} % {more} current"
            yield _flaw(survey, text, line, line.spots[k], best)


def _layout(survey: Survey, keys: Sequence[str]) -> Iterator[Flaw]:
    """An area or a perimeter that the card declares must reach its junction."""
    subject, off = survey.subject, survey.at(survey.control[0])
    large = {key: 1e-9 if key.startswith("a") else 1e-4 for key in keys}
    spots = [off.sized(large), off.sized({key: value / 1e3 for key, value in large.items()})] if keys else []
    each = [trials.admittance_trial(subject, spot, subject.anatomy.output) for spot in spots]
    found = np.array(
        [trials.capacitances(subject, reply, subject.anatomy.output)[0] for reply in trials.run(subject, each)]
    )
    if keys and not found[0] > 1.01 * found[1]:
        plot = Plot(
            "The output's capacitance",
            "Junction size, relative",
            "F",
            [Trace("the card", np.array([1e3, 1]), found)],
            "x",
        )
        yield trials.flaw(subject, f"{' and '.join(keys)} add no capacitance", spots[0], plot, *each)
