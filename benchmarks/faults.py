"""Uses of the bench with a fault at a random point: python -m benchmarks.faults [RUNS [FIRST]]

One in five is a wafer run, followed by --resume. The others are sessions by hand, which are much shorter.
"""

import random
import sys
import threading
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

import station
from benchmarks import faults_by_hand
from benchmarks.fault_trials import BENCHES, FAULTS, Reference, Trial, differences, on_bench
from extract.data.runfile import RunFile
from station.measuring.measure import Request, perform

RECIPE = Path(__file__).with_name("quick.toml")
WAFER = "dies = [[0, 0], [5, 5], [2, 1]]"  # a sound die, one that the prober refuses, and an open one
REFUSED = (5, 5)
TEMPERATURES = (27, 85)
WAFER_RUN_EVERY = 5


def _options(bench_file: Path) -> dict[str, Any]:
    return {"wafer": bench_file.with_name("wafer.toml"), "temperature": TEMPERATURES}


def _lay_the_wafer(run: Trial) -> None:
    _options(run.bench_file)["wafer"].write_text(WAFER, "utf-8")
    run.bench.simulators["prober"].route.refused = {REFUSED}


def _complete(run: Trial, **more: Any) -> Any:
    return station.measure(RECIPE, run.bench_file, run.out, resume=True, **_options(run.bench_file), **more)


def _measure(bench_file: Path, out: Path, done: Any, stop: threading.Event) -> None:
    request = Request(RECIPE, bench_file, stop=stop, **_options(bench_file))
    perform(request, out, lambda status: setattr(done, "value", status.done))


@cache
def reference_of(number: int) -> Reference:
    with on_bench(number) as run:
        _lay_the_wafer(run)
        _complete(run)
        return run.as_reference()


def trial(seed: int) -> tuple[str, bool, list[str]]:
    """The fault, whether it stopped the run, and what went wrong that should not have."""
    chance, fault, number = random.Random(seed), FAULTS[seed % len(FAULTS)], seed // len(FAULTS) % len(BENCHES)
    reference = reference_of(number)
    with on_bench(number) as run:
        _lay_the_wafer(run)
        status, finished = run.disturbed(_measure, fault, chance, reference)
        wrong = list(run.left_behind(fault, status))
        if (readable := _readable_sweeps(run.out, reference)) < finished:
            wrong.append(f"{finished} sweeps were finished, but {readable} can be read")
        run.bench.server.traffic.unreachable.clear()
        resumed = _complete(run)
        if set(_findings(resumed, "refused")) - set(_findings(reference.run)):  # An error at a step passes for one.
            resumed = _complete(run, again="refused")
        return fault, status != 0, wrong + _differences(resumed, reference.run) + run.harm()


def _findings(run: Any, kind: str = "") -> list[tuple[object, ...]]:
    return sorted((e.kind, e.site, e.temperature) for e in run.events if e.is_warning and kind in ("", e.kind))


def _place(measurement: Any) -> tuple[object, ...]:
    c = measurement.conditions
    return measurement.name, c.site, c.temperature, c.structure, len(measurement)


def _readable_sweeps(path: Path, reference: Reference) -> int:
    """Whole ones. Those of a rejected die count, as they do in the progress."""
    if not path.exists():
        return 0
    whole = {_place(m) for m in reference.run.measurements if m.conditions.structure == "device"}
    whole -= {place for place in whole if place[0] == "polarity"}
    rejected = len(RunFile(path).rejected) * len({place[0] for place in whole})
    return rejected + len(whole & set(map(_place, station.read(path).measurements)))


def _differences(run: Any, reference: Any) -> list[str]:
    found, expected = (sorted(one.measurements, key=_place) for one in (run, reference))
    if list(map(_place, found)) != list(map(_place, expected)):
        return ["sweeps are missing or doubled"]
    alike = _findings(run) == _findings(reference) and len(run.warnings) == len(reference.warnings)
    return [*differences(found, expected), *([] if alike else [f"other warnings: {run.warnings}"])]


def main(runs: int = 2000, first: int = 0) -> None:
    tried, stopped, failed = Counter[tuple[str, str]](), Counter[tuple[str, str]](), 0
    for number in range(first, first + runs):
        wafers, rest = divmod(number, WAFER_RUN_EVERY)
        use, seed = ("by hand", number - wafers - 1) if rest else ("wafer run", wafers)
        fault, ended, wrong = faults_by_hand.trial(seed) if rest else trial(seed)
        tried[use, fault] += 1
        stopped[use, fault] += ended
        failed += bool(wrong)
        if wrong:
            print(f"run {number} ({use}, seed {seed}), {fault}: {'; '.join(wrong)}", flush=True)
        if tried.total() % 20 == 0:
            print(f"{tried.total()} runs so far, {failed} went wrong", file=sys.stderr, flush=True)
    for (use, fault), count in sorted(tried.items()):
        print(f"{use:10} {fault:18} {count} runs, {stopped[use, fault]} stopped by it")
    print(f"{failed} of {runs} runs went wrong (target: 0)")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
