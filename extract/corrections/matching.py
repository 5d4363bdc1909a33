"""Finds the dummies that suit a measurement best."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from extract.base.arrays import Complexes, nearest_in
from extract.base.findings import Caveat, Finding
from extract.data.measurement import Measurement, Spectrum, celsius_of


def distance(measurement: Measurement, dummy: Measurement) -> tuple[bool, float, bool]:
    """How badly a dummy suits a measurement. It is least for one of the same device, temperature and die."""
    here, there = measurement.conditions, dummy.conditions
    warmer = celsius_of(dummy) - celsius_of(measurement)
    return there.device not in ("", here.device), abs(warmer), there.site != here.site


def rank(measurement: Measurement, dummy: Measurement) -> tuple[object, ...]:
    """A key that is least for a dummy of the same folder, and then by `distance`."""
    return folder_of(dummy.conditions.source) != folder_of(measurement.conditions.source), *distance(measurement, dummy)


def folder_of(source: str) -> str:
    return source.replace("\\", "/").rpartition("/")[0]


def best_suited(measurement: Measurement, dummies: list[Measurement], structure: str) -> list[Measurement]:
    """The two dummies of that structure that suit the measurement best, among those on its frequencies."""
    spectrum = measurement.spectrum
    assert spectrum
    candidates = (dummy for dummy in dummies if dummy.conditions.structure == structure)
    ranked = sorted(candidates, key=lambda dummy: rank(measurement, dummy))
    return list(islice((dummy for dummy in ranked if at_frequencies_of(dummy, spectrum) is not None), 2))


def ties(device: Measurement, choices: Iterable[list[Measurement]]) -> Iterator[Finding]:
    """Yields a warning for each pair of dummies that suit the device equally well."""
    for first, second in (pair for pair in choices if len(pair) == 2):
        if rank(device, first) == rank(device, second):
            text = f"{first.name} and {second.name} are equally likely dummies; {first.name} is used"
            yield Caveat("two-dummies", text)


def at_frequencies_of(dummy: Measurement, like: Spectrum) -> Complexes | None:
    """The dummy at these frequencies, if it was measured at them all."""
    assert dummy.spectrum
    nearest = nearest_in(dummy.spectrum.freq, like.freq)
    fits = np.allclose(dummy.spectrum.freq[nearest], like.freq, rtol=1e-6) and np.allclose(dummy.spectrum.z0, like.z0)
    return as_probed(dummy)[0, nearest] if fits else None


def as_probed(measurement: Measurement) -> Complexes:
    """The S-parameters with the pads in them."""
    assert measurement.spectrum and measurement.spectrum.at_probes is not None
    return measurement.spectrum.at_probes
