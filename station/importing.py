"""`read` and `import_files`: other tools' files in."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from extract.base.findings import Finding, warnings_in
from extract.corrections.deembed import deembed_all
from extract.corrections.dummies import label_dummies
from extract.data.measurement import Measurement, Run
from extract.formats import reading

Inputs = str | Path | Iterable[str | Path]


def paths_of(inputs: Inputs) -> list[Path]:
    return [Path(inputs)] if isinstance(inputs, str | Path) else [Path(one) for one in inputs]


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
    run = read(inputs, skip_damaged=skip_damaged)
    measurements, findings = without_pads(run.measurements)
    run = replace(run, measurements=measurements, warnings=(*run.warnings, *warnings_in(findings)))
    write_run(Path(out), run, force=force)
    return run
