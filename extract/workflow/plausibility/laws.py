"""The laws that every device obeys, beside those of its family."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from extract.base.units import engineering
from extract.data.kinds import CAPACITANCE
from extract.data.pinout import Pinout
from extract.data.points import Points
from extract.workflow.plausibility.corrections import table_line, turned_round
from extract.workflow.plausibility.curves import large, mostly, peak
from extract.workflow.plausibility.physics import WIRING, Cause, Oddity, Physics
from extract.workflow.plausibility.suspicion import Suspicion

MOST_CURRENT = 5e3  # A. The largest curve tracers stop short of this.
MOST_CAPACITANCE = 1e-4  # F
UNBALANCED = 1.5  # times the largest current. A wrong sign gives 2, and a pin that was not read gives up to 1.
LEAST_SHARE = 1e-3  # of the device's largest current. A junction that leaks in reverse stays below it.


def biased(points: Points) -> Points:
    """The points whose currents and voltages can be trusted to be the device's."""
    return points.take((points.status == 0) & ~CAPACITANCE.among(points))


@dataclass(frozen=True)
class Laws:
    physics: Physics
    pinout: Pinout

    def oddity(self, part: Points) -> Oddity | None:
        """What is odd about one measurement: the first thing that no sound device shows, or else the first of all."""
        found = [*self.physics.oddities(part), *self._of_any_device(part)]
        return min(found, key=lambda oddity: oddity.rare, default=None)

    def _of_any_device(self, part: Points) -> Iterator[Oddity]:
        if peak(part.i) > MOST_CURRENT:
            yield Oddity(f"a current reaches {engineering(peak(part.i), 'A', 2)}", (Cause.UNITS,))
        largest = np.fmax.reduce(np.abs(part.i), axis=1)
        known = np.isfinite(part.i[:, [pin not in self.pinout.idle for pin in part.pins]]).all(axis=1)
        if mostly(np.abs(np.nansum(part.i, axis=1)) > UNBALANCED * largest, known & large(largest)):
            yield Oddity("the currents into the device do not add up to zero", (Cause.SIGN, Cause.COLUMNS))
        power, spread = np.nansum(part.v * part.i, axis=1), np.ptp(part.v, axis=1)
        if mostly(power < -0.5 * spread * largest, known & large(largest) & (spread > 0.05), 0.5):
            yield Oddity("the device gives out power", (Cause.SIGN, *WIRING))

    def of_the_other_type(self, parts: Mapping[int, Points]) -> Iterator[Suspicion]:
        """Yields the measurements that work only with the opposite polarity, where others work with the device's."""
        idle = {source: part for source, part in parts.items() if len(parts) > 1 and not self.physics.works(part)}
        main = self.physics.paths[0]
        highest = max(peak(part[main.current]) for part in parts.values())
        for source, part in idle.items() if len(idle) < len(parts) else ():
            turned = replace(part, polarity=-part.polarity)
            strong = peak(turned[main.current][turned[main.voltage] > 0]) > LEAST_SHARE * highest
            works = strong and self.physics.works(turned) and not self.oddity(turned)
            if works and self.physics.polarity(part) == turned.polarity:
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
