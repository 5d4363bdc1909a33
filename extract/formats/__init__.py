"""Readers of other tools' files. Each module that defines `FORMAT` is offered every file."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from extract import plugins
from extract.data.measurement import Measurement, Run
from extract.errors import InputError, NotAMeasurement
from extract.files import MAX_FILE_BYTES, decode, read_bytes, written_in
from extract.findings import listing
from extract.formats.description import FILE_NAME, Description, Rule, describe, is_description, read_rules

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
MAX_VALUES = 50_000_000
MAX_WARNINGS = 50

_CONTENT = re.compile(r"^[ \t]*([^\s!#].*)", re.MULTILINE)


@dataclass(frozen=True)
class Source:
    """A file being read. A reader appends to `warnings` what the user should know about it."""

    path: Path
    data: bytes
    warnings: list[str]
    given: Description = field(default_factory=Description)
    sheet: str = ""

    @cached_property
    def text(self) -> str:
        return decode(self.data)

    @cached_property
    def first_line(self) -> str:
        """The first that is neither empty nor a comment."""
        start = decode(self.data[:8192]).rpartition("\n")[0]
        found = _CONTENT.search(start) or _CONTENT.search(self.text, 0, 200_000)
        return found[1] if found else ""

    @property
    def description(self) -> str:
        """Where the user can say what the file does not."""
        return f"a {FILE_NAME} beside it"

    def fault(self, cause: str, line: int | None = None) -> InputError:
        place = [f"sheet {self.sheet}"] * bool(self.sheet) + [f"line {line}"] * bool(line)
        return InputError(f"{', '.join([str(self.path), *place])}: {cause}")

    def foreign(self, cause: str = "") -> InputError:
        titles = ", ".join(f.title for f in _formats().values())
        cause = cause or f"holds no measurement in a format that can be read (a waferstation run, {titles})"
        return NotAMeasurement(f"{self.path}: {cause}")

    def warn(self, cause: str) -> None:
        text = f"{self.path.name}{f', sheet {self.sheet}' if self.sheet else ''}: {cause}"
        if len(self.warnings) < MAX_WARNINGS and text not in self.warnings:
            self.warnings.append(text)

    def limit(self, count: float, most: int = MAX_VALUES, what: str = "values") -> None:
        """To be called before that many of anything are made."""
        if not count <= most:
            raise self.fault(f"it has more than the limit of {most:,} {what}; split it, or check that it is whole")


@dataclass(frozen=True)
class Format:
    title: str
    suffixes: str  # a regular expression; it decides only where no format knows the content
    recognises: Callable[[Source], bool]
    read: Callable[[Source], list[Measurement]]

    def claims(self, path: Path) -> bool:
        return bool(path.suffix and re.fullmatch(self.suffixes, path.suffix[1:], re.IGNORECASE))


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
    measurements = tuple(measurement for run in runs for measurement in run.measurements)
    provenance = runs[0].provenance if len(runs) == 1 else {}
    warnings = (*(w for run in runs for w in run.warnings), *reading.warnings, *unused)
    return Run(measurements, provenance, warnings, reading.damaged, tuple(e for run in runs for e in run.events))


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
        if path.stat().st_size > MAX_FILE_BYTES and not any(f.claims(path) for f in _formats().values()):
            raise NotAMeasurement(f"{path}: larger than the limit of {MAX_FILE_BYTES / 2**20:g} MB; split the file")
    return read_source(Source(path, read_bytes(path), [], describe(path, rules)))


def read_source(source: Source) -> Run:
    from extract.formats.completion import complete

    with np.errstate(all="ignore"):
        measurements = tuple(complete(source, _format_of(source).read(source)))
    return Run(measurements, warnings=tuple(source.warnings))


def _read_run(source: Source) -> Run:
    from extract.data.store import read_run
    from extract.formats.completion import with_conditions

    run = read_run(source.path)
    measurements = tuple(with_conditions(source, measurement) for measurement in run.measurements)
    return replace(run, measurements=measurements, warnings=(*run.warnings, *source.warnings))


@cache
def _formats() -> dict[str, Format]:
    return plugins.find_all(__name__, "FORMAT")


def _format_of(source: Source) -> Format:
    formats = _formats()
    by_suffix = [f for f in formats.values() if f.claims(source.path)]
    if not source.data[:4096].strip() and not source.data.strip():
        raise (source.fault if by_suffix else source.foreign)("the file is empty")
    if source.data.startswith(HDF5_SIGNATURE[:4]) or source.path.suffix.lower() in (".h5", ".hdf5"):
        raise source.fault("the HDF5 file is damaged: it does not start as one; restore it from a copy")
    by_content = (f for f in [*by_suffix, *formats.values()] if f.recognises(source))
    return next(by_content, by_suffix[0] if by_suffix else formats["table"])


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
    """Without hidden files, Excel's locks, descriptions, a lot's outputs, and the parts of a run, read with it."""
    outputs = cache(lambda parent: written_in(parent)[1])
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        hidden = any(part.startswith((".", "~$")) or part.endswith(".parts") for part in parts)
        if not hidden and not is_description(path) and path.is_file() and path.name not in outputs(path.parent):
            yield path
