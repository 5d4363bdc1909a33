"""A genetic algorithm: binary genes, a roulette wheel, multi-point crossover, and two rates of mutation."""

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.fitting.optimizers import Optimizer, Option
from extract.fitting.optimizers.search import OUT_OF_ITERATIONS, Search

MAX_CUTS = 6


def minimise(
    search: Search,
    start: Floats,
    iterations: int,
    population: float,
    bits: float,
    chromosome_mutation: float,
    gene_mutation: float,
) -> str:
    """Runs a genetic algorithm.

    An iteration is a generation. A chromosome mutates at the first rate, and then each of its bits at the second.
    """
    rng, count = search.rng, int(population)
    search.cost(start)
    genes = rng.random((count, search.size, int(bits))) < 0.5
    costs = search.costs(decode(genes))
    for _ in range(iterations - 1):
        mothers, fathers = genes[rng.choice(count, (2, count - 1), p=_wheel(costs))]
        children = np.where(_crossings(rng, mothers.shape), fathers, mothers)
        children ^= (rng.random((count - 1, 1, 1)) < chromosome_mutation) & (rng.random(children.shape) < gene_mutation)
        best = [costs.argmin()]
        genes, costs = np.vstack([genes[best], children]), np.append(costs[best], search.costs(decode(children)))
    return OUT_OF_ITERATIONS


def decode(genes: Mask) -> Floats:
    """The points that the chromosomes stand for. They are in Gray code, where neighbours differ by one bit."""
    bits = genes.shape[-1]
    return np.logical_xor.accumulate(genes, axis=-1) @ 2.0 ** np.arange(bits)[::-1] / (2.0**bits - 1)


def _wheel(costs: Floats) -> Floats:
    """Shares by rank, since costs lie decades apart."""
    fitness = (len(costs) - costs.argsort().argsort()) ** 2.0
    return fitness / fitness.sum()


def _crossings(rng: np.random.Generator, shape: tuple[int, ...]) -> Mask:
    """The bits that come from the second parent: every other stretch between cuts of random number and place."""
    count, length = shape[0], shape[1] * shape[2]
    cuts = rng.integers(1, length, (count, MAX_CUTS, 1))
    made = np.arange(MAX_CUTS)[:, None] <= rng.integers(MAX_CUTS, size=(count, 1, 1))
    return ((made & (cuts <= np.arange(length))).sum(axis=1) % 2 == 1).reshape(shape)


OPTIONS = {
    "population": Option(60, 4, 10_000),
    "bits": Option(16, 2, 48),
    "chromosome_mutation": Option(0.5, 0, 1),
    "gene_mutation": Option(0.02, 0, 1),
}
OPTIMIZER = Optimizer(minimise, 60, OPTIONS)
