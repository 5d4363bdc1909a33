"""Corrects for the bench's leads: their resistance, measured on the short, and their leakage, with the probes up."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Caveat, Finding, Note, Table
from extract.base.units import engineering
from extract.corrections import pickup
from extract.corrections.matching import distance
from extract.data.measurement import PROBES_UP, SHORT, Column, Measurement
from extract.data.points import LeadNoise, Points

REMEMBERED = 64  # columns of dummies, which all the dies of a wafer share
KELVIN_LIMIT = 1.0  # More ohms than this are not metal, but a sense line that is not connected.
OPEN_LEAD = 500.0  # More ohms than this on the short are a probe without contact.
BEND = 0.15  # Leakage may leave a straight line by this part of its largest value.
BEND_FLOOR = 2e-10  # It may do so by this many amperes besides.
# The station notes on each DC sweep how it was wired. Other tools' files do not say, and nothing is expected of them.
WIRING = "leads"
KELVIN = "kelvin"
TWO_WIRE = "two-wire"


def correct(points: Points, dummies: Sequence[Measurement]) -> tuple[Points, list[Finding]]:
    """The points with the voltages at the device itself, and the currents that flow into it."""
    pins = points.pins
    on_short, wrong_shorts = _trusted(dummies, pins, SHORT, "i")
    probes_up, wrong_opens = _trusted(dummies, pins, PROBES_UP, "v")
    findings = [*wrong_shorts, *wrong_opens, *_gaps(points.measurements, on_short, probes_up)]
    if not (on_short or probes_up):
        return points, findings
    places: dict[tuple[object, ...], list[int]] = {}
    for source, measurement in enumerate(points.measurements):
        c = measurement.conditions
        places.setdefault((c.site, c.device, c.temperature), []).append(source)
    v, i = points.v.copy(), points.i.copy()
    # Of each standard error, the worst at any place is kept.
    resistance_errors, leakage_errors = np.zeros((len(pins), len(pins))), np.zeros((2, len(pins)))
    for number, sources in enumerate(places.values()):
        resistance, leakage = np.zeros((len(pins), len(pins))), np.zeros((2, len(pins)))
        for k, dummy in _nearest(points.measurements[sources[0]], on_short, pins):
            resistance[:, k] = _resistances(dummy, pins)
            findings += _false_kelvin(dummy, resistance[:, k], k)
            errors = [_line_errors(_swept(dummy), dummy.find("v", pin))[0] for pin in pins]
            resistance_errors[:, k] = np.fmax(resistance_errors[:, k], errors)
        for k, dummy in _nearest(points.measurements[sources[0]], probes_up, pins):
            current = _without_pickup(dummy.find("i", pins[k]))
            leakage[:, k] = _leakage(_swept(dummy), current)
            if leakage[:, k].any():
                leakage_errors[:, k] = np.fmax(leakage_errors[:, k], _line_errors(_swept(dummy), current))
        rows, (conductance, offset) = np.isin(points.source, sources), leakage
        sensed = (points.read & ~points.forces_current)[rows]
        i[rows] -= np.where(sensed, offset + conductance * np.nan_to_num(v[rows]), 0)
        v[rows] -= np.nan_to_num(i[rows]) @ resistance.T
        if number == 0:
            findings += _report(pins, resistance, conductance, offset)
    return replace(points, i=i, v=v, lead_noise=LeadNoise(resistance_errors, *leakage_errors)), findings


def fault(dummy: Measurement) -> str | None:
    """Why a DC sweep cannot be of a short, if it forces a current; or else of leads that touch nothing."""
    if not _is_dc_sweep(dummy):
        return None
    swept = _swept(dummy)
    pin = swept.terminal
    if swept.kind == "i":
        slopes = [_line(swept, column)[0] for column in dummy.columns.values() if column.kind == "v"]
        return None if np.all(np.abs(slopes) < OPEN_LEAD) else f"the lead to {pin} has no contact on the short"
    if (current := dummy.find("i", pin)) is None:
        return f"the current at {pin} was not read"
    bend = current.values - np.polyval(_line(swept, current), swept.values)
    waves = np.count_nonzero(np.diff(np.sign(bend))) > 3  # pickup crosses the line again and again; a junction cannot
    small = np.abs(bend).max() < BEND * np.abs(current.values).max() + BEND_FLOOR
    straight = not current.flags.any() and (small or waves)
    return None if straight else f"{pin} conducts, as if its probe stood on a device"


def _is_dc_sweep(measurement: Measurement) -> bool:
    columns = measurement.columns.values()
    swept = any(c.forced and c.order == 1 and c.kind in ("v", "i") for c in columns)
    return swept and not measurement.spectrum and not any(c.kind == "c" for c in columns)


def _swept(measurement: Measurement) -> Column:
    return next(c for c in measurement.columns.values() if c.forced and c.order == 1 and c.kind in ("v", "i"))


def _trusted(
    dummies: Sequence[Measurement], pins: tuple[str, ...], structure: str, forced: str
) -> tuple[list[Measurement], list[Finding]]:
    """The DC sweeps of that structure that can be used, and warnings of the others.

    If one sweep shows that the probes stood elsewhere, so did they for those measured with it.
    """
    sets: dict[tuple[object, ...], list[Measurement]] = {}
    for m in dummies:
        c = m.conditions
        swept = _swept(m) if c.structure == structure and _is_dc_sweep(m) else None
        if swept and swept.kind == forced and swept.terminal in pins:
            sets.setdefault((c.source, c.site, c.device, c.temperature), []).append(m)
    trusted, findings = list[Measurement](), list[Finding]()
    for together in sets.values():
        if cause := next(filter(None, map(fault, together)), None):
            what = "lead" if structure == SHORT else "leakage"
            findings.append(Caveat("wrong-dummy", f"the {what} sweeps are not used: {cause}"))
        else:
            trusted += together
    return trusted, findings


def _gaps(
    measurements: Sequence[Measurement], on_short: Sequence[Measurement], probes_up: Sequence[Measurement]
) -> Iterator[Finding]:
    wiring = {m.conditions.notes.get(WIRING) for m in measurements} & {KELVIN, TWO_WIRE}
    if TWO_WIRE in wiring and not on_short:
        text = "the leads were not measured on a short: their resistance is part of the card's series resistances"
        yield Caveat("leads-not-measured", text)
    if wiring and not probes_up:
        text = "the leakage was not measured with the probes up: it is part of the lowest currents"
        yield Caveat("leakage-not-measured", text)


def _nearest(
    measurement: Measurement, dummies: Sequence[Measurement], pins: tuple[str, ...]
) -> list[tuple[int, Measurement]]:
    """The pin's index and the most suitable dummy, for each pin that has one."""
    farthest_first = sorted(dummies, key=lambda dummy: distance(measurement, dummy), reverse=True)
    return list({pins.index(_swept(dummy).terminal): dummy for dummy in farthest_first}.items())


@lru_cache(maxsize=REMEMBERED)
def _line(x: Column, y: Column | None) -> tuple[float, float]:
    """Slope and intercept; NaN if too few readings are good."""
    if y is None or y.forced:
        return 0.0, 0.0
    good = y.flags == 0
    if good.sum() < max(2, len(good) // 2):
        return np.nan, np.nan
    slope, intercept = np.polyfit(x.values[good], y.values[good], 1)
    return slope, intercept


@lru_cache(maxsize=REMEMBERED)
def _line_errors(x: Column, y: Column | None) -> Floats:
    """The standard errors of slope and intercept. They are independent, since a dummy is swept about zero."""
    if y is None or y.forced or (good := y.flags == 0).sum() < 3:
        return np.zeros(2)
    return np.sqrt(np.polyfit(x.values[good], y.values[good], 1, cov=True)[1].diagonal())


@lru_cache(maxsize=REMEMBERED)
def _without_pickup(current: Column | None) -> Column | None:
    if current and (cleaned := pickup.clean(current.values, np.inf)):
        return replace(current, values=cleaned.current)
    return current


def _leakage(voltage: Column, current: Column | None) -> tuple[float, float]:
    """Conductance and offset. A line that is lost in the scatter would add an error of its own."""
    line = _line(voltage, current)
    fitted = np.polyval(line, voltage.values)
    return line if current and np.abs(fitted).max() > 2 * np.std(current.values - fitted) else (0.0, 0.0)


def _resistances(dummy: Measurement, pins: tuple[str, ...]) -> Floats:
    """How far each pin's voltage rises for an ampere in one lead. At the other pins that is the shared return."""
    return np.array([_line(_swept(dummy), dummy.find("v", pin))[0] for pin in pins])


def _false_kelvin(dummy: Measurement, resistances: Floats, lead: int) -> Iterator[Finding]:
    pin, own, others = _swept(dummy).terminal, resistances[lead], np.delete(resistances, lead)
    sensed = pin in dummy.conditions.notes.get(KELVIN, "").split()
    if sensed and own - others.max() > KELVIN_LIMIT and others.any():
        yield Caveat("false-kelvin", f"{pin} is said to be Kelvin-sensed, yet shows {own:.2g} ohm on the short")


def _report(pins: tuple[str, ...], resistance: Floats, conductance: Floats, offset: Floats) -> Iterator[Finding]:
    rows = [
        (pin, engineering(resistance[k, k], "ohm"), engineering(conductance[k], "S"), engineering(offset[k], "A"))
        for k, pin in enumerate(pins)
        if resistance[k, k] or conductance[k]
    ]
    header = ("Terminal", "Resistance, with the return", "Leakage", "Offset")
    yield Table("Leads", header, rows, "Measured on the short and with the probes up.")
    measured = " and ".join(name for name, part in (("resistance", resistance), ("leakage", conductance)) if part.any())
    yield Note("leads-corrected", f"Voltages and currents are corrected for the {measured} of the leads")
