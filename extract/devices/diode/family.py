"""The family of diodes: its polarity, its reference size, and the region that a card should hold in."""

import math
from dataclasses import replace

import numpy as np

from extract.base.errors import InputError
from extract.base.settings import Value
from extract.checks.anatomy import Anatomy
from extract.data import sizes
from extract.data.kinds import DC
from extract.data.points import Points
from extract.devices.common.foundries import NAME_PATTERNS
from extract.devices.common.noise_floor import CLEAR_OF_NOISE
from extract.devices.common.ranges import outward
from extract.devices.diode.direction import Curve, forward_sign
from extract.devices.diode.figures import FIGURES
from extract.devices.diode.physics import PHYSICS
from extract.devices.diode.terminals import ALIASES, PINS, adapt
from extract.workflow.family import Chosen, Family, SpiceDevice
from extract.workflow.specimen import Specimen

LARGEST_AREA = 0.1  # m^2. A larger number is a plain factor, and cannot go with a perimeter.
LEAST_LEAKAGE = 1e-11  # A
LEAKING_UP_TO = 0.6  # The leakage is the median current below this part of a reverse sweep's voltage.
BREAKDOWN_RISE = 100  # In breakdown, the current is this many times the leakage.
BREAKING_FROM = 0.7  # It gets there only beyond this part of the sweep's voltage.


def polarity(points: Points) -> int:
    """The sign of the forward voltage, by the shapes of all the curves."""
    p = replace(points, polarity=1)
    readings = {"i": np.where(np.isfinite(p["ia"]), p["ia"], -p["ik"]), "c": p["cak"]}
    return forward_sign(Curve(p["vak"][own], read[own], kind) for kind, read in readings.items() for own in p.curves())


def reference_size(points: Points) -> sizes.Size:
    """The shape with the least edge."""
    sizes.require(points, "area", "Give every file its area, or none: see --set area= and --set name_pattern=")
    if (points.geometry["pj"] > 0).any() and (most := points.geometry["area"].max()) > LARGEST_AREA:
        raise InputError(f"area is {most:g} square metres; with a perimeter it must be real, such as 100p for 100 um2")
    return sizes.largest(points, ("area", "pj"), lambda size: size["area"] / (size["pj"] or 1e-30))


def choose(specimen: Specimen) -> Chosen:
    """The voltages at which something was read above the noise, and the current that counts as breakdown."""
    known = specimen.where("known(vak)")
    v = known["vak"][~DC.among(known) | (np.abs(known["ia"]) > CLEAR_OF_NOISE * known["noise_ia"])]
    chosen: dict[str, Value] = {"ia_max": math.inf, "ia_breakdown": _breakdown_current(specimen)}
    return chosen | ({"vak": outward(v)} if len(v) else {}), ()


def _breakdown_current(specimen: Specimen) -> float:
    """The reverse current from which the diode is in breakdown; infinite if no sweep ends far above its leakage."""
    reverse, levels = DC.only(specimen.where("vak < -1 and known(ia)")), []
    for curve in reverse.curves():
        v, current = -reverse["vak"][curve], np.abs(reverse["ia"][curve])
        early = current[v < LEAKING_UP_TO * v.max()]
        leakage = max(np.median(early) if len(early) else 0, np.median(reverse["noise_ia"][curve]), LEAST_LEAKAGE)
        beyond = current > BREAKDOWN_RISE * leakage
        if beyond.sum() > 1 and v[beyond].min() > BREAKING_FROM * v.max():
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
    aliases=ALIASES,
    adapt=adapt,
    turns=True,
    reference_size=reference_size,
)
