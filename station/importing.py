"""`read` and `import_files`: other tools' files in."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from extract.base.files import refuse_replacing
from extract.base.findings import Finding, warnings_in
from extract.corrections.deembed import deembed_all
from extract.corrections.dummies import label_dummies
from extract.data.measurement import Measurement, Run
from extract.formats import reading

Inputs = str | Path | Iterable[str | Path]


def paths_of(inputs: Inputs) -> list[Path]:
    return [Path(inputs)] if isinstance(inputs, str | Path) else [Path(one) for one in inputs]


def files_of(inputs: Inputs) -> Iterator[Path]:
    """Yields the given files, and those in the given folders."""
    for path in paths_of(inputs):
        yield from reading.files_in(path) if path.is_dir() else [path]


def read(inputs: Inputs, *, skip_damaged: bool = False) -> Run:
    """The measurements in a run file, a file of another tool, a folder, or a list of them."""
    return reading.read(paths_of(inputs), skip_damaged=skip_damaged)


def without_pads(measurements: tuple[Measurement, ...]) -> tuple[tuple[Measurement, ...], list[Finding]]:
    """The measurements with their dummies marked, and de-embedded with them."""
    labelled, about_dummies = label_dummies(measurements)
    deembedded, about_pads = deembed_all(labelled)
    return deembedded, [*about_dummies, *about_pads]


def import_files(inputs: Inputs, out: str | Path, *, force: bool = False, skip_damaged: bool = False) -> Run:
    """Stores the inputs as one run file, with de-embedded S-parameters where there are dummies."""
    from extract.data.store import refuse_overwrite, write_run

    refuse_overwrite(Path(out), force)
    refuse_replacing(files_of(inputs), [Path(out)])
    run = read(inputs, skip_damaged=skip_damaged)
    measurements, findings = without_pads(run.measurements)
    run = replace(run, measurements=measurements, warnings=(*run.warnings, *warnings_in(findings)))
    write_run(Path(out), run, force=force)
    return run
