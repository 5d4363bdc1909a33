"""Removes the pads from S-parameters, with the dummies that belong to each measurement."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.base.arrays import Complexes, Floats, even_sample
from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, listing
from extract.base.settings import AUTO
from extract.corrections import dummy_checks
from extract.corrections.dummies import DUMMIES
from extract.corrections.matching import as_probed, at_frequencies_of, best_suited, folder_of, rank, ties
from extract.corrections.pads import METHODS, OPEN_ONLY, OPEN_SHORT, SHORT_OPEN, Deembedder
from extract.data.measurement import DEEMBEDDED, DEVICE, OPEN, THRU, Measurement

AGREEMENT = 5e-3  # A file's own de-embedded data may differ from ours by this much through rounding.
COMPARED = 3  # They are compared with ours at every bias for this many frequencies, and the other way round.
NONE = "none"

Dummies = dict[str, Measurement]  # by structure


def deembed_all(
    measurements: Sequence[Measurement], method: str = AUTO
) -> tuple[tuple[Measurement, ...], list[Finding]]:
    """The measurements as they are stored: with `DEEMBEDDED` beside the raw S-parameters wherever there are dummies."""

    def whole(m: Measurement) -> Measurement:
        return _with(m, inner=m.spectrum.device) if m.spectrum and m.spectrum.deembedder else m

    attached, findings = attach_dummies(measurements, method)
    return tuple(map(whole, attached)), findings


def attach_dummies(
    measurements: Sequence[Measurement], method: str = AUTO
) -> tuple[tuple[Measurement, ...], list[Finding]]:
    """The measurements, each able to de-embed what is asked of it with the dummies that suit it."""
    devices = [m for m in measurements if m.conditions.structure == DEVICE and _is_two_port(m)]
    if method == NONE:
        said = [Note("not-deembedded", "S-parameters are not de-embedded, as the setting asks")] if devices else []
        return tuple(_with(m, inner=as_probed(m)) if m in devices else m for m in measurements), [*said]
    stored = [m for m in measurements if m.conditions.structure in DUMMIES and _is_two_port(m)]
    sound, causes = _sound(stored, devices)
    findings: list[Finding] = [Caveat("wrong-dummy", f"{cause}; measure it again") for cause in causes]
    noises = {dummy: dummy_checks.noise(dummy) for dummy in sound}
    changed: dict[Measurement, Measurement] = {}
    used: dict[str, list[Dummies]] = {}
    without_dummies = []
    doubted = _with_foreign_dummies(devices, sound) if method == AUTO else {}
    findings += _about_foreign_dummies(doubted)
    for device in devices:
        assert device.spectrum
        if device in doubted:
            changed[device] = _with(device)
            continue
        ranked = {structure: best_suited(device, sound, structure) for structure in DUMMIES}
        findings += ties(device, ranked.values())
        found = {structure: dummies[0] for structure, dummies in ranked.items() if dummies}
        if chosen := _choose(method, device, found, causes):
            dummies = {structure: found[structure] for structure in METHODS[chosen].dummies}
            used.setdefault(chosen, []).append(dummies)
            noise = {structure: noises[dummy] for structure, dummy in dummies.items() if structure != THRU}
            changed[device] = _with(device, deembedder=_deembedder(device, chosen, dummies), noise=noise)
            if chosen == OPEN_SHORT:
                findings += _compare_with_supplied(changed[device])
        elif DEEMBEDDED not in device.spectrum.arrays or causes:  # What was stored may rest on a wrong dummy.
            changed[device] = _with(device)
            without_dummies.append(device)
    findings += _report(method, used, without_dummies)
    return tuple(changed.get(m, m) for m in measurements), findings


def _report(method: str, used: dict[str, list[Dummies]], without_dummies: list[Measurement]) -> Iterator[Finding]:
    for chosen, sets in used.items():
        names = listing(sorted({" and ".join(dummy.name for dummy in dummies.values()) for dummies in sets}))
        yield Note("deembedded", f"S-parameters were de-embedded by the {chosen} method, with {names}")
        if (method, chosen) == (AUTO, OPEN_ONLY):
            text = "there is no short dummy to use: the resistance and inductance of the pads' leads stay in"
            yield Caveat("no-short-dummy", text)
    if used:
        yield from dummy_checks.report([dummies for sets in used.values() for dummies in sets], method == SHORT_OPEN)
    padded = [m.name for m in without_dummies if m.spectrum and m.spectrum.supplied is None]
    if supplied := [m.name for m in without_dummies if m.spectrum and m.spectrum.supplied is not None]:
        text = f"No open and short dummies fit {listing(supplied)}: the files' own de-embedded data are used"
        yield Note("deembedded-by-others", text)
    if padded:
        text = f"no open and short dummies fit {listing(padded)}: any pads are still in these S-parameters"
        yield Caveat("pads-in-s-parameters", text)


def _sound(dummies: list[Measurement], devices: list[Measurement]) -> tuple[list[Measurement], list[str]]:
    """The dummies that are what they say, and why each of the others is not."""
    wrong = {dummy: cause for dummy in dummies if (cause := dummy_checks.wrong_structure(dummy))}
    while True:
        sound, before = [dummy for dummy in dummies if dummy not in wrong], len(wrong)
        for device in devices:
            for open_ in best_suited(device, sound, OPEN)[:1]:
                if open_ not in wrong and (cause := dummy_checks.holds_a_device(open_, device)):
                    wrong[open_] = cause
        if len(wrong) == before:
            return sound, [
                f"the {m.conditions.structure} dummy {m.name} is not used: {why}" for m, why in wrong.items()
            ]


def _choose(method: str, device: Measurement, found: Dummies, causes: list[str]) -> str | None:
    """The method to use. Left to choose, it prefers a file's own de-embedded data to any method but open-short."""
    possible = [name for name, needs in METHODS.items() if found.keys() >= set(needs.dummies)]
    if method == AUTO:
        has_own = device.spectrum and device.spectrum.supplied is not None
        return next((name for name in possible if name == OPEN_SHORT or not has_own), None)
    if method not in possible:
        missing = " and no ".join(structure for structure in METHODS[method].dummies if structure not in found)
        advice = "; ".join(causes) or "add its file, with that word in its name"
        raise InputError(f"{device.name}: deembed={method}, but no {missing} dummy has its frequencies; {advice}")
    return method


def _is_two_port(measurement: Measurement) -> bool:
    s = measurement.spectrum.at_probes if measurement.spectrum else None
    return s is not None and s.shape[2:] == (2, 2)


def _with(
    measurement: Measurement,
    inner: Complexes | None = None,
    deembedder: Deembedder | None = None,
    noise: dict[str, Floats] | None = None,
) -> Measurement:
    """The measurement with these de-embedded S-parameters, or the means to get them, in place of any it has."""
    spectrum = measurement.spectrum
    assert spectrum
    arrays = {name: array for name, array in spectrum.arrays.items() if name != DEEMBEDDED}
    arrays |= {} if inner is None else {DEEMBEDDED: inner}
    return replace(
        measurement, spectrum=replace(spectrum, arrays=arrays, deembedder=deembedder, dummy_noise=noise or {})
    )


def _deembedder(device: Measurement, method: str, dummies: Dummies) -> Deembedder:
    assert device.spectrum
    rows = [s for dummy in dummies.values() if (s := at_frequencies_of(dummy, device.spectrum)) is not None]
    return Deembedder(method, as_probed(device), rows, device.spectrum.z0)


def _with_foreign_dummies(devices: list[Measurement], dummies: list[Measurement]) -> dict[Measurement, str]:
    """The measurements whose own de-embedded data show that the nearest dummies are another device's, with their names.

    One stale file differs from what the right dummies give, too. So the dummies must fail on all of a device's files,
    and if that is only one, they must also be stored apart from it or name another device.
    """
    groups: dict[object, list[Measurement]] = {}
    for m in devices:
        if m.spectrum and m.spectrum.supplied is not None:
            own = m.conditions
            groups.setdefault((folder_of(own.source), own.device, *sorted(own.geometry.items())), []).append(m)
    doubted: dict[Measurement, str] = {}
    for group in groups.values():
        names, apart = set[str](), len(group) > 1
        for device in group:
            found = {
                kind: dummy for kind in METHODS[OPEN_SHORT].dummies for dummy in best_suited(device, dummies, kind)[:1]
            }
            if len(found) < 2:
                break
            if _departure(_with(device, deembedder=_deembedder(device, OPEN_SHORT, found))) <= AGREEMENT:
                break
            names |= {dummy.name for dummy in found.values()}
            apart |= any(any(rank(device, dummy)[:2]) for dummy in found.values())
        else:
            doubted |= dict.fromkeys(group if apart else (), " and ".join(sorted(names)))
    return doubted


def _about_foreign_dummies(doubted: dict[Measurement, str]) -> Iterator[Finding]:
    for dummies in dict.fromkeys(doubted.values()):
        names = listing([m.name for m, own in doubted.items() if own == dummies], 4)
        yield Caveat(
            "foreign-dummies",
            f"the dummies {dummies} do not give the de-embedded data in {names}; probably they are another device's, "
            "so the files' own data are used. To use the dummies all the same, add --set deembed=open-short",
        )


def _departure(measurement: Measurement) -> float:
    """How far our de-embedded S-parameters are from the file's own; 0 if it has none."""
    spectrum = measurement.spectrum
    if not spectrum or spectrum.supplied is None:
        return 0.0
    points, band = np.arange(len(measurement)), np.arange(len(spectrum.freq))
    samples = (points, even_sample(len(band), COMPARED)), (even_sample(len(points), COMPARED), band)
    apart = (spectrum.device_at(*sample) - spectrum.supplied[np.ix_(*sample)] for sample in samples)
    return float(max(np.abs(np.nan_to_num(part)).max() for part in apart))


def _compare_with_supplied(measurement: Measurement) -> Iterator[Finding]:
    if (difference := _departure(measurement)) > AGREEMENT:
        yield Caveat(
            "supplied-deembedding-differs",
            f"{measurement.name}: the file's de-embedded S-parameters disagree with its raw data by as much as "
            f"{difference:.2g}; the raw data, de-embedded here, are used. If the dummies are another device's, "
            "leave them out",
        )
