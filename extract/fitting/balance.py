"""Keeps data that the model cannot fit from spoiling the fit of those that it can.

A large error that nothing can remove would otherwise set the scale of everything that is measured against the cost:
the tolerance, the pull, and the gain that an optional effect must bring.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from extract.fitting.objective import Evaluation, Objective

SECONDARY_SHARE = 0.02  # the most that a secondary data set adds to the cost
MISFIT_SHARE = 0.25  # and one that the model cannot fit
MISFIT = 5.0  # percent rms
HOPELESS = 2.0  # times its criterion


@dataclass(frozen=True)
class Priorities:
    """What a stage compares: for each of its data sets, the names of the quantities."""

    primary: Sequence[Sequence[str]]
    secondary: Sequence[Sequence[str]]
    criteria: Mapping[str, float]  # the rms error, in percent, that a quantity should keep to


@dataclass(frozen=True)
class Balance:
    """Factors on the weights of compared quantities."""

    secondary: dict[str, float]
    misfit: dict[str, float]

    @property
    def factors(self) -> dict[str, float]:
        return self.secondary | self.misfit

    def follows_from(self, used: "Balance") -> bool:
        """Whether the fit that was made with the other weights can stand."""
        ratios = [self.misfit.get(name, 1.0) / used.misfit.get(name, 1.0) for name in self.misfit | used.misfit]
        grown = any(factor >= 2 * used.secondary[name] for name, factor in self.secondary.items())
        return not grown and all(0.6 < ratio < 2 for ratio in ratios)


def balance(priorities: Priorities, objective: Objective, evaluation: Evaluation, fitted: bool) -> Balance:
    """The factors that hold secondary data, and data that the model cannot follow, to their shares of the cost.

    Until a fit has been made, a misfit says nothing about the model, and only the secondary data are held.
    """
    costs = objective.costs(evaluation.errors)
    primary = [own for names in priorities.primary if (own := [name for name in names if name in costs])]
    main_names = {name for names in primary for name in names}
    misfit: dict[str, float] = {}

    def capped(names: Sequence[str], allowed: float) -> dict[str, float]:
        present = [name for name in names if name in costs]
        own = sum(costs[name] for name in present)
        return dict.fromkeys(present, float(np.sqrt(allowed / own)) if 0 < allowed < own else 1.0)

    if fitted and len(primary) > 1:
        rms = {name: figures.rms for name, figures in objective.figures(evaluation, typical=True).items()}
        trusted = {
            name for name in main_names & set(priorities.criteria) if rms[name] <= HOPELESS * priorities.criteria[name]
        }
        for names in primary:
            if not trusted & set(names) and any(rms[name] > MISFIT for name in names):
                misfit |= capped(names, MISFIT_SHARE * sum(costs[name] for name in sorted(trusted)))
    main = sum(cost * misfit.get(name, 1.0) ** 2 for name, cost in costs.items() if name in main_names)
    secondary = {n: f for names in priorities.secondary for n, f in capped(names, SECONDARY_SHARE * main).items()}
    return Balance(secondary, {name: factor for name, factor in misfit.items() if factor < 1})
