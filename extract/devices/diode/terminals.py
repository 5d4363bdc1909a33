"""Puts each measurement of a diode between its true anode and cathode, and gives it an area and a perimeter."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.findings import Caveat, Finding, Note, listing
from extract.base.settings import Value
from extract.data import sizes
from extract.data.measurement import DEVICE, Column, Measurement
from extract.devices.common.foundries import NAME_PATTERNS
from extract.devices.diode.direction import Curve, forward_sign
from extract.workflow.family import Adapted

PINS = ("a", "k")
ALIASES = {"anode": "a", "cathode": "k", "p": "a", "n": "k"}
FLOOR_QUANTILE = 0.2  # A current's floor is this quantile of its readings.
LARGER_OFFSET = 3  # A floor that is this many times the other pin's is an offset.
_OTHER = {"a": "k", "k": "a"}


def adapt(measurements: Sequence[Measurement], settings: Mapping[str, Value]) -> Adapted:
    """The measurements in the family's terms. If no file gives an area, it is 1."""
    sized, about_sizes = sizes.with_sizes(measurements, settings, ("area", "pj"), NAME_PATTERNS)
    oriented, about_direction = _oriented([_with_area(m) for m in sized], settings.get("polarity"))
    adapted = [_driven_by_voltage(m) if m.conditions.structure == DEVICE else m for m in oriented]
    findings = [*about_sizes, *about_direction]
    if not any(m.conditions.geometry for m in adapted if _names_the_pins(m)):
        adapted = [sizes.resized(m, {"area": 1, "pj": 0}) for m in adapted]
    if any(m.conditions.structure != DEVICE for m in adapted):  # The offsets were measured, and are removed later.
        return adapted, findings
    quieter = [_with_quieter_current(m) for m in adapted]
    return [m for m, _ in quieter], [*findings, *(note for _, notes in quieter for note in notes)]


def _oriented(measurements: Sequence[Measurement], polarity: Value | None) -> tuple[list[Measurement], list[Finding]]:
    """The measurements with the true anode at the pin `a`, whatever they call their terminals."""
    named = [m for m in measurements if m.conditions.structure == DEVICE and _names_the_pins(m)]
    turn = polarity == "np" or (polarity != "pn" and forward_sign(curve for m in named for curve in _curves(m)) < 0)
    oriented, by_shape, findings = [], [], list[Finding]()
    for m in measurements:
        if _names_the_pins(m):
            oriented.append(_exchanged(m) if turn else m)
        elif m.conditions.structure == DEVICE and (junction := _as_junction(m)):
            oriented.append(junction)
            by_shape.append(m.name)
        else:
            oriented.append(m)
    if turn and named:
        text = "the terminal called the anode is the cathode; the card has the true anode first"
        findings.append(Caveat("diode-turned", text))
    if by_shape:
        text = f"The forward direction is taken from the shape of the curve in {listing(by_shape, 3)}"
        findings.append(Note("direction-from-shape", text))
    return oriented, findings


def _driven_by_voltage(m: Measurement) -> Measurement:
    """The measurement as if its voltage had been forced.

    A curve is the same whichever quantity was forced, and the recipe compares currents.
    """
    columns = dict(m.columns)
    for pin in PINS:
        own = {c.kind: name for name, c in columns.items() if _pin(c.terminal) == pin}
        if {"v", "i"} <= set(own) and columns[own["i"]].forced and not m.spectrum:
            current, voltage = columns[own["i"]], columns[own["v"]]
            columns[own["v"]] = replace(voltage, forced=True, order=current.order)
            columns[own["i"]] = replace(current, forced=False, order=0)
    ends = {_pin(end) for c in columns.values() if c.kind == "v" for end in (c.terminal, c.reference)}
    if "k" in ends and "a" not in ends:
        columns["va_grounded"] = Column(np.zeros(len(m)), "v", "a", forced=True)
    return replace(m, columns=columns)


def _with_quieter_current(m: Measurement) -> tuple[Measurement, list[Finding]]:
    """The measurement with the cathode's current for the anode's, if it has both and the anode's carries an offset."""
    read = {_pin(c.terminal): name for name, c in m.columns.items() if c.kind == "i" and not c.forced}
    if not set(PINS) <= set(read):
        return m, []
    anode, cathode = (m.columns[read[pin]] for pin in PINS)
    at_anode, at_cathode = (np.nanquantile(np.abs(own.values), FLOOR_QUANTILE) for own in (anode, cathode))
    if not at_anode > LARGER_OFFSET * at_cathode:
        return m, []
    note = Note("quieter-current", f"In {m.name}, {read['k']} is used: {read['a']} has the larger offset")
    return replace(m, columns=m.columns | {read["a"]: replace(anode, values=-cathode.values)}), [note]


def _with_area(m: Measurement) -> Measurement:
    """The measurement with the junction's area and perimeter as its geometry.

    A MOSFET's junction has the area of the diffusion that was swept.
    """
    size, swept = m.conditions.geometry, _swept(m)
    ends = "sd" if swept and "s" in (swept.terminal, swept.reference) else "ds"
    shapes = [(size.get(f"a{end}"), size.get(f"p{end}")) for end in ends]
    if size.get("w") and size.get("l"):
        shapes.append((size["w"] * size["l"], 2 * (size["w"] + size["l"])))
    area, pj = next((shape for shape in shapes if shape[0]), (None, None))
    if size.get("area"):
        area, pj = size["area"], None
    count = size.get("m") or 1  # Copies in parallel are one junction of their whole size.
    return sizes.resized(m, {"area": count * area, "pj": count * size.get("pj", pj or 0)} if area else {})


def _pin(terminal: str) -> str:
    return ALIASES.get(terminal, terminal)


def _names_the_pins(m: Measurement) -> bool:
    return any(_pin(column.terminal) in PINS for column in m.columns.values())


def _exchanged(m: Measurement) -> Measurement:
    """The measurement with its anode and its cathode exchanged."""

    def other(end: str) -> str:
        return _OTHER.get(_pin(end), end)

    columns = {
        name: replace(c, terminal=other(c.terminal), reference=other(c.reference)) for name, c in m.columns.items()
    }
    return replace(m, columns=columns)


def _swept(m: Measurement) -> Column | None:
    """The one source that moves. In a bare table it is the voltage."""
    moving = [c for c in m.columns.values() if c.kind in ("v", "i") and len(np.unique(c.values)) > 1]
    sources = [c for c in moving if c.forced] or [c for c in moving if c.kind == "v"]
    return sources[0] if len(sources) == 1 else None


def _response(m: Measurement, swept: Column) -> Column | None:
    """What was read where the source is, or else the only such reading."""
    kinds = ("c", "i") if swept.kind == "v" else ("v",)
    for kind in kinds:
        read = [c for c in m.columns.values() if c.kind == kind and not c.forced]
        own = [c for c in read if swept.terminal in (c.terminal, c.reference)]
        if len(own or read) == 1:
            return (own or read)[0]
    return None


def _as_junction(m: Measurement) -> Measurement | None:
    """The measurement as a diode's, if one source moves and every other is at zero; otherwise None."""
    swept = _swept(m)
    read = swept and _response(m, swept)
    if m.spectrum or not swept or not read:
        return None
    if any(c.forced and c.kind in ("v", "i") and c is not swept and c.values.any() for c in m.columns.values()):
        return None
    voltage, other = (swept, read) if swept.kind == "v" else (read, swept)
    sign = forward_sign([Curve(voltage.values, other.values, other.kind)])
    if not sign:
        return None
    # Labs differ on which way a current counts, but a diode gives no power.
    flow = 1 if other.kind == "c" else sign * np.sign(np.nansum(voltage.values * other.values))
    columns = {
        "va": replace(voltage, values=sign * voltage.values, terminal="a", reference="", forced=voltage is swept),
        f"{other.kind}a": replace(
            other, values=flow * other.values, terminal="a", reference="k" if other.kind == "c" else ""
        ),
    }
    return replace(m, columns=columns)


def _curves(m: Measurement) -> list[Curve]:
    """Each current and capacitance at the pins, against the voltage from the anode to the cathode."""
    voltage = np.zeros(len(m))
    for pin, sign in zip(PINS, (1, -1), strict=True):
        own = [c for c in m.columns.values() if c.kind == "v" and _pin(c.terminal) == pin]
        voltage += sign * own[0].values if own else 0
    readings = [c for c in m.columns.values() if c.kind in ("i", "c") and _pin(c.terminal) in PINS]
    return [Curve(voltage, c.values, c.kind) for c in readings]
