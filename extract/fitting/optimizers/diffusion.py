"""Modified simulated diffusion, after Kim, Yoon, Cha, Jin, Lim and Choi (ICMTS 1994).

Two things are ours. The energy is the logarithm of the cost, so that one schedule suits any problem. And each sweep
ends with a few steps in all variables: steps in one variable only creep along a narrow valley, as that of IS and NF is.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from extract.base.arrays import Floats
from extract.fitting.optimizers import Optimizer, Option
from extract.fitting.optimizers.lm import descend
from extract.fitting.optimizers.search import OUT_OF_ITERATIONS, Search, fold

JUMP = 0.3  # the half width of the first Cauchy jumps, in parts of the bounds
LONGEST_STEP = 0.25
MAX_SWEEPS = 8  # at one temperature
SETTLED = 0.02  # equilibrium: a sweep lowers the energy by less than this, or than the temperature
FROZEN = 2e-3  # of the first temperature


@dataclass
class _Particle:
    search: Search
    point: Floats
    cost: float
    temperature: float
    lower: Floats
    upper: Floats

    def move(self, point: Floats) -> bool:
        """Downhill always; uphill with Boltzmann's probability."""
        point = np.clip(point, self.lower, self.upper)
        cost = self.search.cost(point)
        if accepted := bool(cost < self.cost * np.exp(self.temperature * self.search.rng.exponential())):
            self.point, self.cost = point, cost
        return accepted

    def slide(self, k: int) -> None:
        """A Gauss-Newton step in one variable."""
        linear = self.search.linearise(self.point, [k])
        slope = linear.jacobian[:, 0]
        step = np.clip(-(slope @ linear.residuals) / max(float(slope @ slope), 1e-300), -LONGEST_STEP, LONGEST_STEP)
        change = step * (np.arange(len(self.point)) == k)
        if step and not self.move(self.point + change):
            self.move(self.point + change / 4)

    def jump(self, width: float) -> None:
        rng, point = self.search.rng, self.point.copy()
        k = rng.integers(len(point))
        span = self.upper[k] - self.lower[k]
        point[k] = self.lower[k] + span * fold((point[k] - self.lower[k]) / span + width * rng.standard_cauchy())
        self.move(point)

    def follow_the_valley(self, steps: int) -> None:
        for iterate in islice(descend(self.search, self.point, self.search.limits.tolerance), steps):
            self.point, self.cost = iterate.point, iterate.cost


def minimise(
    search: Search, start: Floats, iterations: int, samples: float, cooling: float, valley_steps: float
) -> str:
    """Runs simulated diffusion.

    An iteration is one temperature.
    """
    costs = search.costs(np.vstack([start, search.sample(int(samples) - 1)]))
    energies = np.log(costs[costs < np.inf])
    first = float(energies.std()) if len(energies) > 1 else 1.0
    for count in range(iterations):
        if (coolness := cooling**count) < FROZEN:
            return "cooled down"
        reach = coolness ** (1 / max(search.size, 4))  # the volume within the bounds follows the temperature
        bounds = np.maximum(search.best - reach, 0), np.minimum(search.best + reach, 1)
        particle = _Particle(search, search.best, search.best_cost, first * coolness, *bounds)
        _equilibrate(particle, JUMP * coolness**0.25, int(valley_steps))
    return OUT_OF_ITERATIONS


def _equilibrate(particle: _Particle, width: float, valley_steps: int) -> None:
    for _ in range(MAX_SWEEPS):
        before = particle.cost
        for k in particle.search.rng.permutation(len(particle.point)):
            particle.slide(k)
            particle.jump(width)
        particle.follow_the_valley(valley_steps)
        if not np.log(before / particle.cost) > max(particle.temperature, SETTLED):
            return


OPTIONS = {"samples": Option(200, 2, 100_000), "cooling": Option(0.85, 0.1, 0.999), "valley_steps": Option(4, 0, 100)}
OPTIMIZER = Optimizer(minimise, 200, OPTIONS)
