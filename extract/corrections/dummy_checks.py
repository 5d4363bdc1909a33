"""Whether a dummy is the structure that it is said to be, and whether it behaves as pads do."""

from collections.abc import Iterable, Iterator

import numpy as np

from extract.base.arrays import Complexes, Floats, nearest_in
from extract.base.findings import Caveat, Finding, Plot, Table, Trace
from extract.base.units import engineering
from extract.data.measurement import OPEN, SHORT, THRU, Measurement
from extract.data.twoport import inverse, s_to_y

SECTION = "Dummies"
MOST_GAIN = 1.02  # Pads are passive, but a calibration leaves errors of this size.
MOST_ASYMMETRY = 0.02  # They are reciprocal too: this is the limit on |S21 - S12|.
MOST_SPREAD = 0.3  # Their capacitance or inductance may move by this part across the band.
LEAST_SHARE = 0.005  # Any device adds at least this part to the open's capacitance.
BANDS = 4  # Flatness compares the medians of this many equal bands.
NEIGHBOURS = 5  # frequencies over which pads follow a cubic
SMALL = {"F": 5e-15, "H": 1e-11, "s": 5e-13}  # the flatness of a lesser value is judged against this


def wrong_structure(dummy: Measurement) -> str | None:
    """Why it cannot be what it says, judged at its lowest frequency."""
    freq, s, _ = _sweep(dummy)
    if not (known := np.isfinite(s).all(axis=(1, 2))).any():
        return "it has no readings"
    lowest, kind = s[known][freq[known].argmin()], dummy.conditions.structure
    if (abs(lowest[1, 0]) > 0.5) != (kind == THRU):
        return "it does not transmit, so a probe had no contact" if kind == THRU else "it transmits like a thru"
    for port, reflection in enumerate(lowest.diagonal(), 1):
        if kind == OPEN and (reflection.real < -0.3 or abs(reflection) < 0.7):
            return f"port {port} conducts, so the probes stood on another structure"
        if kind == SHORT and (reflection.real > 0.3 or abs(reflection) < 0.3):
            return f"port {port} is not shorted, so its probe had no contact or stood on another structure"
    return None


def holds_a_device(open_: Measurement, device: Measurement) -> str | None:
    """Why the open must be a device, if it is one.

    A transistor without bias reflects like an open. It shows by having the capacitance of a device that is off.
    """
    freq, s, z0 = _sweep(open_)
    assert device.spectrum and device.spectrum.at_probes is not None
    own = device.spectrum.at_probes
    pads = s_to_y(s[nearest_in(freq, device.spectrum.freq)], z0)
    lowest = own[:, device.spectrum.freq.argmin()]
    off = (np.abs(lowest[:, 1, 0]) < 0.05) & (lowest.diagonal(axis1=1, axis2=2).real > 0.9).all(axis=1)
    theirs, ours = (np.trace(y, axis1=-2, axis2=-1).imag for y in (s_to_y(own[off], z0), pads))
    lumped = np.logical_and.accumulate(np.abs(theirs) * z0[0] < 1, axis=1) & np.isfinite(ours)  # below any resonance
    added, total = np.where(lumped, theirs - ours, 0).sum(axis=1), np.where(lumped, ours, 0).sum(axis=1)
    if ((total > 0) & (added < LEAST_SHARE * total)).any():
        return f"it has no less capacitance than {device.name}, so the probes stood on a device or on larger pads"
    return None


def noise(dummy: Measurement) -> Floats:
    """The rms of the real part of each S-parameter, and of its imaginary part: how far they leave a smooth curve."""
    freq, s, _ = _sweep(dummy)
    known = np.isfinite(s).all(axis=(1, 2))
    freq, first = np.unique(freq[known], return_index=True)
    if len(freq) < 2 * NEIGHBOURS:
        return np.zeros((2, 2))
    near = np.arange(len(freq) - NEIGHBOURS + 1)[:, None] + np.arange(NEIGHBOURS)
    weights = 1 / (freq[near, None] - freq[near][:, None] + np.eye(NEIGHBOURS)).prod(axis=2)  # divided differences
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    rough = (weights[..., None, None] * s[known][first][near]).sum(axis=1)
    return np.median(np.abs(rough), axis=0) / np.sqrt(2 * np.log(2))


def report(dummy_sets: Iterable[dict[str, Measurement]], short_first: bool) -> Iterator[Finding]:
    """Yields a table, plots and warnings on the passivity, reciprocity and flatness of the dummies."""
    rows, traces = [], dict[tuple[str, str, str], list[Trace]]()
    sets = {dummy: one for one in dummy_sets for dummy in one.values()}
    for dummy, dummies in sets.items():
        name, (freq, s, _) = _label(dummy, sets), _sweep(dummy)
        known = s[np.isfinite(s).all(axis=(1, 2))]
        gain, asymmetry = np.linalg.norm(known, 2, axis=(1, 2)).max(), np.abs(known[:, 1, 0] - known[:, 0, 1]).max()
        what, unit, values = _elements(dummy, dummies, short_first)
        spread = max(_spread(freq, own, SMALL[unit]) for own in values.T)
        faults = []
        if gain > MOST_GAIN:
            faults.append(f"is not passive (gain {gain:.3g}); calibrate again")
        if asymmetry > MOST_ASYMMETRY:
            faults.append(f"is not reciprocal (by {asymmetry:.2g}); calibrate again")
        if spread > MOST_SPREAD:
            faults.append(f"is not flat: its {what} moves by {100 * spread:.0f} %; distrust the highest frequencies")
        for fault in faults:
            yield Caveat("poor-dummy", f"the {dummy.conditions.structure} dummy {name} {fault}")
        typical = ", ".join(engineering(float(value), unit) for value in np.nanmedian(values, axis=0))
        verdict = "fails" if faults else "good"
        rows.append((name, f"{gain:.4f}", f"{asymmetry:.4f}", typical, f"{100 * spread:.1f} %", verdict))
        drawn = [Trace(f"{name}, port {port}", freq, own) for port, own in enumerate(values.T, 1)]
        traces.setdefault((what.capitalize(), dummy.conditions.structure, unit), []).extend(drawn)
    header = ("Dummy", "Passivity", "Reciprocity", "At ports 1 and 2", "Flatness", "Verdict")
    caption = (
        f"Passivity is the largest gain (at most {MOST_GAIN}), reciprocity the largest |S21 - S12| (at most "
        f"{MOST_ASYMMETRY}), flatness how far the value moves across the band (at most {100 * MOST_SPREAD:.0f} %)."
    )
    yield Table("Checks of the dummies", header, rows, caption, SECTION)
    for (what, structure, unit), drawn in traces.items():
        yield Plot(f"{what} of the {structure}", "Frequency (Hz)", f"{what} ({unit})", drawn, section=SECTION)


def _label(dummy: Measurement, among: Iterable[Measurement]) -> str:
    """The dummy's name, with what tells it from its namesakes.

    A run has dummies of the same name for each temperature, and may have for each device.
    """
    own, namesakes = dummy.conditions, [other.conditions for other in among if other.name == dummy.name]
    parts = [own.device] if own.device and any(other.device != own.device for other in namesakes) else []
    if own.temperature is not None and any(other.temperature != own.temperature for other in namesakes):
        parts.append(f"{own.temperature:g} C")
    return f"{dummy.name} ({', '.join(parts)})" if parts else dummy.name


def _sweep(dummy: Measurement) -> tuple[Floats, Complexes, tuple[float, ...]]:
    assert dummy.spectrum and dummy.spectrum.at_probes is not None
    return dummy.spectrum.freq, dummy.spectrum.at_probes[0], dummy.spectrum.z0


def _elements(dummy: Measurement, dummies: dict[str, Measurement], short_first: bool) -> tuple[str, str, Floats]:
    """What the method takes to be constant, [frequency, port], with the outer dummy removed from the inner."""
    freq, s, z0 = _sweep(dummy)
    kind, y = dummy.conditions.structure, s_to_y(s, z0)
    omega = np.where(freq > 0, 2 * np.pi * freq, np.nan)[:, None]
    if kind == THRU:
        return "delay", "s", -np.unwrap(np.angle(np.nan_to_num(s[:, [1, 0], [0, 1]])), axis=0) / omega
    if (outer := dummies.get(SHORT if short_first else OPEN, dummy)) is not dummy:
        outer_freq, outer_s, _ = _sweep(outer)
        rows = nearest_in(outer_freq, freq)
        outer_y = np.where(np.isclose(outer_freq[rows], freq)[:, None, None], s_to_y(outer_s[rows], z0), np.nan)
        y = inverse(inverse(y) - inverse(outer_y)) if short_first else y - outer_y
    what, unit, matrix = ("capacitance", "F", y) if kind == OPEN else ("inductance", "H", inverse(y))
    return what, unit, matrix.diagonal(axis1=1, axis2=2).imag / omega


def _spread(freq: Floats, values: Floats, small: float) -> float:
    """How far the values move across the band, as a part of their size.

    It compares the medians of equal bands, so that the noise at the lowest frequencies does not count.
    """
    known = np.isfinite(values)
    if not known.any():
        return 0.0
    band = np.minimum(BANDS * freq[known] / freq[known].max(), BANDS - 1).astype(int)
    medians = np.array([np.median(values[known][band == k]) for k in np.unique(band)])
    return float(np.ptp(medians) / max(np.abs(medians).max(), small))
