"""Writes the run file.

HDF5 does not survive a kill in mid-write, so a run file is never changed in place. While measuring, finished sweeps go
to a journal in `RUN.h5.parts/`; reading includes it, and the end of the run merges it.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np

from extract.base.arrays import Array
from extract.base.errors import InputError
from extract.base.files import replacing
from extract.base.findings import Table
from extract.data import runfile
from extract.data.events import Event
from extract.data.hdf5 import LIBRARY_VERSIONS, set_attributes, texts, write_array
from extract.data.journal import Journal, read_records
from extract.data.layout import read_measurement, size_bound, write_measurement
from extract.data.measurement import DEVICE, Measurement, Run
from extract.data.runfile import FORMAT, FORMAT_VERSION, Entry, RunFile, opened, parts_folder
from extract.data.tables import columns
from extract.data.truth import Truth, write_truth
from extract.version import __version__

Correction = Callable[[Measurement, Sequence[Measurement]], Measurement]  # of a measurement, given the dummies
EXTRACTED = "extracted"
_SLACK = 2**16  # bytes that HDF5 may need for its own structures
_CACHE_BYTES = 2**18  # of HDF5's metadata, which otherwise grows with the file and takes many times this in memory


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def refuse_overwrite(path: Path, force: bool, way_out: str = "choose another name") -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give the name of a file, such as {path / 'run.h5'}")
    if not force and (path.exists() or parts_folder(path).exists()):
        raise InputError(f"{path}: already holds measured data; {way_out}, or add --force to replace it")


def write_run(path: Path, run: Run, *, force: bool = False, truth: Truth | None = None) -> None:
    refuse_overwrite(path, force)
    with replacing(path) as temporary, _writing(temporary, "w") as file:
        # Journals of the run that this one replaces must not count, even if they outlive it.
        set_attributes(file, format=FORMAT, format_version=FORMAT_VERSION, merged_parts=_last_journal(path))
        _reserve(file, sum(4 * len(text) for text in run.provenance.values()))
        provenance = file.create_group("provenance", track_order=True)
        for key, text in ({"program": f"waferstation {__version__}", "created": now()} | run.provenance).items():
            write_array(provenance, key, texts([text]))
        if truth:
            _reserve(file, truth.size_bound)
            write_truth(file, truth)
        file.create_group("measurements")
        _append(file, [], run.measurements)
        _write_log(file, run.events)
    shutil.rmtree(parts_folder(path), ignore_errors=True)


def read_run(path: Path) -> Run:
    return RunFile(path).read_all()


def store_tables(path: Path, recipe: str, tables: Sequence[Table]) -> None:
    """Replaces the tables of any earlier extraction."""
    with _changing(path) as file:
        file.pop(EXTRACTED, None)
        set_attributes(file.create_group(EXTRACTED), recipe=recipe)
        for table in tables:
            _reserve(file, 4 * len(str(table)) + 4096 * len(table.header))
            group = file[EXTRACTED].create_group(table.name, track_order=True)
            set_attributes(group, title=table.title, caption=table.caption)
            for title, cells in columns(table).items():
                words = any(isinstance(cell, str) for cell in cells)
                write_array(group, title, texts([str(c or "") for c in cells]) if words else np.array(cells, float))


def new_journal(path: Path) -> Journal:
    """Starts a journal for an existing run file.

    Consecutive pieces with one name and the same conditions become one measurement.
    """
    with opened(path) as file:
        number = max(int(file.attrs["merged_parts"]), _last_journal(path)) + 1
    return Journal(parts_folder(path) / f"{number:08d}.journal")


def merge(path: Path, correct: Correction | None = None) -> int:
    """Moves the journals into the run file, and counts its measurements.

    `merged_parts` keeps a journal from counting twice if this is cut short.
    """
    with opened(path) as file:
        journals, count = runfile.pending_journals(path, file), len(file["measurements"])
    if journals:
        with _changing(path) as file:
            _merge(file, journals, correct)
            count = len(file["measurements"])
    shutil.rmtree(parts_folder(path), ignore_errors=True)
    return count


def _merge(file: h5py.File, journals: list[Path], correct: Correction | None) -> None:
    group, entries, events = file["measurements"], runfile.stored_entries(file), runfile.stored_events(file)
    last = []
    if entries:  # the journal may go on with it
        last.append(read_measurement(group[entries[-1].place]))
        del group[entries.pop().place]
    dummies = [read_measurement(group[entry.place]) for entry in entries if entry.structure != DEVICE]

    def pieces() -> Iterator[Measurement]:
        yield from last
        for journal in journals:
            for _, record in read_records(journal):
                if isinstance(record, Event):
                    events.append(record)
                else:
                    yield record

    def corrected(measurement: Measurement) -> Measurement:
        if measurement.conditions.structure != DEVICE:
            dummies.append(measurement)
        elif correct:
            with suppress(Exception):  # the raw data count; extraction corrects them again, and says what is wrong
                return correct(measurement, dummies)
        return measurement

    _append(file, entries, map(corrected, runfile.joined(pieces())))
    _write_log(file, events)
    file.attrs["merged_parts"] = int(journals[-1].stem)


def _append(file: h5py.File, entries: list[Entry], measurements: Iterable[Measurement]) -> None:
    group = file["measurements"]
    for number, measurement in enumerate(measurements, len(entries) + 1):
        label = "".join(c if c.isascii() and c.isalnum() else "_" for c in measurement.name[:60])
        entries.append(runfile.entry_of(measurement, key := f"{number:06d}_{label}"))
        _reserve(file, size_bound(measurement))
        write_measurement(group.create_group(key), measurement)
    _replace(file, "contents", runfile.contents(entries))


def _write_log(file: h5py.File, events: Iterable[Event]) -> None:
    _replace(file, "log", texts([json.dumps(asdict(event)) for event in events]))


def _replace(file: h5py.File, name: str, values: Array) -> None:
    _reserve(file, 2 * values.nbytes)
    file.pop(name, None)
    write_array(file, name, values)


@contextmanager
def _changing(path: Path) -> Iterator[h5py.File]:
    """A copy, which takes the file's place once it is whole."""
    with replacing(path) as temporary:
        shutil.copyfile(path, temporary)
        with _writing(temporary, "r+") as file:
            _reserve(file, 0)
            yield file


@contextmanager
def _writing(path: Path, mode: str) -> Iterator[h5py.File]:
    """Opens an HDF5 file for writing. Call `_reserve` before each write."""
    if mode == "w":  # fails here, not in HDF5, if the disk has no room at all
        path.write_bytes(bytes(_SLACK))
    with h5py.File(path, mode, libver=LIBRARY_VERSIONS, locking=False) as file:
        config = file.id.get_mdc_config()
        config.set_initial_size, config.min_size = True, _CACHE_BYTES
        config.initial_size = config.max_size = _CACHE_BYTES
        file.id.set_mdc_config(config)
        yield file
        file.flush()
        size = file.id.get_filesize()
    os.truncate(path, size)


def _reserve(file: h5py.File, size: int) -> None:
    """Takes disk space ahead of HDF5, which can crash the process if a write of its own fails."""
    with Path(file.filename).open("ab") as raw:
        raw.write(bytes(max(file.id.get_filesize() + size + _SLACK - raw.tell(), 0)))


def _last_journal(path: Path) -> int:
    return max((int(journal.stem) for journal in runfile.journals_of(path)), default=0)
