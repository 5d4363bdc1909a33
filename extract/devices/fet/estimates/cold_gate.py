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


@dataclass(frozen=True, eq=False)
class Readings:
    ig: Floats
    share: Floats  # the part of it that leaves through the drain
    vgs: Floats
    vds: Floats

    def curve(self, share: float) -> "Readings":
        """One set-up's complete readings, by rising current."""
        own = np.flatnonzero((np.abs(self.share - share) < 0.01) & np.isfinite(self.vgs + self.vds))
        own = own[np.argsort(self.ig[own])]
        return Readings(self.ig[own], self.share[own], self.vgs[own], self.vds[own])

    def at(self, current: Floats) -> tuple[Floats, Floats]:
        """Vgs and Vds along one curve. Vgs is a logarithm plus a straight line, which the interpolation keeps."""
        smooth = np.column_stack([np.ones(len(self.ig)), np.log(self.ig), self.ig])
        a, b, c = np.linalg.lstsq(smooth, self.vgs)[0]
        rest = np.interp(current, self.ig, self.vgs - smooth @ [a, b, c])
        return a + b * np.log(current) + c * current + rest, current * np.interp(current, self.ig, self.vds / self.ig)


def junctions(distributed: bool, out_s: Array, out_d: Array, rch: Array, a: Array, isat: Array) -> tuple[Array, Array]:
    """The gate's voltage over the source end and the drain end of the channel, for the currents that leave there.

    Both iterations start where Newton's method cannot overshoot.
    """
    s, d = ((out + isat) * rch / (2 * a) for out in (out_s, out_d))
    if distributed:
        theta = 0.5 * np.minimum(np.sqrt(s + d), 1)
        for _ in range(12):
            excess = theta - np.arctan(s / theta) - np.arctan(d / theta)
            theta = theta - excess / (1 + s / (theta**2 + s**2) + d / (theta**2 + d**2))
        return a * np.log(a * (s**2 + theta**2) / (rch * isat)), a * np.log(a * (d**2 + theta**2) / (rch * isat))
    u = np.zeros_like(s)
    for _ in range(20):
        part = 1 / (1 + np.exp(u))  # of the current, in the diode at the drain
        u = u - (u - 2 * ((s + d) * part - d)) / (1 + 2 * (s + d) * part * (1 - part))
    both = a * np.log((out_s + out_d) / isat + 2)
    return both - a * np.logaddexp(0, -u), both - a * np.logaddexp(0, u)


def closed_form(readings: Readings, distributed: bool, vt: float) -> dict[str, float]:
    """The gate diode and the resistances, without iteration.

    They follow from the low end of the balanced curve, and from the highest current that all the set-ups reach.
    """
    curves = [readings.curve(share) for share in (BALANCED, DRAIN_OPEN, SOURCE_OPEN)]
    top = np.array([min(curve.ig[-1] for curve in curves)])
    (vg1, _), (vg2, vd2), (_, vd3) = (curve.at(top) for curve in curves)
    balanced, current = curves[0], float(top[0])
    design = np.column_stack([np.log(balanced.ig / 2), np.ones(len(balanced.ig)), balanced.ig])
    weight = 1 / (1 + 10 * balanced.ig / current)
    a, offset, _ = np.linalg.lstsq(design * weight[:, None], balanced.vgs * weight)[0]
    a = float(np.clip(a, 0.8 * vt, 8 * vt))
    isat = float(np.exp(np.clip(-offset / a, -60, -9)))
    # This sum of readings holds no resistance but the channel's. Noise may put it out of reach; then the nearest does.
    rch = np.geomspace(0.05, 500, 400) * a / current
    even = junctions(distributed, top / 2, top / 2, rch, np.array(a), np.array(isat))[0]
    near, far = junctions(distributed, top, 0 * top, rch, np.array(a), np.array(isat))
    k = np.abs(near + far - 2 * even - (2 * (vg2 - vg1) - vd2)).argmin()
    rs, rd = (float(v[0] - near[k] + far[k]) / current for v in (vd2, -vd3))
    rg = float(vg1[0] - even[k]) / current - rs / 2
    return dict(zip(NAMES, (isat, a / vt, rs, rd, rg, float(rch[k])), strict=True))


def fit(
    readings: Readings, distributed: bool, vt: float, start: Mapping[str, float], held: Mapping[str, float]
) -> least_squares.Fitted:
    """One fit over all currents of all set-ups. The values are in the order of `NAMES`; Rch is at the top current.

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

    most = 5 * max(sum(abs(start[name]) for name in NAMES[2:5]), min(start["rch"], 20 * vt / ig.max()))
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
