"""Reads files and folders. Every registered format is offered every file."""

import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from extract.base.errors import InputError, NotAMeasurement
from extract.base.files import MAX_FILE_BYTES, read_bytes
from extract.base.findings import listing
from extract.base.outputs import outputs_in
from extract.data.measurement import Run
from extract.formats.common.completion import complete, with_conditions
from extract.formats.common.description import Rule, describe, is_description, read_rules
from extract.formats.common.source import FORMATS, MAX_UNPACKED_BYTES, Format, Source

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
GZIP_SIGNATURE = b"\x1f\x8b"
LAST_RESORT = "csv"  # Text that no format knows may still hold a table.


def read(inputs: Iterable[Path], *, skip_damaged: bool = False) -> Run:
    """Everything in the given files and folders. A TOML file among them describes the others."""
    paths = list(dict.fromkeys(inputs))
    descriptions = [path for path in paths if path.suffix.lower() == ".toml"]
    if descriptions == paths:
        raise InputError(f"{listing(list(map(str, paths))) or 'no input'}: give the files or folders of measurements")
    reading = _Reading([rule for path in descriptions for rule in read_rules(path)], skip_damaged)
    runs = [run for path in paths if path not in descriptions for run in reading.runs(path)]
    if not runs:
        raise InputError(f"nothing could be read: {listing(reading.warnings, 3)}")
    unused = [f"{r.origin}: no file matches '{r.pattern}'" for r in reading.expected if r.pattern and not r.used]
    broken = () if all(map(is_hdf5, paths)) else FORMATS.faults()  # Run files alone are worth no import of a format.
    measurements = tuple(measurement for run in runs for measurement in run.measurements)
    provenance = runs[0].provenance if len(runs) == 1 else {}
    warnings = (*(w for run in runs for w in run.warnings), *reading.warnings, *unused, *broken)
    events = tuple(event for run in runs for event in run.events)
    by_file = {m.conditions.source: run.warnings for run in runs if run.warnings for m in run.measurements}
    return Run(measurements, provenance, warnings, reading.damaged, events, by_file)


def is_hdf5(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE
    return False


def read_file(path: Path, rules: Iterable[Rule] = ()) -> Run:
    if is_hdf5(path):
        return _read_run(Source(path, b"", [], describe(path, (rule for rule in rules if rule.pattern))))
    with suppress(OSError):
        if path.stat().st_size > MAX_FILE_BYTES and not any(f.claims(path) for f in FORMATS.load_all().values()):
            raise NotAMeasurement(f"{path}: larger than the limit of {MAX_FILE_BYTES / 2**20:g} MB; split the file")
    return read_source(Source(path, read_bytes(path), [], describe(path, rules)))


def read_source(source: Source) -> Run:
    if source.data.startswith(GZIP_SIGNATURE):
        source = replace(source, data=_unpacked(source))
    with np.errstate(all="ignore"):
        measurements = tuple(complete(source, _format_of(source).read(source)))
    return Run(measurements, warnings=tuple(source.warnings))


def _unpacked(source: Source) -> bytes:
    """The content of a gzipped file. One whose name does not say that it is a measurement may be any archive."""
    refusal = source.fault if any(f.claims(source.path) for f in FORMATS.load_all().values()) else source.foreign
    try:
        with gzip.open(io.BytesIO(source.data)) as file:
            data = file.read(MAX_UNPACKED_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise source.fault("the gzip file is damaged or cut short; pack or copy it again") from None
    if len(data) > MAX_UNPACKED_BYTES:
        raise refusal(f"unpacks to more than the limit of {MAX_UNPACKED_BYTES / 2**20:g} MB; unpack or split it")
    if data.startswith((HDF5_SIGNATURE, GZIP_SIGNATURE)):
        raise refusal("holds a run file or another gzip file; unpack it first")
    return data


def _read_run(source: Source) -> Run:
    from extract.data.store import read_run

    run = read_run(source.path)
    measurements = tuple(with_conditions(source, measurement) for measurement in run.measurements)
    return replace(run, measurements=measurements, warnings=(*run.warnings, *source.warnings))


def _format_of(source: Source) -> Format:
    formats = FORMATS.load_all()
    by_suffix = [f for f in formats.values() if f.claims(source.path)]
    if not source.data or source.data.isspace():
        raise (source.fault if by_suffix else source.foreign)("the file is empty")
    if source.data.startswith(HDF5_SIGNATURE[:4]) or source.suffix in (".h5", ".hdf5"):
        raise source.fault("the HDF5 file is damaged: it does not start as one; restore it from a copy")
    by_content = (f for f in [*by_suffix, *formats.values()] if f.recognises(source))
    return next(by_content, by_suffix[0] if by_suffix else formats[LAST_RESORT])


class _Reading:
    """Walks the inputs, with the descriptions that apply to each file."""

    def __init__(self, given: list[Rule], skip_damaged: bool) -> None:
        self.given, self.skip_damaged = given, skip_damaged
        self.expected = list(given)  # rules that ought to match some file
        self.warnings: list[str] = []
        self.damaged: dict[str, str] = {}
        self._rules: dict[Path, list[Rule]] = {}

    def runs(self, path: Path) -> list[Run]:
        if not path.is_dir():
            return self._file(path, [path.parent])
        runs, passed_over, warned = [], [], len(self.warnings)
        for file in files_in(path):
            inside = file.relative_to(path)
            try:
                folders = [path / folder for folder in reversed(inside.parents)]
                runs += self._file(file, folders, ". To go on without this file, add --skip-damaged")
            except NotAMeasurement:
                passed_over.append(inside.as_posix())
        if not runs and len(self.warnings) == warned:
            others = f", only {listing(passed_over)}" if passed_over else ""
            raise InputError(f"{path}: the folder holds no measurement files{others}")
        if passed_over:
            self.warnings.append(f"{path}: passed over, as not measurements: {listing(passed_over, 50)}")
        self.expected += [r for folder, rules in self._rules.items() if folder.is_relative_to(path) for r in rules]
        return runs

    def _file(self, path: Path, folders: list[Path], advice: str = "") -> list[Run]:
        for folder in folders:
            if folder not in self._rules:
                found = sorted(filter(is_description, folder.glob("*.[tT][oO][mM][lL]")), key=lambda p: len(p.name))
                self._rules[folder] = [rule for file in found if file.name[0] != "." for rule in read_rules(file)]
        try:
            return [read_file(path, [*(rule for folder in folders for rule in self._rules[folder]), *self.given])]
        except InputError as error:
            if isinstance(error, NotAMeasurement) or not path.exists():
                raise
            if not self.skip_damaged:
                raise InputError(f"{error}{advice}") from None
            self.warnings.append(f"skipped {error}")
            self.damaged[str(path)] = str(error)
            return []


def files_in(folder: Path) -> Iterator[Path]:
    """Yields the files under a folder that may be measurements.

    That leaves out hidden files, Excel's locks, descriptions, our own outputs, and the parts of a run, which are read
    with it.
    """
    outputs = cache(outputs_in)
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        hidden = any(part.startswith((".", "~$")) or part.endswith(".parts") for part in parts)
        if not hidden and not is_description(path) and path.is_file() and path.name not in outputs(path.parent):
            yield path
