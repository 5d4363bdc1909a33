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
STEP = 0.01  # sigmas; how a card's numbers move is found by writing it this far to either side


def place_corners(
    population: Population, figures: Floats, read: Callable[[Values], float], sigmas: float
) -> dict[str, dict[str, float]]:
    """The values at `tt`, `ff` and `ss`.

    `ff` and `ss` are the likeliest devices whose figure lies that many sigmas out. `figures` has each device's.
    """
    scale = np.asarray if (figures <= 0).any() else np.log
    scaled = scale(figures)
    direction, centre, sigma = population.along(scaled), np.nanmean(scaled), np.nanstd(scaled, ddof=1)
    corners = {"tt": population.values()}
    for name, wanted in (("ff", sigmas), ("ss", -sigmas)):
        tries, distance = [], wanted
        for _ in range(4):  # the figure is not quite linear in the parameters
            with np.errstate(all="ignore"):
                reached = float((scale(read(population.values(distance * direction))) - centre) / sigma)
            tries.append((np.nan_to_num(abs(reached - wanted), nan=np.inf), distance))
            distance *= np.clip(wanted / reached, 0.7, 1.4) if reached * wanted > 0 else 0.7
        corners[name] = population.values(min(tries)[1] * direction)
    return corners


def monte_carlo(population: Population, instance: Instance) -> list[Statement]:
    """The typical card, with a random expression in place of each number that moves.

    Working on the card's numbers serves any model, with its ties and its derived elements. Raises ValueError if a
    small change of the values gives a card of another shape.
    """
    modes = population.modes()

    def card(offset: Floats | float) -> Sequence[Statement]:
        return definition(population.model, population.values(offset, bounded=False), instance)

    typical = card(0.0)
    up, down = (np.array([_numbers(card(sign * STEP * mode), like=typical) for mode in modes]) for sign in (1, -1))
    draws = [f"{instance.name}_z{k}" for k in range(1, len(modes) + 1)]
    formulas: dict[str, str] = {}
    names, places = {value: name for name, value in population.values(bounded=False).items()}, count()

    def drawn(value: float) -> Amount:
        k, name = next(places), names.get(value, "")
        if (up[:, k] == down[:, k]).all():
            return value
        formula = _formula(value, up[:, k], down[:, k], draws)
        if (parameter := population.model.by_name.get(name)) and not parameter.follows:  # A tied one has no bounds.
            formula = f"min(max({formula}, {number(parameter.lower)}), {number(parameter.upper)})"
        formulas[symbol := f"{instance.name}_{k}_{name}".replace(".", "_").rstrip("_")] = formula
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
    """A factor where the number moves more like one than like a sum, which keeps its sign."""
    bend = up + down - 2 * value
    as_factor = (up * value > 0).all() and (down * value > 0).all()
    as_factor = as_factor and np.abs(bend + (up - value) * (down - value) / value).sum() <= np.abs(bend).sum()
    slopes = (np.log(up / down) if as_factor else up - down) / (2 * STEP)
    largest = np.abs(slopes).max()
    terms = " ".join(f"{s:+.4g}*{draw}" for s, draw in zip(slopes, draws, strict=True) if abs(s) > 1e-4 * largest)
    return f"{number(value)}*exp(0 {terms})" if as_factor else f"{number(value)} {terms}"
