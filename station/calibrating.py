"""`calibrate`: from stored standards to error terms, and to corrected S-parameters."""

from dataclasses import replace
from pathlib import Path

from extract.base.files import refuse_replacing
from extract.base.findings import warnings_in
from extract.base.toml_files import read_toml
from extract.corrections.calibration import calibrate_all
from extract.corrections.deembed import deembed_all
from extract.corrections.dummies import DUMMIES, label_dummies
from extract.corrections.standards import Kit, solve
from extract.data.measurement import CALIBRATION, Run
from extract.data.store import refuse_overwrite, write_run
from recipes.tables import build
from station.importing import Inputs, files_of, read


def calibrate(kit: str | Path, inputs: Inputs, out: str | Path, *, force: bool = False) -> Run:
    """Stores the inputs, corrected with the calibration that the kit's standards give, and after them that itself."""
    refuse_overwrite(Path(out), force)
    refuse_replacing([Path(kit), *files_of(inputs or ())], [Path(out)])
    tables, text = read_toml(Path(kit))
    calibration = solve(build(Kit, tables, Path(kit), text), Path(kit))
    run = read(inputs) if inputs else Run(())
    raw = [m for m in run.measurements if m.conditions.structure != CALIBRATION]
    calibrated, findings = calibrate_all([*raw, calibration])
    measurements, about_dummies = label_dummies(calibrated)
    findings += about_dummies
    if any(m.conditions.structure in DUMMIES for m in measurements):
        measurements, about_pads = deembed_all(measurements)
        findings += about_pads
    run = replace(run, measurements=measurements, warnings=(*run.warnings, *warnings_in(findings)))
    write_run(Path(out), run, force=force)
    return run
