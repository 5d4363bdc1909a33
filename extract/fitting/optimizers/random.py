"""Uniform random sampling: the reference that any other method must beat."""

from extract.base.arrays import Floats
from extract.fitting.optimizers import Optimizer
from extract.fitting.optimizers.search import OUT_OF_ITERATIONS, Search

BATCH = 50


def minimise(search: Search, start: Floats, iterations: int) -> str:
    """Tries random points. An iteration is one point."""
    search.cost(start)
    for done in range(1, iterations, BATCH):
        search.costs(search.sample(min(BATCH, iterations - done)))
    return OUT_OF_ITERATIONS


OPTIMIZER = Optimizer(minimise, 2500)
