"""Finds the cause of an oddity by trial: corrections are applied to a copy until it breaks no law."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat, Fault
from extract.corrections import noise
from extract.data.gather import gather
from extract.data.measurement import Measurement
from extract.data.points import Points
from extract.workflow.plausibility.absence import as_a_resistor
from extract.workflow.plausibility.amperes import is_unexpected
from extract.workflow.plausibility.corrections import Correction, corrections
from extract.workflow.plausibility.curves import large, peak, sign_where_conducting
from extract.workflow.plausibility.laws import Laws, biased
from extract.workflow.plausibility.physics import Cause, Oddity, Physics
from extract.workflow.plausibility.repeats import disagreements
from extract.workflow.plausibility.suspicion import Suspicion

MOST_SEARCHES = 6  # Each search for a correction takes a moment, and more than these would tell nothing new.
UNEXPLAINED = "odd-readings"


def broken_laws(points: Points, parts: Mapping[int, Points], laws: Laws) -> Iterator[Suspicion]:
    """Yields what is wrong with all the `parts` together, which are the points' measurements; or else with each."""
    trials = _Trials(laws, points)
    for oddity in laws.physics.of_the_whole(points):
        if (correction := trials.of_all(oddity)) or not oddity.rare:
            yield _told(list(parts), oddity, correction, laws)
            return
    odd = {source: one for source, part in parts.items() if (one := laws.oddity(part))}
    best: dict[int, Correction | None] = {}
    for source in [*odd, *odd]:  # A line that was found for a later measurement may mend an earlier one.
        lines = {one.line for one in best.values() if one}
        may_search = source not in best and len(best) < MOST_SEARCHES
        best[source] = best.get(source) or trials.among(lines, source, odd[source])
        if may_search and not best[source]:
            best[source] = trials.likeliest(source, odd)
    yield from (_told([source], one, best[source], laws) for source, one in odd.items() if best[source] or not one.rare)


def _told(sources: Sequence[int], oddity: Oddity, best: Correction | None, laws: Laws) -> Suspicion:
    if best is None:
        advice = f"{laws.physics.noun} does not do that, so check the headings, units, signs and wiring"
        advice += f", unless {oddity.otherwise}" if oddity.otherwise else ""
        weight = Fault if oddity.hopeless else Caveat
        return Suspicion(UNEXPLAINED, tuple(sources), oddity.text, advice, weight=weight, hopeless=oddity.hopeless)
    found = Suspicion(best.cause.value, tuple(sources), oddity.text, f"probably {best.text}", best.line)
    return replace(found, otherwise=oddity.otherwise, hopeless=oddity.hopeless, current_factor=best.current_factor)


@dataclass(frozen=True)
class _Trials:
    laws: Laws
    points: Points  # of the whole device

    def of_all(self, oddity: Oddity) -> Correction | None:
        """The correction that mends the measurements if it is applied to all."""
        own = [self.points.measurements[source] for source in np.unique(self.points.source)]
        offered = zip(*(self._offered(m, oddity.causes) for m in own), strict=False)
        return next((alike[0] for alike in offered if self._mends(alike, own)), None)

    def among(self, lines: Collection[str], source: int, oddity: Oddity) -> Correction | None:
        """The correction with one of these lines that mends the measurement."""
        measurement = self.points.measurements[source]
        known = (one for one in self._offered(measurement, oddity.causes if lines else ()) if one.line in lines)
        return next((one for one in known if self._mends([one], [measurement], lenient=not oddity.rare)), None)

    def likeliest(self, source: int, odd: Mapping[int, Oddity]) -> Correction | None:
        """Of the corrections that mend a measurement, that which mends most other odd ones and suits the sound ones."""
        measurements = self.points.measurements
        measurement, others = measurements[source], [measurements[k] for k in odd if k != source][:MOST_SEARCHES]
        sound = [measurements[k] for k in np.unique(self.points.source) if k not in odd]

        def unsuitability(mine: Correction) -> tuple[int, bool, bool]:
            alike = ((one, m) for m in others for one in self._offered(m, [mine.cause]) if one.line == mine.line)
            votes = sum(self._mends([one], [m]) for one, m in alike)
            return -votes, *self._misfits(mine.applied_to(measurement), sound)

        offered = list(self._offered(measurement, odd[source].causes))
        mending = [one for one in offered if self._mends([one], [measurement])]
        if not mending and not odd[source].rare:
            mending = [one for one in offered if self._mends([one], [measurement], lenient=True)]
        return min(mending, key=unsuitability) if len(mending) > 1 else next(iter(mending), None)

    def _offered(self, measurement: Measurement, causes: Iterable[Cause]) -> Iterator[Correction]:
        return (one for cause in dict.fromkeys(causes) for one in corrections(measurement, self.laws.pinout, cause))

    def _gathered(self, measurements: Sequence[Measurement]) -> Points | None:
        try:
            points = biased(gather(measurements, self.laws.pinout)[0])
        except InputError:
            return None
        if not len(points):
            return None
        return replace(points, polarity=self.laws.physics.polarity(points) or self.points.polarity)

    def _mends(self, alike: Sequence[Correction], own: Sequence[Measurement], lenient: bool = False) -> bool:
        """Whether the corrected measurements show a working device, and break no law.

        If `lenient`, they may do what a few sound devices do, and after a change of units they may be of an idle one.
        """
        points = self._gathered([one.applied_to(m) for one, m in zip(alike, own, strict=True)])
        if points is None or _has_new_amperes(points, alike[0]):
            return False
        odd = self.laws.oddity(points) if len(own) == 1 else None
        if (odd and not (lenient and odd.rare)) or any(self.laws.physics.of_the_whole(points)):
            return False
        if lenient and alike[0].cause is Cause.UNITS:
            return True
        return self.laws.physics.works(points) and not _is_a_short(points, self.laws.physics)

    def _misfits(self, corrected: Measurement, sound: Sequence[Measurement]) -> tuple[bool, bool]:
        """Whether a mended measurement contradicts the sound ones, and whether it runs the device backwards."""
        physics, alone, together = self.laws.physics, self._gathered([corrected]), self._gathered([corrected, *sound])
        assert alone is not None and together is not None
        backwards = sign_where_conducting(alone, physics.paths[0]) == -alone.polarity
        if not sound:
            return False, backwards
        other_type = physics.polarity(together.take(together.source > 0)) == -alone.polarity
        disagrees = any(0 in one.sources for one in disagreements(noise.estimate(together), physics))
        return other_type or disagrees, backwards


def _has_new_amperes(corrected: Points, correction: Correction) -> bool:
    """Whether the correction gives a current a size that would be suspect in its turn."""
    resizes = correction.cause in (Cause.UNITS, Cause.QUANTITIES)
    return resizes and any(column.kind == "i" for column in correction.columns.values()) and is_unexpected(corrected)


def _is_a_short(corrected: Points, physics: Physics) -> bool:
    """Whether the main current is a resistor's, or is high with no voltage to drive it.

    An exchange makes a shorted gate's current look like that.
    """
    main = physics.paths[0]
    current = corrected[main.current]
    undriven = large(current) & (current > 0.5 * peak(current)) & (corrected[main.voltage] == 0)
    return bool(undriven.any() or as_a_resistor(corrected, physics))
