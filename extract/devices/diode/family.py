"""Diodes: which terminal is the anode, their area and perimeter, and where they break down."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, listing
from extract.base.settings import Value
from extract.checks.anatomy import Anatomy
from extract.data import sizes
from extract.data.kinds import DC
from extract.data.measurement import DEVICE, Column, Measurement
from extract.data.points import Points
from extract.devices.common.foundries import NAME_PATTERNS
from extract.devices.common.ranges import outward
from extract.devices.diode.figures import FIGURES
from extract.devices.diode.physics import PHYSICS
from extract.workflow.family import Adapted, Chosen, Family, SpiceDevice
from extract.workflow.specimen import Specimen

PINS = ("a", "k")
HIGHEST_TURN_ON = 3.5  # V; a steep rise beyond it is breakdown
BREAKDOWN_RISE = 100  # over the leakage at half the voltage
_ALIASES = {"anode": "a", "cathode": "k", "p": "a", "n": "k"}
_OTHER = {"a": "k", "k": "a"}


def adapt(measurements: Sequence[Measurement], settings: Mapping[str, Value]) -> Adapted:
    """Puts each measurement between the true anode and cathode, and gives it an area: 1, if no file has any."""
    sized, findings = sizes.with_sizes(measurements, settings, ("area", "pj"), NAME_PATTERNS)
    sized = [_with_area(m) for m in sized]
    named = [m for m in sized if m.conditions.structure == DEVICE and _names_the_pins(m)]
    told = settings.get("polarity")
    turn = told == "np" or (told != "pn" and _direction([curve for m in named for curve in _curves(m)]) < 0)
    if turn and named:
        text = "the terminal called the anode is the cathode; the card has the true anode first"
        findings.append(Caveat("diode-turned", text))
    adapted, found = [], []
    for m in sized:
        if _names_the_pins(m):
            adapted.append(_exchanged(m) if turn else m)
        elif m.conditions.structure == DEVICE and (junction := _as_junction(m)):
            adapted.append(junction)
            found.append(m.name)
        else:
            adapted.append(m)
    adapted = [_driven_by_voltage(m) if m.conditions.structure == DEVICE else m for m in adapted]
    if found:
        text = f"The forward direction is taken from the shape of the curve in {listing(found, 3)}"
        findings.append(Note("direction-from-shape", text))
    if not any(m.conditions.geometry for m in adapted if _names_the_pins(m)):
        adapted = [sizes.resized(m, {"area": 1, "pj": 0}) for m in adapted]
    if any(m.conditions.structure != DEVICE for m in adapted):  # then the offsets were measured
        return adapted, findings
    quieter = [_with_quieter_current(m) for m in adapted]
    return [m for m, _ in quieter], [*findings, *(note for _, notes in quieter for note in notes)]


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
    if not np.nanquantile(np.abs(anode.values), 0.2) > 3 * np.nanquantile(np.abs(cathode.values), 0.2):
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
    count = size.get("m") or 1
    return sizes.resized(m, {"area": count * area, "pj": count * size.get("pj", pj or 0)} if area else {})


def _pin(terminal: str) -> str:
    return _ALIASES.get(terminal, terminal)


def _names_the_pins(m: Measurement) -> bool:
    return any(_pin(column.terminal) in PINS for column in m.columns.values())


def _exchanged(m: Measurement) -> Measurement:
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
    """Any measurement with one moving source and every other at zero, whatever it calls its terminals."""
    swept = _swept(m)
    read = swept and _response(m, swept)
    if m.spectrum or not swept or not read:
        return None
    if any(c.forced and c.kind in ("v", "i") and c is not swept and c.values.any() for c in m.columns.values()):
        return None
    voltage, other = (swept, read) if swept.kind == "v" else (read, swept)
    sign = _direction([(voltage.values, other.values, other.kind)])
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


def _curves(m: Measurement) -> list[tuple[Floats, Floats, str]]:
    voltage = np.zeros(len(m))
    for pin, sign in zip(PINS, (1, -1), strict=True):
        own = [c for c in m.columns.values() if c.kind == "v" and _pin(c.terminal) == pin]
        voltage += sign * own[0].values if own else 0
    readings = [c for c in m.columns.values() if c.kind in ("i", "c") and _pin(c.terminal) in PINS]
    return [(voltage, c.values, c.kind) for c in readings]


def _direction(curves: Sequence[tuple[Floats, Floats, str]]) -> int:
    """The sign of forward voltage: toward which capacitance grows, or where the current climbs decades early.

    In a sweep too coarse for that, the side with the larger current is the forward one. Failing that too, the sweep's
    longer side is the reverse one.
    """
    climb = rectified = extent = 0.0
    for voltage, reading, kind in curves:
        good = np.isfinite(voltage) & np.isfinite(reading) & (reading != 0)
        if good.sum() < 3:
            continue
        v, size = voltage[good], np.log10(np.abs(reading[good]))
        extent -= v.max() + v.min()
        if kind == "c":
            climb += np.mean(np.sign(np.diff(size) * np.diff(v)))
        else:
            climb += _decades(v, size) - _decades(-v, size)
            rectified += _rectification(v, size)
    return int(np.sign(climb if abs(climb) > 0.3 else rectified or extent))


def _rectification(v: Floats, size: Floats) -> float:
    """By how many decades the current is larger at positive voltages than at the same negative ones, if clearly."""
    reach = min(v.max(), -v.min(), HIGHEST_TURN_ON)
    sides = [size[(sign * v > 0.4 * reach) & (sign * v <= reach)] for sign in (1, -1)]
    apart = float(np.median(sides[0]) - np.median(sides[1])) if reach > 0 and all(map(len, sides)) else 0.0
    return apart if abs(apart) > 1 else 0.0


def _decades(v: Floats, size: Floats) -> float:
    """How much faster than the voltage the current grows, between 0.1 V and the highest turn-on."""
    own = np.flatnonzero((v > 0.1) & (v < HIGHEST_TURN_ON))
    if len(own) < 3:
        return 0.0
    ratio = (size[own] - np.log10(v[own]))[np.argsort(v[own])]
    count = max(len(own) // 8, 1)
    rise = float(np.median(ratio[-count:]) - np.median(ratio[:count]))
    return rise if rise > (0.3 if v.max() < HIGHEST_TURN_ON / 2 else 1) else 0.0


def polarity(points: Points) -> int:
    p = replace(points, polarity=1)
    current = np.where(np.isfinite(p["ia"]), p["ia"], -p["ik"])
    curves = [(p["vak"][curve], current[curve], "i") for curve in p.curves()]
    return _direction(curves + [(p["vak"][curve], p["cak"][curve], "c") for curve in p.curves()])


def reference_size(points: Points) -> sizes.Size:
    """The shape with the least edge."""
    sizes.require(points, "area", "Give every file its area, or none: see --set area= and --set name_pattern=")
    if (points.geometry["pj"] > 0).any() and (most := points.geometry["area"].max()) > 0.1:
        raise InputError(f"area is {most:g} square metres; with a perimeter it must be real, such as 100p for 100 um2")
    return sizes.largest(points, ("area", "pj"), lambda size: size["area"] / (size["pj"] or 1e-30))


def choose(specimen: Specimen) -> Chosen:
    """The voltages at which something was read above the noise, and the current that counts as breakdown."""
    known = specimen.where("known(vak)")
    v = known["vak"][~DC.among(known) | (np.abs(known["ia"]) > 10 * known["noise_ia"])]
    chosen: dict[str, Value] = {"ia_max": math.inf, "ia_breakdown": _breakdown_current(specimen)}
    return chosen | ({"vak": outward(v)} if len(v) else {}), ()


def _breakdown_current(specimen: Specimen) -> float:
    """Well above the leakage, if a reverse sweep ends far above it."""
    reverse, levels = DC.only(specimen.where("vak < -1 and known(ia)")), []
    for curve in reverse.curves():
        v, current = -reverse["vak"][curve], np.abs(reverse["ia"][curve])
        early = current[v < 0.6 * v.max()]
        leakage = max(np.median(early) if len(early) else 0, np.median(reverse["noise_ia"][curve]), 1e-11)
        beyond = current > BREAKDOWN_RISE * leakage
        if beyond.sum() > 1 and v[beyond].min() > 0.7 * v.max():
            levels.append(BREAKDOWN_RISE * leakage)
    return float(f"{max(levels):.1g}") if levels else math.inf


FAMILY = Family(
    pins=PINS,
    types=("pn", "np"),
    main_bias="vak",
    dimensions={"area": 1.0, "pj": 0.0},
    name_patterns=NAME_PATTERNS,
    spice_devices={"d": SpiceDevice("d", 2)},
    anatomy=Anatomy(output="a", control="a", common="k", thermionic=True, growth={"area": 1}),
    recipe="diode",
    polarity=polarity,
    choose=choose,
    physics=PHYSICS,
    figures=FIGURES,
    grounded=("k",),
    aliases=_ALIASES,
    adapt=adapt,
    turns=True,
    reference_size=reference_size,
)
