"""The screen Data: the measurements in a file, how each was understood, and its plots."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from extract.base.errors import InputError
from extract.base.files import decode
from extract.base.findings import warnings_in
from extract.corrections.deembed import attach_dummies
from extract.corrections.dummies import label_dummies
from extract.data.measurement import DEVICE, Measurement, Run
from extract.data.runfile import parts_folder
from extract.formats import reading
from extract.formats.common.description import FILE_NAME, is_description, read_rules
from station.listing import column_in_words, summary
from station.report.figures import figure
from station.report.measurement import measurement_plots
from station.workbench import describing, folder

MOST_MEASUREMENTS = 5000  # of one file
MOST_NEIGHBOURS = 300  # files among which the dummies are looked for
REMEMBERED_FILES = 16
PEEK = 2000  # bytes that are shown of a file that cannot be read


def contents(path: str) -> dict[str, Any]:
    """The names of a file's measurements. For a file that cannot be read, the cause and its first lines."""
    file = folder.inside(path)
    told = {"pattern": describing.pattern_for(file), "measurements": [], "names": [], "first": 0, "warnings": []}
    if file.suffix.lower() == ".toml":
        return told | {"pattern": "", "text": _beginning(file)}
    try:
        run = _read(file)
    except InputError as error:
        return told | {"error": str(error), "text": _beginning(file)}
    shown = run.measurements[:MOST_MEASUREMENTS]
    return told | {
        "measurements": [summary(m)[0] for m in shown],
        "names": [m.name for m in shown],
        "first": next((k for k, m in enumerate(shown) if m.conditions.structure == DEVICE), 0),
        "warnings": run.warnings,
    }


def measurement(path: str, number: int) -> dict[str, Any]:
    """One of a file's measurements. S-parameters are de-embedded as a fit of the file's folder would do it."""
    file = folder.inside(path)
    measurements = _read(file).measurements
    if not 0 <= number < len(measurements):
        raise InputError(f"{path}: has changed; open it again")
    shown, warnings = _without_pads(measurements[number], measurements, file)
    conditions = shown.conditions
    return {
        "columns": [(name, *column_in_words(column)) for name, column in shown.columns.items()],
        "more": [line.strip() for line in summary(shown)[1 + len(shown.columns) :]],
        "understood": {
            "temperature": conditions.temperature,
            "device": conditions.device,
            "site": conditions.site,
            "dummy": conditions.structure.removeprefix(DEVICE),
            "geometry": dict(conditions.geometry),
            "ports": shown.spectrum and shown.spectrum.ports,
        },
        "warnings": warnings,
        "plots": [{"title": plot.title, "figure": figure(plot)} for plot in measurement_plots(shown)],
    }


def _without_pads(one: Measurement, others: tuple[Measurement, ...], file: Path) -> tuple[Measurement, tuple[str, ...]]:
    """The measurement, de-embedded with the dummies in its file or beside it, and the warnings of that."""
    if one.spectrum is None:
        return one, ()
    around = [other for other in (*others, *_neighbours(file)) if other is not one and other.spectrum]
    (labelled, *rest), about_dummies = label_dummies([one, *around])
    (attached, *_), about_pads = attach_dummies([labelled, *(m for m in rest if m.conditions.structure != DEVICE)])
    return attached, warnings_in([*about_dummies, *about_pads])


def _neighbours(file: Path) -> list[Measurement]:
    """The measurements in the other files of its folder. A run file has its own dummies."""
    if reading.is_hdf5(file):
        return []
    found: list[Measurement] = []
    for other in sorted(file.parent.iterdir())[:MOST_NEIGHBOURS]:
        if other != file and other.suffix == file.suffix and other.is_file():
            with suppress(InputError):
                found += _read(folder.inside(str(other))).measurements
    return found


def _read(file: Path) -> Run:
    """Reads the file with the descriptions in its folder and above, as far up as the workbench's."""
    descriptions = [path for parent in reversed(file.parents) for path in sorted(parent.glob(f"*{FILE_NAME}"))]
    paths = (file, *filter(is_description, descriptions))
    if parts_folder(file).exists():  # A run adds its sweeps there, and leaves the file as it is.
        return _read_described(paths)
    return _read_unless_known(paths, tuple(path.stat().st_mtime_ns for path in paths))


@lru_cache(REMEMBERED_FILES)
def _read_unless_known(paths: tuple[Path, ...], changed: tuple[int, ...]) -> Run:
    """Reads the paths unless they are cached. `changed` has their times, so that the cache misses after an edit."""
    return _read_described(paths)


def _read_described(paths: tuple[Path, ...]) -> Run:
    file, *descriptions = paths
    return reading.read_file(file, [rule for path in descriptions for rule in read_rules(path)])


def _beginning(file: Path) -> str:
    """The first lines of a text file; nothing for any other."""
    with file.open("rb") as opened:
        text = decode(opened.read(PEEK))
    return "" if "\0" in text else text
