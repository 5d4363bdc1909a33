"""A session by hand with a fault at a random point. benchmarks/faults.py runs these among its wafer runs."""

import os
import random
import threading
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import station
from benchmarks.fault_trials import BENCHES, EXPECTED, FAILED, FAULTS, Reference, differences, on_bench

# What the user does about an error inside the `with` block. One who walks away leaves it open, and ends with no more
# clean-up, so the outputs must be off already.
HABITS = ("lets it through", "walks away", "starts again")


def session(habit: str, bench_file: Path, out: Path, done: Any, stop: threading.Event) -> None:
    with station.open_bench(bench_file, out) as bench:
        threading.Thread(target=lambda: stop.wait() and bench.stop(), daemon=True).start()
        try:
            _steps(bench, done)
        except EXPECTED as error:
            if habit == "starts again":
                bench.resume()
                _steps(bench, done)
            elif habit == "walks away" and not isinstance(error, KeyboardInterrupt):  # That may fall between calls.
                os._exit(FAILED)
            else:
                raise


def _steps(bench: station.Bench, done: Any) -> None:
    def count(_: station.Measurement) -> None:
        done.value += 1

    bench.set_temperature(27)
    bench.move(0, 0)
    bench.force(vb=0.75, vc=1)
    count(bench.spot("spot"))
    count(bench.s_parameters("scattering"))
    count(bench.sweep("vc", 0.5, 2, 4, name="output"))
    bench.force(ib="10u", vc=1)
    bench.move(1, 0)
    bench.force(ib="10u", vc=1)
    bench.set_temperature(85)
    count(bench.sweep("vb", 0.6, 0.7, 3, vc=1, name="gummel"))
    bench.force(vb=0.7, vc=1)


@cache
def reference_of(number: int) -> Reference:
    with on_bench(number) as run:
        session(HABITS[0], run.bench_file, run.out, SimpleNamespace(value=0), threading.Event())
        return run.as_reference()


def trial(seed: int) -> tuple[str, bool, list[str]]:
    """The fault, whether it stopped the session, and what went wrong that should not have."""
    chance, fault, number = random.Random(seed), FAULTS[seed % len(FAULTS)], seed // len(FAULTS) % len(BENCHES)
    reference, habit = reference_of(number), chance.choice(HABITS)
    with on_bench(number) as run:
        status, finished = run.disturbed(partial(session, habit), fault, chance, reference)
        wrong = list(run.left_behind(fault, status, may_stay_down=habit == "walks away"))
        stored = _stored(run.out) if finished else ()
        if len(stored) < finished:
            wrong.append(f"{finished} sweeps were finished, but {len(stored)} can be read")
        by_name = {m.name: m for m in reference.run.measurements}
        wrong += differences(stored, [by_name[m.name.removesuffix("_2")] for m in stored])
        run.bench.server.traffic.unreachable.clear()
        with station.open_bench(run.bench_file):
            pass
        return fault, status != 0, wrong + run.harm()


def _stored(path: Path) -> tuple[station.Measurement, ...]:
    return station.read(path).measurements if path.exists() else ()
