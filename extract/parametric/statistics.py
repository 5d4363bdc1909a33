"""Sorts tested devices into groups of like ones, and gives those their bins and statistics."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.findings import Caveat, Note, Remark, listing
from extract.base.units import engineering
from extract.data import sizes
from extract.lots import screening
from extract.lots.lot import DOUBTFUL, GOOD, REJECTED, LotDevice, Statistic
from extract.lots.spread import correlations
from extract.parametric.bins import bin_of, breaches
from extract.parametric.lot import LIMIT_NOT_APPLIED, About, BinnedDevice, BinnedGroup, BinnedLot
from extract.parametric.testing import Outcome
from extract.workflow.figures import Beyond
from extract.workflow.strategy import Limit, Strategy

FEWEST_FOR_CORRELATIONS = 3


@dataclass(frozen=True)
class Examined:
    """A device that has been read, and has no bin yet."""

    device: BinnedDevice  # only who and where it is
    outcome: Outcome


def summarise(strategy: Strategy, about: About, examined: Sequence[Examined], remarks: Sequence[Remark]) -> BinnedLot:
    """Bins the devices, and gives each group its statistics."""
    alike = _grouped(examined)
    groups = [_group(kind, own, strategy.limits, about) for kind, own in zip(_titles(alike, about), alike, strict=True)]
    remarks = [*remarks, *_shared_remarks(examined), *_about_limits(strategy.limits, groups), *_about_bounds(groups)]
    remarks += [remark for group in groups for remark in group.remarks_for_the_lot]
    title = strategy.title or strategy.name
    return BinnedLot(strategy.name, title, groups, "", remarks, about=about, limits=strategy.limits)


def _about_limits(limits: Mapping[str, Limit], groups: Sequence[BinnedGroup]) -> Iterator[Remark]:
    """Yields a warning of each limit that was not applied to all the groups that have working devices."""
    if not limits:
        yield Note("no-limits", "The recipe has no [limits], so every device that works is in bin 1")
    working = [group for group in groups if any(device.values for device in group.devices)]
    for name in limits:
        if not any(_has(group.devices, name) for group in groups):
            yield Caveat(LIMIT_NOT_APPLIED, f"no device's data give {name}, so its limit was not applied")
        elif lacking := [group.kind for group in working if not _has(group.devices, name)]:
            text = f"{name} could not be read of {listing(lacking, 4)}, which are not held to its limit"
            yield Caveat("limit-passed-over", text)


def _about_bounds(groups: Sequence[BinnedGroup]) -> Iterator[Remark]:
    """Yields a note of the figures that are missing from a group's statistics, since most are only bounds."""
    bounded = dict.fromkeys(
        name
        for group in groups
        for device in group.devices
        if device.status == GOOD
        for name in device.bounds
        if name not in group.statistics
    )
    if bounded:
        text = f"The readings give only bounds for {listing(list(bounded))}, which parameters.csv has for each device"
        yield Note("only-bounds", text)


def _has(devices: Sequence[BinnedDevice], name: str) -> bool:
    return any(name in device.figures for device in devices)


def _shared_remarks(examined: Sequence[Examined]) -> Iterator[Remark]:
    """Yields the remarks that all devices share, and of the others one of each code. The devices' pages have all."""
    working = [one for one in examined if not one.outcome.defect]
    counts = Counter(remark for one in working for remark in one.outcome.remarks)
    yield from (remark for remark, count in counts.items() if count == len(working))
    found: dict[str, dict[str, Remark]] = defaultdict(dict)
    for one in working:
        for remark in (remark for remark in one.outcome.remarks if counts[remark] < len(working)):
            found[remark.code].setdefault(one.device.name, remark)
    for by_device in found.values():
        name, remark = next(iter(by_device.items()))
        more = f" and {len(by_device) - 1} more" if len(by_device) > 1 else ""
        yield replace(remark, text=f"{name}{more}: {remark.text}")


def _traits(one: Examined) -> dict[str, str | float]:
    """What devices must share to be compared, as far as it is known of this one."""
    temperature = {} if one.device.temperature is None else {"temp": one.device.temperature}
    known: dict[str, str | float] = {"kind": one.device.kind, **temperature, **one.outcome.conditions}
    return known if one.outcome.defect else known | {"polarity": one.outcome.polarity}


def _grouped(examined: Sequence[Examined]) -> list[list[Examined]]:
    """The groups. A device of which less is known, as of a dead one, joins the largest that agrees with that."""
    keys = [frozenset(_traits(one).items()) for one in examined]
    counts = Counter(keys)
    # These sets of traits are complete, and make the groups. The largest come first.
    homes = [key for key, _ in counts.most_common() if not any(key < other for other in counts)]
    groups = defaultdict(list)
    for key, one in zip(keys, examined, strict=True):
        groups[next(home for home in homes if key <= home)].append(one)
    return list(groups.values())


def _titles(groups: Sequence[Sequence[Examined]], about: About) -> list[str]:
    """A name for each group, from the traits in which groups of one kind differ."""
    traits = [max(map(_traits, own), key=len) for own in groups]

    def shown(name: str, value: str | float) -> str:
        if isinstance(value, str):
            return value
        if name == "temp":
            return f"{value:g} C"
        return f"{name} = {engineering(value, about[name].unit) if name in about else sizes.show(name, value)}"

    titles = []
    for own in traits:
        rivals = [other for other in traits if other["kind"] == own["kind"]]
        telling = [name for name in own if name == "kind" or any(o.get(name, own[name]) != own[name] for o in rivals)]
        titles.append(", ".join(shown(name, value) for name in telling if (value := own[name]) != ""))
    return titles


def _group(kind: str, examined: Sequence[Examined], limits: Mapping[str, Limit], about: About) -> BinnedGroup:
    """Bins the devices of one group, and gives it its statistics.

    A limit applies if any device of the group has its figure: a short gate, say, gives no oxide thickness.
    """
    applied = {name: limit for name, limit in limits.items() if any(name in one.outcome.figures for one in examined)}
    devices = [_binned(one, applied, limits, about) for one in examined]
    sound = [device for device in devices if device.status == GOOD]
    shared = [name for name in about if sound and all(name in device.values for device in sound)]
    marked, remarks = screening.mark_outliers(devices, {name: about[name].unit == "A" for name in shared})
    devices = [_with_marks(device, marks) for device, marks in zip(devices, marked, strict=True)]
    good = [device for device in devices if device.status == GOOD]
    related = correlations(screening.table_of(good, shared), shared) if len(good) >= FEWEST_FOR_CORRELATIONS else {}
    return BinnedGroup(kind, "", devices, dict(_statistics(good, applied, about)), related, remarks=remarks)


def _with_marks(device: BinnedDevice, marked: LotDevice) -> BinnedDevice:
    """The device with the status that screening gave it. The limits that it breaks stay among its reasons."""
    reasons = dict.fromkeys(reason for reason in (device.reason, marked.reason) if reason)
    return replace(device, status=marked.status, reason="; ".join(reasons))


def _binned(one: Examined, applied: Mapping[str, Limit], limits: Mapping[str, Limit], about: About) -> BinnedDevice:
    """The device with its figures and its bin. It is held to the `applied` limits, and all `limits` number the bins."""
    outcome, units = one.outcome, {name: about[name].unit for name in applied}
    broken = {} if outcome.defect else dict(breaches(outcome, applied, units))
    return replace(
        one.device,
        status=REJECTED if outcome.defect else DOUBTFUL if outcome.reason else GOOD,
        reason="; ".join(filter(None, (*broken.values(), outcome.reason))),
        values={name: value for name, value in outcome.figures.items() if not isinstance(value, Beyond)},
        bounds={name: value for name, value in outcome.figures.items() if isinstance(value, Beyond)},
        outside=tuple(broken),
        bin=bin_of(outcome, broken, limits),
        polarity=outcome.polarity,
        conditions=outcome.conditions,
    )


def _statistics(
    good: Sequence[BinnedDevice], limits: Mapping[str, Limit], about: About
) -> Iterator[tuple[str, Statistic]]:
    """Yields the statistics of each figure that is a number on most devices. With more bounds, a mean misleads."""
    for name, figure in about.items():
        values = np.array([device.values[name] for device in good if name in device.values])
        if len(values) > sum(name in device.bounds for device in good):
            yield name, Statistic.of(figure.unit, figure.meaning, values, limits.get(name))
