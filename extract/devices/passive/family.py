"""The two families of passive devices: their terminals, their sizes and the voltages that their data span."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from extract.base.settings import Value
from extract.checks.anatomy import Anatomy
from extract.data import sizes
from extract.data.measurement import Measurement
from extract.data.points import Points
from extract.devices.common import passive_figures, plus_minus
from extract.devices.common.foundries import NAME_PATTERNS
from extract.devices.common.ranges import outward
from extract.workflow.family import Adapted, Chosen, Family, SpiceDevice
from extract.workflow.specimen import Specimen

PINS = ("p", "n")
SIZE = {"w": 1e-5, "l": 1e-5}
_ALIASES = {"plus": "p", "minus": "n", "hi": "p", "lo": "n", "high": "p", "low": "n", "a": "p", "k": "n"}


def adapt(measurements: Sequence[Measurement], settings: Mapping[str, Value]) -> Adapted:
    """Gives each measurement its terminals and its size, and passes over those whose size is unknown."""
    sized, findings = sizes.with_sizes(plus_minus.with_terminals(measurements), settings, tuple(SIZE), NAME_PATTERNS)
    kept, passed_over = sizes.without_the_unsized(sized, tuple(SIZE))
    return kept, [*findings, *passed_over]


def reference_size(points: Points) -> sizes.Size:
    """The largest device, whose edges and ends matter least."""
    for key in SIZE:
        sizes.require_a_length(points, key)
    return sizes.largest(points, tuple(SIZE), lambda size: size["w"] * size["l"])


def choose(specimen: Specimen) -> Chosen:
    """The range of the measured voltages, and no limit on the current."""
    voltages = specimen.where("known(vpn)")["vpn"]
    return {"ip_max": math.inf} | ({"vpn": outward(voltages)} if len(voltages) else {}), ()


_ANATOMY = Anatomy(output="p", control="p", common="n", passive=True)

RESISTOR = Family(
    pins=PINS,
    grounded=("n",),
    aliases=_ALIASES,
    types=("resistor", "resistor"),
    main_bias="vpn",
    dimensions=SIZE,
    name_patterns=NAME_PATTERNS,
    anatomy=replace(_ANATOMY, growth={"w": 1, "l": -1}),
    recipe="resistor",
    spice_devices={"r": SpiceDevice("r", 2)},
    adapt=adapt,
    rectifies=False,
    reference_size=reference_size,
    choose=choose,
    figures=passive_figures.RESISTOR,
)
CAPACITOR = replace(
    RESISTOR,
    types=("capacitor", "capacitor"),
    anatomy=replace(_ANATOMY, conducts=False, growth={"w": 1, "l": 1}),
    recipe="capacitor",
    spice_devices={"c": SpiceDevice("c", 2)},
    figures=passive_figures.CAPACITOR,
)
