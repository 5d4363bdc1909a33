"""MOSFETs: their size and polarity, three-terminal devices, gate capacitances, and the region a card should hold in."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, listing
from extract.base.settings import Value
from extract.base.units import thermal_voltage
from extract.checks.anatomy import Anatomy
from extract.data import sizes
from extract.data.kinds import DC
from extract.data.measurement import DEVICE, Column, Measurement
from extract.data.points import Points
from extract.devices.common.foundries import NAME_PATTERNS
from extract.devices.common.noise_floor import CLEAR_OF_NOISE
from extract.devices.common.ranges import outward
from extract.devices.mos import junctions, transfer
from extract.devices.mos.figures import FIGURES, works
from extract.devices.mos.layout import LAYOUT, STRESS
from extract.devices.mos.physics import PHYSICS
from extract.workflow.family import Adapted, Chosen, Family, SpiceDevice
from extract.workflow.specimen import Specimen

CLEAR_OF_LEAKAGE = 100  # The card should hold from this many times the leakage of the drain current.
USUAL_SLOPE_FACTOR = 1.4  # for data in which the noise hides the swing
LARGEST_SWING = 10.0  # V. A larger number was meant in millivolts.
# In a simulator, a MOSFET's current that was under ABSTOL can pass as converged at the next bias. Other devices' steps
# are limited, and the rounding in their resistors would keep them from meeting this.
CURRENT_TOLERANCE = 1e-19
_ALIASES = {"drain": "d", "gate": "g", "source": "s", "bulk": "b", "body": "b", "substrate": "b", "sub": "b"}
# A meter has two terminals, so only names tell which pins were tied to its low side.
_GATE_TO_ALL = re.compile(r"(?<![a-z])(c?_?g_?(dsb|sdb)|cgg)(?![a-z])")
_GATE_TO_CHANNEL = re.compile(r"(?<![a-z])(c?_?g_?(ds|sd)|cgc)(?![a-z])")
_ALL_TO_GATE = "~c_d_g~"  # IHP's name for a sweep with the meter's high side on all pins but the gate
_NO_CHANNEL = "~c_oxide~"  # IHP's name for a plain capacitor


def adapt(measurements: Sequence[Measurement], settings: Mapping[str, Value]) -> Adapted:
    """Turns each measurement into that of one finger of a four-terminal device."""
    adapted, tied, arrays = [], [], []
    sized, findings = sizes.with_sizes(measurements, settings, ("w", "l"), NAME_PATTERNS)
    for m in sized:
        if m.conditions.structure != DEVICE:
            adapted.append(m)
        elif junctions.is_junction(m):
            adapted.append(replace(m, conditions=replace(m.conditions, structure=junctions.STRUCTURE)))
        elif _NO_CHANNEL in m.name.lower():
            findings.append(Note("passed-over", f"{m.name} is passed over: it is a capacitor, with no source or drain"))
        else:
            m = _gate_capacitance(m)
            if _lacks_body(m):
                tied.append(m.name)
                m = replace(m, columns=m.columns | {"vbs": Column(np.zeros(len(m)), "v", "b", "s", forced=True)})
            size = m.conditions.geometry
            if (count := (size.get("m") or 1) * (size.get("nf") or 1)) != 1:
                arrays.append(m.name)
                m = _one_finger(m, count)
            adapted.append(m)
    adapted, about_others = sizes.without_the_unsized(adapted, ("w", "l"))
    findings += about_others
    if tied:
        findings.append(Note("body-tied", f"The body is taken as tied to the source in {listing(tied, 3)}"))
    if arrays:
        text = f"Readings of fingers in parallel are divided by their number in {listing(arrays, 3)}"
        findings.append(Note("fingers-divided", text))
    return adapted, findings


def _lacks_body(m: Measurement) -> bool:
    pins = {_ALIASES.get(end, end) for column in m.columns.values() for end in (column.terminal, column.reference)}
    return "b" not in pins and {"d", "g"} <= pins and not any(column.kind == "c" for column in m.columns.values())


def _one_finger(m: Measurement, count: float) -> Measurement:
    if m.spectrum:
        return m
    columns = {
        name: replace(c, values=c.values / count) if c.kind in ("i", "c", "g") else c for name, c in m.columns.items()
    }
    size = m.conditions.geometry
    width = {"w": size["w"] / (size.get("nf") or 1)} if "w" in size else {}
    return sizes.resized(replace(m, columns=columns), size | width | {"m": 1, "nf": 1})


def _gate_capacitance(m: Measurement) -> Measurement:
    """The measurement with its gate capacitance between the pins that its names imply.

    Gate to all is `cg`. With source and drain tied, gate to channel is twice `cgd`.
    """
    found = [(name, c) for name, c in m.columns.items() if c.kind == "c" and not c.forced]
    moving = [c for c in m.columns.values() if c.kind == "v" and np.ptp(c.values) > 0]
    if len(found) != 1 or len(moving) != 1:
        return m
    (name, column), voltage = found[0], moving[0].values
    if any(c.kind == "v" and c is not moving[0] and c.values.any() for c in m.columns.values()):
        return m
    names = f"{name} {m.name}".lower()
    if _ALL_TO_GATE in names:
        voltage, low, share = -voltage, "", 1.0
    elif _GATE_TO_ALL.search(names):
        low, share = "", 1.0
    elif _GATE_TO_CHANNEL.search(names):
        low, share = "d", 0.5
    else:
        return m
    gate = Column(voltage, "v", "g", forced=True, order=1)
    return replace(
        m, columns={"vg": gate, name: replace(column, values=share * column.values, terminal="g", reference=low)}
    )


def reference_size(points: Points) -> sizes.Size:
    """The device least touched by its edges."""
    for key in "wl":
        sizes.require_a_length(points, key)
    return sizes.largest(points, "wl", lambda size: 1 / (1 / size["w"] + 1 / size["l"]))


def polarity(points: Points) -> int:
    """The polarity that the data show.

    An n-channel device conducts better as its gate rises, whichever way the current flows. Each file votes.
    """
    p = replace(points, polarity=1)
    p = p.take(DC.among(p) & (p.status == 0) & (np.abs(p["vds"]) > 0.005) & np.isfinite(p["id"]))
    if not len(p):
        return _polarity_of_capacitance(replace(points, polarity=1))
    groups = np.unique(
        np.column_stack([p.source, np.round(p["vds"] / 0.02), np.round(p["vbs"] / 0.02)]), axis=0, return_inverse=True
    )[1].ravel()
    gate, current = p["vgs"], np.abs(p["id"])
    centred = gate - (np.bincount(groups, gate) / np.bincount(groups))[groups]
    moments = np.where(np.abs(centred) > 0.01, centred, 0) * current
    vote = np.sum(np.bincount(p.source, moments) / np.maximum(np.bincount(p.source, np.abs(moments)), 1e-300))
    return int(np.sign(vote or np.sum(p["vds"] * current)))


def _polarity_of_capacitance(p: Points) -> int:
    known = np.isfinite(p["cgd"])
    return int(np.sign(np.cov(p["vgs"][known], p["cgd"][known])[0, 1])) if known.sum() > 2 else 0


def choose(specimen: Specimen) -> Chosen:
    """Chooses the region in which the card should hold, and finds the swing.

    The region is all that was measured in the forward direction, down to where the current meets noise or leakage.
    """
    if isinstance(swing := specimen.settings.get("typical_swing"), float) and not 0 < swing < LARGEST_SWING:
        raise InputError(f"setting typical_swing: it cannot be {swing:g} V a decade; give it as in typical_swing=90m")
    forward = DC.only(specimen.where("vds > 0.005 and known(id)"))
    has_card = specimen.model.parameters or specimen.model.library  # A parametric test has none.
    if not (len(forward) and has_card):
        return {}, ()
    devices = [own for _, own in sizes.split(forward, "wl")] if specimen.model.geometry else [forward.row >= 0]
    leakage = float(np.median([_leakage(forward.take(own)) for own in devices]))
    noise = float(np.median(forward["noise_id"]))
    # A floor that is no higher than the noise is that noise, and no leakage.
    least = max(CLEAR_OF_LEAKAGE * (leakage - noise), CLEAR_OF_NOISE * noise, 1e-12)
    given = specimen.settings.get("id_min")
    least = given if isinstance(given, float) else float(f"{least:.1g}")
    conducting = forward.take(forward["id"] > least) if (forward["id"] > least).any() else forward
    chosen: dict[str, Value] = {name: outward(conducting[name]) for name in ("vgs", "vds")}
    chosen |= {"vsb_max": math.inf, "id_min": least, "id_max": math.inf, "typical_swing": _swing(specimen)}
    return chosen, list(_gaps(forward, len(devices)))


def _swing(specimen: Specimen) -> float:
    """The median subthreshold swing without body bias, in volts a decade."""
    swings = [curve.swing for curve in transfer.transfers(specimen.where("nominal and abs(vsb) < 0.1"))]
    usual = USUAL_SLOPE_FACTOR * math.log(10) * thermal_voltage(specimen.instance.tnom)
    return float(f"{np.median([swing for swing in swings if swing > 0] or [usual]):.2g}")


def _gaps(points: Points, size_count: int) -> Iterator[Finding]:
    """Yields a warning for each direction in which the sizes do not vary."""
    if size_count == 1:
        yield Caveat("does-not-scale", "one size was measured, so the card does not scale to others")
        return
    for key, word in (("w", "width"), ("l", "length")):
        if not np.ptp(points.geometry[key]):
            yield Caveat("does-not-scale", f"all devices have one {word}, so the card does not scale to others")


def _leakage(points: Points) -> float:
    """The level on which the drain current rests at the foot of the transfer curves."""
    current, step = np.abs(points["id"]), np.diff(points["vgs"])
    with np.errstate(all="ignore"):
        slope = np.diff(np.log(current)) / step * thermal_voltage(27)
    small = current[:-1] < 1e-5 * current.max()
    flat = (np.diff(points.curve) == 0) & (np.abs(step) > 1e-3) & (slope < 0.1) & small
    return float(np.median(current[:-1][flat])) if flat.sum() > 2 else 0.0


FAMILY = Family(
    pins=("d", "g", "s", "b"),
    types=("nmos", "pmos"),
    main_bias="vgs",
    dimensions={"w": 1e-6, "l": 1e-6},
    name_patterns=NAME_PATTERNS,
    spot_setting="ft_freq",
    spice_devices={
        "nmos": SpiceDevice("m", 4),
        "pmos": SpiceDevice("m", 4, polarity=-1),
        "vdmos": SpiceDevice("m", 3, sized=False),
    },
    layout=LAYOUT,
    placement=STRESS,
    anatomy=Anatomy(
        output="d",
        control="g",
        common="s",
        body="b",
        supply=1.2,
        thresholds=(-5.0, 10.0),
        thermionic=True,
        symmetric=True,
        growth={"w": 1, "l": -1},
        shared_by_fingers="w",
        drain_layout=("ad", "pd"),
        yardstick=("m1 d g s b plain w=10u l=1u", ".model plain {type} level=54 version=4.8"),
    ),
    recipe="mos-bsim4",
    current_tolerance=CURRENT_TOLERANCE,
    polarity=polarity,
    choose=choose,
    figures=FIGURES,
    works=works,
    physics=PHYSICS,
    grounded=("s", "b"),
    idle=("g", "b"),
    ports=("g", "d"),
    aliases=_ALIASES,
    adapt=adapt,
    reference_size=reference_size,
)
