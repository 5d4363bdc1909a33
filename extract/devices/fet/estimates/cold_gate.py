"""The DC cold FET in closed form: a gate current that leaves through the source, the drain, or half through each.

The two-diode circuit and the first two set-ups are from P. Debie, L. Martens and D. De Zutter, "Fast and accurate
on-wafer extraction of parasitic resistances in GaAs MESFET's".
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Array, Floats
from extract.fitting import least_squares

NAMES = ("is", "n", "rs", "rd", "rg", "rch")
MAX_OPENING = 0.5  # the largest exponent p in Rch ~ Ig^-p
CLEAR_OPENING = 4.0  # That law is used if p is this many standard errors above zero.
# Each set-up is named by the part of the gate current that leaves through the drain.
BALANCED = 0.5
DRAIN_OPEN = 0.0
SOURCE_OPEN = 1.0
SAME_SHARE = 0.01  # A reading belongs to a set-up if its share is this near.
DISTRIBUTED_STEPS, LUMPED_STEPS = 12, 20  # of Newton's method, for the two forms of the gate
# The closed form keeps the diode within these ranges, so that the fit starts from a sound one.
IDEALITIES = (0.8, 8)
LOG_SATURATIONS = (-60, -9)
CHANNEL_DROPS = np.geomspace(0.05, 500, 400)  # the values of Ig Rch / (n Vt) among which it looks for Rch


@dataclass(frozen=True, eq=False)
class Readings:
    """The voltages at each forced gate current."""

    ig: Floats
    share: Floats  # the part of it that leaves through the drain
    vgs: Floats
    vds: Floats

    def curve(self, share: float) -> "Readings":
        """One set-up's complete readings, by rising current."""
        own = np.flatnonzero((np.abs(self.share - share) < SAME_SHARE) & np.isfinite(self.vgs + self.vds))
        own = own[np.argsort(self.ig[own])]
        return Readings(self.ig[own], self.share[own], self.vgs[own], self.vds[own])

    def at(self, current: Floats) -> tuple[Floats, Floats]:
        """Vgs and Vds along one curve. Vgs is a logarithm plus a straight line, which the interpolation keeps."""
        smooth = np.column_stack([np.ones(len(self.ig)), np.log(self.ig), self.ig])
        a, b, c = np.linalg.lstsq(smooth, self.vgs)[0]
        rest = np.interp(current, self.ig, self.vgs - smooth @ [a, b, c])
        return a + b * np.log(current) + c * current + rest, current * np.interp(current, self.ig, self.vds / self.ig)


def junctions(
    distributed: bool, out_s: Array, out_d: Array, rch: Array, nvt: Array, isat: Array
) -> tuple[Array, Array]:
    """The gate's voltage over the source end and the drain end of the channel, for the currents that leave there.

    `nvt` is the diode's n Vt. Both iterations start where Newton's method cannot overshoot.
    """
    s, d = ((out + isat) * rch / (2 * nvt) for out in (out_s, out_d))
    if distributed:
        theta = 0.5 * np.minimum(np.sqrt(s + d), 1)
        for _ in range(DISTRIBUTED_STEPS):
            excess = theta - np.arctan(s / theta) - np.arctan(d / theta)
            theta = theta - excess / (1 + s / (theta**2 + s**2) + d / (theta**2 + d**2))
        at_source, at_drain = (nvt * np.log(nvt * (end**2 + theta**2) / (rch * isat)) for end in (s, d))
        return at_source, at_drain
    u = np.zeros_like(s)  # the logarithm of the source diode's current over the drain diode's
    for _ in range(LUMPED_STEPS):
        part = 1 / (1 + np.exp(u))  # of the current, in the diode at the drain
        u = u - (u - 2 * ((s + d) * part - d)) / (1 + 2 * (s + d) * part * (1 - part))
    both = nvt * np.log((out_s + out_d) / isat + 2)
    return both - nvt * np.logaddexp(0, -u), both - nvt * np.logaddexp(0, u)


def closed_form(readings: Readings, distributed: bool, vt: float) -> dict[str, float]:
    """The gate diode and the resistances, without iteration.

    They follow from the low end of the balanced curve, and from the highest current that all the set-ups reach.
    """
    curves = [readings.curve(share) for share in (BALANCED, DRAIN_OPEN, SOURCE_OPEN)]
    top = np.array([min(curve.ig[-1] for curve in curves)])
    (vg1, _), (vg2, vd2), (_, vd3) = (curve.at(top) for curve in curves)
    balanced, current = curves[0], float(top[0])
    design = np.column_stack([np.log(balanced.ig / 2), np.ones(len(balanced.ig)), balanced.ig])
    weight = 1 / (1 + 10 * balanced.ig / current)  # The diode shows best below a tenth of the top current.
    nvt, offset, _ = np.linalg.lstsq(design * weight[:, None], balanced.vgs * weight)[0]
    nvt = float(np.clip(nvt, IDEALITIES[0] * vt, IDEALITIES[1] * vt))
    isat = float(np.exp(np.clip(-offset / nvt, *LOG_SATURATIONS)))
    rch = CHANNEL_DROPS * nvt / current
    even = junctions(distributed, top / 2, top / 2, rch, np.array(nvt), np.array(isat))[0]
    near, far = junctions(distributed, top, 0 * top, rch, np.array(nvt), np.array(isat))
    # This sum of readings holds no resistance but the channel's. Noise may put it where no Rch gives it exactly.
    channel_only = 2 * (vg2 - vg1) - vd2
    k = np.abs(near + far - 2 * even - channel_only).argmin()
    rs, rd = (float(v[0] - near[k] + far[k]) / current for v in (vd2, -vd3))
    rg = float(vg1[0] - even[k]) / current - rs / 2
    return dict(zip(NAMES, (isat, nvt / vt, rs, rd, rg, float(rch[k])), strict=True))


def fit(
    readings: Readings, distributed: bool, vt: float, start: Mapping[str, float], held: Mapping[str, float]
) -> least_squares.Fitted:
    """Fits all currents of all set-ups at once. The values are in the order of `NAMES`; Rch is at the top current.

    The gate's voltage goes with the logarithm of its current, and opens the channel further. Where the data show that,
    Rch falls as a power of the current: a constant one would take the difference from Rs and Rd.
    """
    ig, out_d = readings.ig, readings.share * readings.ig
    measured = np.concatenate([readings.vgs, readings.vds])
    known = np.isfinite(measured)

    def errors(log_isat: Array, n: Array, rs: Array, rd: Array, rg: Array, rch: Array, opening: Array) -> Floats:
        channel = rch * (ig.max() / ig) ** opening
        at_source, at_drain = junctions(distributed, ig - out_d, out_d, channel, n * vt, np.exp(log_isat))
        vs = at_source + rs * (ig - out_d)
        return (np.concatenate([vs + rg * ig, vs - at_drain - rd * out_d], axis=1) - measured)[:, known]

    # No resistance may grow beyond a few times what the closed form found for all of them.
    in_series = sum(abs(start[name]) for name in ("rs", "rd", "rg"))
    most = 5 * max(in_series, min(start["rch"], 20 * vt / ig.max()))
    lower = dict.fromkeys(NAMES, 0.0) | {"is": 1e-28, "n": 0.5, "rch": 1e-4 * most} | dict(held)
    upper = dict.fromkeys(NAMES, most) | {"is": 1e-3, "n": 10.0} | dict(held)
    first, low, high = ([np.log(own["is"]), *(own[name] for name in NAMES[1:])] for own in (start, lower, upper))
    constant = least_squares.fit(errors, [*first, 0], [*low, 0], [*high, 0])
    opening = least_squares.fit(errors, constant.values, [*low, -MAX_OPENING], [*high, MAX_OPENING])
    best = opening if opening.values[-1] > CLEAR_OPENING * opening.stderr[-1] else constant
    values, stderr = best.values[:-1], best.stderr[:-1]
    values[0] = np.exp(values[0])
    stderr[0] *= values[0]
    return least_squares.Fitted(values, stderr, best.residuals)
