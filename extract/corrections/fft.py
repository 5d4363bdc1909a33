"""The filter step: takes pickup out of low currents, and tells the fits how much noise is left."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats, Ints
from extract.base.findings import Finding, Note, Plot, Table, Trace, counted, listing
from extract.base.units import engineering
from extract.corrections import pickup
from extract.data.kinds import DC
from extract.data.points import Points

DEFAULT_LIMIT = 10e-9  # Pickup of the usual size does not matter to a current of more amperes than this.
UNEVEN = 0.05  # A step may differ from the mean step by this part, and the sweep still count as even.
WORTH_A_NOTE = 5  # A curve with fewer low readings is left alone in silence.
MAX_PLOTTED = 4
SECTION = "Noise filter"


@dataclass(frozen=True, eq=False)
class _Filtered:
    """One current of one curve, from which pickup was removed."""

    label: str
    curve: Ints
    pin: int
    cleaned: pickup.Cleaned


def filter_pickup(points: Points, limit: float = DEFAULT_LIMIT) -> tuple[Points, list[Finding]]:
    """The points with periodic pickup taken out of the currents below `limit`."""
    usable = points.read & ~points.forces_current & ((points.status == 0) & DC.among(points))[:, None]
    readings, i, noise = np.where(usable, points.i, np.nan), points.i.copy(), points.noise.copy()
    filtered, left_alone = list[_Filtered](), dict[str, dict[str, None]]()
    for curve in points.curves():
        name = points.measurements[points.source[curve[0]]].name
        for k in np.flatnonzero((np.abs(readings[curve]) < limit).sum(axis=0) >= WORTH_A_NOTE).tolist():
            if reason := _obstacle(_swept(points, curve)[1], readings[curve, k], limit):
                left_alone.setdefault(reason, {})[name] = None
            elif cleaned := pickup.clean(readings[curve, k], limit):
                i[curve, k] = np.where(usable[curve, k], cleaned.current, i[curve, k])
                noise[curve, k] = cleaned.noise
                filtered.append(_Filtered(_label(points, curve, k), curve, k, cleaned))
    findings: list[Finding] = [
        Note("not-filtered", f"The noise filter skipped curves in {listing(list(names), 4)}: {reason}")
        for reason, names in left_alone.items()
    ]
    if filtered:
        findings += _report(points, filtered, limit)
    return replace(points, i=i, noise=noise), findings


def _swept(points: Points, curve: Ints) -> tuple[str, Floats]:
    """The name and the values of the source that moves, as it was set."""
    columns = points.measurements[points.source[curve[0]]].columns
    levels = {name: c.values[points.row[curve]] for name, c in columns.items() if c.forced}
    return next(
        ((name, v) for name, v in levels.items() if np.ptp(v) > 0), ("point", np.arange(len(curve), dtype=float))
    )


def _obstacle(level: Floats, current: Floats, limit: float) -> str:
    if len(current[pickup.low_stretch(current, limit)]) < pickup.MIN_POINTS:
        return f"they have fewer than {pickup.MIN_POINTS} readings in a row below {engineering(limit, 'A')}"
    steps = np.diff(level)
    return "" if np.abs(steps - steps.mean()).max() <= UNEVEN * abs(steps.mean()) else "they are unevenly spaced"


def _label(points: Points, curve: Ints, pin: int) -> str:
    measurement = points.measurements[points.source[curve[0]]]
    number = f", curve {measurement.curve[points.row[curve[0]]] + 1}" if measurement.curve.any() else ""
    return f"i{points.pins[pin]} of {measurement.name}{number}"


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _report(raw: Points, filtered: list[_Filtered], limit: float) -> Iterator[Finding]:
    header = ("Current", "Periods (points)", "Raw rms (A)", "Filtered rms (A)", "Noise in the fit (A)")
    caption = "The rms is that about the curve's trend. The stored data are as they were measured."
    yield Table("Pickup removed", header, [_row(one) for one in filtered], caption, SECTION, "pickup")
    worst = sorted(filtered, key=lambda one: -_rms(one.cleaned.before))
    before, after = (engineering(_rms(part), "A") for part in (worst[0].cleaned.before, worst[0].cleaned.after))
    yield Note(
        "filtered",
        f"Pickup was filtered out of {counted(len(filtered), 'curve')} below {engineering(limit, 'A')}; "
        f"in {worst[0].label}, from {before} to {after} rms",
    )
    for one in worst[:MAX_PLOTTED]:
        (name, level), low = _swept(raw, one.curve), one.cleaned.stretch
        currents = {"raw": raw.i[one.curve, one.pin], "filtered": one.cleaned.current}
        curves = [Trace(label, level[low], current[low]) for label, current in currents.items()]
        yield Plot(f"Raw and filtered {one.label}", name, "I (A)", curves, section=SECTION)
        ripples = {"raw": one.cleaned.before, "filtered": one.cleaned.after}
        spectra = [Trace(label, *pickup.spectrum(ripple), "modelled") for label, ripple in ripples.items()]
        yield Plot(f"Spectrum of {one.label}", "Cycles per point", "Amplitude (A)", spectra, "y", section=SECTION)


def _row(filtered: _Filtered) -> tuple[str | float, ...]:
    cleaned = filtered.cleaned
    periods = [f"{1 / line:.3g}" for line in cleaned.lines]
    if cleaned.band:
        periods.append(f"{1 / cleaned.band[1]:.3g} to {1 / cleaned.band[0]:.3g}")
    noise = float(np.median(cleaned.noise[cleaned.stretch]))
    return filtered.label, ", ".join(periods), _rms(cleaned.before), _rms(cleaned.after), noise
