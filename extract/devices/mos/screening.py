"""Screens a set of MOSFETs before one card is fitted to them all.

A device is left out if it is of the other type, does not conduct, lies far off the trend of the other sizes, or
contradicts itself. Smaller faults lower its weight.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.base.findings import Caveat, Finding, Table, listing
from extract.base.units import NOMINAL_WITHIN
from extract.data import sizes
from extract.data.kinds import DC
from extract.data.points import Points
from extract.devices.mos import transfer, trend
from extract.devices.mos.family import FAMILY
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen

# Two curves at one bias are compared by the difference of their currents' logarithms.
REPEATS = 0.03  # Up to this, they are the same.
CONTRADICTS = 0.25  # Beyond this, they cannot both be right.
STRONG = 0.1  # They are compared from this part of the highest current on. Below it, a millivolt is a visible error.
SAME_VDS = 0.01  # Drain voltages that differ by a smaller part are the same bias.
SAME_VSB = 0.01  # So are body voltages that differ by fewer volts.
DOUBTFUL = 3.0  # A device this many standard deviations from the trend gets less weight.
WILD = 4.5  # One that is this many from it is left out.
FEWEST = 4  # sizes that make a trend
LOW_WEIGHT = 0.5


@dataclass(frozen=True)
class Comparison:
    """Of two measurements' currents, at the biases that they share."""

    sources: tuple[int, int]
    vsb: float
    apart: float  # the logarithm of their ratio


@dataclass
class Candidate:
    """The DC measurements of one size and type at one temperature."""

    own: Mask
    points: Points  # with the device's own polarity
    comparisons: list[Comparison]
    faults: list[str] = field(default_factory=list)

    @property
    def size(self) -> sizes.Size:
        return {key: float(self.points.geometry[key][0]) for key in "wl"}

    @property
    def sources(self) -> set[int]:
        return set(self.points.source.tolist())


def screen(specimen: Specimen) -> Adjustment:
    points, devices = specimen.points, _devices(specimen.points)
    screening = _Screening(points, np.ones(len(points)))
    for device in devices:
        if device.points.polarity != points.polarity:
            kind = FAMILY.type_name(device.points.polarity)
            screening.leave_out(device, device.sources, f"it is {kind}, and the others are not")
    nominal = [d for d in devices if abs(d.points.temperature[0] - specimen.instance.tnom) <= NOMINAL_WITHIN]
    screening.follow_the_trend([device for device in nominal if not device.faults])
    for device in devices:
        screening.compare_curves(device)
    screening.drop_other_temperatures(nominal)
    screened = replace(points, weight=points.weight * screening.weight)
    return Adjustment(screened, [*screening.findings, screening.table(devices)], screening.rejected)


def _devices(points: Points) -> list[Candidate]:
    dc = DC.among(points) & np.isfinite(points["id"])
    types = np.zeros(len(points))
    for source in np.unique(points.source[dc]):
        own = dc & (points.source == source)
        types[own] = _type_of(points.take(own)) or points.polarity
    keys = {"type": types, "temp": np.round(points.temperature)}
    devices = []
    for key, own in sizes.split(replace(points, geometry={**points.geometry, **keys}), ("w", "l", *keys)):
        if key["type"]:
            alone = replace(points.take(own), polarity=int(key["type"]))
            devices.append(Candidate(own, alone, list(_comparisons(alone))))
    return devices


def _type_of(points: Points) -> int:
    """The device's polarity; 0 unless both the gate's effect and the drain's bias say so, since noise has one too."""
    found = FAMILY.polarity(points)
    return found if found * points.polarity * np.nanmean(points["vds"]) > 0 else 0


def _comparisons(points: Points) -> Iterator[Comparison]:
    for curve in transfer.transfers(points):
        source = int(points.source[curve.index[0]])
        expected = np.interp(points["vgs"], curve.vgs, curve.id, left=np.nan, right=np.nan)
        vds, vsb = (np.interp(points["vgs"], curve.vgs, points[name][curve.index]) for name in ("vds", "vsb"))
        shared = (np.abs(points["vds"] - vds) < SAME_VDS * vds) & (np.abs(points["vsb"] - vsb) < SAME_VSB)
        shared &= (expected > max(STRONG * curve.id.max(), 10 * curve.floor)) & (points.status == 0)
        shared &= points.curve != points.curve[curve.index[0]]
        for other in np.unique(points.source[shared]).tolist():
            own = shared & (points.source == other)
            apart = np.median(np.abs(np.log(np.maximum(points["id"][own] / expected[own], 1e-3))))
            yield Comparison((min(source, other), max(source, other)), curve.vsb, float(apart))


@dataclass(frozen=True)
class _Screening:
    """The verdicts so far, while the devices are gone through."""

    points: Points
    weight: Floats
    rejected: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def _named(self, sources: set[int]) -> str:
        return listing([self.points.measurements[source].name for source in sorted(sources)], 4)

    def _alive(self, device: Candidate) -> set[int]:
        return set(self.points.source[device.own & (self.weight > 0)].tolist())

    def leave_out(self, device: Candidate, sources: set[int], reason: str) -> None:
        self.weight[device.own & np.isin(self.points.source, list(sources))] = 0
        device.faults.append(f"left out: {reason}")
        self.rejected.append(name := f"{sizes.describe(device.size)} ({self._named(sources)})")
        self.findings.append(Caveat("device-left-out", f"the device {name} is left out: {reason}"))

    def _weigh_down(self, device: Candidate, sources: set[int], reason: str, where: Mask | bool = True) -> None:
        own = device.own & np.isin(self.points.source, list(sources)) & where
        self.weight[own] = np.minimum(self.weight[own], LOW_WEIGHT)
        device.faults.append(f"weighted down: {reason}")
        name = f"{sizes.describe(device.size)} ({self._named(sources)})"
        self.findings.append(Caveat("device-weighted-down", f"the device {name} is weighted down: {reason}"))

    def follow_the_trend(self, devices: list[Candidate]) -> None:
        """Leaves out, or weighs down, what lies far off the trend of the other sizes.

        Each measurement is judged alone, since two devices may have one size. The worst goes first.
        """
        rows = [
            (device, source, curves[0])
            for device in devices
            for source in sorted(device.sources)
            if (curves := transfer.linear(transfer.transfers(device.points.take(device.points.source == source))))
            and abs(curves[0].vsb) < 0.1
        ]
        dead = [row for row in rows if not row[2].switches]
        for device, source, _ in dead if len(dead) < len(rows) else ():
            self.leave_out(device, self._with_companions(device, source), "its gate does not control its current")
        rows = [row for row in rows if row[2].switches]
        while len({id(device) for device, *_ in rows}) >= FEWEST:
            w, length = np.array([list(device.size.values()) for device, *_ in rows]).T
            gain = np.log([curve.gm.max() / curve.vds for *_, curve in rows] * length / w)
            gains = trend.departures(w, length, gain, trend.GAIN)
            thresholds = trend.departures(w, length, np.array([c.threshold for *_, c in rows]), trend.THRESHOLD)
            score = np.maximum(np.abs(gains.score), np.abs(thresholds.score))
            if score[k := int(score.argmax())] < DOUBTFUL:
                return
            device, source, _ = rows.pop(k)
            if abs(gains.score[k]) >= abs(thresholds.score[k]):
                reason = (
                    f"it carries {np.exp(gains.amount[k]):.2g} times the current that the other sizes lead to expect"
                )
            else:
                reason = f"its threshold is {1e3 * thresholds.amount[k]:+.0f} mV off the trend of the other sizes"
            (self.leave_out if score[k] > WILD else self._weigh_down)(
                device, self._with_companions(device, source), reason
            )
            rows = [row for row in rows if row[1] in self._alive(row[0])]

    def _with_companions(self, device: Candidate, source: int) -> set[int]:
        """The measurement, and all others of its size but those that contradict it and confirm each other."""
        against = {s for c in device.comparisons if source in c.sources and c.apart > CONTRADICTS for s in c.sources}
        others = against - {source}
        sound = {s for c in device.comparisons if c.apart < CONTRADICTS and set(c.sources) <= others for s in c.sources}
        return self._alive(device) - sound

    def compare_curves(self, device: Candidate) -> None:
        alive = self._alive(device)
        found = [c for c in device.comparisons if c.apart > REPEATS and (set(c.sources) <= alive or not alive)]
        if not found:
            return
        worst, sources = max(found, key=lambda c: c.apart), {source for c in found for source in c.sources}
        by = f"{100 * np.expm1(worst.apart):.0f} %" if worst.apart < 0.4 else f"a factor of {np.exp(worst.apart):.2g}"
        disagreement = f"curves disagree by {by} at the same bias (Vsb = {abs(worst.vsb):.2g} V)"
        reason = f"its {disagreement}"
        if not alive:
            self.findings.append(Caveat("curves-disagree", f"in {self._named(sources)}: {disagreement}"))
        elif worst.apart > CONTRADICTS and self.weight[~device.own & DC.among(self.points)].any():
            self.leave_out(device, alive, reason)
        else:
            vsb = self.points["vsb"]
            self._weigh_down(device, sources, reason, np.any([np.abs(vsb - c.vsb) < 0.1 for c in found], axis=0))

    def drop_other_temperatures(self, nominal: list[Candidate]) -> None:
        points = self.points
        for device in nominal:
            same = np.all([points.geometry[key] == value for key, value in device.size.items()], axis=0)
            if not any(self._alive(other) for other in nominal if other.size == device.size):
                self.weight[same & DC.among(points)] = 0

    def table(self, devices: list[Candidate]) -> Table:
        rows = [
            (
                sizes.describe(device.size),
                float(device.points.temperature[0]),
                float(f"{np.median(device.points['noise_id']):.2g}"),
                max((round(100 * float(np.expm1(c.apart)), 1) for c in device.comparisons), default=None),
                "; ".join(device.faults)
                or ("used" if self._alive(device) else "left out, as at the nominal temperature"),
            )
            for device in devices
        ]
        header = ("Size", "Temperature (C)", "Noise of Id (A)", "Curves differ by (%)", "Outcome")
        caption = "Curves are compared where they share a bias in strong inversion."
        return Table("Screening", header, rows, caption, "Points left out", "screening")
