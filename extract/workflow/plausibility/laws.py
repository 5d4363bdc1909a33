"""Holds each measurement to its family's laws. Where one is broken, tries corrections until all of them hold."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat, Fault
from extract.base.units import engineering
from extract.corrections import noise
from extract.data.gather import gather
from extract.data.kinds import CAPACITANCE
from extract.data.measurement import Measurement
from extract.data.pinout import Pinout
from extract.data.points import Points
from extract.workflow.plausibility.amperes import is_unexpected
from extract.workflow.plausibility.corrections import Correction, corrections, table_line, turned_round
from extract.workflow.plausibility.curves import large, mostly, peak, sign_where_conducting
from extract.workflow.plausibility.physics import WIRING, Cause, Oddity, Physics
from extract.workflow.plausibility.repeats import disagreements
from extract.workflow.plausibility.suspicion import Suspicion

MOST_CURRENT = 5e3  # A. The largest curve tracers stop short of this.
MOST_CAPACITANCE = 1e-4  # F
UNBALANCED = 1.5  # times the largest current. A wrong sign gives 2, and a pin that was not read gives up to 1.
MOST_SEARCHES = 6  # Each search for a correction takes a moment, and more than these would tell nothing new.
LEAST_SHARE = 1e-3  # of the device's largest current. A junction that leaks in reverse stays below it.
UNEXPLAINED = "odd-readings"


def biased(points: Points) -> Points:
    """The points whose currents and voltages can be trusted to be the device's."""
    return points.take((points.status == 0) & ~CAPACITANCE.among(points))


@dataclass(frozen=True)
class Laws:
    physics: Physics
    pinout: Pinout

    def broken(self, points: Points, parts: Mapping[int, Points]) -> Iterator[Suspicion]:
        """Yields what is wrong with all the `parts` together, which are measurements; or else with each."""
        for whole in self.physics.of_the_whole(points):
            if found := self._explained_together(points, list(parts), whole):
                yield found
                return
        odd = {source: oddity for source, part in parts.items() if (oddity := self._oddity(part))}
        best: dict[int, Correction | None] = {}
        for source in [*odd, *odd]:  # A line that was found for a later measurement may mend an earlier one.
            chosen = {one.line for one in best.values() if one}
            search = source not in best and len(best) < MOST_SEARCHES
            best[source] = best.get(source) or self._likeliest(points, source, odd, chosen, search)
        yield from (
            self._told([source], one, best[source]) for source, one in odd.items() if best[source] or not one.rare
        )
        if all(one.rare and not best[source] for source, one in odd.items()):
            yield from self._of_the_other_type(points, parts)

    def _oddity(self, points: Points) -> Oddity | None:
        """The first that no sound device shows; failing that, the first of all."""
        found = [*self.physics.oddities(points), *self._of_any_device(points)]
        return min(found, key=lambda oddity: oddity.rare, default=None)

    def _of_any_device(self, points: Points) -> Iterator[Oddity]:
        if (most := peak(points.i.ravel())) > MOST_CURRENT:
            yield Oddity(f"a current reaches {engineering(most, 'A', 2)}", (Cause.UNITS,))
        largest = np.fmax.reduce(np.abs(points.i), axis=1)
        known = np.isfinite(points.i[:, [pin not in self.pinout.idle for pin in points.pins]]).all(axis=1)
        if mostly(np.abs(np.nansum(points.i, axis=1)) > UNBALANCED * largest, known & large(largest)):
            yield Oddity("the currents into the device do not add up to zero", (Cause.SIGN, Cause.COLUMNS))
        power, spread = np.nansum(points.v * points.i, axis=1), np.ptp(points.v, axis=1)
        if mostly(power < -0.5 * spread * largest, known & large(largest) & (spread > 0.05), 0.5):
            yield Oddity("the device gives out power", (Cause.SIGN, *WIRING))

    def _likeliest(
        self, points: Points, source: int, odd: Mapping[int, Oddity], chosen: Collection[str], search: bool
    ) -> Correction | None:
        """The correction of one measurement: a line that has mended another, or else that which suits the rest best."""
        measurement, polarity = points.measurements[source], points.polarity
        offered, lenient = list(self._offered(measurement, odd[source].causes)), not odd[source].rare
        again = (one for one in offered if one.line in chosen and self._mends([one], [measurement], polarity, lenient))
        if (best := next(again, None)) or not search:
            return best
        others = [points.measurements[other] for other in odd if other != source][:MOST_SEARCHES]
        sound = [points.measurements[other] for other in np.unique(points.source) if other not in odd]

        def unsuitability(mine: Correction) -> tuple[int, bool, bool]:
            alike = ((one, m) for m in others for one in self._offered(m, [mine.cause]) if one.line == mine.line)
            votes = sum(self._mends([one], [m], polarity) for one, m in alike)
            corrected = mine.applied_to(measurement)
            alone = self._gathered([corrected], polarity)
            backwards = alone is None or sign_where_conducting(alone, self.physics.paths[0]) == -alone.polarity
            return -votes, self._contradicts(corrected, sound, polarity), backwards

        mending = [one for one in offered if self._mends([one], [measurement], polarity)]
        mending = mending or [one for one in offered if lenient and self._mends([one], [measurement], polarity, True)]
        return min(mending, key=unsuitability) if len(mending) > 1 else next(iter(mending), None)

    def _offered(self, measurement: Measurement, causes: Iterable[Cause]) -> Iterator[Correction]:
        return (one for cause in dict.fromkeys(causes) for one in corrections(measurement, self.pinout, cause))

    def _explained_together(self, points: Points, sources: Sequence[int], oddity: Oddity) -> Suspicion | None:
        own = [points.measurements[source] for source in sources]
        for alike in zip(*(self._offered(m, oddity.causes) for m in own), strict=False):
            if self._mends(alike, own, points.polarity):
                return self._told(sources, oddity, alike[0])
        return None if oddity.rare else self._told(sources, oddity, None)

    def _told(self, sources: Sequence[int], oddity: Oddity, best: Correction | None) -> Suspicion:
        if best is None:
            advice = f"{self.physics.noun} does not do that, so check the headings, units, signs and wiring"
            weight = Fault if oddity.hopeless else Caveat
            return Suspicion(UNEXPLAINED, tuple(sources), oddity.text, advice, weight=weight, hopeless=oddity.hopeless)
        found = Suspicion(best.cause.value, tuple(sources), oddity.text, f"probably {best.text}", best.line)
        return replace(found, otherwise=oddity.otherwise, hopeless=oddity.hopeless, current_factor=best.current_factor)

    def _gathered(self, measurements: Sequence[Measurement], polarity: int) -> Points | None:
        try:
            points = biased(gather(measurements, self.pinout)[0])
        except InputError:
            return None
        return replace(points, polarity=self.physics.polarity(points) or polarity) if len(points) else None

    def _mends(
        self, alike: Sequence[Correction], own: Sequence[Measurement], polarity: int, lenient: bool = False
    ) -> bool:
        """Whether the corrected measurements show a working device, and break no law.

        If `lenient`, they may do what a few sound devices do, and after a change of units they may be of an idle one.
        """
        points = self._gathered([one.applied_to(m) for one, m in zip(alike, own, strict=True)], polarity)
        if points is None or _has_new_amperes(points, alike[0]):
            return False
        odd = self._oddity(points) if len(own) == 1 else None
        if (odd and not (lenient and odd.rare)) or any(self.physics.of_the_whole(points)):
            return False
        return (lenient and alike[0].cause is Cause.UNITS) or self.physics.works(points)

    def _contradicts(self, corrected: Measurement, sound: Sequence[Measurement], polarity: int) -> bool:
        """Whether the corrected measurement is of the other polarity than the sound ones, or disagrees with them."""
        alone, together = self._gathered([corrected], polarity), self._gathered([corrected, *sound], polarity)
        if not (sound and alone and together):
            return False
        other_type = self.physics.polarity(together.take(together.source > 0)) == -alone.polarity
        return other_type or any(0 in one.sources for one in disagreements(noise.estimate(together), self.physics))

    def _of_the_other_type(self, points: Points, parts: Mapping[int, Points]) -> Iterator[Suspicion]:
        """Yields the measurements that work only with the opposite polarity, where others work with the device's."""
        idle = {source: part for source, part in parts.items() if len(parts) > 1 and not self.physics.works(part)}
        main = self.physics.paths[0]
        for source, part in idle.items() if len(idle) < len(parts) else ():
            turned = replace(part, polarity=-part.polarity)
            strong = peak(turned[main.current][turned[main.voltage] > 0]) > LEAST_SHARE * peak(points[main.current])
            works = strong and self.physics.works(turned) and not self._oddity(turned)
            if works and self.physics.polarity(part) == turned.polarity:
                correction = turned_round(part.measurements[source])
                odd = "the device has the opposite polarity to that in the other measurements"
                cause = f"probably {correction.text}, or its terminals are exchanged"
                yield Suspicion(Cause.SIGN.value, (source,), odd, cause, correction.line, "it is of another device")


def _has_new_amperes(corrected: Points, correction: Correction) -> bool:
    """Whether the correction gives a current a size that would be suspect in its turn."""
    resizes = correction.cause in (Cause.UNITS, Cause.QUANTITIES)
    return resizes and any(column.kind == "i" for column in correction.columns.values()) and is_unexpected(corrected)


def huge_capacitances(points: Points) -> Iterator[Suspicion]:
    """Yields the measurements whose capacitances can only be in smaller units than farads."""
    huge = np.abs(points.capacitance) > MOST_CAPACITANCE
    for source in np.unique(points.source[huge]).tolist():
        if mostly(huge, points.source == source):
            name = next(name for name, c in points.measurements[source].columns.items() if c.kind == "c")
            odd = f"the capacitance reaches {engineering(peak(points.capacitance[points.source == source]), 'F', 2)}"
            cause, line = "probably its unit is pF or the like", table_line("scale", {name: 1e-12})
            yield Suspicion(Cause.UNITS.value, (source,), odd, cause, line)
