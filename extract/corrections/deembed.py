"""Removes the pads from S-parameters, with the dummies that belong to each measurement."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from extract.arrays import Complexes, Floats
from extract.corrections import dummy_checks
from extract.corrections.dummies import DUMMIES, distance
from extract.corrections.pads import METHODS, OPEN_SHORT, SHORT_OPEN, remove_pads
from extract.data.measurement import DEEMBEDDED, DEVICE, OPEN, THRU, Measurement, Spectrum
from extract.errors import InputError
from extract.findings import Findings, listing
from extract.settings import AUTO

AGREEMENT = 5e-3  # a file's own de-embedded data may differ this much through rounding
NONE = "none"


def deembed_all(measurements: Sequence[Measurement], findings: Findings, method: str = AUTO) -> tuple[Measurement, ...]:
    """The same measurements, with `DEEMBEDDED` beside the raw S-parameters wherever there are dummies for them."""
    devices = [m for m in measurements if m.conditions.structure == DEVICE and _is_two_port(m)]
    if method == NONE:
        if devices:
            findings.note("S-parameters are not de-embedded, as the setting asks")
        return tuple(_with(m, _probed(m)) if m in devices else m for m in measurements)
    stored = [m for m in measurements if m.conditions.structure in DUMMIES and _is_two_port(m)]
    sound, causes = _sound(stored, devices, findings)
    noises = {dummy: dummy_checks.noise(dummy) for dummy in sound}
    changed, used, supplied, padded = {}, dict[str, list[dict[str, Measurement]]](), list[str](), list[str]()
    for device in devices:
        assert device.spectrum
        found = {kind: dummy for kind in DUMMIES if (dummy := _nearest(device, sound, kind, findings))}
        if chosen := _choose(method, device, found, causes):
            dummies = {kind: found[kind] for kind in METHODS[chosen]}
            used.setdefault(chosen, []).append(dummies)
            noise = {kind: noises[dummy] for kind, dummy in dummies.items() if kind != THRU}
            changed[device] = _with(device, _deembed(device, chosen, list(dummies.values())), noise)
            if chosen == OPEN_SHORT:
                _compare_with_supplied(changed[device], findings)
        elif DEEMBEDDED not in device.spectrum.arrays or causes:  # what was stored may rest on a wrong dummy
            changed[device] = _with(device, None)
            (padded if device.spectrum.supplied is None else supplied).append(device.name)
    for chosen, sets in used.items():
        names = listing(sorted({" and ".join(dummy.name for dummy in dummies.values()) for dummies in sets}))
        findings.note(f"S-parameters were de-embedded by the {chosen} method, with {names}")
        if (method, chosen) == (AUTO, "open"):
            findings.warn("there is no short dummy to use: the resistance and inductance of the pads' leads stay in")
    if used:
        dummy_checks.report([dummies for sets in used.values() for dummies in sets], method == SHORT_OPEN, findings)
    if supplied:
        findings.note(f"No open and short dummies fit {listing(supplied)}: the files' own de-embedded data are used")
    if padded:
        findings.warn(f"no open and short dummies fit {listing(padded)}: any pads are still in these S-parameters")
    return tuple(changed.get(m, m) for m in measurements)


def _sound(
    dummies: list[Measurement], devices: list[Measurement], findings: Findings
) -> tuple[list[Measurement], list[str]]:
    """Those that are what they say; and why the others are not."""
    wrong = {dummy: cause for dummy in dummies if (cause := dummy_checks.wrong_structure(dummy))}
    while True:
        sound, before = [dummy for dummy in dummies if dummy not in wrong], len(wrong)
        for device in devices:
            open_ = _nearest(device, sound, OPEN, Findings())
            if open_ and open_ not in wrong and (cause := dummy_checks.holds_a_device(open_, device)):
                wrong[open_] = cause
        if len(wrong) == before:
            break
    causes = [f"the {m.conditions.structure} dummy {m.name} is not used: {cause}" for m, cause in wrong.items()]
    for cause in causes:
        findings.warn(f"{cause}; measure it again")
    return sound, causes


def _choose(method: str, device: Measurement, found: dict[str, Measurement], causes: list[str]) -> str | None:
    possible = [name for name, needs in METHODS.items() if found.keys() >= set(needs)]
    if method == AUTO:
        has_own = device.spectrum and device.spectrum.supplied is not None
        return next((name for name in possible if name == OPEN_SHORT or not has_own), None)
    if method not in possible:
        missing = " and no ".join(kind for kind in METHODS[method] if kind not in found)
        advice = "; ".join(causes) or "add its file, with that word in its name"
        raise InputError(f"{device.name}: deembed={method}, but no {missing} dummy has its frequencies; {advice}")
    return method


def _is_two_port(measurement: Measurement) -> bool:
    s = measurement.spectrum.at_probes if measurement.spectrum else None
    return s is not None and s.shape[2:] == (2, 2)


def _probed(measurement: Measurement) -> Complexes:
    assert measurement.spectrum and measurement.spectrum.at_probes is not None
    return measurement.spectrum.at_probes


def _with(measurement: Measurement, inner: Complexes | None, noise: dict[str, Floats] | None = None) -> Measurement:
    spectrum = measurement.spectrum
    assert spectrum
    arrays = {name: array for name, array in spectrum.arrays.items() if name != DEEMBEDDED}
    arrays |= {} if inner is None else {DEEMBEDDED: inner}
    return replace(measurement, spectrum=replace(spectrum, arrays=arrays, dummy_noise=noise or {}))


def _rows(dummy: Measurement, like: Spectrum) -> Complexes | None:
    """The dummy at these frequencies, if it was measured at them all."""
    assert dummy.spectrum
    nearest = np.abs(dummy.spectrum.freq - like.freq[:, None]).argmin(axis=1)
    fits = np.allclose(dummy.spectrum.freq[nearest], like.freq, rtol=1e-6) and np.allclose(dummy.spectrum.z0, like.z0)
    return _probed(dummy)[0, nearest] if fits else None


def _nearest(measurement: Measurement, dummies: list[Measurement], kind: str, findings: Findings) -> Measurement | None:
    """Of the dummies on the same frequencies, that of the same folder, device, temperature and site."""
    spectrum = measurement.spectrum
    assert spectrum
    here = measurement.conditions

    def rank(dummy: Measurement) -> tuple[object, ...]:
        return _folder(dummy.conditions.source) != _folder(here.source), *distance(measurement, dummy)

    ranked = sorted((dummy for dummy in dummies if dummy.conditions.structure == kind), key=rank)
    first, second = [*islice((dummy for dummy in ranked if _rows(dummy, spectrum) is not None), 2), None, None][:2]
    if first and second and rank(first) == rank(second):
        findings.warn(f"{first.name} and {second.name} are equally likely dummies; the first is used")
    return first


def _folder(source: str) -> str:
    return source.replace("\\", "/").rpartition("/")[0]


def _deembed(device: Measurement, method: str, dummies: list[Measurement]) -> Complexes:
    assert device.spectrum
    rows = [s for dummy in dummies if (s := _rows(dummy, device.spectrum)) is not None]
    return remove_pads(method, _probed(device), rows, device.spectrum.z0)


def _compare_with_supplied(measurement: Measurement, findings: Findings) -> None:
    spectrum = measurement.spectrum
    if spectrum and spectrum.supplied is not None:
        difference = np.abs(np.nan_to_num(spectrum.arrays[DEEMBEDDED] - spectrum.supplied)).max()
        if difference > AGREEMENT:
            findings.warn(
                f"{measurement.name}: the file's de-embedded S-parameters disagree with its raw data by up to "
                f"{difference:.2g}; the raw data, de-embedded here, are used"
            )
