"""Decides which fitted devices speak for the process."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Caveat, Remark, listing
from extract.lots.lot import DOUBTFUL, GOOD, OUTLIER, REJECTED, LotDevice
from extract.lots.spread import loners, on_log_scale, outlying
from extract.workflow.strategy import Limit

WORSE = 2.0  # A device that fails a criterion with this many times the lot's median error is broken.
STRAY = 10.0  # A figure that is this factor from the median makes an outlier in any lot.
FEWEST_FOR_A_STRAY = 3
MOST_OUTLIERS = 0.2  # If a larger part of the devices lies far out, they are a second population.


def table_of(devices: Sequence[LotDevice], names: Sequence[str], part: str = "values") -> Floats:
    """The devices' numbers as a table [device, name], with NaN where one is unknown."""
    rows = [[getattr(device, part).get(name, np.nan) for name in names] for device in devices]
    return np.array(rows, float).reshape(len(devices), len(names))


def reject_misfits(devices: Sequence[LotDevice], judged: Sequence[str]) -> list[LotDevice]:
    """The devices, with those marked that the model does not fit or that lack data.

    One that fails a criterion, far worse than the others do, is broken. If all fail alike, the model is at fault.
    """
    medians = {name: np.median([d.errors[name] for d in devices if name in d.errors] or np.inf) for name in judged}
    fitted = [d for d in devices if d.status != REJECTED]
    gaps = Counter(stage for d in fitted for stage in d.lacks)

    def verdict(d: LotDevice) -> LotDevice:
        if misfit := [f"{name} {d.errors[name]:.1f} %" for name in d.failed if d.errors[name] > WORSE * medians[name]]:
            return replace(d, status=REJECTED, reason=f"the model does not fit it: {', '.join(misfit)}", values={})
        lacking = [name for name in judged if name not in d.errors]
        # A stage that most devices lack was not measured, and says nothing against this one.
        lacking = lacking or [f"the stage {stage}" for stage in d.lacks if 2 * gaps[stage] < len(fitted)]
        if d.status == GOOD and lacking:
            return replace(d, status=DOUBTFUL, reason=f"it has no usable data for {', '.join(lacking)}")
        return d

    return [device if device.status == REJECTED else verdict(device) for device in devices]


def mark_strays(devices: Sequence[LotDevice], merit: str) -> list[LotDevice]:
    """The devices, with those marked whose figure of merit is far from the median.

    A figure of merit that is plainly off shows even in a lot that is too small for sigmas.
    """
    figures = {d.name: d.values[merit] for d in devices if d.status == GOOD and d.values.get(merit, 0) > 0}
    median = np.median(list(figures.values())) if len(figures) >= FEWEST_FOR_A_STRAY else np.nan

    def verdict(d: LotDevice) -> LotDevice:
        ratio = figures.get(d.name, median) / median
        stray = ratio > STRAY or ratio < 1 / STRAY
        return replace(d, status=OUTLIER, reason=f"{merit} is {ratio:.2g} times the median") if stray else d

    return [verdict(device) for device in devices]


def mark_outliers(
    devices: Sequence[LotDevice], log: Mapping[str, bool], merits: Collection[str] = ()
) -> tuple[list[LotDevice], list[Remark]]:
    """The devices, with those marked that lie far out in a value named in `log`; or a warning, if too many do.

    `log` says for each name whether to compare logarithms. The `merits` among those names are few and precise, and
    bear a keener test.
    """
    names, good = list(log), [device for device in devices if device.status == GOOD]
    values = table_of(good, names)
    scaled, logarithmic = on_log_scale(values, list(log.values()))
    scaled_errors = table_of(good, names, "stderr") / np.where(logarithmic, values, 1)
    distances = outlying(scaled, scaled_errors)
    keen = np.isin(names, list(merits))
    distances[:, keen] = np.where(distances[:, keen], distances[:, keen], loners(scaled[:, keen]))
    if np.count_nonzero(distances.any(axis=1)) > MOST_OUTLIERS * len(good):
        apart = listing([name for name, column in zip(names, distances.T, strict=True) if column.any()], 4)
        text = f"the devices fall into separate groups in {apart}: one sigma describes them badly"
        return list(devices), [Caveat("separate-groups", text)]
    marked = {}
    for device, row in zip(good, distances, strict=True):
        if far := [f"{names[k]} {row[k]:+.0f} sigma" for k in np.argsort(-np.abs(row)) if row[k]]:
            marked[device.name] = replace(device, status=OUTLIER, reason=listing(far, 4))
    return [marked.get(device.name, device) for device in devices], []


def apply_limits(device: LotDevice, limits: Mapping[str, Limit]) -> LotDevice:
    """The device, with the limits named that it breaks. One whose value it lacks does not count."""
    values = device.values
    broken = (name for name, limit in limits.items() if name in values and not limit.allows(values[name], values[name]))
    return replace(device, outside=tuple(broken))
