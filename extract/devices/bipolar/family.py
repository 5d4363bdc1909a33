"""Bipolar transistors: their polarity, and the region that a card should hold in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.arrays import Array, Floats, Mask
from extract.base.settings import Value
from extract.base.units import thermal_voltage
from extract.checks.anatomy import Anatomy
from extract.data import sizes, twoport
from extract.data.kinds import DC, NETWORK
from extract.data.measurement import Measurement
from extract.data.points import Points
from extract.devices.bipolar.figures import FIGURES, works
from extract.devices.bipolar.physics import PHYSICS
from extract.devices.bipolar.scaling import DIMENSIONS
from extract.devices.common.ranges import outward
from extract.models import Effect
from extract.workflow.family import Adapted, Chosen, Family, SpiceDevice
from extract.workflow.specimen import Specimen

CLEAR_OF_NOISE = 10  # A current counts from this many times its noise.
ACTIVE_VCE = 0.4  # Below this many volts a transistor is saturated.
# These two compare a base current with that at the same Vbe and Vcb = 0.
AVALANCHE_LOSS = 0.8  # Less than this shows avalanche.
HEATING_GAIN = 1.15  # More than this shows self-heating.
FAINT = 1e-4  # of the highest collector current. Below that, leakage lowers the base current just as avalanche does.
FULL_GAIN = 0.9  # of the peak of beta


def adapt(measurements: Sequence[Measurement], settings: Mapping[str, Value]) -> Adapted:
    """Gives each measurement the size of its emitter, if any has one."""
    sized, findings = sizes.with_sizes(measurements, settings, tuple(DIMENSIONS), ())
    if not any(m.conditions.geometry.keys() & DIMENSIONS.keys() for m in sized):
        return sized, findings
    sized, about_others = sizes.without_the_unsized(sized, ("w", "l"))
    return [sizes.resized(m, {"nf": 1.0, **m.conditions.geometry}) for m in sized], [*findings, *about_others]


def reference_size(points: Points) -> sizes.Size:
    """Of the devices with the most kinds of sweep, that of middling area."""
    for key in "wl":
        sizes.require_a_length(points, key)
    devices = sizes.split(points, list(DIMENSIONS))
    kinds = [len(np.unique(points.kind[own])) for _, own in devices]
    richest = [size for (size, _), count in zip(devices, kinds, strict=True) if count == max(kinds)]
    return sorted(richest, key=lambda size: size["w"] * size["l"] * size["nf"])[len(richest) // 2]


def polarity(points: Points) -> int:
    """The sign at which the base current climbs like a diode's, over more decades, with the emitter junction on.

    Merely counting forward-biased points fails: a Gummel sweep may start at -1 V.
    """
    votes = []
    for sign in (1, -1):
        p = replace(points, polarity=sign)
        vbe, ib = p["vbe"], p["ib"]
        on = (vbe > 0.2) & (ib > 0) & (p["vce"] > -0.05) & (p.status == 0)
        with np.errstate(all="ignore"):
            rise, step = np.diff(np.log(ib)), np.diff(vbe)
            ideality = step / rise / thermal_voltage(float(np.median(p.temperature)))
        steep = on[1:] & on[:-1] & (np.diff(p.curve) == 0) & (ideality > 0.7) & (ideality < 3.5)
        votes.append(np.abs(rise[steep]).sum() + 0.1 * np.mean(on & p["forced_ib"]))
    return int(np.sign(votes[0] - votes[1]))


def choose(specimen: Specimen) -> Chosen:
    """The region in which the card should hold, and the frequency at which to read fT.

    The region runs from where both currents clear the noise to where beta has halved, short of any effect that the
    model lacks.
    """
    chosen: dict[str, Value] = {"ic_max": math.inf}
    specimen = specimen.of_one_size if len(specimen.of_one_size.points) else specimen
    leak = _collector_leakage(DC.only(specimen.where("nominal and span_vbe > 0.1 and vbe > 0.1 and vbc < 0.05")))
    forward = f"nominal and vce >= {ACTIVE_VCE} and vbe > 0.2 and vbc < 0.7 * vbe"
    conducting = specimen.where(f"{forward} and ic > {CLEAR_OF_NOISE} * noise_ic + {30 * leak}")
    active = specimen.where(f"ib > {CLEAR_OF_NOISE} * noise_ib + {3 * leak}", conducting)
    if DC.among(active).any():
        active = active.take(DC.among(active))
    if len(active):
        avalanches = Effect.AVALANCHE not in specimen.model.lacks
        vce_high, power, leaking = _limits_of_a_plain_model(active, avalanche_only=avalanches)
        if vce_high == active["vce"].max():  # output curves may reach further, with no base current read
            vce_high = conducting["vce"][np.isnan(conducting["ib"])].max(initial=vce_high)
        elif avalanches:
            vce_high = min(active["vce"].max(), 1.15 * vce_high)
        vce = specimen.settings.get("vce")
        vce = vce if isinstance(vce, tuple) else outward([ACTIVE_VCE, vce_high])
        leak_ends = active["vbe"][leaking & (active["vce"] <= vce[1])].max(initial=0)
        inside = active.take((active["vce"] <= vce[1]) & (active["vbe"] > leak_ends + 0.005))
        current = power / vce[1] if Effect.SELF_HEATING in specimen.model.lacks else math.inf
        chosen |= {"vce": vce, "vbe": _vbe_range(inside if len(inside) else active, current)}
    return chosen | {"ft_freq": _spot_frequency(specimen.points.sound())}, ()


def _spot_frequency(points: Points) -> float:
    """Where to read fT as |h21| x f: at a tenth of its peak, but in the lower, cleaner half of the band."""
    if not (blocks := NETWORK.two_ports(points)):
        return math.nan
    block = max(blocks, key=len)
    freq, middle = block.freq, np.abs(block.freq - block.freq.max() / 2).argmin()
    gain = np.abs(twoport.h21(block.at_frequencies(np.array([middle])).y))
    peak = np.nan_to_num(gain).max() * freq[middle]
    return float(freq[np.abs(freq - min(peak / 10, freq[middle])).argmin()])


def _collector_leakage(gummel: Points) -> float:
    """The level on which the collector current rests at the foot of the Gummel plots, beyond their noise."""
    ic, floor = np.abs(gummel["ic"]), CLEAR_OF_NOISE * gummel["noise_ic"]
    with np.errstate(all="ignore"):
        slope = np.diff(np.log(ic)) / np.diff(gummel["vbe"]) * thermal_voltage(27)
    small = ic[:-1] < 1e-4 * np.fmax.reduce(ic, initial=0)
    flat = (np.diff(gummel.curve) == 0) & (np.abs(slope) < 0.4) & small & (ic > 0.3 * floor)[:-1]
    return float(np.median(ic[:-1][flat])) if flat.sum() > 2 else 0.0


def _vbe_range(active: Points, max_current: float) -> tuple[float, float]:
    vbe, ic = active["vbe"], active["ic"]
    beta = ic / active["ib"]
    bins = np.round(vbe / 0.02)
    levels = np.unique(bins)
    typical = np.array([np.median(beta[bins == level]) for level in levels])
    highest = 0.02 * levels[typical >= 0.5 * typical.max()].max() + 0.01
    kept = vbe[(vbe <= highest) & (ic <= max(max_current, 100 * ic.min()))]
    return outward([vbe.min(), kept.max() if len(kept) else vbe.max()])


def _limits_of_a_plain_model(active: Points, avalanche_only: bool) -> tuple[float, float, Mask]:
    """The highest Vce without avalanche, the highest power without self-heating, and the points that leak.

    Without either, the base current at a given Vbe does not depend on Vce. Avalanche lowers it; heat raises it.
    Leaving quasi-saturation lowers it too, which ends the range as well unless `avalanche_only`.
    """
    vbe, vce, vcb = active["vbe"], active["vce"], active["vcb"]
    gain = active["ic"] / active["ib"]
    reference = _reference_curve(active)
    if reference is None:
        return vce.max(), math.inf, np.zeros(len(active), bool)
    voltage, log_current, beta = vbe[reference], np.log(active["ib"][reference]), gain[reference]
    ratio = active["ib"] / np.exp(np.interp(vbe, voltage, log_current, left=np.nan, right=np.nan))
    ideality = np.gradient(voltage, log_current) / thermal_voltage(float(active.temperature[0]))
    # Where series resistance bends the curve, the Early effect lowers the base current too.
    unbent = vbe <= voltage[ideality <= 1.3 * ideality.min()].max()
    breaking = (ratio < AVALANCHE_LOSS) & (vcb > 0.3) & unbent & (gain > 10)
    faint = active["ic"] < FAINT * active["ic"][reference].max()
    leaking, breaking = breaking & faint, breaking & ~faint
    if avalanche_only:  # quasi-saturation shows as a loss of gain along the reference
        breaking &= vbe <= voltage[beta >= FULL_GAIN * beta.max()].max()
    below = vce[vce < _onset(vce[breaking])]
    vce_high = below.max() if len(below) else vce.max()
    return vce_high, _onset((vce * active["ic"])[(ratio > HEATING_GAIN) & (vcb > 0.1) & ~unbent]), leaking


def _onset(values: Floats) -> float:
    """The third lowest, so that a stray point decides nothing."""
    return float(np.sort(values)[2]) if len(values) > 2 else math.inf


def _reference_curve(active: Points) -> Array | None:
    """The points of the Gummel plot that lies nearest to Vcb = 0, by rising Vbe."""
    rising = []
    for curve in active.curves():
        curve = curve[np.argsort(active["vbe"][curve])]
        if len(curve) > 4 and np.ptp(active["vbe"][curve]) > 0.1 and (np.diff(active["ib"][curve]) > 0).all():
            rising.append(curve)
    return min(rising, key=lambda curve: np.abs(active["vcb"][curve]).mean(), default=None)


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
