"""Runs the checks on a device's points in an order in which one mistake gets one warning."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Remark
from extract.base.settings import Value
from extract.data.pinout import Pinout
from extract.data.points import Points
from extract.workflow.plausibility import absence, amperes, copies, mending, ports, repeats, temperature
from extract.workflow.plausibility.laws import Laws, biased, huge_capacitances
from extract.workflow.plausibility.physics import Physics
from extract.workflow.plausibility.suspicion import Suspicion, merged

SETTING = "plausibility"
WARN = "warn"
OVERRULE = f"If the data are right as they are, --set {SETTING}={WARN} fits them"

Parts = Mapping[int, Points]  # the points of each measurement, by its `Points.source`


def inspect(
    points: Points, physics: Physics | None, pinout: Pinout, settings: Mapping[str, Value], refuses: bool = True
) -> list[Suspicion]:
    """What is wrong with the measurements, each taken alone. If it `refuses`, hopeless data are an error."""
    with np.errstate(all="ignore"):
        found = merged(_suspicions(points, physics, pinout, settings)) if physics else []
    if settings.get(SETTING) == WARN:
        return [one.softened() for one in found]
    if refuses and (hopeless := [one.worded(points.measurements).text for one in found if one.hopeless]):
        raise InputError(f"nothing is fitted: {'. And '.join(hopeless[:3])}. {OVERRULE}")
    return found


def conclude(
    found: Sequence[Suspicion], screened: Points, physics: Physics | None, settings: Mapping[str, Value]
) -> list[Remark]:
    """The warnings, with those added that come of comparing the other measurements, now that their noise is known.

    A mistake in a measurement that screening has left out does not spoil the card.
    """
    if physics is None:
        return []
    suspected = [source for one in found for source in one.sources if one.code != amperes.NOTE]
    with np.errstate(all="ignore"):
        rest = screened.take(~np.isin(screened.source, suspected))
        everything = [*found, *merged([*repeats.disagreements(rest, physics), *copies.copies(screened)])]
    used = set() if settings.get(SETTING) == WARN else set(screened.source[screened.weight > 0].tolist())
    weighed = (one if used.intersection(one.sources) else one.softened() for one in everything)
    return [one.worded(screened.measurements) for one in weighed]


def _suspicions(points: Points, physics: Physics, pinout: Pinout, settings: Mapping[str, Value]) -> list[Suspicion]:
    sound = biased(points)
    found = list(huge_capacitances(points))
    if not len(sound):
        return found
    sound = replace(sound, polarity=physics.polarity(sound) or points.polarity)
    starts = np.flatnonzero(np.diff(sound.source, prepend=-1))
    ends = [*starts[1:], len(sound)]
    measured = {int(sound.source[a]): sound.take(slice(a, b)) for a, b in zip(starts, ends, strict=True)}
    everything, laws = replace(points, polarity=sound.polarity), Laws(physics, pinout)

    def joined(parts: Parts) -> Points:
        return sound.take(np.isin(sound.source, list(parts)))

    checks: list[Callable[[Parts], Iterable[Suspicion]]] = [
        lambda parts: absence.absent(everything, parts, physics),
        lambda parts: mending.broken_laws(joined(parts), parts, laws),
        laws.of_the_other_type,
        lambda parts: ports.exchanged_ports(joined(parts), physics, pinout.ports),
        lambda parts: temperature.contradicted(parts, physics),
        lambda parts: amperes.unexpected_amperes(parts, physics, settings),
    ]
    for check in checks:
        suspected = {source for one in found for source in one.sources}
        if unsuspected := {source: part for source, part in measured.items() if source not in suspected}:
            found += [amperes.with_the_like(one, measured) for one in merged(check(unsuspected))]
    return found
