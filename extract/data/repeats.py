"""Tells repeats of a sweep from sweeps that add to each other, and so one device of a size from its twins."""

from collections import Counter
from collections.abc import Hashable, Sequence
from difflib import SequenceMatcher

from extract.data.measurement import Measurement


def set_up_of(measurement: Measurement) -> Hashable:
    """The same for two measurements that differ only in their readings."""
    columns, conditions = measurement.columns, measurement.conditions
    swept = {name: c for name, c in columns.items() if c.forced and len(c.values)}
    forced = tuple((name, c.order == 1, f"{c.values.min():.2g}", f"{c.values.max():.2g}") for name, c in swept.items())
    temperature = conditions.temperature and round(conditions.temperature / 5)
    return tuple(columns), forced, bool(measurement.spectrum), temperature, tuple(sorted(conditions.geometry.items()))


def device_numbers(measurements: Sequence[Measurement]) -> list[int]:
    """For measurements of one size, a number each, which those of one device share.

    Stated sites and names tell devices apart. So does a sweep that recurs: each repeat is another device's, and the
    other sweeps go with the repeat whose path and name are most like theirs, as a module's number makes them.
    """
    stated = [(m.conditions.site, m.conditions.device) for m in measurements]
    numbers = [0] * len(measurements)
    for place in dict.fromkeys(stated):
        own = [k for k, other in enumerate(stated) if other == place]
        set_ups = {k: set_up_of(measurements[k]) for k in own}
        commonest = Counter(set_ups.values()).most_common(1)[0][0]
        repeats = [k for k in own if set_ups[k] == commonest]
        for k in own:
            numbers[k] = k if k in repeats else max(repeats, key=lambda r: _likeness(measurements[k], measurements[r]))
    return numbers


def _likeness(a: Measurement, b: Measurement) -> float:
    first, second = (f"{m.conditions.source} {m.name}" for m in (a, b))
    return SequenceMatcher(None, first, second, autojunk=False).ratio()
