"""The experiment of Arabas and others, "Extraction of the EKV model parameters" (MOS-AK, 2009), through `study`.

python -m benchmarks.ekv_study [--runs 100] [--out DIR]
"""

import argparse
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

import station
from extract import engines
from extract.base.processes import cores
from extract.data.measurement import Column, Conditions, Measurement, Run
from extract.data.store import write_run
from extract.devices.mos.ekv.model import MODEL
from extract.models import Instance
from extract.study.results import Study, Trial

RECIPE = Path(__file__).with_suffix(".toml")
TRUTH = {"vto": 0.647, "gamma": 0.78, "phi": 0.93, "kp": 4.304e-5, "theta": 0.026, "ucrit": 4e6}
SIZE = {"w": 10e-6, "l": 10e-6}
OPTIMIZERS = "random,simplex,evolution,evolution+simplex,auto"


def write_data(path: Path, steps: int = 13) -> Path:
    """Vgs and Vds from 0 to 5 V, and Vbs from 0 to -5 V."""
    volts = np.linspace(0, 5, steps)
    vb, vg, vd = np.array(list(product(-volts, volts, volts))).T
    level, count = np.column_stack([vd, vg, 0 * vd, vb]), steps**3
    size = {name: np.full(count, value) for name, value in SIZE.items()}
    setup = engines.Setup(level, np.zeros(level.shape, bool), np.full(count, 27.0), size)
    current = engines.create("native", MODEL, Instance()).prepare(setup)(MODEL.complete(TRUTH)).response.i[:, 0]
    columns = {
        f"v{pin}": Column(level[:, k], "v", pin, forced=True, order=order)
        for k, (pin, order) in enumerate(zip("dgsb", (1, 2, 0, 3), strict=True))
    }
    columns["id"] = Column(current, "i", "d")
    conditions = Conditions(temperature=27.0, geometry=SIZE)
    write_run(path, Run((Measurement("grid", columns, np.arange(count) // steps, None, conditions),)))
    return path


def deviations(trial: Trial) -> np.ndarray:
    """From the truth, in percent."""
    return np.array([100 * (trial.parameters[name] / value - 1) for name, value in TRUTH.items()])


def found_all(study: Study, optimizer: str) -> int:
    return sum(bool(np.abs(deviations(trial)).max() <= 0.1) for trial in study.trials[optimizer])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--optimizers", default=OPTIMIZERS)
    parser.add_argument("--disturb", type=float, nargs="*", default=[0.1, 0.5], help="in percent")
    parser.add_argument("--jobs", type=int, default=cores())
    parser.add_argument("--out", type=Path, help="keep the reports here")
    given = parser.parse_args()
    size = {"runs": given.runs, "jobs": given.jobs}
    with tempfile.TemporaryDirectory() as scratch:
        data, out = write_data(Path(scratch, "grid.h5")), given.out or Path(scratch)
        for percent in given.disturb:
            study = station.study(
                RECIPE, data, out / f"disturbed-{percent}", optimizers="auto", disturb=percent, **size
            )
            rms = np.sqrt(np.mean([deviations(trial) ** 2 for trial in study.trials["auto"]], axis=0))
            errors = ", ".join(f"{name.upper()} {error:.2g} %" for name, error in zip(TRUTH, rms, strict=True))
            print(f"Disturbed by {percent} %: {len(study.successes)} successes; rms errors {errors}", flush=True)
        study = station.study(RECIPE, data, out / "exact", optimizers=given.optimizers, **size)
    print(f"{'':20}{'all within 0.1 %':>18}{'median evaluations':>20}{'median objective':>18}")
    for name in study.trials:
        summary = study.summary(name)
        print(
            f"{name:20}{found_all(study, name):18}{summary['median_evaluations']:20}{summary['median_objective']:18.2g}"
        )


if __name__ == "__main__":
    main()
