"""What an optimizer is, and how a chain of them is run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from extract.base import plugins
from extract.base.arrays import Floats
from extract.base.errors import InputError, suggest
from extract.base.plugins import Registry
from extract.fitting.optimizers.problem import Figures, Linear, Problem
from extract.fitting.optimizers.search import Interrupted, Limits, Outcome, Search, Stop, Watch

__all__ = [
    "Figures",
    "Interrupted",
    "Limits",
    "Linear",
    "Optimizer",
    "Option",
    "Outcome",
    "Problem",
    "is_global",
    "load",
    "minimise",
    "plugins",
]


@dataclass(frozen=True)
class Option:
    default: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Optimizer:
    """`run` takes a search, a start, a number of iterations and the options by name, and says why it stopped."""

    run: Callable[..., str]
    iterations: int  # unless the limits give a number
    options: Mapping[str, Option] = field(default_factory=dict)
    local: bool = False  # it only goes downhill from its start


OPTIMIZERS: Registry[Optimizer] = Registry("optimizers", "optimizer")


def load(name: str, options: Mapping[str, float] | None = None) -> list[Optimizer]:
    """The links of a chain such as `evolution+simplex`. Each of the options must suit one of them."""
    chain = [OPTIMIZERS.load(link.strip()) for link in name.split("+")]
    known = {key: option for optimizer in chain for key, option in optimizer.options.items()}
    for key, value in (options or {}).items():
        if key not in known:
            raise InputError(f"optimizer {name} has no option '{key}'; {suggest(key, known)}")
        if not known[key].lower <= value <= known[key].upper:
            raise InputError(f"option {key} must be from {known[key].lower:g} to {known[key].upper:g}, not {value:g}")
    return chain


def is_global(name: str) -> bool:
    return not all(optimizer.local for optimizer in load(name))


def minimise(
    name: str,
    problem: Problem,
    start: Floats,
    limits: Limits | None = None,
    *,
    seed: int = 0,
    options: Mapping[str, float] | None = None,
    watch: Watch | None = None,
    random_start: bool = False,
) -> Outcome:
    """Runs an optimizer, or a chain of them, each from the best point so far.

    `watch` is called with each better point and its cost. Ctrl-C, or setting the limits' `cancel`, raises
    `Interrupted`, which holds the outcome so far. From a `random_start`, local methods also look for a way off
    plateaus.
    """
    chain, given = load(name, options), options or {}
    search = Search(problem, np.clip(start, 0, 1), limits or Limits(), seed, watch)
    search.roamed = random_start
    try:
        for optimizer in chain:
            chosen = {key: given.get(key, option.default) for key, option in optimizer.options.items()}
            iterations = optimizer.iterations if search.limits.max_iterations is None else search.limits.max_iterations
            with np.errstate(all="ignore"):
                reason = optimizer.run(search, search.best, iterations, **chosen)
            search.roamed |= not optimizer.local
    except Stop as stop:
        reason = str(stop)
    except KeyboardInterrupt:
        raise Interrupted(search.outcome("interrupted")) from None
    search.require_a_result()
    return search.outcome(reason)
