"""Seeded parameter sets from anywhere within a bipolar recipe's bounds, solved at the biases that it measures."""

import argparse
from collections.abc import Iterable, Iterator

import numpy as np

from extract import engines
from extract.base import settings
from extract.data.setup import Setup, concatenate
from extract.fitting.space import Space
from extract.models import Instance, Model
from extract.workflow.tailoring import model_of
from recipes.loader import load
from recipes.schema import Recipe
from station.bench.file import Roles, Terminal
from station.measuring.sweep_plan import plan_sweep


def measured_biases(recipe: Recipe, pins: tuple[str, ...]) -> Setup:
    planned = {name: setting.planned for name, setting in recipe.settings.items() if setting.planned is not None}
    constants = settings.resolve(recipe.settings, planned).variables
    constants |= {f"grounded_{pin}": 0.0 for pin in pins}
    terminals = {pin: Terminal(channel=k) for k, pin in enumerate(pins, 1)}
    setups = []
    for name, sweep in recipe.sweeps.items():
        if sweep.kind == "dc":
            drives = {drive.pin: drive for drive in plan_sweep(recipe, name, constants, terminals, Roles()).drives}
            level = np.column_stack([drives[pin].levels.ravel() for pin in pins])
            forces_current = np.broadcast_to([drives[pin].kind == "i" for pin in pins], level.shape)
            setups.append(Setup(level, forces_current, np.full(len(level), 27.0)))
    return concatenate(setups)


def parameter_set(model: Model, seed: int) -> dict[str, float]:
    """Every parameter is drawn on its own, so most sets are far from physical."""
    space = Space(model, list(model.by_name), {})
    return space.values(np.random.default_rng(seed).random(len(space.names)))


def unsolved(name: str, engine: str, seeds: Iterable[int]) -> Iterator[tuple[int, int, int]]:
    """For each seed, the points that failed from a cold start, and all points."""
    recipe = load(name).recipe
    model = model_of(recipe)
    setup, solver = measured_biases(recipe, model.pins), engines.create(engine, model, Instance())
    for seed in seeds:
        currents = solver.prepare(setup)(parameter_set(model, seed)).response.i
        yield seed, int((~np.isfinite(currents).all(axis=1)).sum()), len(setup)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recipe", default="bjt-gp")
    parser.add_argument("--engine", default="native")
    parser.add_argument("--sets", type=int, default=10_000)
    given = parser.parse_args()
    failed = total = 0
    for seed, missed, points in unsolved(given.recipe, given.engine, range(given.sets)):
        failed, total = failed + missed, total + points
        if missed:
            print(f"seed {seed}: {missed} points", flush=True)
    print(f"{failed} of {total} points did not converge")


if __name__ == "__main__":
    main()
