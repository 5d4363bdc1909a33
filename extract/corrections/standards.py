"""Solves a calibration from stored standards, by scikit-rf. docs/calibration.md describes the file that names them."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from extract.base.arrays import Array, Complexes, Floats
from extract.base.errors import InputError
from extract.base.strict import Strict
from extract.base.units import engineering
from extract.corrections.calibration import TERMS, array_name, correct
from extract.data.measurement import CALIBRATION, RAW, Conditions, Measurement, Spectrum
from extract.formats import reading

Z0 = 50.0  # ohm
LIGHT = 299792458.0  # m/s
LEAST_PHASE = 20  # degrees by which some pair of lines must differ from a multiple of 180
LINE_MATCH = 0.1  # A calibrated line may reflect this much.
LINE_PHASE = 10  # Its phase may differ from that of its length by this many degrees.
LEAST_CONTRAST = 0.1  # between the raw reflections of two standards, relative to that of the open and the short


@dataclass(frozen=True)
class Line(Strict):
    file: str
    length: float


@dataclass(frozen=True)
class Reflect(Strict):
    file: str
    kind: Literal["short", "open"] = "short"
    offset: float = 0.0  # metres from the middle of the thru; negative is toward the probes


@dataclass(frozen=True)
class Trl(Strict):
    lines: tuple[Line, ...]  # the first is the thru
    reflect: Reflect
    permittivity: float  # effective; an estimate
    impedance: float = Z0  # of the lines
    plane: Literal["middle", "ends"] = "ends"  # of the thru


@dataclass(frozen=True)
class Short(Strict):
    file: str
    inductance: float = 0.0


@dataclass(frozen=True)
class Open(Strict):
    file: str
    capacitance: float = 0.0


@dataclass(frozen=True)
class Load(Strict):
    file: str
    resistance: float = Z0
    inductance: float = 0.0


@dataclass(frozen=True)
class Thru(Strict):
    file: str
    delay: float = 0.0


@dataclass(frozen=True)
class Solt(Strict):
    short: Short
    open: Open
    load: Load
    thru: Thru


@dataclass(frozen=True)
class Kit(Strict):
    trl: Trl | None = None
    solt: Solt | None = None
    switch_terms: str = ""  # forward in the place of S21, reverse in that of S12


def solve(kit: Kit, path: Path) -> Measurement:
    """The error terms, as a measurement. The kit's files are found from its `path`."""
    if not (method := kit.trl or kit.solt) or (kit.trl and kit.solt):
        raise InputError(f"{path}: give either a table [trl] or a table [solt]")
    files = _Files(path)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            terms, notes = _trl(method, kit.switch_terms, files) if isinstance(method, Trl) else _solt(method, files)
    except np.linalg.LinAlgError:
        terms = np.array(np.nan)
    if not np.isfinite(terms).all():
        raise InputError(f"{path}: these standards have no solution; check that each file is the standard that it says")
    arrays = {array_name(term): values[None] for term, values in zip(TERMS, terms, strict=True)}
    conditions = Conditions(structure=CALIBRATION, source=str(path), notes=notes)
    return Measurement(path.stem, {}, np.zeros(1, int), Spectrum(files.freq, arrays), conditions)


class _Files:
    """Two-port sweeps on one set of frequencies."""

    def __init__(self, kit: Path) -> None:
        self.kit, self.freq = kit, np.empty(0)
        self._read: dict[str, Complexes] = {}

    def read(self, name: str) -> Any:
        path = self.kit.parent / name
        spectra = [m.spectrum for m in reading.read([path]).measurements if m.spectrum and RAW in m.spectrum.arrays]
        if len(spectra) != 1 or (s := spectra[0].arrays[RAW]).shape[:1] + s.shape[2:] != (1, 2, 2):
            raise InputError(f"{path}: a standard's file must hold one two-port sweep")
        if not np.isfinite(s).all():
            raise InputError(f"{path}: some of its readings are missing; measure the standard again")
        freq = spectra[0].freq
        if self._read and not (freq.shape == self.freq.shape and np.allclose(freq, self.freq, rtol=1e-6)):
            raise InputError(f"{path}: its frequencies differ from those of {next(iter(self._read))}")
        if twin := next((other for other, known in self._read.items() if np.array_equal(known, s[0])), None):
            raise InputError(f"{self.kit}: {twin} and {name} hold the same data, yet stand for different standards")
        self.freq, self._read[name] = freq, s[0]
        return self.network(s[0])

    def network(self, s: Array) -> Any:
        import skrf

        return skrf.Network(frequency=skrf.Frequency.from_f(self.freq, unit="Hz"), s=s, z0=Z0)


def _twelve_terms(calibration: Any) -> Complexes:
    coefficients = calibration.coefs_12term
    return np.array([coefficients[term] for term in TERMS])


def _solt(kit: Solt, files: _Files) -> tuple[Complexes, dict[str, str]]:
    """The error terms by SOLT, and notes. The terms include the switch, so it needs no switch terms."""
    from skrf.calibration import SOLT

    measured = [files.read(standard.file) for standard in (kit.short, kit.open, kit.load, kit.thru)]
    _require_distinct(kit, [network.s for network in measured], files.kit)
    jw = 2j * np.pi * files.freq[:, None, None]
    short, load = jw * kit.short.inductance / Z0, (kit.load.resistance + jw * kit.load.inductance) / Z0
    open_ = jw * kit.open.capacitance * Z0
    reflections = [(short - 1) / (short + 1), (1 - open_) / (1 + open_), (load - 1) / (load + 1)]
    ideals = [*(r * np.eye(2) for r in reflections), np.exp(-jw * kit.thru.delay) * (1 - np.eye(2))]
    return _twelve_terms(SOLT(measured, [files.network(s) for s in ideals])), {"method": "SOLT"}


def _require_distinct(kit: Solt, measured: list[Complexes], path: Path) -> None:
    """Refuses standards that look alike.

    SOLT fits any four sweeps exactly, so a standard without contact shows only by looking like another.
    """
    short, open_, load = (s.diagonal(axis1=1, axis2=2) for s in measured[:3])
    pairs = {"short and the open": short - open_, "short and the load": short - load, "open and the load": open_ - load}
    apart = {name: np.median(np.abs(difference), axis=0) for name, difference in pairs.items()}
    for name, distance in apart.items():
        if (close := distance < LEAST_CONTRAST * np.max(list(apart.values()), axis=0)).any():
            raise InputError(f"{path}: the {name} look alike at port {close.argmax() + 1}; one of them had no contact")
    if (apart["short and the open"] < np.maximum(apart["short and the load"], apart["open and the load"])).any():
        raise InputError(
            f"{path}: {kit.load.file} does not lie between the short and the open; are the files mixed up?"
        )
    passed = [np.median(np.abs(s[:, 1, 0])) for s in measured]
    if passed[3] <= 3 * max(passed[:3]):
        raise InputError(f"{path}: {kit.thru.file} passes no more than the other standards; the thru had no contact")


def _trl(kit: Trl, switch_terms: str, files: _Files) -> tuple[Complexes, dict[str, str]]:
    """The error terms by multiline TRL, and notes on how far they can be trusted."""
    from skrf.calibration import TUGMultilineTRL

    lengths = np.array([line.length for line in kit.lines])
    if len(set(lengths)) < 2 or not ((lengths >= 0) & (lengths < 1)).all():
        raise InputError(f'{files.kit}: trl.lines needs at least two different lengths, in metres, such as "200u"')
    if kit.permittivity < 1 or kit.impedance <= 0:
        raise InputError(f"{files.kit}: trl.permittivity must be at least 1, and trl.impedance above 0")
    lines, reflect = [files.read(line.file) for line in kit.lines], files.read(kit.reflect.file)
    switch = files.read(switch_terms) if switch_terms else None
    calibration = TUGMultilineTRL(
        lines,
        list(lengths - lengths[0]),
        er_est=kit.permittivity + 0j,
        reflect_meas=reflect,
        reflect_est=-1 if kit.reflect.kind == "short" else 1,
        reflect_offset=kit.reflect.offset,
        ref_plane=-lengths[0] / 2 if kit.plane == "ends" else 0,
        switch_terms=(switch.s21, switch.s12) if switch else None,
    )
    terms, gamma = _twelve_terms(calibration), calibration.gamma
    seen = lengths - (0 if kit.plane == "ends" else lengths[0])
    doubts = _doubts_of_lines(kit, [correct(line.s, terms) for line in lines], np.outer(seen, gamma))
    if np.median(np.abs(correct(reflect.s, terms)[:, 0, 0])) < 0.5:
        doubts.append(f"{kit.reflect.file} does not reflect")
    permittivity = np.median(-((gamma * LIGHT / (2 * np.pi * files.freq)) ** 2).real)
    if not 0.5 < permittivity / kit.permittivity < 2:
        doubts.append(f"the lines show a permittivity of {permittivity:.3g}, not {kit.permittivity:g}")
    if not switch:
        doubts.append("it has no switch terms, which only data already corrected for them can do without")
    phases = np.subtract.outer(lengths, lengths)[..., None] * gamma.imag
    good = files.freq[np.abs(np.sin(phases)).max(axis=(0, 1)) >= np.sin(np.radians(LEAST_PHASE))]
    method = f"multiline TRL with {len(lines)} lines of effective permittivity {permittivity:.3g}, "
    method += f"well conditioned at {len(good)} of {len(files.freq)} frequencies{_span(good)}"
    notes = {"method": method} | ({"doubt": f"the calibration is in doubt: {'; '.join(doubts)}"} if doubts else {})
    return _renormalised(terms, kit.impedance), notes


def _doubts_of_lines(kit: Trl, lines: list[Complexes], propagation: Complexes) -> list[str]:
    doubts = []
    for line, s, exponent in zip(kit.lines, lines, propagation, strict=True):
        if np.median(np.abs(s.diagonal(axis1=1, axis2=2))) > LINE_MATCH:
            doubts.append(f"{line.file} is not matched")
        elif np.median(np.abs(np.angle(s[:, 1, 0] * np.exp(exponent), deg=True))) > LINE_PHASE:
            doubts.append(f"{line.file} does not fit its length")
    return doubts


def _renormalised(terms: Complexes, impedance: float) -> Complexes:
    """The terms for 50 ohm. TRL refers to the lines' own impedance, so this puts a step behind each error box."""
    step, result = (Z0 - impedance) / (Z0 + impedance), terms.copy()
    for directivity, source, reflection, transmission, load, _ in (result[:6], result[6:]):
        directivity += reflection * step / (1 - source * step)
        reflection *= (1 - step**2) / (1 - source * step) ** 2
        transmission *= (1 - step**2) / ((1 - source * step) * (1 - load * step))
        source[:], load[:] = (source - step) / (1 - source * step), (load - step) / (1 - load * step)
    return result


def _span(freq: Floats) -> str:
    return f", from {engineering(freq.min(), 'Hz')} to {engineering(freq.max(), 'Hz')}" if len(freq) else ""
