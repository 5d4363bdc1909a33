"""A bipolar transistor's figures of merit. docs/parametric.md defines each."""

from functools import lru_cache, partial

import numpy as np

from extract.data.points import Points
from extract.devices.common import readings, transit
from extract.devices.common.noise_floor import BOUND_SIGMAS, CLEAR_OF_NOISE, SMOOTH
from extract.devices.common.readings import SAME, setting
from extract.workflow.figures import Beyond, Figure, Reading
from extract.workflow.merits import line
from extract.workflow.specimen import Specimen

REFERENCE_CURRENT = 1e-5  # A, unless the setting ic_ref says otherwise
ACTIVE_VCE = 0.3  # Below this many volts a transistor may be saturated.
SWEPT = 0.1  # V. Along a Gummel plot, Vbe moves by more than this.
SWEPT_VCE = 0.2  # V. Along an output curve, Vce moves by more than this.
HELD = 1e-3  # Meanwhile the base's drive stays within this part of itself.
REVERSE_BIASED = 1  # V. Where Vbe is unknown, the collector junction is taken to be off from this Vce.
LEAST_CURRENT = 1e-8  # A. A working transistor gives more than this.
LEAST_SLOPE = 5.0  # 1/V. Somewhere the logarithm of its current rises faster than this, as no resistor's does.
SLOPE_FROM = 0.3  # V. Below this Vbe, a resistor's current rises as fast.
WILD = 1.2  # A gain that is more than this many times its neighbours' is a wild reading.
FEWEST = 5  # points of a curve
EARLY_ABOVE_NOISE = 1000  # The Early effect is a few percent of the current, and must clear the noise too.
AVALANCHE_LOSS = 0.03  # Where this part of the base current is gone, avalanche has begun to add to the slope.
_TERMINATIONS = {  # How the third terminal is held while the two others are reverse biased, and their voltage.
    "ces": (f"abs(vbe) < {SAME} and not forced_ib and not forced_ie", "vce", "ic"),
    "ceo": ("forced_ib and ib == 0", "vce", "ic"),
    "cbo": ("forced_ie and ie == 0", "vcb", "ic"),
    "ebo": ("forced_ic and ic == 0", "veb", "ib"),
}


@lru_cache(maxsize=1)
def _gummel(specimen: Specimen) -> Points:
    """The forward Gummel plot that lies nearest to Vcb = 0, by rising Vbe. It has no points if there is none."""
    points, found = specimen.points, []
    for index in readings.sound_curves(points, "ic"):
        vbe, vce = points["vbe"][index], points["vce"][index]
        index = index[(vbe > 0.1) & (vce >= np.minimum(ACTIVE_VCE, vbe - 0.05)) & ~points["forced_ic"][index]]
        if len(index) < FEWEST:
            continue
        vbe_span, vcb_span = (np.ptp(points[name][index]) for name in ("vbe", "vcb"))
        if vbe_span > SWEPT and vbe_span >= vcb_span / 2:
            found.append(index[np.argsort(points["vbe"][index])])
    return points.take(min(found, key=lambda index: np.abs(points["vcb"][index]).mean(), default=np.zeros(0, int)))


def _gains(specimen: Specimen) -> Points:
    """The points of the Gummel plot at which both currents are well clear of the noise."""
    gummel = _gummel(specimen)
    return gummel.take((gummel["ib"] > SMOOTH * gummel["noise_ib"]) & (gummel["ic"] > SMOOTH * gummel["noise_ic"]))


def _peak_beta(specimen: Specimen) -> float:
    """The highest current gain, but for readings that stand far above their neighbours."""
    clear = _gains(specimen)
    if len(clear) < 3:
        return np.nan
    gain = clear["ic"] / clear["ib"]
    around = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(gain, 1, "reflect"), 3), axis=1)
    return float(gain[gain <= WILD * around].max())


def _vbe_on(specimen: Specimen) -> float:
    gummel, level = _gummel(specimen), setting(specimen, "ic_ref", REFERENCE_CURRENT)
    return readings.voltage_at(level, gummel["vbe"], gummel["ic"], gummel["noise_ic"].max(initial=0))


def _hfe(specimen: Specimen) -> float:
    clear = _gains(specimen)
    return readings.interpolated(_vbe_on(specimen), clear["vbe"], clear["ic"] / clear["ib"]) if len(clear) else np.nan


def _ideality(specimen: Specimen) -> float:
    gummel, level = _gummel(specimen), setting(specimen, "ic_ref", REFERENCE_CURRENT)
    noise = gummel["noise_ic"].max(initial=0)
    return readings.ideality(level, gummel["vbe"], gummel["ic"], noise, specimen.instance.tnom)


def _output_curves(specimen: Specimen) -> list[Points]:
    """The part of each conducting output curve at which the collector junction is reverse biased, by rising Vce."""
    points, forced, found = specimen.points, readings.as_forced(specimen), []
    for index in readings.sound_curves(points, "ic"):
        held = points["ib"][index] if points["forced_ib"][index].all() else forced["vbe"][index]
        index = index[np.argsort(points["vce"][index])]
        vcb, vce = points["vcb"][index], points["vce"][index]
        own = points.take(index[np.where(np.isfinite(vcb), vcb >= 0, vce >= REVERSE_BIASED)])
        is_held = held.min() > 0 and np.ptp(held) < HELD * held.min()
        if is_held and len(own) >= FEWEST and np.ptp(own["vce"]) > SWEPT_VCE:
            found.append(own)
    return [own for own in found if own["ic"].min() > EARLY_ABOVE_NOISE * own["noise_ic"].max()]


def _early_voltage(specimen: Specimen) -> Reading:
    """Where the output curve meets the axis. The lowest curve is taken, since it heats the device least."""
    if not (curves := _output_curves(specimen)):
        return np.nan
    curve = min(curves, key=lambda own: own["ic"].mean())
    ib, count = curve["ib"], len(curve) // 2  # If the base current cannot show avalanche, the lower half must do.
    if curve["read_ib"].all():
        kept = ib > (1 - AVALANCHE_LOSS) * ib[0] - BOUND_SIGMAS * curve["noise_ib"]
        count = int(np.logical_and.accumulate(kept).sum())
    vce, ic = (curve[name][: max(count, FEWEST)] for name in ("vce", "ic"))
    slope, intercept = line(vce, ic)
    doubt = BOUND_SIGMAS * np.std(ic - slope * vce, ddof=2) / (np.std(vce) * np.sqrt(len(vce)))
    if slope > doubt:
        return intercept / slope
    return Beyond(float(intercept / (slope + doubt)), above=True) if slope > -doubt else np.nan


def _vcc(specimen: Specimen) -> float:
    """The setting, or else the highest collector voltage at which the transistor was driven."""
    driven = specimen.where(
        "not forced_ic and (vbe > 0.2 and not forced_ib or forced_ib and ib > 0)", readings.as_forced(specimen)
    )
    return setting(specimen, "vcc", round(float(np.fmax.reduce(driven["vce"], initial=np.nan)), 2))


def _leakage(name: str, specimen: Specimen) -> Reading:
    condition, voltage, current = _TERMINATIONS[name]
    return readings.leakage(specimen, f"{condition} and read_{current}", voltage, _vcc(specimen), current)


def _breakdown(name: str, specimen: Specimen) -> Reading:
    past = 0.0 if name == "ebo" else np.nan_to_num(_vcc(specimen))
    return readings.breakdown(specimen, *_TERMINATIONS[name], past=past)


def works(specimen: Specimen) -> bool:
    """Whether the collector current climbs like a junction's. Without a Gummel plot, nothing says otherwise."""
    gummel = _gummel(specimen)
    if not len(gummel):
        return True
    ic, noise = gummel["ic"], gummel["noise_ic"].max()
    slopes = np.diff(np.log(np.maximum(ic, CLEAR_OF_NOISE * noise + 1e-30))) / np.diff(gummel["vbe"])
    steepest = np.nanmax(slopes[gummel["vbe"][:-1] > SLOPE_FROM], initial=0)
    return bool(ic.max() > LEAST_CURRENT and steepest > LEAST_SLOPE)


FIGURES = {
    "vcc": Figure("V", "collector voltage at which leakage is read", _vcc, condition=True),
    "beta": Figure("", "peak current gain", _peak_beta),
    "hfe": Figure("", "current gain at ic_ref", _hfe),
    "vbe_on": Figure("V", "base-emitter voltage at ic_ref", _vbe_on),
    "ideality": Figure("", "ideality of the collector current, over the decade below ic_ref", _ideality),
    "v_early": Figure("V", "forward Early voltage", _early_voltage),
    "ices": Figure("A", "collector leakage, with the base at the emitter", partial(_leakage, "ces")),
    "iceo": Figure("A", "collector leakage, with the base open", partial(_leakage, "ceo")),
    "icbo": Figure("A", "collector leakage, with the emitter open", partial(_leakage, "cbo")),
    "bvces": Figure("V", "collector-emitter breakdown, with the base at the emitter", partial(_breakdown, "ces")),
    "bvceo": Figure("V", "collector-emitter breakdown, with the base open", partial(_breakdown, "ceo")),
    "bvcbo": Figure("V", "collector-base breakdown, with the emitter open", partial(_breakdown, "cbo")),
    "bvebo": Figure("V", "emitter-base breakdown, with the collector open", partial(_breakdown, "ebo")),
    "cje": Figure("F", "base-emitter capacitance at 0 V", lambda s: readings.capacitance_at_zero(s, "be")),
    "cjc": Figure("F", "base-collector capacitance at 0 V", lambda s: readings.capacitance_at_zero(s, "bc")),
    **transit.FIGURES,
}
