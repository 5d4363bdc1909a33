"""Tells which of other tools' files belong to one device: by what they state, and by their folders and names."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from extract.base.findings import Caveat, Remark, listing
from extract.base.grouping import grouped
from extract.data.measurement import Measurement
from extract.data.repeats import set_up_of

_DIE = r"(?<![a-z])(?:(?:die|dut|site|chip|dev|device|sample|wafer)[ _-]?\d+{}|x-?\d+[ _]?y-?\d+|r\d+[ _]?c\d+)"
# These find a wafer or a die in a file's name, from the coarsest to the finest.
_IN_A_NAME = (
    re.compile(rf"(?<![a-z])(?:wf?|lot)\d+(?=[ _-]?{_DIE.format('')})", re.I),  # W2 alone may be a width.
    re.compile(_DIE.format(""), re.I),
    re.compile(_DIE.format(r"(?:[_.,-]\d+(?![a-z\d]))?"), re.I),  # In die_3_4, 4 may be the row or the sweep's number.
)
FEWEST_SUSPECT_REPEATS = 3
OTHER_DEVICE = 1.3  # Two sweeps whose currents differ by this factor are hardly of one device.
REMEMBERED_FILES = 10_000  # Each die looks at each dummy's path, so what that says is cached.

Measurements = Sequence[Measurement]


@dataclass(frozen=True)
class Part:
    """The measurements of one device."""

    measurements: Measurements
    site: str = ""
    device: str = ""
    labels: tuple[str, ...] = ()  # the folders and parts of file names that set it apart, outermost first

    def may_own(self, file: str) -> bool:
        """Whether the file's folders and name have all that sets this device apart."""
        own = {*(self.labels or [self.site or self.device])} - {""}
        return bool(own) and own <= _labels_in(file)

    def nearest(self, dummies: Measurements) -> list[Measurement]:
        """The dummies for this device. Of each kind they are its die's, or else those stored beside it, or else all."""
        homes, chosen = {_folders(m.conditions.source) for m in self.measurements}, list[Measurement]()
        for alike in grouped(dummies, lambda m: m.conditions.structure).values():
            own = [m for m in alike if self.may_own(m.conditions.source)]
            chosen += own or [m for m in alike if _folders(m.conditions.source) in homes] or alike
        return chosen


def sort_into_devices(measurements: Measurements, scalable: bool) -> tuple[list[Part], list[Remark]]:
    """The measurements of each device. A folder or a name means one only where the same sweeps recur under another."""
    parts, unnamed = _by_what_is_stated(measurements, scalable)
    parts = [piece for part in parts for piece in _by_folders(part)]
    for pattern in range(len(_IN_A_NAME)):
        divided = [_by_names(part, pattern) for part in parts]
        parts = [piece for pieces, _ in divided for piece in pieces]
        unnamed += [m for _, others in divided for m in others]
    if scalable and len(parts) > 1 and not _have_the_same_sizes(parts):
        return [Part(measurements)], []
    warnings: list[Remark] = []
    if unnamed:
        text = f"{listing([m.name for m in unnamed], 4)} belong to none of the devices, and are passed over"
        warnings.append(Caveat("of-no-device", text))
    # In a single card over several sizes, repeats of a size are wanted, since they show its scatter.
    if not (len(parts) == 1 and scalable and len(_sizes_in(measurements)) > 1):
        warnings += _about_repeats(parts)
    return parts, warnings


def _by_what_is_stated(measurements: Measurements, scalable: bool) -> tuple[list[Part], list[Measurement]]:
    """Divides the measurements by the site and the device that they state. Those that state neither are left over."""
    stated = grouped(measurements, lambda m: (m.conditions.site, "" if scalable else m.conditions.device))
    unnamed = stated.pop(("", ""), [])
    if len(stated) > 1 and (not scalable or _recur(list(stated.values()))):
        return [Part(own, site, device) for (site, device), own in stated.items()], unnamed
    return [Part(measurements)], []


def _about_repeats(parts: Sequence[Part]) -> Iterator[Remark]:
    """Yields a warning if some part looks like several dies. In a lot even a merged pair would hide spread."""
    fewest = FEWEST_SUSPECT_REPEATS if len(parts) == 1 else 2
    if repeats := next(filter(None, (_repeats(part.measurements, fewest) for part in parts)), None):
        text = (
            f"{listing(repeats, 4)} repeat one sweep, and are fitted as one device. "
            "If they are of several dies, give each die a folder, or a name such as die3"
        )
        yield Caveat("repeated-sweeps", text)


def _sizes_in(measurements: Measurements) -> set[Hashable]:
    return {tuple(sorted(m.conditions.geometry.items())) for m in measurements if m.conditions.geometry}


def _have_the_same_sizes(parts: Sequence[Part]) -> bool:
    """Whether the parts can be dies: some may lack a size, but one has them all. Otherwise they are a set of sizes."""
    each = [_sizes_in(part.measurements) for part in parts]
    return set.union(*each) in each


def label_of(file: str) -> str:
    """What a file's die is called, if nothing else is known of it."""
    return _dies_in_name(file)[-1] or f"{Path(file).parent.name}_{Path(file).stem}"


def _by_folders(part: Part, depth: int = 0) -> Iterator[Part]:
    """Yields the part's pieces, divided at each level of folders from this depth on at which the sweeps recur."""
    folders = {id(m): _folders(m.conditions.source)[depth:] for m in part.measurements}
    if len(set(folders.values())) < 2:
        yield part
        return
    groups = grouped(part.measurements, lambda m: "".join(folders[id(m)][:1]))
    for piece in _pieces(part, groups) or [part]:
        yield from _by_folders(piece, depth + 1)


def _by_names(part: Part, pattern: int) -> tuple[list[Part], list[Measurement]]:
    """Divides the part by what this pattern of `_IN_A_NAME` finds in the files' names. Those without are left over."""
    groups = grouped(part.measurements, lambda m: _dies_in_name(m.conditions.source)[pattern])
    others = groups.pop("", [])
    if len(others) > len(part.measurements) / 2:
        return [part], []
    # A label such as die_3 gives way to longer ones such as die_3_4.
    kept = tuple(label for label in part.labels if not all(name.startswith(f"{label}_") for name in groups))
    pieces = _pieces(replace(part, labels=kept), groups)
    return (pieces, others) if pieces else ([part], [])


def _pieces(part: Part, groups: dict[str, list[Measurement]]) -> list[Part]:
    """A part for each of the labelled groups, if those repeat each other. Otherwise there are none."""
    if len(groups) < 2 or not _recur(list(groups.values())):
        return []
    return [replace(part, measurements=own, labels=(*part.labels, label)) for label, own in groups.items()]


@lru_cache(REMEMBERED_FILES)
def _labels_in(file: str) -> frozenset[str]:
    return frozenset((*_folders(file), *_dies_in_name(file)))


@lru_cache(REMEMBERED_FILES)
def _folders(file: str) -> tuple[str, ...]:
    """The folders that a file lies in. A run file counts as a folder itself."""
    path = Path(file)
    return (path.with_suffix("") if path.suffix.lower() in (".h5", ".hdf5") else path.parent).parts


def _dies_in_name(file: str) -> list[str]:
    """What each pattern of `_IN_A_NAME` finds in the file's name."""
    return ["_".join(pattern.findall(Path(file).stem)) for pattern in _IN_A_NAME]


def _recur(parts: Sequence[Measurements]) -> bool:
    """Whether the parts repeat each other, rather than add to each other."""
    counts = Counter(set_up for part in parts for set_up in set(map(set_up_of, part)))
    return 2 * sum(count for count in counts.values() if count > 1) > counts.total()


def _repeats(measurements: Measurements, fewest: int) -> list[str]:
    """The files, or one file's tables, that hold the commonest sweep, if they look like several dies."""
    swept = [m for m in measurements if len(m) > 1 and not m.spectrum]
    one_file = len({m.conditions.source for m in swept}) == 1
    alike = grouped(swept, set_up_of).values()
    sweeps = [{m.name if one_file else Path(m.conditions.source).name: m for m in same} for same in alike]
    repeated = [list(files) for files in sweeps if len(files) >= fewest or _differ([*files.values()])]
    return max(repeated, key=len) if 2 * len(repeated) > len(sweeps) else []


def _differ(same: Measurements) -> bool:
    """Whether one device can hardly have given them all. Noise is no guide, so only the largest reading counts."""
    peaks = [_largest_current(measurement) for measurement in same]
    return bool(max(peaks) > OTHER_DEVICE * min(peaks))


def _largest_current(measurement: Measurement) -> float:
    currents = [column.values for column in measurement.columns.values() if column.kind == "i" and not column.forced]
    return max((np.fmax.reduce(abs(values)) for values in currents), default=0)
