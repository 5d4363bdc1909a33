"""A bipolar transistor's figures of merit. docs/parametric.md defines each."""

from functools import lru_cache, partial

import numpy as np

from extract.data.points import Points
from extract.devices.common import readings, transit
from extract.devices.common.readings import SAME, SMOOTH, setting
from extract.workflow.figures import Beyond, Figure, Reading
from extract.workflow.merits import line
from extract.workflow.specimen import Specimen

REFERENCE_CURRENT = 1e-5  # A, unless the setting ic_ref says otherwise
ACTIVE_VCE = 0.3  # Below this many volts a transistor may be saturated.
LEAST_CURRENT = 1e-8  # A working transistor gives more amperes than this,
LEAST_SLOPE = 5.0  # and somewhere their logarithm rises by more than this in a volt, as no resistor's does.
WILD = 1.2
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
        moved = (np.ptp(points[name][index]) for name in ("vbe", "vcb"))
        if len(index) >= FEWEST and 0.1 < next(moved) >= next(moved) / 2:
            found.append(index[np.argsort(points["vbe"][index])])
    return points.take(min(found, key=lambda index: np.abs(points["vcb"][index]).mean(), default=np.zeros(0, int)))


def _gains(specimen: Specimen) -> Points:
    """The points of the Gummel plot at which both currents are well clear of the noise."""
    gummel = _gummel(specimen)
    return gummel.take((gummel["ib"] > SMOOTH * gummel["noise_ib"]) & (gummel["ic"] > SMOOTH * gummel["noise_ic"]))


def _peak_beta(specimen: Specimen) -> float:
    """A reading that stands far above the median of itself and its neighbours is a wild one, and not the peak."""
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
        reverse = np.where(np.isfinite(points["vcb"][index]), points["vcb"][index] >= 0, points["vce"][index] >= 1)
        own = points.take(index[reverse])
        if len(own) >= FEWEST and held.min() > 0 and np.ptp(held) < 1e-3 * held.min() and np.ptp(own["vce"]) > 0.2:
            found.append(own)
    return [own for own in found if own["ic"].min() > EARLY_ABOVE_NOISE * own["noise_ic"].max()]


def _early_voltage(specimen: Specimen) -> Reading:
    """Where the output curve meets the axis. The lowest curve is taken, since it heats the device least."""
    if not (curves := _output_curves(specimen)):
        return np.nan
    curve = min(curves, key=lambda own: own["ic"].mean())
    ib, count = curve["ib"], len(curve) // 2  # If the base current cannot show avalanche, the lower half must do.
    if curve["read_ib"].all():
        kept = ib > (1 - AVALANCHE_LOSS) * ib[0] - readings.BOUND_SIGMAS * curve["noise_ib"]
        count = int(np.logical_and.accumulate(kept).sum())
    vce, ic = (curve[name][: max(count, FEWEST)] for name in ("vce", "ic"))
    slope, intercept = line(vce, ic)
    doubt = readings.BOUND_SIGMAS * np.std(ic - slope * vce, ddof=2) / (np.std(vce) * np.sqrt(len(vce)))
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
    steepest = np.diff(np.log(np.maximum(ic, readings.CLEAR_OF_NOISE * noise + 1e-30))) / np.diff(gummel["vbe"])
    return bool(ic.max() > LEAST_CURRENT and np.nanmax(steepest[gummel["vbe"][:-1] > 0.3], initial=0) > LEAST_SLOPE)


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
