"""Holds each measurement to its family's laws. Where one is broken, tries corrections until all of them hold."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat
from extract.base.units import engineering
from extract.data.gather import gather
from extract.data.kinds import CAPACITANCE
from extract.data.measurement import Measurement
from extract.data.pinout import Pinout
from extract.data.points import Points
from extract.workflow.plausibility.corrections import Correction, corrections, table_line, turned_round
from extract.workflow.plausibility.curves import large, mostly, peak
from extract.workflow.plausibility.physics import Cause, Oddity, Physics
from extract.workflow.plausibility.suspicion import Suspicion

MOST_CURRENT = 5e3  # A. The largest curve tracers stop short of this.
MOST_CAPACITANCE = 1e-4  # F
UNBALANCED = 1.5  # times the largest current. A wrong sign gives 2, and a pin that was not read gives up to 1.
MOST_EXPLAINED = 24  # Each search takes a moment, and more measurements than this would tell nothing new.
UNEXPLAINED = "odd-readings"


def biased(points: Points) -> Points:
    """The points whose currents and voltages can be trusted to be the device's."""
    return points.take((points.status == 0) & ~CAPACITANCE.among(points))


@dataclass(frozen=True)
class Laws:
    physics: Physics
    pinout: Pinout

    def broken(self, points: Points, parts: Mapping[int, Points]) -> Iterator[Suspicion]:
        """Yields what is wrong with each of the `parts`, which are measurements; or else with all of them together."""
        odd = {source: oddity for source, part in parts.items() if (oddity := self._oddity(part))}
        found = [self._explained(points, [source], oddity) for source, oddity in list(odd.items())[:MOST_EXPLAINED]]
        if any(found):
            yield from filter(None, found)
        elif oddity := next(iter(self.physics.of_the_whole(points)), None):
            yield from filter(None, [self._explained(points, list(parts), oddity, together=True)])
        else:
            yield from self._of_the_other_type(parts)

    def _oddity(self, points: Points) -> Oddity | None:
        if oddity := next(iter(self.physics.oddities(points)), None):
            return oddity
        if (most := peak(points.i.ravel())) > MOST_CURRENT:
            return Oddity(f"a current reaches {engineering(most, 'A', 2)}", (Cause.UNITS,))
        largest = np.fmax.reduce(np.abs(points.i), axis=1)
        known = np.isfinite(points.i[:, [pin not in self.pinout.idle for pin in points.pins]]).all(axis=1)
        if mostly(np.abs(np.nansum(points.i, axis=1)) > UNBALANCED * largest, known & large(largest)):
            return Oddity("the currents into the device do not add up to zero", (Cause.SIGN, Cause.COLUMNS))
        return None

    def _explained(
        self, points: Points, sources: Sequence[int], oddity: Oddity, together: bool = False
    ) -> Suspicion | None:
        own = [points.measurements[source] for source in sources]
        for cause in oddity.causes:
            for alike in zip(*(corrections(m, self.pinout, cause) for m in own), strict=False):
                if self._mends(alike, own, points.polarity, together):
                    best = alike[0]
                    found = Suspicion(cause.value, tuple(sources), oddity.text, f"probably {best.text}", best.line)
                    return replace(found, otherwise=oddity.otherwise, hopeless=oddity.hopeless)
        if oddity.rare:
            return None
        advice = f"{self.physics.noun} does not do that, so check the headings, units, signs and wiring"
        found = Suspicion(UNEXPLAINED, tuple(sources), oddity.text, advice, hopeless=oddity.hopeless)
        return found if oddity.hopeless else replace(found, weight=Caveat)

    def _mends(self, alike: Sequence[Correction], own: Sequence[Measurement], polarity: int, together: bool) -> bool:
        """Whether the corrected measurements show a working device, and break no law."""
        try:
            points = biased(gather([one.applied_to(m) for one, m in zip(alike, own, strict=True)], self.pinout)[0])
        except InputError:
            return False
        if not len(points):
            return False
        points = replace(points, polarity=self.physics.polarity(points) or polarity)
        odd = any(self.physics.of_the_whole(points)) if together else self._oddity(points)
        return not odd and self.physics.works(points)

    def _of_the_other_type(self, parts: Mapping[int, Points]) -> Iterator[Suspicion]:
        """Yields the measurements that work only with the opposite polarity, where others work with the device's."""
        idle = {source: part for source, part in parts.items() if len(parts) > 1 and not self.physics.works(part)}
        for source, part in idle.items() if len(idle) < len(parts) else ():
            turned = replace(part, polarity=-part.polarity)
            if self.physics.polarity(part) == turned.polarity and self.physics.works(turned):
                correction = turned_round(part.measurements[source])
                odd = "the device has the opposite polarity to that in the other measurements"
                cause = f"probably {correction.text}, or its terminals are exchanged"
                yield Suspicion(Cause.SIGN.value, (source,), odd, cause, correction.line, "it is of another device")


def huge_capacitances(points: Points) -> Iterator[Suspicion]:
    """Yields the measurements whose capacitances can only be in smaller units than farads."""
    huge = np.abs(points.capacitance) > MOST_CAPACITANCE
    for source in np.unique(points.source[huge]).tolist():
        if mostly(huge, points.source == source):
            name = next(name for name, c in points.measurements[source].columns.items() if c.kind == "c")
            odd = f"the capacitance reaches {engineering(peak(points.capacitance[points.source == source]), 'F', 2)}"
            cause, line = "probably its unit is pF or the like", table_line("scale", {name: 1e-12})
            yield Suspicion(Cause.UNITS.value, (source,), odd, cause, line)
