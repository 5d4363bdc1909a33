"""Sorts the inputs into the members of a lot, and names those."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from extract.base.errors import InputError
from extract.base.findings import Caveat, Remark, warnings_in
from extract.corrections.dummies import label_dummies
from extract.data.measurement import DEVICE, Measurement, Run
from extract.formats import reading
from extract.lots.assigned import Claim
from extract.lots.copies import copied
from extract.lots.members import Member, Pooling, Roster, unused_name
from extract.lots.sorting import Part, label_of, sort_into_devices


def find_members(
    paths: Sequence[Path], pooling: Pooling, read: Callable[..., Run] = reading.read, claim: Claim | None = None
) -> Roster:
    """Finds the devices among the inputs. With only one member, the inputs are not a lot.

    `read` is called as `reading.read` is. Of a run whose devices have different recipes, only those that suit the
    `claim` are taken.
    """
    members: list[Member] = []
    warnings: list[Remark] = []
    others: list[Path] = []  # the inputs that hold no run of a wafer
    for path in sorted(paths):  # The order in which they were given must not choose the typical device.
        files = list(reading.files_in(path)) if path.is_dir() else [path]
        rosters = [_of_a_wafer(file, pooling, claim) for file in files]
        members += [member for roster in rosters for member in roster.members]
        warnings += [warning for roster in rosters for warning in roster.warnings]
        if not any(roster.members for roster in rosters):
            others.append(path)
        elif not all(roster.members for roster in rosters):
            text = f"{path}: holds run files of wafers, so its other files are passed over"
            warnings.append(Caveat("beside-wafers", text))
    if others:
        roster = _read_and_sort(others, pooling, read)
        warnings += roster.warnings
        if len(roster.members) == 1 and not members:
            return Roster(roster.members, warnings)
        members += roster.members
    return Roster(_named(members), warnings)


def split_off_dummies(measurements: Sequence[Measurement]) -> tuple[list[Measurement], list[Measurement]]:
    """The devices' measurements, and the dummies. Both stay unlabelled, so that each fit remarks on its own."""
    labelled, _ = label_dummies(measurements)
    devices: list[Measurement] = []
    dummies: list[Measurement] = []
    for measurement, seen in zip(measurements, labelled, strict=True):
        (devices if seen.conditions.structure == DEVICE else dummies).append(measurement)
    return devices, dummies


def _of_a_wafer(file: Path, pooling: Pooling, claim: Claim | None) -> Roster:
    if not reading.is_hdf5(file):
        return Roster(())
    from extract.lots.wafer_runs import roster_of  # It imports h5py, which takes a quarter of a second.

    return roster_of(file, pooling, claim)


def _read_and_sort(paths: Sequence[Path], pooling: Pooling, read: Callable[..., Run]) -> Roster:
    """Reads the files, and sorts them into devices. A damaged file stops one device's extraction, but not a lot's."""
    try:
        return _sort(read(paths), pooling, {})
    except InputError:
        with suppress(InputError):
            run = read(paths, skip_damaged=True)
            roster = _sort(run, pooling, run.damaged)
            if len(roster.members) > 1:
                return roster
        raise


def _sort(run: Run, pooling: Pooling, damaged: Mapping[str, str]) -> Roster:
    """Sorts a run's measurements into members. `damaged` has the fault of each file that could not be read."""
    own, dummies = split_off_dummies(run.measurements)
    parts, about_sorting = sort_into_devices(own, pooling.applies_to(own))
    if len(parts) == 1:
        whole = replace(run, warnings=(*run.warnings, *warnings_in(about_sorting)))
        return Roster([Member("", lambda: whole)], about_sorting)
    several_sites = len({part.site for part in parts}) > 1
    doubts, about_copies = copied(parts)
    members = []
    for part, doubt in zip(parts, doubts, strict=True):
        # The innermost name is the die's, and those around it are the wafer's.
        *outer, site = (*part.labels, part.site) if several_sites or not part.labels else part.labels
        fault = next((fault for file, fault in damaged.items() if part.may_own(file)), "")
        load = partial(_load, run, dummies, part)
        members.append(Member("", load, site, part.device, str(Path(*outer)), rejected=fault, doubt=doubt))
    lost = {label_of(file): fault for file, fault in damaged.items() if not any(part.may_own(file) for part in parts)}
    members += [Member("", lambda: Run(()), site, rejected=fault) for site, fault in lost.items()]
    of_devices = _warnings_about(run, own)
    general = [Caveat("input", warning) for warning in run.warnings if warning not in of_devices]
    return Roster(members, [*general, *about_sorting, *_summed_up(of_devices), *about_copies])


def _summed_up(of_devices: Sequence[str]) -> Iterator[Remark]:
    if of_devices:
        text = f"the devices' own reports have {len(of_devices)} warnings on their files, such as {of_devices[0]}"
        yield Caveat("input", text)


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
    several_sites = len({member.site for member in members}) > 1
    # Devices' names mean kinds only if they recur from die to die. Otherwise each is just one device's name.
    kinds_recur = len(dies) > 1 and len(kinds) > 1 and max(kinds.values()) > 1
    taken: set[str] = set()
    named = []
    for member in members:
        parts = wafers[member.wafer], member.site if several_sites else "", member.kind if len(kinds) > 1 else ""
        name = unused_name("_".join(filter(None, parts)), taken)
        wafer = wafers[member.wafer] if member.site else ""
        named.append(replace(member, name=name, wafer=wafer, kind=member.kind if kinds_recur else ""))
    return named


def _distinct_parts(paths: set[str]) -> dict[str, str]:
    """For each path, the folders and names that not all of them share."""
    shared = set.intersection(*(set(Path(path).parts) for path in paths))
    return {path: "_".join(part for part in Path(path).parts if part not in shared) for path in paths}
