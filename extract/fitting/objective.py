"""The errors of a set of terms, as a function of the model's parameter values."""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from extract.base.arrays import Floats
from extract.data.blocks import Block
from extract.data.setup import concatenate
from extract.engines import Engine, Response, Simulation
from extract.fitting.norms import Part, Robust, Sum, robust_scale
from extract.fitting.optimizers import Figures
from extract.fitting.terms import UNSOLVED, Term
from extract.models import Values

Simulated = tuple[dict[Block, Response], Callable[[tuple[str, ...]], dict[Block, Response]]]


class Simulator:
    """Simulates blocks, in one call of the engine for all that share frequencies and ports."""

    def __init__(self, engine: Engine, blocks: Sequence[Block]) -> None:
        groups: dict[object, list[Block]] = {}
        for block in dict.fromkeys(blocks):
            groups.setdefault((None if block.freq is None else block.freq.tobytes(), block.ports), []).append(block)
        self._simulations = [engine.prepare(concatenate([b.setup for b in group])) for group in groups.values()]
        self._last: tuple[Values, Simulated] | None = None
        self._places: dict[Block, tuple[int, slice]] = {}
        for number, group in enumerate(groups.values()):
            ends = np.cumsum([0, *map(len, group)])
            self._places |= {block: (number, slice(ends[k], ends[k + 1])) for k, block in enumerate(group)}

    def __call__(self, values: Values) -> Simulated:
        """Each block's response, and a function that gives its derivatives by the named parameters.

        The last call is remembered, since a fit with new weights starts where the one before it ended.
        """
        if not (self._last and _same(self._last[0], values)):
            solutions, places = [simulation(values) for simulation in self._simulations], self._places

            @lru_cache(maxsize=1)
            def derivatives(names: tuple[str, ...]) -> dict[Block, Response]:
                return _split(places, [solution.derivatives(names) for solution in solutions])

            self._last = dict(values), (_split(places, [solution.response for solution in solutions]), derivatives)
        return self._last[1]

    def approximated(self) -> "Simulator | None":
        """A quicker one that is nearly right near the last values, if the engine's simulations offer `approximate`."""
        if not any(hasattr(simulation, "approximate") for simulation in self._simulations):
            return None
        other = copy(self)
        other._simulations = [getattr(simulation, "approximate", simulation) for simulation in self._simulations]
        return other

    def batch(self, population: Sequence[Values]) -> list[dict[Block, Response]]:
        by_simulation = [_batch(simulation, population) for simulation in self._simulations]
        return [_split(self._places, responses) for responses in zip(*by_simulation, strict=True)]


def _split(places: Mapping[Block, tuple[int, slice]], responses: Sequence[Response]) -> dict[Block, Response]:
    return {block: responses[number][rows] for block, (number, rows) in places.items()}


def _same(first: Values, second: Values) -> bool:
    """Whether the values are the same, but for the rounding on the way to an optimizer's coordinates and back."""
    return first.keys() == second.keys() and all(math.isclose(first[k], second[k], rel_tol=1e-13) for k in first)


def _batch(simulation: Simulation, population: Sequence[Values]) -> Sequence[Response]:
    """Simulates a population.

    An engine may offer `many`, to share a population among cores or to save overhead.
    """
    if many := getattr(simulation, "many", None):
        return [solution.response for solution in many(population)]
    return [simulation(values).response for values in population]


@dataclass(frozen=True, eq=False)
class Evaluation:
    errors: Floats  # weighted, term after term; all NaN if the engine solved no point
    responses: Mapping[Block, Response]
    jacobian: Callable[[Sequence[str], Floats], Floats]  # [error, parameter], given a factor for each error
    derivatives: Callable[[tuple[str, ...]], Mapping[Block, Response]]


class Objective:
    """A stage's terms. Those of one name share one norm, so that a long sweep does not outvote a short one."""

    def __init__(self, engine: Engine, terms: Sequence[Term]) -> None:
        terms = [term for term in terms if len(term.measured)]
        self.names = list(dict.fromkeys(term.name for term in terms))
        self.engine, self._simulator = engine, Simulator(engine, [term.block for term in terms])
        self._adopt(sorted(terms, key=lambda term: self.names.index(term.name)))

    def _adopt(self, terms: list[Term]) -> None:
        self.terms = terms
        groups = [[term for term in terms if term.name == name] for name in self.names]
        self.norm = Sum([Part(sum(term.size for term in group), group[0].norm) for group in groups])

    def changed(self, change: Callable[[Term], Term]) -> "Objective":
        """The same points, with other readings, weights or error functions."""
        other = copy(self)
        other._adopt([change(term) for term in self.terms])
        return other

    def scaled(self, factors: Mapping[str, float]) -> "Objective":
        return self.changed(lambda term: replace(term, weight=term.weight * factors.get(term.name, 1.0)))

    def approximated(self) -> "Objective | None":
        """A quicker one that is nearly right near the last values, if the engine has that to offer."""
        if not (simulator := self._simulator.approximated()):
            return None
        other = copy(self)
        other._simulator = simulator
        return other

    def in_logarithms(self) -> "Objective":
        """The objective for a search far from the answer, where a current can be wrong by decades."""
        return self.changed(Term.in_logarithms)

    def __call__(self, values: Values) -> Evaluation:
        responses, derivatives = self._simulator(values)
        errors, gains = self._compare(responses)

        def jacobian(names: Sequence[str], factors: Floats) -> Floats:
            slopes, rows, start = derivatives(tuple(names)), np.empty((len(errors), len(names))), 0
            with np.errstate(all="ignore"):
                for term, own in zip(self.terms, gains, strict=True):
                    part, start = slice(start, start + term.size), start + term.size
                    scaled = (factors[part].reshape(-1, len(term.measured)) * own).ravel()
                    term.fill(rows[part], responses[term.block], slopes[term.block], scaled)
                return rows if np.isfinite(rows.sum()) else np.where(np.isfinite(rows), rows, 0)

        return Evaluation(errors, responses, jacobian, derivatives)

    def batch(self, population: Sequence[Values]) -> Floats:
        """The errors of many sets of values: [member, error]."""
        return np.array([self._compare(responses)[0] for responses in self._simulator.batch(population)])

    def costs(self, errors: Floats) -> dict[str, float]:
        return dict(zip(self.names, self.norm.each(errors), strict=True))

    def figures(self, evaluation: Evaluation, typical: bool = False) -> dict[str, Figures]:
        """The relative errors of each name, whatever the fit minimises. `typical` caps wild ones in a robust fit."""
        figures = {}
        for name in self.names:
            terms = [term for term in self.terms if term.name == name]
            own = [term.relative_errors(evaluation.responses[term.block]) for term in terms]
            errors = np.abs(np.concatenate(own))
            errors = 100 * (errors if np.isfinite(errors).all() else np.nan_to_num(errors, nan=UNSOLVED))
            if typical and isinstance(terms[0].norm, Robust):
                errors = np.minimum(errors, 3 * robust_scale(errors))
            figures[name] = Figures(float(np.sqrt(np.mean(errors**2))), float(errors.mean()), float(errors.max()))
        return figures

    def _compare(self, responses: Mapping[Block, Response]) -> tuple[Floats, Sequence[Floats]]:
        """All errors, and each term's gains."""
        with np.errstate(all="ignore"):
            by_term, gains = zip(*(term.compare(responses[term.block]) for term in self.terms), strict=True)
        errors = np.concatenate(by_term)
        unsolved = ~np.isfinite(errors)
        if unsolved.any():
            penalty = UNSOLVED * np.concatenate([np.resize(term.weight, term.size) for term in self.terms])
            errors[unsolved] = np.nan if unsolved.all() else penalty[unsolved]
        return errors, gains
