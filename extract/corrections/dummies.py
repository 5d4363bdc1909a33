"""Tells the open, the short and the thru from the device."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from extract.base.findings import Caveat, Finding, Note
from extract.data.measurement import DEVICE, OPEN, SHORT, THRU, Measurement

DUMMIES = (OPEN, SHORT, THRU)
STRAY = "stray"  # a structure that is neither the device nor of use to it
_WORDS = {OPEN: "open(?![ _-]?(?:channel|collector))", SHORT: "short", THRU: "thru|through"}


def label_dummies(measurements: Sequence[Measurement]) -> tuple[tuple[Measurement, ...], list[Finding]]:
    """The measurements with each dummy marked as one, since imported files do not say what the probes stood on.

    A dummy is unbiased, and reflects like an open or a short. So does a transistor at zero bias, so an open must also
    be named as one; and so must a thru.
    """
    labelled, findings = list[Measurement](), list[Finding]()
    devices = _devices_by_folder(measurements)
    for measurement in measurements:
        if _is_stray(measurement, devices):
            text = f"{measurement.name} is passed over: it is a DC test of {measurement.conditions.device}"
            findings.append(Note("passed-over", text))
            measurement = replace(measurement, conditions=replace(measurement.conditions, structure=STRAY))
        looks = _looks_like(measurement) if measurement.conditions.structure == DEVICE else None
        if looks is not None:
            words = f"{measurement.name} {measurement.conditions.device}".lower()
            named = [kind for kind in DUMMIES if re.search(_WORDS[kind], words)]
            if looks in named or (looks == SHORT and not named):
                measurement = replace(measurement, conditions=replace(measurement.conditions, structure=looks))
            elif named:
                text = f"{measurement.name}: named as the {named[0]} dummy, but it does not reflect like one"
                findings.append(Caveat("misnamed-dummy", text))
            elif looks == OPEN:
                text = f"{measurement.name}: if this is the open dummy, put 'open' in its name"
                findings.append(Note("unnamed-open", text))
        labelled.append(measurement)
    return tuple(labelled), findings


def _devices_by_folder(measurements: Sequence[Measurement]) -> dict[Path, Counter[str]]:
    """For each folder, how many sweeps name each device."""
    names: dict[Path, Counter[str]] = defaultdict(Counter)
    for m in measurements:
        if m.conditions.structure == DEVICE and m.conditions.device:
            names[Path(m.conditions.source).parent][m.conditions.device] += 1
    return names


def _is_stray(m: Measurement, devices: Mapping[Path, Counter[str]]) -> bool:
    """Whether it is a DC sweep of a short or an open that lies among a device's files, under a name of its own.

    A device may be called "short" for its length, but then has about as many sweeps as the others. The station's own
    runs name no source, and state what the probes stood on.
    """
    conditions, counts = m.conditions, devices[Path(m.conditions.source).parent]
    if m.spectrum or conditions.structure != DEVICE or not (conditions.device and conditions.source):
        return False
    if 2 * counts[conditions.device] >= max(counts.values()):
        return False
    words = re.split(r"[^a-z]+", f"{m.name} {conditions.device}".lower())
    return bool({SHORT, OPEN} & set(words)) and not {"channel", "collector"} & set(words)


def _looks_like(measurement: Measurement) -> str | None:
    """OPEN, SHORT, THRU or DEVICE for one unbiased two-port sweep; None for anything else."""
    spectrum = measurement.spectrum
    s = spectrum.at_probes if spectrum else None
    biased = any(c.forced and c.kind in ("v", "i") and c.values.any() for c in measurement.columns.values())
    if spectrum is None or s is None or s.shape[0] != 1 or s.shape[2:] != (2, 2) or biased:
        return None
    lowest = s[0, np.argmin(spectrum.freq)]
    reflection = lowest.diagonal().real
    if np.abs(lowest[1, 0]) > 0.5:
        return THRU if np.abs(lowest[1, 0] - lowest[0, 1]) < 0.1 else DEVICE
    return OPEN if (reflection > 0.3).all() else SHORT if (reflection < -0.3).all() else DEVICE
