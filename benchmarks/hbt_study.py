"""Global optimizers on a GaAs HBT, from the model's own bounds, beside scipy's differential evolution.

python -m benchmarks.hbt_study [--runs 20] [--extractions 20] [--scipy 5] [--out DIR]
"""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution

import station
from benchmarks.support import SHARED
from extract.base.processes import cores
from extract.study.arena import Arena, Request
from extract.study.results import SAME_MINIMUM, Trial
from recipes.loader import load

RECIPE, DATA = "bjt-gp", SHARED / "synthetic/hbt-gaas"
OPTIMIZERS = ("auto", "diffusion", "genetic+lm")
RMS, LARGEST = 5, 15  # percent: the criterion of Kim and others (ICMTS 1994)
GENERATIONS = 400


def noise_level(arena: Arena) -> float:
    """A little above the objective of the values that made the data."""
    truth = json.loads((SHARED / "synthetic/truth.json").read_text("utf-8"))[DATA.name]
    objective = arena.problem(0).objective
    return SAME_MINIMUM * objective.norm(objective(arena.space.model.complete(truth)).errors)


def meets_the_criterion(trial: Trial) -> bool:
    return bool(trial.errors) and all(error.rms <= RMS and error.max <= LARGEST for error in trial.errors.values())


def scipy_run(arena: Arena, number: int, level: float) -> tuple[bool, int]:
    """With its default strategy and population, until it reaches the level: whether it did, and the evaluations."""
    problem, count = arena.problem(number), 0

    def costs(points: np.ndarray) -> np.ndarray:
        nonlocal count
        count += points.shape[1]
        return np.nan_to_num(problem.costs(points.T), nan=1e30)

    def done(intermediate_result: OptimizeResult) -> bool:
        return bool(intermediate_result.fun <= level)

    cube = [(0, 1)] * len(arena.space.names)
    options = {"polish": False, "vectorized": True, "updating": "deferred", "callback": done, "tol": 0}
    return differential_evolution(costs, cube, maxiter=GENERATIONS, seed=number, **options).fun <= level, count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20, help="of each optimizer in the study")
    parser.add_argument("--extractions", type=int, default=20, help="seeds of extract --bounds-only")
    parser.add_argument("--scipy", type=int, default=5, help="runs of differential evolution")
    parser.add_argument("--jobs", type=int, default=cores())
    parser.add_argument("--out", type=Path, help="keep the study's report here")
    given = parser.parse_args()
    arena = Arena(Request(load(RECIPE).recipe, station.read(DATA), {}))
    level = noise_level(arena)
    if given.runs:
        study = station.study(RECIPE, DATA, given.out, optimizers=OPTIMIZERS, runs=given.runs, jobs=given.jobs)
        for name, trials in study.trials.items():
            summary = study.summary(name)
            print(
                f"study, {name}: {sum(trial.objective <= level for trial in trials)} of {len(trials)} at the noise "
                f"level, {sum(map(meets_the_criterion, trials))} within {RMS} % and {LARGEST} %; median evaluations "
                f"{summary['median_evaluations']}, until success {summary['median_evaluations_to_success']}",
                flush=True,
            )
    usual = station.extract(RECIPE, DATA).errors
    for name in OPTIMIZERS if given.extractions else ():
        seeds = range(given.extractions)
        results = [station.extract(RECIPE, DATA, optimizer=name, bounds_only=True, seed=seed) for seed in seeds]
        good = sum(all(r.errors[key].rms <= SAME_MINIMUM * usual[key].rms for key in usual) for r in results)
        median = np.median([sum(stage.evaluations for stage in result.stages) for result in results])
        print(
            f"extract, {name}: {good} of {len(results)} as good as usual; median evaluations {median:.0f}", flush=True
        )
    for number in range(given.scipy):
        reached, count = scipy_run(arena, number, level)
        print(f"scipy, run {number}: {'at' if reached else 'short of'} the noise level after {count}", flush=True)


if __name__ == "__main__":
    main()
