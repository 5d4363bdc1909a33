"""Corner cards, and a card for correlated Monte Carlo."""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from extract.base.arrays import Floats
from extract.cards.card import definition
from extract.cards.text import number
from extract.lots.spread import Population
from extract.models import Instance, Values
from extract.models.netlist import Amount, Constants, Draw, Statement, with_numbers

SECTIONS = ("tt", "ff", "ss", "mc")
STEP = 0.01  # sigmas. How a card's numbers move is found by writing it this far to either side.
PLACING_TRIES = 4
SHORTER, LONGER = 0.7, 1.4  # One try at a corner changes its distance by these factors at most.
NEGLIGIBLE = 1e-4  # A formula leaves out the terms that are this much smaller than its largest.


def place_corners(
    population: Population, figures: Floats, read: Callable[[Values], float], sigmas: float
) -> dict[str, dict[str, float]]:
    """The values at `tt`, `ff` and `ss`.

    `ff` and `ss` are the likeliest devices whose figure lies that many sigmas out. `figures` has each device's.
    """
    # A positive figure, such as a current, is taken to spread by factors.
    scale = np.asarray if (figures <= 0).any() else np.log
    scaled = scale(figures)
    direction, centre, sigma = population.along(scaled), np.nanmean(scaled), np.nanstd(scaled, ddof=1)

    def sigmas_reached(distance: float) -> float:
        with np.errstate(all="ignore"):
            return float((scale(read(population.values(distance * direction))) - centre) / sigma)

    corners = {"tt": population.values()}
    for name, wanted in (("ff", sigmas), ("ss", -sigmas)):
        corners[name] = population.values(_distance_for(wanted, sigmas_reached) * direction)
    return corners


def _distance_for(wanted: float, sigmas_reached: Callable[[float], float]) -> float:
    """How far to move the parameters for the figure to lie that many sigmas out. It is not quite linear in them."""
    tries, distance = [], wanted
    for _ in range(PLACING_TRIES):
        reached = sigmas_reached(distance)
        miss = np.nan_to_num(abs(reached - wanted), nan=np.inf)
        tries.append((miss, distance))
        distance *= np.clip(wanted / reached, SHORTER, LONGER) if reached * wanted > 0 else SHORTER
    _, best = min(tries)
    return best


def monte_carlo(population: Population, instance: Instance) -> list[Statement]:
    """The typical card, with a random expression in place of each number that moves.

    Working on the card's numbers serves any model, with its ties and its derived elements. Raises ValueError if a
    small change of the values gives a card of another shape.
    """
    modes = population.modes()

    def card(offset: Floats | float) -> Sequence[Statement]:
        return definition(population.model, population.values(offset, bounded=False), instance)

    typical = card(0.0)
    # These hold the card's numbers a step to either side, as [mode, number].
    up, down = (np.array([_numbers(card(sign * STEP * mode), like=typical) for mode in modes]) for sign in (1, -1))
    draws = [f"{instance.name}_z{k}" for k in range(1, len(modes) + 1)]
    formulas: dict[str, str] = {}
    names, places = {value: name for name, value in population.values(bounded=False).items()}, count()

    def drawn(value: float) -> Amount:
        """The card's next number if it stands still, or else the name of a formula for it."""
        k, name = next(places), names.get(value, "")
        if (up[:, k] == down[:, k]).all():
            return value
        formula = _formula(value, up[:, k], down[:, k], draws)
        if (parameter := population.model.by_name.get(name)) and not parameter.follows:  # A tied one has no bounds.
            formula = f"min(max({formula}, {number(parameter.lower)}), {number(parameter.upper)})"
        symbol = f"{instance.name}_{k}_{name}".replace(".", "_").rstrip("_")
        formulas[symbol] = formula
        return symbol

    random = with_numbers(typical, drawn)
    return [*map(Draw, draws), *(Constants({name: formula}) for name, formula in formulas.items()), *random]


def _numbers(card: Sequence[Statement], like: Sequence[Statement]) -> list[float]:
    """The card's numbers in order. It must differ from the other in nothing else."""
    numbers: list[float] = []

    def collect(value: float) -> float:
        numbers.append(value)
        return 0.0

    if with_numbers(card, collect) != with_numbers(like, lambda _: 0.0):
        raise ValueError("the card's layout changes with its values")
    return numbers


def _formula(value: float, up: Floats, down: Floats, draws: Sequence[str]) -> str:
    """The number as an expression of the draws, from its values a step up and down each mode.

    It is a factor, which keeps its sign, where the number moves more like one than like a sum.
    """
    keeps_its_sign = (up * value > 0).all() and (down * value > 0).all()
    bend = up + down - 2 * value  # This is zero for a sum. For a factor, it is zero with the product of the steps.
    as_factor = keeps_its_sign and np.abs(bend + (up - value) * (down - value) / value).sum() <= np.abs(bend).sum()
    slopes = (np.log(up / down) if as_factor else up - down) / (2 * STEP)
    largest = np.abs(slopes).max()
    terms = " ".join(f"{s:+.4g}*{draw}" for s, draw in zip(slopes, draws, strict=True) if abs(s) > NEGLIGIBLE * largest)
    return f"{number(value)}*exp(0 {terms})" if as_factor else f"{number(value)} {terms}"
