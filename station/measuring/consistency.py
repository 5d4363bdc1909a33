"""What one device's sweeps say against each other."""

from collections.abc import Iterator, Sequence

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import listing
from extract.data.measurement import Measurement, Status

LEAST_CURRENT = 1e-6  # Fewer amperes than this are not compared.
MAX_DISAGREEMENT = 0.1  # Currents may differ by this part.
SAME_BIAS = 1e-6  # V, or relative for a forced current


def oscillation(measurements: Sequence[Measurement]) -> str | None:
    counts = {m.name: np.count_nonzero(_flags(m) & Status.OSCILLATING.value) for m in measurements}
    if not (total := sum(counts.values())):
        return None
    names = listing([name for name, count in counts.items() if count])
    return f"the device oscillates at {total} points of {names}; extraction leaves them out"


def disagreement(measurements: Sequence[Measurement]) -> str | None:
    """A warning if the currents read with the S-parameters differ from those of the DC curves at the same biases."""
    dc = [m for m in measurements if not m.spectrum and "pulse" not in m.conditions.notes]
    found = [(miss, name, m.name) for m in measurements if m.spectrum for one in dc for miss, name in _misses(m, one)]
    beyond = [one for one in found if one[0] > MAX_DISAGREEMENT]
    if len(beyond) < min(2, max(len(found), 1)):  # one stray point among many decides nothing
        return None
    miss, column, sweep = max(beyond)
    return (
        f"{column} in {sweep} differs from the DC sweeps at the same bias by up to {100 * miss:.0f} %: suspect the RF "
        "power, the contact or an oscillation"
    )


def _flags(measurement: Measurement) -> np.ndarray:
    return np.bitwise_or.reduce([column.flags for column in measurement.columns.values()], initial=0)


def _biases(measurement: Measurement, names: Sequence[str], scale: Floats) -> Floats:
    return np.column_stack([measurement.columns[name].values for name in names]) / scale


def _misses(network: Measurement, dc: Measurement) -> Iterator[tuple[float, str]]:
    """How far each reading lies outside what the two neighbours on the curve allow, as a fraction."""
    forced = sorted(name for name, column in network.columns.items() if column.forced)
    if forced != sorted(name for name, column in dc.columns.items() if column.forced) or len(dc) < 2:
        return
    scale = np.array([1 if name[0] == "v" else np.abs(dc.columns[name].values).max() or 1 for name in forced])
    at, along = _biases(network, forced, scale)[:, None], _biases(dc, forced, scale)
    step, clean = np.diff(along, axis=0), _flags(dc) == 0
    with np.errstate(all="ignore"):
        share = ((at - along[:-1]) * step).sum(axis=-1) / (step**2).sum(axis=-1)
        on_line = np.abs(along[:-1] + share[..., None] * step - at).max(axis=-1) < SAME_BIAS
        usable = (np.diff(dc.curve) == 0) & clean[:-1] & clean[1:] & (_flags(network) == 0)[:, None]
        matched = on_line & (np.abs(share - 0.5) <= 0.5 + SAME_BIAS) & usable
        points = np.flatnonzero(matched.any(axis=1))
        steps = matched[points].argmax(axis=1)
        t = share[points, steps]
        for name in (name for name, c in network.columns.items() if not c.forced and c.kind == "i"):
            read, a, b = network.columns[name].values[points], *(dc.columns[name].values[steps + k] for k in (0, 1))
            # A curve may be straight, exponential or saturating between two points.
            straight, bent = a + t * (b - a), a * (b / a) ** t
            guesses = [straight, bent, 2 * straight - bent]
            expected = np.clip(read, np.fmin.reduce(guesses), np.fmax.reduce(guesses))
            telling = (np.abs(expected) > LEAST_CURRENT) & (a * b > 0)
            yield from ((float(miss), name) for miss in np.abs(read / expected - 1)[telling])
