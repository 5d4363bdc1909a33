"""Screens a set of MOSFETs before one card is fitted to them all.

A device is left out if it is of the other type, does not conduct, contradicts its twins or itself, or lies alone far
off the trend of the other sizes. Smaller faults lower its weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.base.findings import Caveat, Finding, Note, Table, listing
from extract.base.units import NOMINAL_WITHIN
from extract.data import sizes
from extract.data.kinds import DC
from extract.data.points import Points
from extract.devices.mos import transfer, trend
from extract.devices.mos.candidates import DRIVE, THRESHOLD, Candidate, Working, candidates_in
from extract.devices.mos.family import FAMILY
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen

# Two curves at one bias are compared by the difference of their currents' logarithms.
REPEATS = 0.03  # Up to this, they are the same.
CONTRADICTS = 0.25  # Beyond this, they cannot both be right.
DOUBTFUL = 3.0  # A device this many standard deviations from the trend gets less weight.
WILD = 4.5  # One that is this many from it is left out.
TWINS = np.array([0.26, 0.15, 0.26])  # Sound twins differ by less than this in each of `Working.figures`.
USUAL_SCATTER = 0.05  # of the currents of twins. Those that scatter by more say less about the process.
FEWEST = 4  # sizes that make a trend
LOW_WEIGHT = 0.5


def screen(specimen: Specimen) -> Adjustment:
    points, devices = specimen.points, candidates_in(specimen.points)
    screening = _Screening(points, np.ones(len(points)))
    for device in devices:
        if device.points.polarity != points.polarity:
            kind = FAMILY.type_name(device.points.polarity)
            screening.leave_out(device, device.sources, f"it is {kind}, and the others are not")
    nominal = [d for d in devices if abs(d.points.temperature[0] - specimen.instance.tnom) <= NOMINAL_WITHIN]
    alive = screening.without_the_dead([device for device in nominal if not device.faults])
    screening.follow_the_trend(screening.compare_twins(alive))
    for device in devices:
        screening.compare_curves(device)
    screening.drop_other_temperatures(nominal)
    screened = replace(points, weight=points.weight * screening.weight)
    findings = [*screening.findings, screening.table(devices)]
    return Adjustment(
        screened, findings, screening.rejected, left_out={"screening left out its device": screening.weight == 0}
    )


def _departures(working: Sequence[Working]) -> tuple[Floats, Floats]:
    """How far each device lies off the others' trend, and that in standard deviations: both [device, figure]."""
    w, length = np.array([list(one.device.size.values()) for one in working]).T
    figures = np.array([one.figures for one in working]).T
    found = [
        trend.departures(w, length, *pair)
        for pair in zip(figures, (trend.GAIN, trend.THRESHOLD, trend.GAIN), strict=True)
    ]
    return np.column_stack([one.amount for one in found]), np.abs(np.column_stack([one.score for one in found]))


def _shows_a_trend(working: Sequence[Working]) -> bool:
    return len({tuple(one.device.size.values()) for one in working}) >= FEWEST


def _in_words(figure: int, amount: float, against: str) -> str:
    if figure == THRESHOLD:
        return f"its threshold is {1e3 * amount:+.0f} mV off {against}"
    return f"it carries {np.exp(amount):.2g} times the current, by {against}"


@dataclass(frozen=True)
class _Screening:
    """The verdicts so far, while the devices are gone through."""

    points: Points
    weight: Floats
    rejected: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def _named(self, sources: set[int]) -> str:
        return listing([self.points.measurements[source].name for source in sorted(sources)], 3)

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

    def without_the_dead(self, devices: list[Candidate]) -> list[Working]:
        """Leaves out each device that does not switch, unless none does. Gives those that can be compared."""
        lowest = [(d, curves[0]) for d in devices if (curves := transfer.linear(transfer.transfers(d.points)))]
        lowest = [(device, curve) for device, curve in lowest if abs(curve.vsb) < 0.1]
        working = [Working.of(device, curve) for device, curve in lowest if curve.switches]
        for device, curve in lowest:
            if working and not curve.switches:
                self.leave_out(device, device.sources, "its gate does not control its current")
        return [one for one in working if np.isfinite(one.figures).all()]

    def compare_twins(self, working: list[Working]) -> list[Working]:
        """Leaves out each device that contradicts others of its layout. Of two, the trend of the sizes says which."""
        kept, scatter = list(working), []
        for layout in dict.fromkeys(one.device.layout for one in working):
            while len(twins := [one for one in kept if one.device.layout == layout]) > 1:
                figures = np.array([one.figures for one in twins])
                apart = np.array([own - np.median(np.delete(figures, k, 0), axis=0) for k, own in enumerate(figures)])
                if (excess := np.abs(apart) / TWINS).max() <= 1:
                    scatter += [figures.var(axis=0, ddof=1)] * (len(twins) - 1)
                    self._weigh_by_scatter(twins, np.sqrt(scatter[-1]))
                    break
                k, figure = np.unravel_index(excess.argmax(), excess.shape)
                if len(twins) == 2 and _shows_a_trend(kept):
                    k = _departures(kept)[1][[kept.index(one) for one in twins], figure].argmax()
                elif len(twins) == 2:
                    both = twins[0].device.sources | twins[1].device.sources
                    text = f"{self._named(both)} are of one size, but disagree; remove the files of the faulty one"
                    self.findings.append(Caveat("twins-disagree", text))
                    break
                reason = _in_words(int(figure), float(apart[k, figure]), "the others of its size")
                self.leave_out(twins[k].device, twins[k].device.sources, reason)
                kept.remove(twins[k])
        if scatter:
            gain, threshold, _ = np.sqrt(np.mean(scatter, axis=0))
            text = (
                f"Devices of one layout scatter by {100 * gain:.1f} % in gain and {1e3 * threshold:.0f} mV in threshold"
            )
            self.findings.append(Note("scatter-of-twins", f"{text}, which no card can follow"))
        return kept

    def _weigh_by_scatter(self, twins: Sequence[Working], sigmas: Floats) -> None:
        scatter = np.hypot(sigmas[0], sigmas[THRESHOLD] / DRIVE)
        for one in twins:
            self.weight[one.device.own] *= min(USUAL_SCATTER / max(scatter, 1e-9), 1)

    def follow_the_trend(self, working: list[Working]) -> None:
        """Leaves out, or weighs down, what lies far off the trend of the other sizes. The worst goes first.

        What several devices of a size share is physics, however it departs.
        """

        def is_confirmed(one: Working) -> bool:
            others = (other for other in working if other is not one and other.device.size == one.device.size)
            return any((np.abs(other.figures - one.figures) <= TWINS).all() for other in others)

        while _shows_a_trend(working):
            # Fully on, a short device rightly loses much to its series resistance, which no simple trend follows.
            amounts, scores = (part[:, :2] for part in _departures(working))
            scores[[is_confirmed(one) for one in working]] = 0
            if scores.max() < DOUBTFUL:
                return
            k, figure = np.unravel_index(scores.argmax(), scores.shape)
            device = working.pop(k).device
            reason = _in_words(int(figure), amounts[k, figure], "the trend of the other sizes")
            (self.leave_out if scores.max() > WILD else self._weigh_down)(device, device.sources, reason)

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
                self.points.measurements[min(device.sources)].name,
                float(device.points.temperature[0]),
                float(f"{np.median(device.points['noise_id']):.2g}"),
                max((round(100 * float(np.expm1(c.apart)), 1) for c in device.comparisons), default=None),
                "; ".join(device.faults)
                or ("used" if self._alive(device) else "left out, as at the nominal temperature"),
            )
            for device in devices
        ]
        header = ("Size", "Device", "Temperature (C)", "Noise of Id (A)", "Curves differ by (%)", "Outcome")
        caption = "Curves are compared where they share a bias in strong inversion."
        return Table("Screening", header, rows, caption, "Points left out", "screening")
