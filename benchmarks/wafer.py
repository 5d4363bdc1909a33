"""What measuring costs: one sweep against QCoDeS, and a die of a large wafer against one of a small wafer."""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.support import WAFERSTATION, cost
from extract.base import settings
from extract.data.measurement import Conditions, Run
from recipes.loader import load
from station.bench import file
from station.bench.instruments import opened
from station.bench.wafer_map import Placement
from station.measuring.clock import Clock
from station.measuring.plan import make_plan
from station.measuring.record import Record
from station.measuring.rig import Rig
from station.simulated.bench import serving
from station.simulated.device_file import choose

POINTS, REPEATS = 201, 9
RECIPE = f"""extends = "bjt-gp"
[sweeps.gummel]
along.vb = {{ start = 0.3, stop = 0.9, points = {POINTS} }}
steps.vcb = [0]
force = {{ vc = 1 }}
"""


@dataclass(frozen=True)
class Spent:
    messages: int
    seconds: float
    currents: np.ndarray  # of the collector


def one_sweep(folder: Path, repeats: int = REPEATS) -> tuple[Spent, Spent]:
    """Ours and QCoDeS's. Both have the analyzer open; both set up, sweep, turn off, and finish a new data set."""
    with serving(choose(), drivers={"dc": "b1500"}) as bench:

        def best(sweep: Callable[[int], np.ndarray]) -> Spent:
            trials = []
            for repeat in range(repeats):
                before, start = bench.server.traffic.messages, time.perf_counter()
                currents = sweep(repeat)
                trials.append(Spent(bench.server.traffic.messages - before, time.perf_counter() - start, currents))
            return min(trials, key=lambda spent: spent.seconds)

        (folder / "bench.toml").write_text(bench.text, "utf-8")
        wiring = file.load(folder / "bench.toml")[0]
        return _ours(folder, wiring, best), _theirs(folder, wiring.instruments.dc.address, best)


def _ours(folder: Path, bench: file.BenchFile, best: Callable[..., Spent]) -> Spent:
    (folder / "recipe.toml").write_text(RECIPE, "utf-8")
    recipe = load(folder / "recipe.toml").recipe
    plan = make_plan(recipe, settings.resolve(recipe.settings, {}), bench, Placement(), {"temp": 27, "nominal": 1})
    with opened(bench) as instruments:
        rig = Rig(instruments, Clock(simulated=False), print)

        def sweep(repeat: int) -> np.ndarray:
            record = Record(folder / f"run{repeat}.h5", resume=False, force=False)
            record.open_with(Run(()), None)
            with record.merging():
                for piece in rig.pieces(plan.sweeps[0], plan.ports, Conditions()):
                    record.add(piece)
            return piece.columns["ic"].values

        return best(sweep)


def _theirs(folder: Path, address: str, best: Callable[..., Spent]) -> Spent:
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment
    from qcodes.instrument_drivers.Keysight import KeysightB1500
    from qcodes.instrument_drivers.Keysight.keysightb1500 import constants

    initialise_or_create_database_at(folder / "qcodes.db")
    experiment = load_or_create_experiment("gummel", "npn")
    with closing(KeysightB1500("analyzer", address, visalib="@py")) as analyzer, closing(experiment.conn):
        base, collector, staircase = analyzer.smu1, analyzer.smu2, analyzer.run_iv_staircase_sweep

        def sweep(repeat: int) -> np.ndarray:
            analyzer.enable_channels([1, 2])
            collector.source_config(output_range=constants.VOutputRange.AUTO, compliance=0.02)
            collector.voltage(1)
            base.setup_staircase_sweep(v_start=0.3, v_end=0.9, n_steps=POINTS, i_comp=0.005)
            analyzer.set_measurement_mode(constants.MM.Mode.STAIRCASE_SWEEP, [1, 2])
            staircase.set_names_labels_and_units(names=("ib", "ic"), labels=("Ib", "Ic"), units=("A", "A"))
            measurement = Measurement(experiment)
            measurement.register_parameter(staircase)
            with redirect_stdout(None), measurement.run() as saver:
                saver.add_result((staircase, currents := staircase()))
            analyzer.disable_channels([1, 2])
            return np.asarray(currents[1])

        return best(sweep)


def main(recipe: str = "bjt-gp") -> None:
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = one_sweep(Path(folder))
        for name, spent in (("waferstation", ours), ("QCoDeS", theirs)):
            print(f"{name:13} {POINTS} points: {spent.messages} messages, {1000 * spent.seconds:.0f} ms")
        print(
            f"Ratios: messages {ours.messages / theirs.messages:.2f}, time {ours.seconds / theirs.seconds:.2f} (<= 1)"
        )
        costs = {}
        for rows in (5, 50):
            options = "--bench", "sim", "--wafer", f"grid:10x{rows}", "--out", Path(folder, f"{rows}.h5")
            costs[rows] = run = cost(*WAFERSTATION, "measure", recipe, *options, accept=(0, 1))
            print(f"{10 * rows} dies: {run.seconds / (10 * rows):.3f} s a die, {run.megabytes:.0f} MB", flush=True)
        per_die, memory = costs[50].seconds / costs[5].seconds / 10, costs[50].megabytes / costs[5].megabytes
        print(f"Ratios: time per die {per_die:.2f}, memory {memory:.2f} (< 1.2)")


if __name__ == "__main__":
    main(*sys.argv[1:])
