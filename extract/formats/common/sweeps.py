"""Which columns were forced, and where one curve ends and the next begins."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats, Ints
from extract.data.measurement import Column, Measurement
from extract.formats.common.source import Source

EXACT = 1e-4  # steps that agree this well were programmed
HELD = 1e-3  # A level that is read back stays within this part of itself.
DOUBTFUL = 0.2  # Steps that differ by more than this part tell nothing of what was forced.
FLOOR = 1e-11  # a current that stays below this is a meter's last digit, however steady


def _irregularity(column: Column) -> tuple[float, int]:
    """How unlike a source the column is, and how many levels it is stepped through; 0 levels if it is swept.

    The score is small for what a source would be told to do: to stay, to step evenly, or to repeat a list.
    """
    values = column.values[np.isfinite(column.values)]
    if not len(values) or (column.kind == "i" and len(values) > 1 and np.abs(values).max() <= FLOOR):
        return np.inf, 0
    steps, levels = np.abs(np.diff(values)), len(np.unique(values))
    if column.kind == "v" and 3 * np.count_nonzero(steps) <= len(steps):
        return EXACT, levels
    if column.kind == "i" and (held := _held_levels(values)):
        return (EXACT if levels <= held else HELD), min(held, levels)
    scales = [steps, np.abs(np.diff(np.log(np.abs(values))))] if values.all() else [steps]
    scores = [*map(_unevenness, scales)]
    repeats = np.any([np.abs(np.diff(one)) < EXACT * one[1:] for one in scales], axis=0)
    if np.count_nonzero(repeats) > 0.7 * len(steps):  # segments, each with its own step
        scores.append(2 * EXACT)
    again = np.flatnonzero(values == values[0])[1:2]
    if len(again) and 2 * again[0] <= len(values) and (values[again[0] :] == values[: -again[0]]).all():
        scores.append(EXACT)
    if column.kind == "v":  # a level that was read back
        scores.append(HELD + 10 * np.quantile(steps, 0.7) / max(np.abs(values).max(), 1.0))
    return max(min(scores), EXACT), 0


def _held_levels(currents: Floats) -> int:
    """How many levels a current stays at, one after another; 0 if it ever drifts or flickers, as a reading does."""
    starts = np.flatnonzero([True, *(np.abs(np.diff(currents)) > 2 * HELD * np.abs(currents[1:]))])
    lengths = np.diff(starts, append=len(currents))
    spread = np.maximum.reduceat(currents, starts) - np.minimum.reduceat(currents, starts)
    steady = spread <= 2 * HELD * np.abs(currents[starts])
    long_enough = len(starts) == 1 or (lengths[:-1].min() >= 3 and 3 * lengths[:-1].min() >= lengths.max())
    return len(starts) if steady.all() and long_enough else 0


def _unevenness(steps: Floats) -> float:
    usual = np.median(steps)
    return float(np.quantile(np.abs(steps / usual - 1), 0.7)) if usual and len(steps) > 1 else np.inf


def infer_forced(source: Source, measurement: Measurement) -> set[str]:
    """The columns that were probably forced: at each terminal, the more regular of its voltage and its current."""
    columns = {name: c for name, c in measurement.columns.items() if c.kind in ("v", "i") and c.terminal}
    scores = {name: _irregularity(column) for name, column in columns.items()}
    voltages = {name: c.terminal for name, c in columns.items() if c.kind == "v"}
    by_regularity = sorted(voltages, key=scores.__getitem__)[::-1]  # a level that was set beats one that was read back
    forced = set({(voltages[name], columns[name].reference): name for name in by_regularity}.values())
    first = {voltages[name]: name for name in by_regularity}
    least = min((scores[name][0] for name in voltages), default=np.inf)
    for name, column in columns.items():
        if column.kind != "i":
            continue
        score, stepped = scores[name]
        if (voltage := first.get(column.terminal)) is None:
            if stepped or (score < min(least, 10 * HELD)) or (score == EXACT and _all_still(scores, voltages)):
                forced.add(name)
        elif min(score, scores[voltage][0]) > DOUBTFUL:
            source.warn(
                f"neither {voltage} nor {name} steps evenly, so {voltage} is taken as forced; "
                f'to settle it, list the forced columns in {source.description}: forced = ["{voltage}"]'
            )
        elif scores[name] < scores[voltage] and (stepped or not scores[voltage][1]):  # a swept current moves it
            forced = forced - {voltage} | {name}
    if any(columns[name].kind == "i" and not scores[name][1] for name in forced):  # a swept current may leave pins open
        for name, column in columns.items():
            voltage = first.get(column.terminal)
            if column.kind == "i" and not column.values.any() and voltage and scores[voltage][0] > HELD:
                forced = forced - {voltage} | {name}
    return forced


def _all_still(scores: dict[str, tuple[float, int]], voltages: Collection[str]) -> bool:
    """Whether no voltage is swept, though some may be stepped."""
    return all(scores[name][1] or scores[name][0] > EXACT for name in voltages)


def with_forced(measurement: Measurement, forced: Collection[str]) -> Measurement:
    columns = {name: replace(c, forced=name in forced, order=0) for name, c in measurement.columns.items()}
    return with_curves(replace(measurement, columns=columns))


def likely_curves(measurement: Measurement) -> Ints:
    """Each point's curve before the sources are known: the file's own, or else that of the most regular sweep."""
    scores = {name: _irregularity(c) for name, c in measurement.columns.items() if c.kind in ("v", "i")}
    swept = [name for name, (_, stepped) in scores.items() if not stepped]
    if measurement.curve.any() or not swept:
        return measurement.curve
    return with_forced(measurement, [min(swept, key=scores.__getitem__)]).curve


def _directions(column: Column) -> Ints:
    """-1, 0 or 1 for each step, where noise on a level that was read back counts as 0."""
    values = column.values
    steps = np.nan_to_num(np.diff(values))
    if column.kind != "v":
        noise = 2 * HELD if column.kind == "i" and _held_levels(values) else EXACT
        return np.where(np.abs(steps) > noise * np.abs(values[1:]), np.sign(steps), 0).astype(np.intp)
    signs = np.sign(steps[steps != 0])
    wanders = 4 * np.count_nonzero(signs[1:] != signs[:-1]) > len(signs)
    noise = HELD * np.fmax.reduce(np.abs(values), initial=1) if wanders else 1e-9
    return np.where(np.abs(steps) > noise, np.sign(steps), 0).astype(np.intp)


def with_curves(measurement: Measurement, keep_orders: bool = False) -> Measurement:
    """The measurement with its points split into curves.

    A curve goes on for as long as every source keeps its direction.
    """
    columns, count = dict(measurement.columns), len(measurement)
    sources = {name: c for name, c in columns.items() if c.forced and (c.order or not keep_orders)}
    moves = {name: d for name, c in sources.items() if (d := _directions(c)).any()}
    if not moves:
        return measurement
    changes = {name: np.count_nonzero(d) for name, d in moves.items()}
    fastest = max(changes.values())
    if not keep_orders:
        slower = sorted({n for n in changes.values() if 2 * n <= fastest}, reverse=True)
        for name, n in changes.items():
            columns[name] = replace(columns[name], order=2 + slower.index(n) if n in slower else 1)
    curve = measurement.curve
    for chosen in (list(moves), [max(changes, key=changes.__getitem__)]):
        split = _split(np.array([moves[name] for name in chosen]).T, np.diff(measurement.curve) != 0)
        if 2.4 * split[-1] < count:  # otherwise the rows are in no order
            curve = split
            break
    return replace(measurement, columns=columns, curve=curve)


def _split(directions: Ints, known_ends: np.ndarray) -> Ints:
    """Each point's curve. One ends where it is known to, or where the directions of the sources change."""
    ends, heading = known_ends.tolist(), None
    for k, step in enumerate(directions.tolist()):
        if ends[k] or (heading and any(step) and step != heading):
            ends[k], heading = True, None
        elif any(step):
            heading = step
    return np.cumsum([0, *ends])


def with_currents_inward(source: Source, measurement: Measurement) -> Measurement:
    """The measurement with each current counted into the device.

    SPICE counts `I(VC)` into the source, and benches count it into the device. A device takes power.
    """
    columns = dict(measurement.columns)
    through = {name: c for name, c in columns.items() if c.kind == "i" and name.startswith("i(v")}
    pairs = [(c, measurement.find("v", c.terminal)) for c in through.values()]
    if sum(np.nansum(i.values * v.values) for i, v in pairs if v) >= 0:
        return measurement
    source.warn(f"{', '.join(through)}: the sign is SPICE's, out of the device; fits use the opposite sign")
    for name, column in through.items():
        columns[name] = Column(column.values, "i")
        columns.setdefault(f"i{column.terminal}", replace(column, values=-column.values))
    return replace(measurement, columns=columns)
