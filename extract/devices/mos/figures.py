"""A MOSFET's figures of merit. docs/parametric.md defines each."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from extract.base.arrays import Ints
from extract.base.units import OXIDE_PERMITTIVITY
from extract.data.measurement import Status
from extract.devices.common import readings, transit
from extract.devices.common.noise_floor import SMOOTH
from extract.devices.common.readings import SAME, interpolated, setting, stands_at
from extract.devices.mos.transfer import LINEAR_UP_TO, Transfer, transfers
from extract.workflow.figures import Beyond, Figure, Reading
from extract.workflow.merits import line
from extract.workflow.specimen import Specimen

THRESHOLD_CURRENT = 1e-7  # A for each square, unless the setting i_threshold says otherwise
GM_SPAN = 0.06  # gm is the slope over this many volts to either side: more would flatten its peak, and fewer be noisy.
WEAK = 0.075  # Weak inversion ends about this many volts, three times kT/q, below the extrapolated threshold.
PLATE = 5e-6  # In a gate that is narrower or shorter than this, the edges are too much of the capacitance.


class _Transistor:
    """One device's curves. They are chosen by the voltages that were forced, and read at those on the device."""

    def __init__(self, specimen: Specimen) -> None:
        self.specimen, self.actual, self.forced = specimen, specimen.points, readings.as_forced(specimen)
        # The finest come first: a run's search for the polarity is a transfer curve too, with a few points.
        self.transfers = sorted(transfers(self.forced), key=lambda curve: (_step(curve), curve.vds))
        self.w, self.l = (float(self.actual.geometry.get(key, [np.nan])[0]) for key in "wl")
        self.vd_lin = setting(specimen, "vd_lin", self._usual_linear_voltage())
        self.vdd = setting(specimen, "vdd", self._usual_supply())

    def _usual_linear_voltage(self) -> float:
        """The lowest drain voltage among the finely stepped linear curves."""
        coarsest_first = reversed(self.transfers)  # The finest curve at each voltage is the one that stays.
        steps = {round(c.vds, 3): _step(c) for c in coarsest_first if round(c.vds, 3) <= LINEAR_UP_TO}
        return min((vds for vds, step in steps.items() if step <= 2 * min(steps.values())), default=np.nan)

    def _usual_supply(self) -> float:
        """The highest drain voltage of a transfer curve, and if possible one that the gate reaches too."""
        high = [vds for curve in self.transfers if (vds := round(curve.vds, 3)) > LINEAR_UP_TO]
        reach = max((curve.vgs[-1] for curve in self.transfers), default=0.0) + SAME
        return max([vds for vds in high if vds <= reach] or high, default=self._top_step())

    def _top_step(self) -> float:
        """The highest gate voltage whose output curve takes the drain as far."""
        vgs, vds = self.forced["vgs"], self.forced["vds"]
        curves = [index for index in readings.sound_curves(self.forced, "id") if stands_at(vgs[index], vgs[index[0]])]
        steps = [vgs[index[0]] for index in curves if LINEAR_UP_TO < vgs[index[0]] <= vds[index].max() + SAME]
        return round(float(max(steps, default=np.nan)), 3)

    def at(self, vds: float) -> list[Transfer]:
        """The transfer curves at that drain voltage, from no body bias to the most reverse."""
        own = [curve for curve in self.transfers if abs(curve.vds - vds) < SAME and curve.vsb > -SAME]
        own.sort(key=lambda curve: round(curve.vsb, 3))
        return [self._on_the_device(curve) for curve in own] if own and own[0].vsb < SAME else []

    def _on_the_device(self, curve: Transfer) -> Transfer:
        """The curve over the gate's true voltage. In the linear region, what the leads took of Vds is made up for."""
        index = curve.index
        lost = curve.vds / self.actual["vds"][index] if curve.vds <= LINEAR_UP_TO else 1.0
        return replace(curve, vgs=self.actual["vgs"][index], id=curve.id * lost)

    def noise(self, index: Ints) -> float:
        return float(self.actual["noise_id"][index].max())

    def threshold(self, curve: Transfer) -> float:
        level = setting(self.specimen, "i_threshold", THRESHOLD_CURRENT) * self.w / self.l
        return readings.voltage_at(level, curve.vgs, curve.id, self.noise(curve.index))

    def vth(self, vds: float) -> float:
        return self.threshold(curves[0]) if (curves := self.at(vds)) else np.nan

    @cached_property
    def steepest(self) -> tuple[float, float]:
        """The slope and the intercept of the linear curve's steepest tangent, if that lies inside the curve."""
        for curve in self.at(self.vd_lin)[:1]:
            reach = max(int(GM_SPAN / _step(curve)), 1)
            spans = [slice(k - reach, k + reach + 1) for k in range(reach, len(curve.vgs) - reach)]
            tangents = [line(curve.vgs[span], curve.id[span]) for span in spans]
            if tangents and 0 < (k := int(np.argmax([slope for slope, _ in tangents]))) < len(tangents) - 1:
                return tangents[k]
        return np.nan, np.nan

    @cached_property
    def body_effect(self) -> float:
        """Volts of threshold for each volt of reverse bias, from none to the least that was measured."""
        curves = self.at(self.vd_lin)
        biased = next((curve for curve in curves if curve.vsb > SAME), None)
        return (self.threshold(biased) - self.threshold(curves[0])) / biased.vsb if biased else np.nan

    def swing(self) -> float:
        """Volts for the steepest whole decade that is both in weak inversion and well clear of the noise."""
        for curve in self.at(self.vd_lin)[:1]:
            weak = curve.vgs < self.extrapolated_threshold() - WEAK
            clear = readings.rising_part(curve.id[weak], SMOOTH * self.noise(curve.index))
            vgs, decades = curve.vgs[weak][clear], np.log10(curve.id[weak][clear])
            ends = np.searchsorted(np.maximum.accumulate(decades), decades + 1)
            slopes = [line(vgs[k : end + 1], decades[k : end + 1])[0] for k, end in enumerate(ends) if end < len(vgs)]
            return 1 / max(slopes, default=np.nan)
        return np.nan

    def extrapolated_threshold(self) -> float:
        """By the tangent at the peak of gm, less half the drain voltage."""
        slope, intercept = self.steepest
        return -intercept / slope - self.vd_lin / 2 if slope > 0 else np.nan

    def on_current(self, vds: float) -> Reading:
        """The current with Vdd on the gate. What the leads took of each voltage is made up for, to first order."""
        over_gate, over_drain = self._through("vgs", self.vdd, "vds", vds), self._through("vds", vds, "vgs", self.vdd)
        moving, level, index = ("vgs", self.vdd, over_gate) if len(over_gate) else ("vds", vds, over_drain)
        if not len(index):
            return self._limited(vds)
        along = self.forced[moving][index]
        current = interpolated(level, along, self.actual["id"][index])
        gate, drain, body = (interpolated(level, along, self.actual[name][index]) for name in ("vgs", "vds", "vsb"))
        gm = self._slope("vgs", self.vdd, over_gate)
        gds = current / drain if vds <= LINEAR_UP_TO else self._slope("vds", vds, over_drain)
        return float(current + gm * (self.vdd - gate + np.nan_to_num(self.body_effect) * body) + gds * (vds - drain))

    def _limited(self, vds: float) -> Reading:
        """A bound on that current, if a source was at its compliance there."""
        forced = self.forced
        misses = np.abs([forced["vgs"] - self.vdd, forced["vds"] - vds, forced["vsb"]]).max(axis=0)
        currents = forced["id"][(misses < SAME) & (forced.status & Status.COMPLIANCE.value > 0) & (forced["id"] > 0)]
        return Beyond(float(currents.max()), above=True) if len(currents) else np.nan

    def _through(self, moving: str, at: float, still: str, level: float) -> Ints:
        """The points of a curve with no body bias, on which one voltage passes a value while the other stands."""
        forced = self.forced
        for index in sorted(readings.sound_curves(forced, "id"), key=len, reverse=True):
            passes = forced[moving][index].min() - SAME <= at <= forced[moving][index].max() + SAME
            if passes and stands_at(forced[still][index], level) and stands_at(forced["vsb"][index], 0):
                return index
        return np.zeros(0, int)

    def _slope(self, moving: str, at: float, index: Ints) -> float:
        """The current's slope over the three points nearest to that voltage; 0 without them."""
        near = index[np.argsort(np.abs(self.forced[moving][index] - at))[:3]]
        return float(np.nan_to_num(line(self.actual[moving][near], self.actual["id"][near])[0]))

    def off_current(self) -> Reading:
        if np.isnan(self.vdd):
            return np.nan
        across = f"abs(vsb) < {SAME} and abs(vds - {self.vdd}) < {SAME}"
        shut = f"abs(vsb) < {SAME} and abs(vgs) < {SAME}"
        found = readings.leakage(self.specimen, across, "vgs", 0, "id")
        if isinstance(found, Beyond) or np.isfinite(found):
            return found
        return readings.leakage(self.specimen, shut, "vds", self.vdd, "id")

    def gate_current(self) -> Reading:
        condition = f"read_ig and abs(vsb) < {SAME} and abs(vds) <= {LINEAR_UP_TO}"
        return readings.leakage(self.specimen, condition, "vgs", self.vdd, "ig")

    def breakdown(self) -> Reading:
        shut = f"abs(vgs) < {SAME} and abs(vsb) < {SAME}"
        return readings.breakdown(self.specimen, shut, "vds", "id", past=np.nan_to_num(self.vdd))

    @cached_property
    def gate_capacitance(self) -> float:
        """The largest of the gate against all other pins."""
        return float(np.fmax.reduce(self.actual.sound()["cg"], initial=np.nan))

    def oxide_thickness(self) -> float:
        large = self.w >= PLATE and self.l >= PLATE and self.gate_capacitance > 0
        return OXIDE_PERMITTIVITY * self.w * self.l / self.gate_capacitance if large else np.nan


def _step(curve: Transfer) -> float:
    return round(float(np.median(np.diff(curve.vgs))), 3)


_of = lru_cache(maxsize=1)(_Transistor)


def _dibl(specimen: Specimen) -> float:
    fet = _of(specimen)
    return (fet.vth(fet.vd_lin) - fet.vth(fet.vdd)) / (fet.vdd - fet.vd_lin)


def works(specimen: Specimen) -> bool:
    """Whether the gate switches the current on some curve. Without a transfer curve, nothing says otherwise."""
    fet = _of(specimen)  # The polarity of a dead device is a guess, and may have hidden its curves.
    curves = fet.transfers or transfers(replace(fet.forced, polarity=-fet.forced.polarity))
    return any(curve.switches for curve in curves) or not curves


FIGURES = {
    "vdd": Figure("V", "supply voltage", lambda s: _of(s).vdd, condition=True),
    "vd_lin": Figure("V", "drain voltage in the linear region", lambda s: _of(s).vd_lin, condition=True),
    "vth": Figure("V", "threshold at constant current, at vd_lin", lambda s: _of(s).vth(_of(s).vd_lin)),
    "vth_sat": Figure("V", "threshold at constant current, at vdd", lambda s: _of(s).vth(_of(s).vdd)),
    "vth_gm": Figure("V", "threshold by the tangent at the peak of gm", lambda s: _of(s).extrapolated_threshold()),
    "ion": Figure("A", "drain current with vdd on gate and drain", lambda s: _of(s).on_current(_of(s).vdd)),
    "id_lin": Figure("A", "drain current at vd_lin, with vdd on the gate", lambda s: _of(s).on_current(_of(s).vd_lin)),
    "ioff": Figure("A", "drain current at vdd, with the gate at 0 V", lambda s: _of(s).off_current()),
    "gm_max": Figure("S", "peak transconductance at vd_lin", lambda s: _of(s).steepest[0]),
    "swing": Figure("V/dec", "subthreshold swing over the steepest decade", lambda s: _of(s).swing()),
    "dibl": Figure("V/V", "drain-induced barrier lowering", _dibl),
    "body_effect": Figure("V/V", "rise of vth with reverse bias of the body", lambda s: _of(s).body_effect),
    "ig_leak": Figure("A", "gate current with vdd on the gate", lambda s: _of(s).gate_current()),
    "bvdss": Figure("V", "drain breakdown voltage, with the gate at 0 V", lambda s: _of(s).breakdown()),
    "cgg": Figure("F", "largest gate capacitance", lambda s: _of(s).gate_capacitance),
    "tox": Figure("m", "electrical oxide thickness, as silicon dioxide", lambda s: _of(s).oxide_thickness()),
    **transit.FIGURES,
}
