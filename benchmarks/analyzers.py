"""`bjt-gp` through each DC and network analyzer, against the same through the B1500 and the PNA.

With noise, a difference is mostly chance, so that of the B1500 from itself is shown too. Without, it is the driver's.
Name drivers as arguments to try only those. A source meter with one channel comes as a pair.
"""

import math
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import station
from drivers import registry
from extract.data.measurement import Run
from extract.data.store import write_run
from station.simulated.bench import DRIVERS, serving
from station.simulated.device_file import choose

OTHERS = [(role, name) for role in ("dc", "vna") for name in registry.names(role) if name != DRIVERS[role]]
QUIET = dict.fromkeys(("relative_noise", "current_noise", "voltage_noise", "s_noise", "capacitance_noise"), 0.0)


def measure(seed: int | None, **drivers: str) -> Run:
    """Without a seed there is no noise."""
    with tempfile.TemporaryDirectory() as folder, serving(choose("npn"), seed or 0, DRIVERS | drivers) as bench:
        if seed is None:
            bench.fixture.flaws = replace(bench.fixture.flaws, **QUIET)
        Path(folder, "bench.toml").write_text(bench.text, "utf-8")
        return station.measure("bjt-gp", Path(folder, "bench.toml"), Path(folder, "run.h5"))


def parameters(run: Run) -> dict[str, dict]:
    with tempfile.TemporaryDirectory() as folder:
        write_run(Path(folder, "run.h5"), run)
        found = station.extract("bjt-gp", Path(folder, "run.h5")).to_json()["parameters"]
    return {name: entry for name, entry in found.items() if entry["extracted"]}


def deviations(one: dict[str, dict], other: dict[str, dict], *noisy: dict[str, dict]) -> dict[str, float]:
    """In the standard errors of the `noisy` runs together."""
    errors = {name: math.hypot(*(run[name]["stderr"] for run in noisy)) for name in one if name in other}
    return {name: abs(one[name]["value"] - other[name]["value"]) / error for name, error in errors.items()}


def _summary(apart: dict[str, float]) -> str:
    worst = max(apart, key=apart.get)
    return f"{sum(value < 3 for value in apart.values())} of {len(apart)} within 3, worst {worst} {apart[worst]:.2f}"


if __name__ == "__main__":
    reference, quiet = parameters(measure(0)), parameters(measure(None))
    for seed, (role, name) in enumerate([*OTHERS, *[("dc", DRIVERS["dc"])] * 5], 1):
        if sys.argv[1:] and name not in sys.argv[1:]:
            continue
        noisy = parameters(measure(seed, **{role: name}))
        line = f"{name:13s} with noise: {_summary(deviations(reference, noisy, reference, noisy))}"
        if (role, name) in OTHERS:
            other = parameters(measure(None, **{role: name}))
            line += f"; without: {_summary(deviations(quiet, other, reference))}"
        print(line, flush=True)
