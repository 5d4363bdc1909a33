"""Removes cables, relays and pads from an LCR meter's readings, by the open and the short."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.base.arrays import Complexes
from extract.base.findings import Caveat, Finding, Note, listing
from extract.corrections.matching import distance
from extract.data.measurement import DEVICE, OPEN, PROBES_UP, SHORT, Measurement

RAW_SUFFIX = "_raw"
LARGEST_SHORT = 500.0  # More ohms than this are a probe without contact, not a cable.
SMALLEST_OPEN = 5e3  # Fewer ohms than this are a device, not the leakage of pads.


def correct_all(measurements: Sequence[Measurement]) -> tuple[tuple[Measurement, ...], list[Finding]]:
    """The same measurements, with `cbe` and `gbe` before each `cbe_raw` and `gbe_raw`."""
    dummies = [m for m in measurements if m.conditions.structure != DEVICE and _name(m) and not fault(m)]
    result, findings = list[Measurement](), list[Finding]()
    methods: dict[str, list[str]] = {}
    for measurement in measurements:
        if measurement.conditions.structure == DEVICE and (name := _name(measurement)):
            open_ = _nearest(measurement, dummies, OPEN) or _nearest(measurement, dummies, PROBES_UP)
            short = _nearest(measurement, dummies, SHORT)
            methods.setdefault(open_.conditions.structure if open_ else "", []).append(measurement.name)
            measurement = _corrected(measurement, name, open_, short)
            if open_ and not short:
                text = "C-V readings are not corrected for the leads' impedance: there is no short for them"
                findings.append(Note("no-cv-short", text))
        result.append(measurement)
    for method, names in methods.items():
        sweeps = listing(list(dict.fromkeys(names)))
        if method == OPEN:
            findings.append(Note("cv-corrected", f"The open dummy's capacitance is removed from {sweeps}"))
        elif method == PROBES_UP:
            text = f"no open dummy fits {sweeps}: the pads are still in these capacitances"
            findings.append(Caveat("pads-in-capacitances", text))
        else:
            text = f"no open fits {sweeps}: the cables and pads are still in these capacitances"
            findings.append(Caveat("cables-in-capacitances", text))
    return tuple(result), findings


def fault(dummy: Measurement) -> str | None:
    """Why an LCR meter's reading cannot be of the structure that it is said to be of."""
    if not _name(dummy):
        return None
    y = _mean(dummy)
    if dummy.conditions.structure == SHORT:
        return None if abs(y) * LARGEST_SHORT > 1 else "the LCR meter does not see a short"
    return None if abs(y.real) * SMALLEST_OPEN < 1 and y.imag > -1 / SMALLEST_OPEN else "the LCR meter sees no open"


def _name(measurement: Measurement) -> str:
    """The pins of an LCR meter's raw reading: `be`, if there are `cbe_raw`, `gbe_raw` and `freq`."""
    columns = measurement.columns
    names = [key[1:].removesuffix(RAW_SUFFIX) for key in columns if key[0] == "c" and key.endswith(RAW_SUFFIX)]
    return next((name for name in names if f"g{name}{RAW_SUFFIX}" in columns and "freq" in columns), "")


def _admittance(measurement: Measurement) -> Complexes:
    c, g = (measurement.columns[kind + _name(measurement) + RAW_SUFFIX].values for kind in "cg")
    return np.asarray(g + 2j * np.pi * measurement.columns["freq"].values * c, complex)


def _mean(dummy: Measurement) -> complex:
    y = _admittance(dummy)
    return complex(y[good].mean()) if (good := np.isfinite(y)).any() else complex(np.nan)


def _nearest(measurement: Measurement, dummies: list[Measurement], structure: str) -> Measurement | None:
    def setup(m: Measurement) -> tuple[str, float]:
        return _name(m), m.columns["freq"].values[0]

    fitting = [m for m in dummies if m.conditions.structure == structure and setup(m) == setup(measurement)]
    return min(fitting, key=lambda dummy: distance(measurement, dummy), default=None)


def _corrected(
    measurement: Measurement, name: str, open_: Measurement | None, short: Measurement | None
) -> Measurement:
    series = 1 / _mean(short) if short else 0

    def behind_series(y: Complexes | complex) -> Complexes | complex:
        return y / (1 - y * series)

    y = np.asarray(behind_series(_admittance(measurement)) - (behind_series(_mean(open_)) if open_ else 0))
    columns = measurement.columns
    values = {f"c{name}": y.imag / (2 * np.pi * columns["freq"].values), f"g{name}": y.real}
    corrected = {key: replace(columns[key + RAW_SUFFIX], values=part) for key, part in values.items()}
    forced = {key: column for key, column in columns.items() if column.forced}
    return replace(measurement, columns=forced | corrected | {k: c for k, c in columns.items() if k not in corrected})
