"""Separates periodic pickup and narrow-band noise from one evenly sampled curve.

Only what is left after a smooth trend is ever filtered: a low-pass of the curve itself would bend the exponential.
"""

from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Array, Floats

MIN_POINTS = 16  # A shorter stretch cannot tell a line from its trend.
MAX_POINTS = 1024  # A longer one adds more time than certainty.
HEADROOM = 100  # above this many times the scatter, the trend's own misfit would pass for pickup
FALSE_ALARM = 1e-4  # the chance of finding a line in white noise
BAND_EVIDENCE = 26.0  # twice the log likelihood ratio of a band against white noise; about as strict
MIN_CYCLES = 2.5  # slower pickup cannot be told from the curve
SLOW_CYCLES = 7  # a line with fewer must also show that it is no feature of the curve
MAX_LINES = 5  # Each further line costs a search, and takes three degrees of freedom.
QUIET_BINS = 10  # the low end of the spectrum, which is never removed and gives the noise
_OVERSAMPLING = 16  # frequencies of the periodogram for each bin of the spectrum


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A curve without its pickup, and what was taken out. Frequencies are in cycles per point."""

    current: Floats
    noise: Floats  # rms that is left at each point
    stretch: slice  # where the pickup was measured
    lines: tuple[float, ...]
    band: tuple[float, float] | None
    before: Floats  # the stretch less its trend
    after: Floats


def low_stretch(current: Floats, limit: float) -> slice:
    """The longest run of readings below the limit."""
    edges = np.flatnonzero(np.diff(np.r_[False, np.abs(current) < limit, False])).reshape(-1, 2)
    return slice(*map(int, edges[np.diff(edges).argmax()])) if len(edges) else slice(0, 0)


def clean(current: Floats, limit: float) -> Cleaned | None:
    """The curve without its pickup, or None if the readings below `limit` show none.

    NaN stands for a reading that is not to be used.
    """
    stretch = _searched(current, limit)
    y, n = current[stretch], np.arange(len(current), dtype=float) - (stretch.start + stretch.stop - 1) / 2
    if len(y) < MIN_POINTS or not np.ptp(y):
        return None
    trend = _trend_basis(y)
    lines = _find_lines(y, n[stretch], trend)
    line, variance = _fit_lines(y, n, stretch, trend, lines)
    band, narrow, noise = _find_band(y - line[stretch], np.column_stack([trend, _waves(n[stretch], lines)]))
    if not (lines or band):
        return None
    after = _without(trend, y - line[stretch] - narrow)
    removed = line.copy()
    removed[stretch] += narrow
    raw_noise = np.sqrt(noise**2 + np.mean(removed[stretch] ** 2))
    left = np.sqrt(noise**2 * (1 + variance))
    # A steady line goes on above the limit, where it would still spoil a fit; one that wanders cannot be followed.
    followed = (left < raw_noise) & (band is None and _goes_on(current, line, stretch, raw_noise))
    followed[stretch] = True
    filtered, left = current - np.where(followed, removed, 0), np.where(followed, left, raw_noise)
    return Cleaned(filtered, left, stretch, tuple(lines), band, after + removed[stretch], after)


def spectrum(values: Floats) -> tuple[Array, Floats]:
    """Cycles per point, and the amplitude at each."""
    return np.fft.rfftfreq(len(values))[1:], 2 * np.abs(np.fft.rfft(values))[1:] / len(values)


def _searched(current: Floats, limit: float) -> slice:
    """The low stretch, as far as the scatter of its smallest readings is a noticeable part of the current."""
    y = current[low_stretch(current, limit)]
    if len(y) < MIN_POINTS:
        return slice(0, 0)
    windows = np.lib.stride_tricks.sliding_window_view(y, 12)
    foot = windows[np.abs(windows).max(axis=1).argmin()]
    # Slow pickup hardly shows from one point to the next, but then it is most of what the foot holds.
    stretch = low_stretch(current, min(limit, np.abs(foot).max() + HEADROOM * np.std(foot)))
    rising = np.abs(current[stretch.stop - 1]) > np.abs(current[stretch.start]) if stretch.stop else False
    if rising:  # of a very long stretch, the part next to the currents that matter
        return slice(max(stretch.start, stretch.stop - MAX_POINTS), stretch.stop)
    return slice(stretch.start, min(stretch.stop, stretch.start + MAX_POINTS))


def _trend_basis(y: Floats) -> Floats:
    """Orthonormal columns: a straight line, and at each end that climbs, exponentials that can add up to any other."""
    n = np.arange(len(y), dtype=float)
    columns = [np.ones(len(y)), n]
    typical, scatter = np.median(y), np.median(np.abs(y - np.median(y)))
    for distance in (n, n[::-1]):
        if abs(y[distance < 3].mean() - typical) > 2 * scatter:
            columns += [np.exp(-rate * distance) for rate in np.geomspace(4, min(len(y), 60), 6) / len(y)]
    return np.linalg.qr(np.column_stack(columns))[0]


def _without(basis: Floats, values: Floats) -> Floats:
    return values - basis @ (basis.T @ values)


def _waves(n: Floats, lines: list[float]) -> Floats:
    phase = 2 * np.pi * np.outer(n, lines)
    return np.hstack([np.cos(phase), np.sin(phase)])


def _find_lines(y: Floats, n: Floats, trend: Floats) -> list[float]:
    """The strongest line in turn, for as long as it explains more than chance would."""
    lines, curve = list[float](), y
    while len(lines) < MAX_LINES and (freedom := len(y) - trend.shape[1] - 3 * len(lines) - 3) >= 4:
        known = np.linalg.qr(np.column_stack([trend, _waves(n, lines)]))[0]
        rest = _without(known, y)
        trial, misfit = _refine(y, n, trend, [*lines, _strongest(rest, known)])
        chance = len(y) * (misfit / max(float(rest @ rest), 1e-300)) ** (freedom / 2)
        cleaner = y - _waves(n, trial) @ _amplitudes(y, n, trend, trial)
        if chance > FALSE_ALARM or not _is_smoother(cleaner, curve, trial[-1]):
            break
        lines, curve = trial, cleaner
    slow = [line for line in lines if line * len(y) < SLOW_CYCLES]
    if len(slow) > 1 or (slow and _is_a_feature(y - curve, curve, trend)):
        return []
    return lines


def _is_a_feature(removed: Floats, curve: Floats, trend: Floats) -> bool:
    """Whether a slow line belongs to the device.

    A slow wave can also be part of a hump in the device's own current. Then more of the hump stays behind.
    """
    rest = _without(trend, curve)
    steps = np.diff(curve - rest)
    backward = min(steps[steps > 0].sum(), -steps[steps < 0].sum())
    smooth = rest[1:] @ rest[:-1] > 0.3 * (rest @ rest) and np.std(rest) > 0.01 * np.std(removed)
    return bool(smooth or backward > np.std(removed) + 3 * np.std(rest))


def _strongest(rest: Floats, known: Floats) -> float:
    """The peak of the least-squares periodogram, which allows for what the known columns take from each wave."""
    count, size = len(rest), _OVERSAMPLING * len(rest)
    signal, taken = np.fft.rfft(rest, size), np.fft.rfft(known, size, axis=0)
    doubled = np.fft.fft(np.ones(count), size)[2 * np.arange(len(signal)) % size]
    own, mirror = count - np.sum(np.abs(taken) ** 2, axis=1), doubled - np.sum(taken**2, axis=1)
    power = own * np.abs(signal) ** 2 - (mirror.conj() * signal**2).real
    power /= own**2 - np.abs(mirror) ** 2 + 1e-9 * count**2
    first = int(MIN_CYCLES * _OVERSAMPLING)
    return (first + int(power[first:-1].argmax())) / size


def _refine(y: Floats, n: Floats, trend: Floats, lines: list[float]) -> tuple[list[float], float]:
    """The frequencies by Gauss-Newton steps, and the sum of squares that they leave."""
    best, rest, lowest = (lines, np.inf), _without(trend, y), MIN_CYCLES / len(y)
    for _ in range(8):
        waves, amplitudes = _without(trend, _waves(n, lines)), _amplitudes(y, n, trend, lines)
        left = rest - waves @ amplitudes
        if not left @ left < (1 - 1e-4) * best[1]:
            break
        best = lines, float(left @ left)
        step = np.linalg.lstsq(np.hstack([waves, _without(trend, _drifts(n, lines, amplitudes))]), left)[0]
        lines = np.clip(lines + step[-len(lines) :], lowest, 0.5 - 0.02 / len(y)).tolist()
    return best


def _drifts(n: Floats, lines: list[float], amplitudes: Floats) -> Floats:
    """How the sum of the waves changes with each frequency."""
    (cosines, sines), (a, b) = np.hsplit(_waves(n, lines), 2), np.split(amplitudes, 2)
    return 2 * np.pi * n[:, None] * (b * cosines - a * sines)


def _amplitudes(y: Floats, n: Floats, trend: Floats, lines: list[float]) -> Array:
    return np.linalg.lstsq(_without(trend, _waves(n, lines)), _without(trend, y))[0]


def _is_smoother(cleaned: Floats, curve: Floats, frequency: float) -> bool:
    """Whether taking a line away has made the curve smoother.

    Pickup makes a curve wave all along. A line that stems from a step or a bend adds waves when it is removed.
    """
    lag = max(1, round(0.25 / frequency))
    after, before = (np.median(np.abs(y[2 * lag :] - 2 * y[lag:-lag] + y[: -2 * lag])) for y in (cleaned, curve))
    return bool(after < 0.85 * before)


def _fit_lines(y: Floats, n: Floats, stretch: slice, trend: Floats, lines: list[float]) -> tuple[Floats, Floats]:
    """The sum of the lines along the whole curve, and its variance there over that of one reading."""
    if not lines:
        return np.zeros(len(n)), np.zeros(len(n))
    waves, amplitudes = _waves(n, lines), _amplitudes(y, n[stretch], trend, lines)
    slopes = np.hstack([waves, _drifts(n, lines, amplitudes / np.abs(amplitudes).max())])
    spread = slopes @ np.linalg.pinv(_without(trend, slopes[stretch]))
    return waves @ amplitudes, np.sum(spread**2, axis=1)


def _find_band(y: Floats, fitted: Floats) -> tuple[tuple[float, float] | None, Floats, float]:
    """A band that stands out of the spectrum, the part of `y` to remove for it, and the rms of the noise below it.

    That rms is of white noise with the same density. It is what a fit still feels, however much was removed.
    """
    count, basis = len(y), np.linalg.qr(fitted)[0]
    cosines = np.sqrt(2 / count) * np.cos(np.pi * np.outer(np.arange(count), np.arange(count) + 0.5) / count)
    amplitudes = cosines @ _without(basis, y)
    freedom = np.clip(1 - np.sum((cosines @ basis) ** 2, axis=1), 0, 1)
    if band := _loudest_band(amplitudes**2, freedom):
        edge = max(band[0] // 2, QUIET_BINS)  # slips of phase give a band wide skirts
        narrow, low, high = cosines[edge:].T @ amplitudes[edge:], band[0] / (2 * count), band[1] / (2 * count)
        if _is_smoother(y - narrow, y, edge / (2 * count)) and _is_smoother(y - narrow, y, high):
            return (low, high), narrow, float(np.sqrt(np.sum(amplitudes[:edge] ** 2) / freedom[:edge].sum()))
    return None, np.zeros(count), float(np.sqrt(amplitudes @ amplitudes / freedom.sum()))


def _loudest_band(power: Floats, freedom: Floats) -> tuple[int, int] | None:
    """The likeliest split into a loud band and a quiet remainder, if it is likely enough.

    The spectrum must be quiet below the band: drift, and whatever the trend missed, are loudest at the low end.
    """
    first = max(QUIET_BINS, len(power) // 5)
    powers, counts = np.r_[0, np.cumsum(power)], np.r_[0, np.cumsum(freedom)]
    inside, width = (total[None, first:] - total[first:, None] for total in (powers, counts))
    outside, remainder = powers[-1] - inside, counts[-1] - width
    with np.errstate(all="ignore"):
        allowed = (width > 0.5) & (outside > 0) & (inside / width > 3 * (powers / counts)[first:, None])
        split = width * np.log(inside / width) + remainder * np.log(outside / remainder)
        evidence = np.where(allowed, counts[-1] * np.log(powers[-1] / counts[-1]) - split, 0)
    low, high = np.unravel_index(evidence.argmax(), evidence.shape)
    return (first + int(low), first + int(high)) if evidence.max() > BAND_EVIDENCE else None


def _goes_on(current: Floats, line: Floats, stretch: slice, size: float) -> bool:
    """Whether the line goes on above the stretch.

    It does not if taking it away makes the next readings rougher, as when a change of range shifts the timing.
    """
    roughness = np.zeros(2)
    near = (np.abs(current) > 5 * size) & (np.abs(current) < 300 * size)
    index = np.arange(len(current))
    for side in (near & (index >= stretch.stop), near & (index < stretch.start)):
        if side.sum() >= 6:
            weight = np.abs(current[side])
            smooth = np.linalg.qr(weight[:, None] * np.vander(index[side] - index[side].mean(), 4))[0]
            for k, values in enumerate((current, current - line)):
                roughness[k] += np.sum(_without(smooth, weight * np.log(np.abs(values[side]))) ** 2)
    return bool(roughness[1] <= 2 * roughness[0])
