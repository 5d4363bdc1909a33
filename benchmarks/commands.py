"""Whole commands on real devices, against a script that fits Gummel-Poon with a run of ngspice per evaluation.

python -m benchmarks.commands [FOLDER]

Each command runs first with an empty cache, then again, and then without a C compiler. A simulated wafer is measured
for the lot, and kept in FOLDER if that is given.
"""

import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from unittest.mock import patch

from benchmarks.lot_support import SOME_REJECTED, folders, wafer
from benchmarks.support import HBT, SHARED, WAFERSTATION, Cost, baseline, cost

DATA = SHARED / "data"
WIDE = "vbe=0.65:0.96 vce=0.4:1.6 ic_max=24m"
EXTRACTIONS = (  # the recipe, the input and the settings
    ("bjt-gp", HBT, "vbe=0.65:0.86 vce=0.4:1.4"),
    ("bjt-vbic", HBT, WIDE),
    ("bjt-hicum", HBT, WIDE),
    ("fet-small-signal", DATA / "chalmers-fet/FP1.mdif", ""),
    ("mos-bsim4", DATA / "sky130/nfet_01v8", "toxe=4.15n"),
    ("mos-bsim4", DATA / "ihp-sg13g2/nmos-lv/300K", "toxe=2.6n"),
)
GRID, DIES = "10x10", 100


def three_runs(arguments: Sequence[str | Path]) -> list[Cost]:
    """The first run, the second, and one without a compiler."""
    costs = []
    with tempfile.TemporaryDirectory() as cache:
        for changes in ({}, {}, {"CC": ""}):
            with patch.dict(os.environ, changes, XDG_CACHE_HOME=cache), tempfile.TemporaryDirectory() as out:
                costs.append(cost(*WAFERSTATION, "extract", *arguments, "--out", out, accept=SOME_REJECTED))
    return costs


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its byte code.
    script = baseline().cpu
    print(f"The script: {script:.1f} s of CPU. Then the first run, the second, and one without a compiler.")
    for recipe, data, settings in EXTRACTIONS:
        runs = three_runs([recipe, data, *(word for setting in settings.split() for word in ("--set", setting))])
        times = "; ".join(f"{run.cpu:.2f} s, {run.cpu / script:.3f}" for run in runs)
        print(f"{recipe}, {data.name}: {times}; {runs[1].megabytes:.0f} MB", flush=True)
    with folders() as (wafers, _):
        runs = three_runs(["bjt-gp", wafer(wafers, GRID), "--jobs", "1"])
    times = "; ".join(f"{run.cpu / DIES:.3f} s, 1/{DIES * script / run.cpu:.0f}" for run in runs)
    print(f"A die of {DIES}: {times}; {runs[1].megabytes:.0f} MB")
    ours, numpy = cost(*WAFERSTATION, "--help", repeats=20), cost(sys.executable, "-c", "import numpy", repeats=20)
    print(f"--help: {1e3 * ours.seconds:.0f} ms, {ours.seconds / numpy.seconds:.2f} of importing numpy")


if __name__ == "__main__":
    main()
