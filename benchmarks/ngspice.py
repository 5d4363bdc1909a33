"""The ngspice engine: a Jacobian against one run of the program for each column, and its memory over time."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from extract import engines, models
from extract.cards.ngspice import subcircuit
from extract.data.setup import Setup
from extract.engines.ngspice import pool
from extract.engines.ngspice.jobs import precise
from extract.models import Instance

MODEL = models.load("gummel-poon")
DEVICE = {"is": 2e-17, "nf": 1.01, "bf": 130, "ise": 6e-16, "ne": 1.7, "vaf": 40, "var": 7, "ikf": 0.03, "nkf": 0.5}
DEVICE |= {"br": 3, "isc": 1e-15, "nc": 2, "ikr": 0.01, "re": 3, "rc": 17, "rb": 40, "rbm": 20, "irb": 1e-4}
DEVICE |= {"cje": 9e-14, "vje": 0.9, "mje": 0.4, "cjc": 3e-14, "vjc": 0.7, "mjc": 0.4, "xcjc": 0.5, "tf": 4e-12}
DEVICE |= {"xtf": 3, "itf": 0.04, "ptf": 20}
VALUES = MODEL.complete(DEVICE)
BASE, COLLECTOR = np.linspace(0.5, 0.91, 42), np.linspace(0.5, 2.5, 5)
EVALUATIONS = 10_000


def by_program(values: dict[str, float], folder: str) -> np.ndarray:
    """The collector currents, by ngspice's own nested sweep."""
    circuit = [
        *subcircuit(MODEL, values, Instance()),
        "x1 c b 0 0 dut",
        "vb b 0 0",
        "vc c 0 0",
        precise(MODEL.current_tolerance),
    ]
    control = ["set num_threads=1", "set numdgt=15", "dc vb 0.5 0.91 0.01 vc 0.5 2.5 0.5", "wrdata out i(vc) i(vb)"]
    Path(folder, "deck").write_text("\n".join(["*", *circuit, ".control", *control, "quit", ".endc", ""]), "utf-8")
    subprocess.run(["ngspice", "-b", "deck"], cwd=folder, capture_output=True, check=True)
    return -np.loadtxt(Path(folder, "out"))[:, 1]


def fastest(function: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    times = []
    for _ in range(5):
        start, result = time.perf_counter(), function()
        times.append(time.perf_counter() - start)
    return min(times), result


def megabytes() -> float:
    """Resident, of this process and its workers."""
    workers = [runner.process.pid for runner in pool.shared().runners if hasattr(runner, "process")]
    pages = (int(Path(f"/proc/{pid}/statm").read_text("ascii").split()[1]) for pid in ("self", *workers))
    return sum(pages) * 4096 / 2**20


def main() -> None:
    pool.use_workers(2)
    level = np.array([[vc, vb, 0, 0] for vc in COLLECTOR for vb in BASE])
    setup = Setup(level, np.zeros(level.shape, bool), np.full(len(level), 27.0))
    simulation = engines.create("ngspice", MODEL, Instance()).prepare(setup)
    sizes = np.array([VALUES[name] for name in DEVICE])[:, None]
    with tempfile.TemporaryDirectory() as folder:

        def column_by_column() -> np.ndarray:
            moved = [by_program(VALUES | {name: 1.001 * VALUES[name]}, folder) for name in DEVICE]
            return (np.array(moved) - by_program(VALUES, folder)) / 0.001

        slow, expected = fastest(column_by_column)
    quick, found = fastest(lambda: simulation(VALUES).derivatives(list(DEVICE)).i[..., 0] * sizes)
    if np.abs(found - expected).max() > 0.01 * np.abs(expected).max():
        sys.exit("the two Jacobians differ")
    print(f"Jacobian of {len(DEVICE)} parameters at {len(level)} points: {1e3 * quick:.0f} ms")
    print(f"one run for each column: {1e3 * slow:.0f} ms, {slow / quick:.1f} times as long")
    if sys.platform == "linux":
        peaks = []
        for _ in range(10):
            readings = [(simulation.many([VALUES] * 50), megabytes())[1] for _ in range(EVALUATIONS // 500)]
            peaks.append(f"{max(readings):.0f}")
        print(f"most MB in each {EVALUATIONS // 10} evaluations: {' '.join(peaks)}")


if __name__ == "__main__":
    main()
