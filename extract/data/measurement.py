"""One type for measured data from any source. Values are SI; temperatures are in Celsius."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extract.base.arrays import Array, Complexes, Floats, Ints
from extract.base.errors import InputError
from extract.base.findings import counted, listing
from extract.base.notebooks import Displayed, data_frame
from extract.base.units import ROOM_CELSIUS
from extract.data.events import Event

UNITS = {"v": "V", "i": "A", "c": "F", "g": "S", "r": "ohm", "t": "s", "f": "Hz"}
OTHER_KIND = {"v": "i", "i": "v"}  # A source that forces the one reads the other.

# Names in `Spectrum.arrays`.
RAW = "s"
CALIBRATED = "calibrated"
DEEMBEDDED = "deembedded"

# Values of `Conditions.structure`.
DEVICE = "device"
OPEN = "open"
SHORT = "short"
PROBES_UP = "probes-up"
THRU = "thru"
CALIBRATION = "calibration"

# This key of `Conditions.notes` marks the coarse sweep by which a run found the polarity, on its first die alone.
FINDS_POLARITY = "finds_polarity"


class Status(IntFlag):
    """Why a reading is not to be trusted; 0 is a good one."""

    COMPLIANCE = 1
    OTHER_COMPLIANCE = 2
    OVERRANGE = 4
    MISSING = 8
    OSCILLATING = 16


@dataclass(frozen=True, eq=False)
class Column:
    """One forced or measured quantity, with a value for each bias point. A missing reading is NaN."""

    values: Floats
    kind: str = ""  # a key of UNITS, or empty if unknown
    terminal: str = ""
    reference: str = ""  # the other terminal; empty is ground
    forced: bool = False
    order: int = 0  # 1 changes along a curve, 2 and up between curves, 0 is constant or measured
    compliance: float | None = None
    status: NDArray[np.uint8] | None = None

    @property
    def flags(self) -> NDArray[np.uint8]:
        """The `Status` of each point."""
        missing = np.where(np.isfinite(self.values), 0, Status.MISSING.value).astype(np.uint8)
        return missing if self.status is None else np.where(self.status > 0, self.status, missing)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What was read over frequency at each bias point.

    `arrays` holds matrices [point, frequency, port, port] and scalars [point, frequency]. `RAW` is the S-matrix as
    measured, `DEEMBEDDED` is ours without the pads, and other names are the file's.
    """

    freq: Floats
    arrays: dict[str, Array]
    ports: tuple[str, ...] = ()  # the terminal at each port, if known
    z0: tuple[float, ...] = (50.0,)  # one for all ports, or one for each
    # The rms of each real number of the dummies that `DEEMBEDDED` was just made with, by structure. It is not stored.
    dummy_noise: dict[str, Floats] = field(default_factory=dict)
    # Gives `DEEMBEDDED` at some bias points and frequencies, in place of the whole array. It is not stored either.
    deembedder: Callable[[Ints, Ints], Complexes] | None = None

    @property
    def supplied(self) -> Complexes | None:
        """De-embedded S-parameters that came with the file."""
        names = [name for name in self.arrays if name.startswith("s") and "emb" in name]
        return next((self.arrays[name] for name in names if self.arrays[name].ndim == 4), None)

    @property
    def device(self) -> Complexes | None:
        """The best S-parameters of the device alone: ours, else the file's, else the raw ones."""
        if self.deembedder and self.at_probes is not None:
            return self.deembedder(np.arange(len(self.at_probes)), np.arange(len(self.freq)))
        candidates = (self.arrays.get(DEEMBEDDED), self.supplied, self.at_probes)
        return next((s for s in candidates if s is not None), None)

    def device_at(self, points: Ints, frequencies: Ints) -> Complexes:
        """A part of `device`, for which the rest need not be de-embedded."""
        if self.deembedder:
            return self.deembedder(points, frequencies)
        return np.asarray(self.device)[np.ix_(points, frequencies)]

    @property
    def has_pads(self) -> bool:
        """Whether `device` is no better than what the probes saw."""
        return not self.deembedder and self.device is self.at_probes

    @property
    def is_two_port(self) -> bool:
        s = self.at_probes if self.deembedder else self.device
        return s is not None and s.shape[-1] == 2

    @property
    def at_probes(self) -> Complexes | None:
        """The S-parameters with the pads in them: after a calibration in software, if there was one."""
        return self.arrays.get(CALIBRATED, self.arrays.get(RAW))


@dataclass(frozen=True)
class Conditions:
    device: str = ""
    site: str = ""
    structure: str = DEVICE  # what the probes stood on
    temperature: float | None = None
    geometry: dict[str, float] = field(default_factory=dict)
    instrument: str = ""
    time: str = ""
    source: str = ""  # the file that it was imported from
    notes: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Measurement(Displayed):
    """A curve or a family of curves, a row for each bias point."""

    name: str
    columns: dict[str, Column]
    curve: Ints  # which curve each point belongs to
    spectrum: Spectrum | None = None
    conditions: Conditions = field(default_factory=Conditions)

    def __len__(self) -> int:
        return len(self.curve)

    def __repr__(self) -> str:
        spectra = f", each at {len(self.spectrum.freq)} frequencies" if self.spectrum else ""
        return f"<Measurement {self.name!r}: {counted(len(self), 'point')} of {listing(list(self.columns))}{spectra}>"

    def find(self, kind: str, terminal: str) -> Column | None:
        """The column of that kind at that terminal; a measured one before a forced one."""
        found = [c for c in self.columns.values() if c.kind == kind and c.terminal == terminal]
        return min(found, key=lambda column: column.forced, default=None)

    def table(self) -> dict[str, Floats]:
        """One long table with a row for each bias and frequency; matrices become `s11_re`, `s11_im` and so on."""
        if self.spectrum is None:
            return {name: column.values for name, column in self.columns.items()}
        freq = self.spectrum.freq
        table = {name: np.repeat(column.values, len(freq)) for name, column in self.columns.items()}
        table["freq"] = np.tile(freq, len(self))
        for name, array in self.spectrum.arrays.items():
            joint = "_" if array.shape[-1] > 9 else ""
            for element in np.ndindex(array.shape[2:]):
                label = name + joint.join(str(port + 1) for port in element)
                values = array[(..., *element)].ravel()
                parts = {"_re": values.real, "_im": values.imag} if np.iscomplexobj(values) else {"": values}
                table |= {label + suffix: part for suffix, part in parts.items()}
        return table

    def to_pandas(self) -> Any:
        """`table()` as a pandas `DataFrame`."""
        return data_frame(self.table())

    def network(self, point: int | None = None, *, raw: bool = False) -> Any:
        """One bias point as a scikit-rf `Network`: without the pads where that is known, unless `raw`."""
        import skrf

        spectrum = self.spectrum
        s = None if spectrum is None else spectrum.arrays.get(RAW) if raw else spectrum.device
        if spectrum is None or s is None:
            raise InputError(f"{self.name} has no {'raw ' if raw else ''}S-parameters")
        if (point is None and len(s) > 1) or not -len(s) <= (point or 0) < len(s):
            raise InputError(f"{self.name} has {len(s)} bias points; choose one, from 0 to {len(s) - 1}")
        z0 = np.broadcast_to(spectrum.z0, s.shape[1:3])
        frequency = skrf.Frequency.from_f(spectrum.freq, unit="Hz")
        return skrf.Network(frequency=frequency, s=s[point or 0].copy(), z0=z0.copy(), name=self.name)


@dataclass(frozen=True, repr=False)
class Run(Displayed):
    """Measurements that belong together, with where they came from and what was noticed in reading them."""

    measurements: tuple[Measurement, ...]
    provenance: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    damaged: dict[str, str] = field(default_factory=dict)  # the files that were skipped, each with its fault
    events: tuple[Event, ...] = ()  # what happened while it was measured
    warnings_by_file: dict[str, tuple[str, ...]] = field(default_factory=dict)  # those of `warnings` about one file

    def __repr__(self) -> str:
        names = listing(list(dict.fromkeys(m.name for m in self.measurements)), 5)
        return f"<Run of {counted(len(self.measurements), 'measurement')}{': ' if names else ''}{names}>"


def celsius_of(measurement: Measurement) -> float:
    """The measurement's temperature. One that was not recorded is taken to be that of a room."""
    temperature = measurement.conditions.temperature
    return ROOM_CELSIUS if temperature is None else temperature


def join(pieces: Sequence[Measurement]) -> Measurement:
    """One measurement from pieces of it, in order."""
    first = pieces[0]
    if len(pieces) == 1:
        return first
    columns = {
        name: replace(
            column,
            values=np.concatenate([piece.columns[name].values for piece in pieces]),
            status=np.concatenate([piece.columns[name].flags for piece in pieces]),
        )
        for name, column in first.columns.items()
    }
    spectrum = first.spectrum
    if spectrum:
        spectra = [piece.spectrum for piece in pieces if piece.spectrum]
        arrays = {name: np.concatenate([s.arrays[name] for s in spectra]) for name in spectrum.arrays}
        spectrum = replace(spectrum, arrays=arrays)
    return replace(first, columns=columns, curve=np.concatenate([p.curve for p in pieces]), spectrum=spectrum)
