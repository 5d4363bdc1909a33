"""Reads a run file, whole or a site at a time, with the journals of an unfinished run."""

import json
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from extract.base.arrays import Array
from extract.base.errors import InputError, NotAMeasurement
from extract.data.events import FINISHED, MEASURED, REJECTIONS, Event
from extract.data.hdf5 import attributes, read_texts, texts
from extract.data.journal import event_from, read_records
from extract.data.layout import read_measurement
from extract.data.measurement import DEVICE, Measurement, Run, join

FORMAT = "waferstation"
FORMAT_VERSION = 1
_TEXTS = ("group", "name", "site", "device", "structure")


class Entry(NamedTuple):
    """A measurement, or a piece of one."""

    place: str | tuple[Path, int]  # its group, or its journal and byte
    name: str
    site: str
    device: str
    structure: str
    temperature: float | None
    points: int


class RunFile:
    """A run file to read from. Making one reads only the table of contents, and it keeps no file open."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with opened(path) as file:
            self.provenance = {key: read_texts(dataset)[0] for key, dataset in file["provenance"].items()}
            self.entries, self.events = stored_entries(file), stored_events(file)
            journals = pending_journals(path, file)
            for journal in journals:
                for byte, record in read_records(journal):
                    if isinstance(record, Event):
                        self.events.append(record)
                    else:
                        self.entries.append(entry_of(record, (journal, byte)))
        if "wafer" in self.provenance:
            self.finished = any(event.kind == FINISHED for event in self.events)
        else:
            self.finished = not journals
        self._index()

    def keep_only(self, devices: Container[str]) -> None:
        """From now on, passes over the other devices and their own dummies."""
        self.entries = [entry for entry in self.entries if entry.device in devices or not entry.device]
        self.events = [event for event in self.events if event.device in devices or not event.device]
        self._index()

    def _index(self) -> None:
        self._by_site: dict[str, list[Entry]] = defaultdict(list)
        self._dummies: list[Entry] = []
        for entry in self.entries:
            (self._by_site[entry.site] if entry.structure == DEVICE else self._dummies).append(entry)
        self._events_by_site: dict[str, list[Event]] = defaultdict(list)
        for event in self.events:
            self._events_by_site[event.site].append(event)
        self._read_dummies: dict[Entry, Measurement] = {}

    @property
    def sites(self) -> list[str]:
        """The sites at which a device was measured, in the order of measuring."""
        return list(self._by_site)

    @property
    def rejected(self) -> list[Event]:
        """The devices that were not measured, at each temperature. `kind` is open, short, dead or refused."""
        return [event for event in self.events if event.kind in REJECTIONS]

    def devices(self, site: str) -> list[str]:
        return list(dict.fromkeys(entry.device for entry in self._by_site.get(site, ())))

    def read(self, site: str, device: str | None = None) -> Run:
        """One site's measurements, or one device's there, after the dummies that apply; and its warnings."""
        own = [entry for entry in self._by_site.get(site, ()) if device in (None, entry.device)]
        if not own:
            raise InputError(f"{self.path}: holds no measurements of {device or 'a device'} at site '{site}'")
        nearest: dict[tuple[object, ...], Entry] = {}
        for entry in sorted(self._dummies, key=lambda entry: entry.site != site):
            if device is None or entry.device in ("", device):
                nearest.setdefault((entry.name, entry.structure, entry.device, entry.temperature), entry)
        known, dummies = self._read_dummies, list(nearest.values())
        new = [entry for entry in dummies if entry not in known]
        loaded = self.load([*new, *own])
        known = known | dict(zip(new, loaded, strict=False))
        self._read_dummies = {entry: known[entry] for entry in dummies}
        events = [e for e in self._events_by_site.get(site, ()) if device in (None, e.device)]
        complete = {(e.device, e.temperature) for e in own} <= {
            (e.device, e.temperature) for e in events if e.kind == MEASURED
        }
        return self._run([*self._read_dummies.values(), *loaded[len(new) :]], events, self.finished or complete)

    def read_all(self) -> Run:
        return self._run(self.load(self.entries), self.events, self.finished)

    def load(self, entries: Iterable[Entry]) -> list[Measurement]:
        with opened(self.path) as file:
            group = file["measurements"]
            return [
                read_measurement(group[place]) if isinstance(place, str) else _piece_at(*place)
                for place in (entry.place for entry in entries)
            ]

    def _run(self, pieces: list[Measurement], events: list[Event], complete: bool) -> Run:
        warnings = [str(event) for event in events if event.is_warning]
        if not complete:
            warnings.insert(0, f"{self.path}: the run is unfinished; these are the sweeps that it had completed")
        return Run(tuple(joined(pieces)), self.provenance, tuple(warnings), events=tuple(events))


def entry_of(measurement: Measurement, place: str | tuple[Path, int]) -> Entry:
    c = measurement.conditions
    return Entry(place, measurement.name, c.site, c.device, c.structure, c.temperature, len(measurement))


def contents(entries: list[Entry]) -> Array:
    """The table that `stored_entries` reads."""
    columns = {key: texts([str(entry[k]) for entry in entries]) for k, key in enumerate(_TEXTS)}
    columns["temperature_celsius"] = np.array([entry.temperature for entry in entries], float)
    columns["points"] = np.array([entry.points for entry in entries], int)
    return np.rec.fromarrays(list(columns.values()), [(key, column.dtype) for key, column in columns.items()])


def stored_entries(file: h5py.File) -> list[Entry]:
    stored = file["measurements"]
    listed = [
        Entry._make([*(text.decode() for text in words), None if np.isnan(celsius) else celsius, points])
        for *words, celsius, points in file["contents"][()].tolist()
    ]
    if {entry.place for entry in listed} == set(stored):
        return listed
    return [entry_of(read_measurement(stored[key]), key) for key in sorted(stored)]  # a user has added or removed some


def stored_events(file: h5py.File) -> list[Event]:
    return [event_from(json.loads(line)) for line in file["log"][()]] if "log" in file else []


def parts_folder(path: Path) -> Path:
    return path.with_name(path.name + ".parts")


def journals_of(path: Path) -> list[Path]:
    """The journals beside a run file, oldest first. The stem of each is its number."""
    return sorted(parts_folder(path).glob("[0-9]" * 8 + ".journal"))


def pending_journals(path: Path, file: h5py.File) -> list[Path]:
    merged = int(file.attrs["merged_parts"])
    return [journal for journal in journals_of(path) if int(journal.stem) > merged]


def _identity(measurement: Measurement) -> object:
    """The same for the pieces of one measurement. What was imported is whole already."""
    c = measurement.conditions
    return object() if c.source else (measurement.name, c.device, c.site, c.structure, c.temperature)


def joined(pieces: Iterable[Measurement]) -> Iterator[Measurement]:
    """Yields the pieces, with neighbours of the same name and conditions joined into one measurement."""
    for _, same in groupby(pieces, _identity):
        yield join(_as_measured(list(same)))


def _as_measured(pieces: list[Measurement]) -> list[Measurement]:
    """The pieces without corrected data, which the first of a resumed sweep has and the others lack."""
    first, last = pieces[0], pieces[-1]
    if first is last:
        return pieces
    spectrum = first.spectrum
    if spectrum and last.spectrum:
        spectrum = replace(spectrum, arrays={name: spectrum.arrays[name] for name in last.spectrum.arrays})
    return [
        replace(first, columns={name: first.columns[name] for name in last.columns}, spectrum=spectrum),
        *pieces[1:],
    ]


def _piece_at(journal: Path, byte: int) -> Measurement:
    _, piece = next(read_records(journal, byte))
    assert isinstance(piece, Measurement)
    return piece


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with h5py.File(path, "r") as file:
            if str(attributes(file).get("format")) != FORMAT:
                raise NotAMeasurement(f"{path}: an HDF5 file, but not a waferstation run")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path}: has format version {version} and this program reads up to {FORMAT_VERSION}; "
                    "upgrade waferstation"
                )
            yield file
    except PermissionError:
        raise InputError(f"{path}: cannot be read: Permission denied") from None
    except (OSError, KeyError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        if isinstance(error, BlockingIOError) or "already open" in str(error):
            way_out = "close it there; or if that program crashed, run h5clear -s on the file"
            raise InputError(f"{path}: another program has it open for writing; {way_out}") from None
        raise InputError(f"{path}: the HDF5 file is damaged or cut short ({error}); restore it from a copy") from None
