"""Fits a law of size to one number from each device, so robustly that bad contacts and wrong names stand out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.corrections.noise import MAD_TO_SIGMA
from extract.data.kinds import Kind
from extract.data.points import Points
from extract.devices.passive.voltage import Shape
from extract.models import Values

SEPARATE = 0.02  # A term shows if the sizes let it differ by this part from any mix of the terms before it.
LEAST_SCATTER = 0.005  # Devices that agree more closely are taken to scatter by this part.
CAUCHY_WIDTH = 2.4  # sigmas. With this width, Cauchy's loss is 95 % efficient on normal scatter.
NUDGE = 0.01  # A fit starts this part of each term's scale above its start, which may lie on a bound.
TIE_DIGITS = 4  # Two fits whose misfits agree in this many decimals are equally good, and the first is taken.


@dataclass(frozen=True, eq=False)
class Term:
    """A parameter of a law."""

    name: str
    shape: Floats  # in proportion to what it adds to each device's value
    scale: float  # a value at which it matters much
    lower: float
    upper: float
    start: float = 0.0
    rival: str = ""  # a term of the same shape


@dataclass(frozen=True)
class Law:
    """How a device's value at no bias follows from its width and length."""

    quantity: str
    unit: str
    kind: Kind
    measured: Callable[[Points], float]  # from one device's sweep
    terms: Callable[[Floats, Floats, Floats], Sequence[Term]]  # given each device's width, length and value
    value: Callable[[Values, Floats, Floats], Floats]
    shape: Callable[[Points], Shape]  # of one curve over the voltage

    def terms_for(self, devices: "Devices") -> Sequence[Term]:
        return self.terms(devices.w, devices.length, devices.measured)


@dataclass(frozen=True, eq=False)
class Devices:
    """The size of each measured device, and its resistance or capacitance at no bias."""

    sources: Sequence[int]
    w: Floats
    length: Floats
    measured: Floats

    @classmethod
    def of(cls, law: Law, points: Points) -> "Devices":
        sources = np.unique(points.source).tolist()
        each = [points.take(points.source == source) for source in sources]
        with np.errstate(all="ignore"):
            table = np.array([(own["w"][0], own["l"][0], law.measured(own)) for own in each]).reshape(-1, 3)
        return cls(sources, *table.T)

    def take(self, own: Mask) -> "Devices":
        return Devices(np.array(self.sources)[own].tolist(), self.w[own], self.length[own], self.measured[own])

    def departures(self, law: Law, values: Values) -> Floats:
        """The logarithm of each device's value over the law's."""
        return np.log(self.measured / law.value(values, self.w, self.length))


def scatter_of(departures: Floats) -> float:
    """The sigma of the departures, estimated so that a few large ones do not count."""
    return max(MAD_TO_SIGMA * float(np.median(np.abs(departures))), LEAST_SCATTER)


def is_overdetermined(count: int, terms: Sequence[Term]) -> bool:
    """Whether so many devices test a law with these terms. It can be bent through fewer, whatever their values."""
    return count > len(terms) + 1


def weights(departures: Floats) -> Floats:
    """The factors on the residuals with which least squares give the robust fit."""
    return 1 / np.hypot(1, departures / (CAUCHY_WIDTH * scatter_of(departures)))


def robust_fit(law: Law, devices: Devices, held: Values) -> tuple[dict[str, float], list[Term]]:
    """The value of each term, and the terms that were fitted. Of two rivals, only the better one is fitted."""
    terms = law.terms_for(devices)
    values = {term.name: held.get(term.name, term.start) for term in terms}
    free = [term for term in terms if term.name not in held]
    choices = [[other for other in free if other.name != term.rival] for term in free if term.rival] or [free]
    shown = [_separable(choice, devices.measured) for choice in choices]
    fits = [(_fitted(law, devices, values, own), own) for own in shown]
    return min(fits, key=lambda fit: round(float(np.abs(devices.departures(law, fit[0])).sum()), TIE_DIGITS))


def _separable(terms: Sequence[Term], measured: Floats) -> list[Term]:
    """The terms that the sizes can tell from all those before them, found by Gram and Schmidt's method."""
    kept, basis = list[Term](), np.empty((len(measured), 0))
    for term in terms:
        column = term.shape / measured / np.linalg.norm(term.shape / measured)
        rest = column - basis @ (basis.T @ column)
        if np.linalg.norm(rest) > SEPARATE:
            kept.append(term)
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return kept


def _fitted(law: Law, devices: Devices, values: Values, terms: Sequence[Term]) -> dict[str, float]:
    """The values, with those of these terms fitted to the devices.

    Least absolute departures come first, since they have one minimum. Cauchy's loss then disregards what is far off.
    """
    from scipy.optimize import least_squares

    if not terms:
        return dict(values)
    scale, lower, upper, start = np.array([(t.scale, t.lower, t.upper, t.start) for t in terms]).T

    def at(x: Floats) -> dict[str, float]:
        return {**values, **{term.name: float(value) for term, value in zip(terms, x * scale, strict=True)}}

    def departures(x: Floats) -> Floats:
        return devices.departures(law, at(x))

    bounds = lower / scale, upper / scale
    x = least_squares(departures, start / scale + NUDGE, bounds=bounds, loss="soft_l1", f_scale=LEAST_SCATTER).x
    width = CAUCHY_WIDTH * scatter_of(departures(x))
    return at(least_squares(departures, x, bounds=bounds, loss="cauchy", f_scale=width).x)
