"""Divides a die's measurements into the devices to test. A card may cover several sizes; a figure of merit cannot."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from extract.base.grouping import grouped
from extract.base.units import NOMINAL_WITHIN
from extract.data.events import REJECTIONS, SKIPPED, Event
from extract.data.measurement import DEVICE, Measurement

_WORD = re.compile(r"[^\W_]+")
UNSTATED_CELSIUS = 25
SAME_TEMPERATURE = 5  # Sweeps are compared by their temperatures in steps of so many kelvin.

Measurements = Sequence[Measurement]


@dataclass(frozen=True)
class Unit:
    """One device at one temperature."""

    measurements: Measurements
    temperature: float | None = None
    events: Sequence[Event] = ()
    label: str = ""  # what its files are called, where only that tells it from others
    folder: str = ""  # where folders hold different types of device, its own

    @property
    def was_skipped(self) -> bool:
        """Whether the user left it out before anything was found out about it."""
        kinds = {event.kind for event in self.events}
        return SKIPPED in kinds and kinds.isdisjoint(REJECTIONS) and not self.measurements


def units_in(measurements: Measurements, events: Sequence[Event], pooled: bool) -> Iterator[Unit]:
    """Yields each device at each temperature. If `pooled`, all sizes together are one device."""
    own = [m for m in measurements if m.conditions.structure == DEVICE]
    for device in [Unit(own)] if pooled or not own else _devices(own):
        visits = [event for event in events if event.site or event.device]
        stated = [m.conditions.temperature for m in device.measurements] + [event.temperature for event in visits]
        levels = _levels([celsius for celsius in stated if celsius is not None])
        for level in levels or (None,):
            yield replace(
                device,
                measurements=[m for m in device.measurements if _nearest(m.conditions.temperature, levels) == level],
                temperature=level,
                events=[event for event in events if _nearest(event.temperature, levels) == level],
            )


def _levels(temperatures: Sequence[float]) -> list[float]:
    """The temperatures, with those that count as one left out."""
    levels: list[float] = []
    for celsius in sorted(temperatures):
        if not levels or celsius - levels[-1] > NOMINAL_WITHIN:
            levels.append(celsius)
    return levels


def _nearest(celsius: float | None, levels: Sequence[float]) -> float | None:
    """The level that a temperature belongs to. One that was not recorded goes with room temperature."""
    return min(levels, key=lambda level: abs(level - (UNSTATED_CELSIUS if celsius is None else celsius)), default=None)


def _devices(measurements: Measurements) -> Iterator[Unit]:
    """Yields the devices, which differ in their type's folder, their size, or their files' names."""
    folders = grouped(measurements, lambda m: Path(m.conditions.source).parent)
    shapes = [shape for own in folders.values() for shape in {_shape(m) for m in own}]
    # Folders that repeat a sweep hold different types of device. Others, such as dc and rf, add to each other.
    of_types = len(shapes) > len({*shapes})
    for folder, own in folders.items() if of_types else [(Path(), measurements)]:
        devices = _by_name_and_size(own)
        for same in devices.values():
            yield Unit(same, label=_label(same) if len(devices) > 1 or of_types else "", folder=folder.name)


def _by_name_and_size(measurements: Measurements) -> Mapping[Any, Measurements]:
    words = _own_words(measurements)
    return grouped(measurements, lambda m: (words[m.conditions.source], _size(m)))


def _size(measurement: Measurement) -> Hashable:
    return tuple(sorted((key, value) for key, value in measurement.conditions.geometry.items() if value))


def _shape(measurement: Measurement) -> Hashable:
    """What was swept and what was read, at which temperature."""
    celsius = measurement.conditions.temperature
    columns = frozenset((c.kind, c.terminal, c.forced and c.order == 1) for c in measurement.columns.values())
    return columns, bool(measurement.spectrum), celsius and round(celsius / SAME_TEMPERATURE)


def _set_up(measurement: Measurement) -> Hashable:
    """A key that is the same for two measurements that differ only in their readings, or in the device's polarity."""
    forced = [c for c in measurement.columns.values() if c.forced and len(c.values)]
    return _shape(measurement), frozenset((c.kind, c.terminal, f"{np.abs(c.values).max():.2g}") for c in forced)


def _own_words(measurements: Measurements) -> dict[str, tuple[str, ...]]:
    """For each file, the words of its name that say which device it is of.

    The other words say which sweep it is: of the files with one set-up, either all have them or none. Files that
    state their device or site need no names.
    """
    files = grouped(measurements, lambda m: m.conditions.source)
    words = {file: _WORD.findall(Path(file).stem.lower()) for file in files}
    alike = grouped(list(files), lambda file: frozenset(map(_set_up, files[file]))).values()
    telling = {word for same in alike for word in _differing([words[file] for file in same])}
    stated = {file for file, own in files.items() if own[0].conditions.device or own[0].conditions.site}
    return {file: () if file in stated else tuple(w for w in words[file] if w in telling) for file in files}


def _differing(names: Sequence[Sequence[str]]) -> set[str]:
    """The words that some of these names lack, or have at another place, as the pads 3_4 and 4_3 do."""
    lacked = set().union(*names) - set.intersection(*map(set, names))
    if len({len(words) for words in names}) > 1:
        return lacked
    return lacked | {word for column in zip(*names, strict=True) if len({*column}) > 1 for word in column}


def _label(measurements: Measurements) -> str:
    """The whole words that the files' names start and end with alike."""
    names = [_WORD.findall(Path(m.conditions.source).stem or m.name) for m in measurements]
    start = _shared_start(names)
    end = _shared_start([words[len(start) :][::-1] for words in names])[::-1]
    return "_".join([*start, *end] or names[0])


def _shared_start(names: Sequence[Sequence[str]]) -> list[str]:
    return [words[0] for words in takewhile(lambda words: len({*words}) == 1, zip(*names, strict=False))]
