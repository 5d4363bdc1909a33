"""Corrects an analyzer's raw S-parameters with the error terms of a calibration in software.

The terms are stored as a measurement of their own, so that they travel with the data as the dummies do.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from extract.base.arrays import Complexes, nearest_in
from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, listing
from extract.data.measurement import CALIBRATED, CALIBRATION, DEEMBEDDED, RAW, Measurement
from extract.formats import reading

_EACH_WAY = ("directivity", "source match", "reflection tracking", "transmission tracking", "load match", "isolation")
TERMS = tuple(f"{way} {term}" for way in ("forward", "reverse") for term in _EACH_WAY)


def array_name(term: str) -> str:
    return term.replace(" ", "_")


def calibrate_all(measurements: Sequence[Measurement], file: str = "") -> tuple[tuple[Measurement, ...], list[Finding]]:
    """The same measurements, with `CALIBRATED` beside the raw S-parameters if there is a calibration.

    That in `file` goes before one that is among the measurements.
    """
    found = [m for m in (reading.read([Path(file)]).measurements if file else measurements) if _is_calibration(m)]
    if file and not found:
        raise InputError(f"{file}: it holds no calibration; make one with 'waferstation calibrate'")
    if not found:
        return tuple(measurements), []
    if not all(_same(found[0], other) for other in found[1:]):
        names = listing([m.conditions.source or m.name for m in found])
        raise InputError(f"there are several calibrations ({names}); choose one with --set calibration=FILE")
    result = tuple(_calibrated(m, found[0]) for m in measurements if not _is_calibration(m))
    notes = found[0].conditions.notes
    method = notes.get("method", found[0].name)
    findings: list[Finding] = [Note("calibrated", f"S-parameters were calibrated in software: {method}")]
    if doubt := notes.get("doubt"):
        findings.append(Caveat("doubtful-calibration", doubt))
    return (*result, found[0]), findings


def correct(raw: Complexes, terms: Complexes) -> Complexes:
    """The twelve-term model, for all biases at once. `terms` is [term, frequency], in the order of `TERMS`."""
    (edf, esf, erf, etf, elf, exf), (edr, esr, err, etr, elr, exr) = terms[:6], terms[6:]
    with np.errstate(divide="ignore", invalid="ignore"):
        n11, n21 = (raw[..., 0, 0] - edf) / erf, (raw[..., 1, 0] - exf) / etf
        n22, n12 = (raw[..., 1, 1] - edr) / err, (raw[..., 0, 1] - exr) / etr
        s11, s21 = n11 * (1 + n22 * esr) - elf * n21 * n12, n21 * (1 + n22 * (esr - elf))
        s22, s12 = n22 * (1 + n11 * esf) - elr * n21 * n12, n12 * (1 + n11 * (esf - elr))
        loop = (1 + n11 * esf) * (1 + n22 * esr) - n21 * n12 * elf * elr
        return np.stack([s11, s12, s21, s22], axis=-1).reshape(raw.shape) / loop[..., None, None]


def _is_calibration(measurement: Measurement) -> bool:
    return measurement.conditions.structure == CALIBRATION


def _terms(calibration: Measurement) -> Complexes:
    arrays = calibration.spectrum.arrays if calibration.spectrum else {}
    if missing := [term for term in TERMS if array_name(term) not in arrays]:
        raise InputError(f"{calibration.conditions.source}: the calibration lacks its {missing[0]}; make it again")
    return np.array([arrays[array_name(term)][0] for term in TERMS])


def _same(one: Measurement, other: Measurement) -> bool:
    return np.array_equal(_terms(one), _terms(other), equal_nan=True)


def _calibrated(measurement: Measurement, calibration: Measurement) -> Measurement:
    spectrum, terms = measurement.spectrum, _terms(calibration)
    if not (spectrum and calibration.spectrum and RAW in spectrum.arrays):
        return measurement
    if spectrum.arrays[RAW].shape[2:] != (2, 2):
        raise InputError(f"{measurement.name}: the calibration is for two ports, and this is no two-port")
    known = calibration.spectrum.freq
    rows = nearest_in(known, spectrum.freq)
    if (off := ~np.isclose(known[rows], spectrum.freq, rtol=1e-6)).any():
        raise InputError(
            f"{measurement.name}: the standards were not measured at {spectrum.freq[off][0]:g} Hz, and error terms are "
            "not interpolated; measure the standards and the device with the same sweep"
        )
    arrays = {name: array for name, array in spectrum.arrays.items() if name != DEEMBEDDED}
    arrays[CALIBRATED] = correct(arrays[RAW], terms[:, rows])
    return replace(measurement, spectrum=replace(spectrum, arrays=arrays, z0=calibration.spectrum.z0))
