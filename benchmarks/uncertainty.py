"""How often the 95 % intervals hold the true value, and how far wild points move a robust fit.

python -m benchmarks.uncertainty [--devices 200] [--wild 20] [--recipes diode,bjt-gp]
"""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import station
from extract import engines, models
from extract.data.measurement import Column, Conditions, Measurement, Run
from extract.data.store import write_run
from extract.workflow.results.result import Result

VOLTAGE_NOISE, RELATIVE_NOISE, CURRENT_NOISE = 50e-6, 1e-3, 0.1e-12
SPREAD = 0.1  # from device to device; emission coefficients have a tenth of it


@dataclass(frozen=True)
class Kind:
    model: str
    typical: Mapping[str, float]
    sweeps: tuple[Mapping[str, Any], ...]  # what is forced at each pin; the first moves along the curve


def _line(start: float, stop: float, points: int = 61) -> np.ndarray:
    return np.linspace(start, stop, points)


KINDS = {
    "diode": Kind("diode", {"is": 2e-14, "n": 1.1, "rs": 4}, ({"va": _line(0.25, 0.95, 141), "vk": 0},)),
    "bjt-gp": Kind(
        "gummel-poon",
        {"is": 3e-17, "nf": 1.01, "bf": 120, "ise": 2e-15, "ne": 1.8, "vaf": 40, "ikf": 0.02, "br": 2}
        | {"re": 4, "rc": 20, "rb": 40},
        (
            {"vb": _line(0.4, 0.95, 111), "vc": 1.2, "ve": 0, "vs": 0},
            {"vb": _line(0.4, 0.85), "vc": 0, "ve": 1.2, "vs": 0},
            *({"vc": _line(0, 3), "vb": vb, "ve": 0, "vs": 0} for vb in (0.75, 0.8, 0.85)),
        ),
    ),
}


def measure(kind: Kind, seed: int) -> tuple[dict[str, float], list[Measurement]]:
    """A device's true values, and its noisy measurements. The sources miss their recorded voltages by the noise."""
    rng, model = np.random.default_rng(seed), models.load(kind.model)
    truth = {key: v * np.exp(SPREAD * rng.normal() / (10 if key[0] == "n" else 1)) for key, v in kind.typical.items()}
    engine, measurements = engines.create("native", model, models.Instance()), []
    for number, sweep in enumerate(kind.sweeps):
        level = np.column_stack(np.broadcast_arrays(*(sweep[f"v{pin}"] for pin in model.pins)))
        actual = level + VOLTAGE_NOISE * rng.normal(size=level.shape)
        setup = engines.Setup(actual, np.zeros(level.shape, bool), np.full(len(level), 27.0))
        exact = engine.prepare(setup)(model.complete(truth)).response.i
        read = exact * (1 + RELATIVE_NOISE * rng.normal(size=exact.shape)) + rng.normal(0, CURRENT_NOISE, exact.shape)
        columns = {}
        for k, pin in enumerate(model.pins):
            columns[f"v{pin}"] = Column(level[:, k], "v", pin, forced=True, order=int(f"v{pin}" == next(iter(sweep))))
            columns[f"i{pin}"] = Column(read[:, k], "i", pin)
        curve = np.zeros(len(level), np.intp)
        measurements.append(Measurement(f"sweep {number}", columns, curve, None, Conditions(temperature=27.0)))
    return truth, measurements


def spoil(measurements: list[Measurement], seed: int, part: float = 0.1) -> list[Measurement]:
    """At that part of the points, each current is off by a factor of 1.5 to 30, up or down."""
    rng, spoilt = np.random.default_rng([seed, 1]), []
    for measurement in measurements:
        count, columns = len(measurement), dict(measurement.columns)
        wild = rng.permutation(count) < part * count
        for name, column in measurement.columns.items():
            if column.kind == "i":
                exponents = rng.choice([-1, 1], count) * rng.uniform(np.log(1.5), np.log(30), count)
                columns[name] = replace(column, values=column.values * np.exp(wild * exponents))
        spoilt.append(replace(measurement, columns=columns))
    return spoilt


def extract(recipe: str, measurements: list[Measurement], **options: Any) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        own, data = Path(folder, "recipe.toml"), Path(folder, "run.h5")
        own.write_text(f'extends = "{recipe}"\ncross_check = false\n', "utf-8")
        write_run(data, Run(tuple(measurements)))
        return station.extract(own, data, **options)


def coverage(recipe: str, devices: int, **options: Any) -> dict[str, list[bool]]:
    """For each parameter and device, whether the interval holds the truth. Without an interval it does not."""
    held = defaultdict(list)
    for seed in range(devices):
        truth, measurements = measure(KINDS[recipe], seed)
        parameters = extract(recipe, measurements, **options).parameters
        for name, value in truth.items():
            low, high = parameters[name].interval or (np.nan, np.nan)
            held[name].append(bool(low <= value <= high))
    return held


def shifts(recipe: str, seed: int, robust: bool = True) -> dict[str, float]:
    """In percent, from the plain fit of the clean data to the fit of the spoilt data."""
    truth, measurements = measure(KINDS[recipe], seed)
    clean, spoilt = extract(recipe, measurements), extract(recipe, spoil(measurements, seed), robust=robust)
    return {name: 100 * abs(spoilt.values[name] / clean.values[name] - 1) for name in truth}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=200)
    parser.add_argument("--wild", type=int, default=20, help="how many devices get wild points")
    parser.add_argument("--recipes", default=",".join(KINDS))
    given = parser.parse_args()
    for recipe in given.recipes.split(","):
        if held := coverage(recipe, given.devices):
            each = ", ".join(f"{name.upper()} {100 * np.mean(hits):.1f}" for name, hits in held.items())
            print(f"{recipe}: the intervals hold the truth in {100 * np.mean(list(held.values())):.1f} % ({each})")
        if moved := [shifts(recipe, seed) for seed in range(given.wild)]:
            each = ", ".join(f"{name.upper()} {max(one[name] for one in moved):.2f}" for name in moved[0])
            print(f"{recipe}: largest shift of a robust fit, in percent: {each}", flush=True)


if __name__ == "__main__":
    main()
