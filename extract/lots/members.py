"""Sorts the inputs into devices. A run file of a wafer is read one die at a time."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from extract.base.errors import InputError
from extract.base.findings import Caveat, Remark, listing, warnings_in
from extract.corrections.dummies import label_dummies
from extract.data import events
from extract.data.measurement import DEVICE, Measurement, Run
from extract.formats import reading
from extract.lots.assigned import Claim, devices_of
from extract.lots.copies import copied
from extract.lots.sorting import Part, label_of, sort_into_devices

if TYPE_CHECKING:  # It imports h5py, which takes a quarter of a second.
    from extract.data.runfile import RunFile

_PLACES = (
    r"x(?P<x>-?\d+)[ _/]?y(?P<y>-?\d+)",
    r"r(?P<y>\d+)[ _]?c(?P<x>\d+)",
    r"(?<![\d.])(?P<x>-?\d+)[.,] ?(?P<y>-?\d+)",
)
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.I)


class Pooling(Enum):
    """Whether all the sizes on a die share one card."""

    NEVER = auto()
    ALWAYS = auto()
    IF_SIZED = auto()  # for a model that can also do without sizes

    def applies_to(self, measurements: Sequence[Measurement]) -> bool:
        sized = any(m.conditions.geometry.keys() & {"w", "l"} for m in measurements)
        return self is Pooling.ALWAYS or (self is Pooling.IF_SIZED and sized)


@dataclass(frozen=True)
class Member:
    """What gets one card: a device, or with a scalable model all the sizes on a die."""

    name: str
    load: Callable[[], Run]
    site: str = ""
    kind: str = ""  # where dies hold several devices, which of them; only those of one kind are compared
    wafer: str = ""
    rejected: str = ""  # by the contact check
    doubt: str = ""  # why it should have no say in the statistics
    truth: Callable[[], dict[str, float]] = field(default=dict)
    happened: Sequence[events.Event] = ()  # to it, in a wafer run

    @property
    def place(self) -> tuple[int, int] | None:
        """Column and row, where the site's name says them."""
        found = next(filter(None, (re.search(pattern, self.site or self.name, re.I) for pattern in _PLACES)), None)
        return (int(found["x"]), int(found["y"])) if found else None


@dataclass(frozen=True)
class Roster:
    members: Sequence[Member]
    warnings: Sequence[Remark] = ()


def find_members(
    paths: Sequence[Path], pooling: Pooling, read: Callable[..., Run] = reading.read, claim: Claim | None = None
) -> Roster:
    """One member means that the inputs are not a lot. `read` is called as `reading.read` is.

    Of a run whose devices have different recipes, only those that suit the `claim` are taken.
    """
    members, others, warnings = list[Member](), list[Path](), list[Remark]()
    for path in sorted(paths):  # The order in which they were given must not choose the typical device.
        files = list(reading.files_in(path)) if path.is_dir() else [path]
        wafers = [dies for file in files if (dies := _dies_of(file, pooling, claim))]
        members += [member for dies in wafers for member in dies]
        if not wafers:
            others.append(path)
        elif len(wafers) < len(files):
            text = f"{path}: holds run files of wafers, so its other files are passed over"
            warnings.append(Caveat("beside-wafers", text))
    if others:
        roster = _read_and_sort(others, pooling, read)
        if len(roster.members) == 1 and not members:
            return roster
        members, warnings = [*members, *roster.members], [*warnings, *roster.warnings]
    return Roster(_named(members), warnings)


def _dies_of(path: Path, pooling: Pooling, claim: Claim | None) -> list[Member]:
    """The members in a wafer's run file. There are none if the file can be read whole, as one device's."""
    if not reading.is_hdf5(path):
        return []
    from extract.data.runfile import RunFile
    from extract.data.truth import read_truth

    try:
        file = RunFile(path)
    except InputError:  # told when it is read
        return []
    if "wafer" not in file.provenance:
        return []
    wanted = devices_of(claim, file.provenance, path) if claim else None
    if wanted is not None:
        file.keep_only(wanted)
    scalable = pooling is Pooling.ALWAYS or (pooling is Pooling.IF_SIZED and pooling.applies_to(_first_die(file)))
    happened = defaultdict(list)
    for event in file.events:
        happened[event.site, "" if scalable else event.device].append(event)
    measured = [(site, device) for site in file.sites for device in ([""] if scalable else file.devices(site))]
    members = []
    for site, device in dict.fromkeys([*(key for key, own in happened.items() if _ended(own)), *measured]):
        own = happened[site, device]
        rejection = next((event.cause for event in own if event.kind in events.REJECTIONS), "")
        rejected = "" if any(event.kind == events.MEASURED for event in own) else rejection
        doubt = next((event.text for event in own if event.kind in (*events.FLAGS, events.SKIPPED)), "")
        load, truth = partial(file.read, site, device or None), partial(read_truth, path, site)
        members.append(Member("", load, site, device, str(path.with_suffix("")), rejected, doubt, truth, own))
    if wanted and not members:
        raise InputError(f"{path}: holds no measurements of {listing(sorted(wanted), 4)} yet")
    return members if len(members) > 1 or wanted is not None else []


def _first_die(file: "RunFile") -> Sequence[Measurement]:
    return next((file.read(site, None).measurements for site in file.sites if file.devices(site)), ())


def _ended(happened: Sequence[events.Event]) -> bool:
    return any(event.kind in (events.MEASURED, *events.REJECTIONS) for event in happened)


def _read_and_sort(paths: Sequence[Path], pooling: Pooling, read: Callable[..., Run]) -> Roster:
    """Reads the files, and sorts them into devices.

    A damaged file stops one device's extraction, but not a lot's.
    """
    try:
        return _sort(read(paths), pooling, {})
    except InputError:
        with suppress(InputError):
            run = read(paths, skip_damaged=True)
            if len((roster := _sort(run, pooling, run.damaged)).members) > 1:
                return roster
        raise


def _sort(run: Run, pooling: Pooling, damaged: Mapping[str, str]) -> Roster:
    labelled, _ = label_dummies(run.measurements)
    dummies = [m for m, seen in zip(run.measurements, labelled, strict=True) if seen.conditions.structure != DEVICE]
    own = [m for m, seen in zip(run.measurements, labelled, strict=True) if seen.conditions.structure == DEVICE]
    parts, about_sorting = sort_into_devices(own, pooling.applies_to(own))
    if len(parts) == 1:
        return Roster(
            [Member("", lambda: replace(run, warnings=(*run.warnings, *warnings_in(about_sorting))))], about_sorting
        )
    members, several_sites = [], len({part.site for part in parts}) > 1
    doubts, about_copies = copied(parts)
    for part, doubt in zip(parts, doubts, strict=True):
        *outer, site = (*part.labels, part.site) if several_sites else part.labels or (part.site,)
        fault = next((fault for file, fault in damaged.items() if part.may_own(file)), "")
        load = partial(_load, run, dummies, part)
        members.append(Member("", load, site, part.device, str(Path(*outer)), fault, doubt))
    lost = {label_of(file): fault for file, fault in damaged.items() if not any(p.may_own(file) for p in parts)}
    members += [Member("", lambda: Run(()), site, rejected=fault) for site, fault in lost.items()]
    of_devices = _warnings_about(run, own)
    told = [*(Caveat("input", warning) for warning in run.warnings if warning not in of_devices), *about_sorting]
    if of_devices:
        text = f"the devices' own reports have {len(of_devices)} warnings on their files, such as {of_devices[0]}"
        told.append(Caveat("input", text))
    return Roster(members, [*told, *about_copies])


def _load(run: Run, dummies: Sequence[Measurement], part: Part) -> Run:
    return Run((*part.nearest(dummies), *part.measurements), run.provenance, _warnings_about(run, part.measurements))


def _warnings_about(run: Run, measurements: Sequence[Measurement]) -> tuple[str, ...]:
    """What the readers said of the files that these measurements are from."""
    files = dict.fromkeys(m.conditions.source for m in measurements)
    return tuple(dict.fromkeys(warning for file in files for warning in run.warnings_by_file.get(file, ())))


def _named(members: Sequence[Member]) -> list[Member]:
    """The members with short names that differ, and that every file system takes."""
    wafers = _distinct_parts({member.wafer for member in members})
    dies = {(member.wafer, member.site) for member in members}
    kinds = Counter(member.kind for member in members)
    several_kinds = len(dies) > 1 and len(kinds) > 1 and max(kinds.values()) > 1
    several_sites, taken, named = len({member.site for member in members}) > 1, set[str](), []
    for member in members:
        parts = wafers[member.wafer], member.site if several_sites else "", member.kind if len(kinds) > 1 else ""
        name = unused_name("_".join(filter(None, parts)), taken)
        wafer = wafers[member.wafer] if member.site else ""
        named.append(replace(member, name=name, wafer=wafer, kind=member.kind if several_kinds else ""))
    return named


def unused_name(text: str, taken: set[str]) -> str:
    """A name like the text that every file system takes. It is not among those `taken`, and is added to them."""
    name = stem = re.sub(r"[^A-Za-z0-9-]+", "_", text).strip("_")[:80] or "device"
    copy = 1
    while name.lower() in taken or _RESERVED.fullmatch(name):
        name = f"{stem}_{(copy := copy + 1)}"
    taken.add(name.lower())
    return name


def _distinct_parts(paths: set[str]) -> dict[str, str]:
    """For each path, the folders and names that not all of them share."""
    shared = set.intersection(*(set(Path(path).parts) for path in paths))
    return {path: "_".join(part for part in Path(path).parts if part not in shared) for path in paths}
