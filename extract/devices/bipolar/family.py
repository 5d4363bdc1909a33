"""The family of bipolar transistors: its pins, its sizes and its polarity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.settings import Value
from extract.base.units import thermal_voltage
from extract.checks.anatomy import Anatomy
from extract.data import sizes
from extract.data.measurement import Measurement
from extract.data.points import Points
from extract.devices.bipolar.figures import FIGURES, works
from extract.devices.bipolar.physics import ON, PHYSICS
from extract.devices.bipolar.region import choose
from extract.devices.bipolar.scaling import DIMENSIONS, area_of
from extract.workflow.family import Adapted, Family, SpiceDevice

IDEALITIES = (0.7, 3.5)  # A base current climbs like a diode's if its ideality lies between these.
REVERSED_VCE = -0.05  # V. Below this the collector acts as the emitter.
FORCED_VOTE = 0.1  # A forced base current shows no climb, so it counts only for this much of a factor of e.


def adapt(measurements: Sequence[Measurement], settings: Mapping[str, Value]) -> Adapted:
    """Gives each measurement the size of its emitter, if any has one."""
    sized, findings = sizes.with_sizes(measurements, settings, tuple(DIMENSIONS), ())
    if not any(m.conditions.geometry.keys() & DIMENSIONS.keys() for m in sized):
        return sized, findings
    sized, about_others = sizes.without_the_unsized(sized, ("w", "l"))
    return [sizes.resized(m, {"nf": 1.0, **m.conditions.geometry}) for m in sized], [*findings, *about_others]


def reference_size(points: Points) -> sizes.Size:
    """The size of middling area, among those with the most kinds of sweep."""
    for key in "wl":
        sizes.require_a_length(points, key)
    devices = sizes.split(points, list(DIMENSIONS))
    kinds = [len(np.unique(points.kind[own])) for _, own in devices]
    richest = [size for (size, _), count in zip(devices, kinds, strict=True) if count == max(kinds)]
    return sorted(richest, key=area_of)[len(richest) // 2]


def polarity(points: Points) -> int:
    """The sign at which the base current climbs like a diode's, over more decades, with the emitter junction on.

    Merely counting forward-biased points fails: a Gummel sweep may start at -1 V.
    """
    votes = []
    for sign in (1, -1):
        p = replace(points, polarity=sign)
        vbe, ib = p["vbe"], p["ib"]
        on = (vbe > ON) & (ib > 0) & (p["vce"] > REVERSED_VCE) & (p.status == 0)
        with np.errstate(all="ignore"):
            rise, step = np.diff(np.log(ib)), np.diff(vbe)
            ideality = step / rise / thermal_voltage(float(np.median(p.temperature)))
        like_a_diode = (ideality > IDEALITIES[0]) & (ideality < IDEALITIES[1])
        steep = on[1:] & on[:-1] & (np.diff(p.curve) == 0) & like_a_diode
        votes.append(np.abs(rise[steep]).sum() + FORCED_VOTE * np.mean(on & p["forced_ib"]))
    return int(np.sign(votes[0] - votes[1]))


FAMILY = Family(
    pins=("c", "b", "e", "s"),
    types=("npn", "pnp"),
    main_bias="vbe",
    spot_setting="ft_freq",
    spice_devices={"npn": SpiceDevice("q", 4, sized=False), "pnp": SpiceDevice("q", 4, sized=False, polarity=-1)},
    anatomy=Anatomy(
        output="c",
        control="b",
        common="e",
        follows={"s": "c"},  # That keeps the substrate's junction off in a vertical transistor and in a lateral one.
        supply=1.5,
        thermionic=True,
        growth={"w": 1, "l": 1, "nf": 1},
        yardstick=("q1 c b e s plain", ".model plain {type} level=9 cje=15f cjc=5f tf=1p re=4 rbx=6 rcx=5 rci=5"),
    ),
    recipe="bjt-vbic",
    polarity=polarity,
    choose=choose,
    adapt=adapt,
    dimensions=DIMENSIONS,
    sizes_optional=True,
    reference_size=reference_size,
    figures=FIGURES,
    works=works,
    physics=PHYSICS,
    grounded=("e", "s"),
    idle=("s",),
    ports=("b", "c"),
    aliases={"collector": "c", "base": "b", "emitter": "e", "substrate": "s", "sub": "s"},
)
