"""Chooses from the data the region in which a bipolar card should hold, and the frequency at which to read fT."""

import math
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Array, Floats, Mask
from extract.base.settings import Value
from extract.base.units import ROOM_CELSIUS, thermal_voltage
from extract.data import twoport
from extract.data.kinds import DC, NETWORK
from extract.data.points import Points
from extract.devices.bipolar.physics import ON
from extract.devices.common.noise_floor import CLEAR_OF_NOISE, above_noise
from extract.devices.common.ranges import outward
from extract.models import Effect
from extract.workflow.family import Chosen
from extract.workflow.specimen import Specimen

ACTIVE_VCE = 0.4  # V. Below this a transistor is saturated.
SWEPT = 0.1  # V. A curve along which Vbe moves by more is a Gummel plot.
FEWEST = 5  # points of a Gummel plot
STRAYS = 2  # So few points that show an effect decide nothing.

# Leakage
FAINT = 1e-4  # of the highest collector current. Below that, leakage lowers the base current just as avalanche does.
FLAT = 0.4  # A current whose logarithm rises by less than this in a Vt rests on its leakage.
SEEN = 0.3  # The leakage shows from this part of the least current that counts.
IC_OVER_LEAKAGE = 30  # The collector current counts from this many times the collector's leakage.
IB_OVER_LEAKAGE = 3  # The base current counts from this many times that leakage.
PAST_LEAKAGE = 0.005  # V. The region starts this far above the last Vbe at which the base current leaks.

# Avalanche and self-heating, which show in the base current over that at the same Vbe and Vcb = 0
AVALANCHE_LOSS = 0.8  # Less than this shows avalanche.
AVALANCHE_VCB = 0.3  # V. Avalanche needs more than this.
AVALANCHE_GAIN = 10  # With less gain than this, weak avalanche cannot take so much of the base current.
INTO_AVALANCHE = 1.15  # A model that has avalanche is fitted up to this many times the Vce at which it sets in.
HEATING_GAIN = 1.15  # More than this shows self-heating.
HEATING_VCB = 0.1  # V. A point with less is hardly warmer than the one that it is compared with.
BENT = 1.3  # Series resistance bends the Gummel plot where its ideality is this many times its least.
FULL_GAIN = 0.9  # of the peak of beta

# The range of Vbe
VBE_BIN = 0.02  # V. Beta is taken as the median over bins this wide.
LEAST_GAIN = 0.5  # The range ends where beta has fallen to this part of its peak.
LEAST_SPAN = 100  # Self-heating never cuts it to less than this ratio of collector currents.


@dataclass(frozen=True, eq=False)
class _Limits:
    """Where a model without avalanche and self-heating stops holding."""

    vce: float  # the highest without avalanche
    power: float  # the highest without self-heating
    leaking: Mask  # the points at which leakage lowers the base current


def choose(specimen: Specimen) -> Chosen:
    """The region in which the card should hold, and the frequency at which to read fT.

    The region runs from where both currents clear the noise to where beta has halved, short of any effect that the
    model lacks.
    """
    specimen = specimen.of_one_size if len(specimen.of_one_size.points) else specimen
    return {"ic_max": math.inf, **_ranges(specimen), "ft_freq": _spot_frequency(specimen.points.sound())}, ()


def _ranges(specimen: Specimen) -> dict[str, Value]:
    """The ranges of Vce and Vbe, or nothing if no point is in the forward active region."""
    leak = _collector_leakage(DC.only(specimen.where(f"nominal and span_vbe > {SWEPT} and vbe > 0.1 and vbc < 0.05")))
    forward = f"nominal and vce >= {ACTIVE_VCE} and vbe > {ON} and vbc < 0.7 * vbe"
    conducting = specimen.where(f"{forward} and {above_noise('ic')} + {IC_OVER_LEAKAGE * leak}")
    active = specimen.where(f"{above_noise('ib')} + {IB_OVER_LEAKAGE * leak}", conducting)
    if DC.among(active).any():
        active = active.take(DC.among(active))
    if not len(active):
        return {}
    has_avalanche = Effect.AVALANCHE not in specimen.model.lacks
    limits = _limits_of_a_plain_model(active, avalanche_only=has_avalanche)
    vce_high = limits.vce
    if vce_high == active["vce"].max():  # Output curves may reach further, with no base current read.
        vce_high = conducting["vce"][np.isnan(conducting["ib"])].max(initial=vce_high)
    elif has_avalanche:
        vce_high = min(active["vce"].max(), INTO_AVALANCHE * vce_high)
    given = specimen.settings.get("vce")
    vce = given if isinstance(given, tuple) else outward([ACTIVE_VCE, vce_high])
    within = active["vce"] <= vce[1]
    leak_ends = active["vbe"][limits.leaking & within].max(initial=0)
    inside = active.take(within & (active["vbe"] > leak_ends + PAST_LEAKAGE))
    most_current = limits.power / vce[1] if Effect.SELF_HEATING in specimen.model.lacks else math.inf
    return {"vce": vce, "vbe": _vbe_range(inside if len(inside) else active, most_current)}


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
        slope = np.diff(np.log(ic)) / np.diff(gummel["vbe"]) * thermal_voltage(ROOM_CELSIUS)
    at_the_foot = (ic < FAINT * np.fmax.reduce(ic, initial=0)) & (ic > SEEN * floor)
    flat = (np.diff(gummel.curve) == 0) & (np.abs(slope) < FLAT) & at_the_foot[:-1]
    return float(np.median(ic[:-1][flat])) if flat.sum() > STRAYS else 0.0


def _vbe_range(active: Points, most_current: float) -> tuple[float, float]:
    """The range from the lowest Vbe to where beta has halved, or the collector current reaches that limit."""
    vbe, ic = active["vbe"], active["ic"]
    beta, bins = ic / active["ib"], np.round(vbe / VBE_BIN)
    levels = np.unique(bins)
    typical = np.array([np.median(beta[bins == level]) for level in levels])
    highest = VBE_BIN * levels[typical >= LEAST_GAIN * typical.max()].max() + VBE_BIN / 2
    kept = vbe[(vbe <= highest) & (ic <= max(most_current, LEAST_SPAN * ic.min()))]
    return outward([vbe.min(), kept.max() if len(kept) else vbe.max()])


def _limits_of_a_plain_model(active: Points, avalanche_only: bool) -> _Limits:
    """Finds where avalanche and self-heating set in.

    Without either, the base current at a given Vbe does not depend on Vce. Avalanche lowers it; heat raises it.
    Leaving quasi-saturation lowers it too, which ends the range as well unless `avalanche_only`.
    """
    vbe, vce, vcb, ic, ib = (active[name] for name in ("vbe", "vce", "vcb", "ic", "ib"))
    reference = _reference_curve(active)
    if reference is None:
        return _Limits(vce.max(), math.inf, np.zeros(len(active), bool))
    gain, voltage, log_current = ic / ib, vbe[reference], np.log(ib[reference])
    ratio = ib / np.exp(np.interp(vbe, voltage, log_current, left=np.nan, right=np.nan))
    ideality = np.gradient(voltage, log_current) / thermal_voltage(float(active.temperature[0]))
    # Where series resistance bends the curve, the Early effect lowers the base current too.
    unbent = vbe <= voltage[ideality <= BENT * ideality.min()].max()
    lowered = (ratio < AVALANCHE_LOSS) & (vcb > AVALANCHE_VCB) & unbent & (gain > AVALANCHE_GAIN)
    faint = ic < FAINT * ic[reference].max()
    breaking = lowered & ~faint
    if avalanche_only:  # Quasi-saturation shows as a loss of gain along the reference.
        breaking &= vbe <= voltage[gain[reference] >= FULL_GAIN * gain[reference].max()].max()
    below = vce[vce < _onset(vce[breaking])]
    heated = (ratio > HEATING_GAIN) & (vcb > HEATING_VCB) & ~unbent
    return _Limits(below.max() if len(below) else vce.max(), _onset((vce * ic)[heated]), lowered & faint)


def _onset(values: Floats) -> float:
    """The lowest of the values but for a few strays, or infinity if there are no more than those."""
    return float(np.sort(values)[STRAYS]) if len(values) > STRAYS else math.inf


def _reference_curve(active: Points) -> Array | None:
    """The points of the Gummel plot that lies nearest to Vcb = 0, by rising Vbe."""
    rising = []
    for curve in active.curves():
        curve = curve[np.argsort(active["vbe"][curve])]
        if len(curve) >= FEWEST and np.ptp(active["vbe"][curve]) > SWEPT and (np.diff(active["ib"][curve]) > 0).all():
            rising.append(curve)
    return min(rising, key=lambda curve: np.abs(active["vcb"][curve]).mean(), default=None)
