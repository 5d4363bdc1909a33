"""Corrects for the bench's leads: their resistance, measured on the short, and their leakage, with the probes up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.arrays import Floats
from extract.context import Context
from extract.corrections import pickup
from extract.corrections.dummies import distance
from extract.data.measurement import PROBES_UP, SHORT, Column, Measurement
from extract.data.points import LeadNoise, Points
from extract.findings import Table
from extract.units import engineering

KELVIN_LIMIT = 1.0  # ohm; more is not metal, but a sense line that is not connected
OPEN_LEAD = 500.0
BEND, BEND_FLOOR = 0.15, 2e-10  # how far leakage may leave a straight line: of its largest value, and in A
# The station notes on each DC sweep how it was wired. Other tools' files do not say, and nothing is expected of them.
WIRING, KELVIN, TWO_WIRE = "leads", "kelvin", "two-wire"


def correct(context: Context) -> Points:
    """Voltages become those at the device, and measured currents those into it."""
    points, pins = context.points, context.points.pins
    on_short, probes_up = _trusted(context, SHORT, "i"), _trusted(context, PROBES_UP, "v")
    _warn_of_gaps(context, on_short, probes_up)
    if not (on_short or probes_up):
        return points
    places: dict[tuple[object, ...], list[int]] = {}
    for source, measurement in enumerate(points.measurements):
        c = measurement.conditions
        places.setdefault((c.site, c.device, c.temperature), []).append(source)
    v, i = points.v.copy(), points.i.copy()
    ohms, leaks = np.zeros((len(pins), len(pins))), np.zeros((2, len(pins)))  # standard errors: of any place, the worst
    for number, sources in enumerate(places.values()):
        resistance, leakage = np.zeros((len(pins), len(pins))), np.zeros((2, len(pins)))
        for k, dummy in _nearest(points.measurements[sources[0]], on_short, pins):
            resistance[:, k] = _resistances(context, dummy)
            ohms[:, k] = np.fmax(ohms[:, k], [_line_errors(_swept(dummy), dummy.find("v", pin))[0] for pin in pins])
        for k, dummy in _nearest(points.measurements[sources[0]], probes_up, pins):
            current = _without_pickup(dummy.find("i", pins[k]))
            leakage[:, k] = _leakage(_swept(dummy), current)
            if leakage[:, k].any():
                leaks[:, k] = np.fmax(leaks[:, k], _line_errors(_swept(dummy), current))
        rows, (conductance, offset) = np.isin(points.source, sources), leakage
        sensed = (points.read & ~points.forces_current)[rows]
        i[rows] -= np.where(sensed, offset + conductance * np.nan_to_num(v[rows]), 0)
        v[rows] -= np.nan_to_num(i[rows]) @ resistance.T
        if number == 0:
            _report(context, resistance, conductance, offset)
    return replace(points, i=i, v=v, lead_noise=LeadNoise(ohms, *leaks))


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


def _trusted(context: Context, structure: str, kind: str) -> list[Measurement]:
    """If one sweep shows that the probes stood elsewhere, so did they for those measured with it."""
    sets: dict[tuple[object, ...], list[Measurement]] = {}
    for m in context.run.measurements:
        c = m.conditions
        swept = _swept(m) if c.structure == structure and _is_dc_sweep(m) else None
        if swept and swept.kind == kind and swept.terminal in context.points.pins:
            sets.setdefault((c.source, c.site, c.device, c.temperature), []).append(m)
    trusted = []
    for together in sets.values():
        if cause := next(filter(None, map(fault, together)), None):
            context.findings.warn(f"the {'lead' if kind == 'i' else 'leakage'} sweeps are not used: {cause}")
        else:
            trusted += together
    return trusted


def _warn_of_gaps(context: Context, on_short: Sequence[Measurement], probes_up: Sequence[Measurement]) -> None:
    wiring = {m.conditions.notes.get(WIRING) for m in context.points.measurements} & {KELVIN, TWO_WIRE}
    if TWO_WIRE in wiring and not on_short:
        context.findings.warn(
            "the leads were not measured on a short: their resistance is part of the card's series resistances"
        )
    if wiring and not probes_up:
        context.findings.warn("the leakage was not measured with the probes up: it is part of the lowest currents")


def _nearest(
    measurement: Measurement, dummies: Sequence[Measurement], pins: tuple[str, ...]
) -> list[tuple[int, Measurement]]:
    """For each pin that has one."""
    farthest_first = sorted(dummies, key=lambda dummy: distance(measurement, dummy), reverse=True)
    return list({pins.index(_swept(dummy).terminal): dummy for dummy in farthest_first}.items())


def _line(x: Column, y: Column | None) -> tuple[float, float]:
    """Slope and intercept; NaN if too few readings are good."""
    if y is None or y.forced:
        return 0.0, 0.0
    good = y.flags == 0
    if good.sum() < max(2, len(good) // 2):
        return np.nan, np.nan
    slope, intercept = np.polyfit(x.values[good], y.values[good], 1)
    return slope, intercept


def _line_errors(x: Column, y: Column | None) -> Floats:
    """The standard errors of slope and intercept. They are independent, since a dummy is swept about zero."""
    if y is None or y.forced or (good := y.flags == 0).sum() < 3:
        return np.zeros(2)
    return np.sqrt(np.polyfit(x.values[good], y.values[good], 1, cov=True)[1].diagonal())


def _without_pickup(current: Column | None) -> Column | None:
    if current and (cleaned := pickup.clean(current.values, np.inf)):
        return replace(current, values=cleaned.current)
    return current


def _leakage(voltage: Column, current: Column | None) -> tuple[float, float]:
    """Conductance and offset. A line that is lost in the scatter would add an error of its own."""
    line = _line(voltage, current)
    fitted = np.polyval(line, voltage.values)
    return line if current and np.abs(fitted).max() > 2 * np.std(current.values - fitted) else (0.0, 0.0)


def _resistances(context: Context, dummy: Measurement) -> Floats:
    """How far each pin's voltage rises for an ampere in one lead. Off the diagonal it is the shared return."""
    pins, swept = context.points.pins, _swept(dummy)
    column = np.array([_line(swept, dummy.find("v", pin))[0] for pin in pins])
    own, others = column[pins.index(swept.terminal)], np.delete(column, pins.index(swept.terminal))
    sensed = swept.terminal in dummy.conditions.notes.get(KELVIN, "").split()
    if sensed and own - others.max() > KELVIN_LIMIT and others.any():
        context.findings.warn(f"{swept.terminal} is said to be Kelvin-sensed, yet shows {own:.2g} ohm on the short")
    return column


def _report(context: Context, resistance: Floats, conductance: Floats, offset: Floats) -> None:
    rows = [
        (pin, engineering(resistance[k, k], "ohm"), engineering(conductance[k], "S"), engineering(offset[k], "A"))
        for k, pin in enumerate(context.points.pins)
        if resistance[k, k] or conductance[k]
    ]
    header = ("Terminal", "Resistance, with the return", "Leakage", "Offset")
    context.findings.exhibits.append(Table("Leads", header, rows, "Measured on the short and with the probes up."))
    measured = " and ".join(name for name, part in (("resistance", resistance), ("leakage", conductance)) if part.any())
    context.findings.note(f"Voltages and currents are corrected for the {measured} of the leads")
