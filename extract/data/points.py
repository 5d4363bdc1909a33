"""Every bias point of a device in one table, by pin instead of by column name."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property, partial
from itertools import accumulate, pairwise, permutations, starmap
from typing import Any

import numpy as np

from extract.base.arrays import Array, Floats, Ints, Mask
from extract.data.measurement import Measurement


@dataclass(frozen=True, eq=False)
class LeadNoise:
    """The standard errors of what was subtracted for the leads."""

    resistance: Floats  # [pin whose voltage rises, pin whose lead carries the current]
    conductance: Floats  # [pin]
    offset: Floats  # [pin]


@dataclass(frozen=True, eq=False)
class Points:
    """Voltages and currents have their real signs, and are NaN where unknown. `points["vbe"]` is for the n-type."""

    pins: tuple[str, ...]
    measurements: tuple[Measurement, ...]
    source: Ints  # which measurement each point is from
    row: Ints  # its row there
    curve: Ints  # numbered across the measurements
    kind: Array  # the name of its `Kind`, for recipes; programs ask the `Kind` itself
    v: Floats  # [point, pin]
    i: Floats  # [point, pin]
    forces_current: Mask  # [point, pin]
    read: Mask  # [point, pin]: the side that was not forced was measured
    noise: Floats  # [point, pin]: rms of a measured current
    status: Array  # the `Status` bits that spoil the whole point
    weight: Floats  # below 1 where screening found a point doubtful
    excluded: Mask  # by the user, and so still drawn
    capacitance: Floats
    between: Ints  # [point, 2]: the pins of a capacitance; -1 stands for all the others
    temperature: Floats
    geometry: Mapping[str, Floats]
    polarity: int = 1
    copies: Floats | None = None  # of the device, whose readings have been divided by this
    lead_noise: LeadNoise | None = None
    noise_estimated: bool = False  # until then `noise` is zero

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, name: str) -> Any:
        return self.variables[name]

    def take(self, index: Array | slice) -> "Points":
        """The points at these indices, or those of this mask."""
        if isinstance(index, np.ndarray) and index.dtype == bool:
            if index.shape == self.source.shape and index.all():
                return self  # with the variables that it has worked out
            index = np.arange(len(self))[index]
        given = {name: getattr(self, name) for name in _FIELDS}
        if isinstance(index, np.ndarray):  # `take` is several times as quick as indexing.
            given |= {name: a.take(index, axis=0) for name, a in given.items() if isinstance(a, np.ndarray)}
        else:
            given |= {name: a[index] for name, a in given.items() if isinstance(a, np.ndarray)}
        given["geometry"] = {name: a[index] for name, a in self.geometry.items()}
        return Points(**given)

    def of_kind(self, name: str) -> "Points":
        """The points of the `Kind` of this name. Every selection begins with them, so they are kept."""
        if name not in self._by_kind:
            if (own := self.take(self.kind == name)) is self:
                return self
            self._by_kind[name] = own
        return self._by_kind[name]

    @cached_property
    def _by_kind(self) -> dict[str, "Points"]:
        return {}

    def sound(self) -> "Points":
        """The points that neither the instrument, nor screening, nor the user has marked as bad."""
        return self.take(self.is_sound)

    @property
    def is_sound(self) -> Mask:
        return (self.status == 0) & (self.weight > 0) & ~self.excluded

    def curves(self) -> list[Ints]:
        """The indices of each curve's points."""
        ends = [0, *(np.flatnonzero(self.curve[1:] != self.curve[:-1]) + 1).tolist(), len(self)]
        return [np.arange(start, stop) for start, stop in pairwise(ends)] if len(self) else []

    @cached_property
    def keys(self) -> Ints:
        """A number for each point that stays the same in every subset."""
        return np.array([0, *accumulate(map(len, self.measurements))])[self.source] + self.row

    @cached_property
    def variables(self) -> Mapping[str, Any]:
        """What expressions can ask about each point."""
        sizes = {name: partial(_size, name) for name in self.geometry}
        return Lazy(_variable_makers(self.pins) | sizes, self)

    def span(self, values: Floats) -> Floats:
        """For each point, how far the values range along its curve."""
        if not len(self):
            return np.zeros(0)
        begins = np.concatenate([[True], self.curve[1:] != self.curve[:-1]])
        firsts = np.flatnonzero(begins)
        return (np.fmax.reduceat(values, firsts) - np.fmin.reduceat(values, firsts))[np.cumsum(begins) - 1]

    def capacitance_between(self, a: int, b: int) -> Floats:
        return np.where((np.sort(self.between) == sorted((a, b))).all(axis=1), self.capacitance, np.nan)


_FIELDS = [field.name for field in fields(Points)]


def _size(name: str, points: Points) -> Floats:
    return points.geometry[name]


def variable_names(pins: tuple[str, ...]) -> list[str]:
    return list(_variable_makers(pins))


@cache
def _variable_makers(pins: tuple[str, ...]) -> dict[str, Callable[[Points], Any]]:
    def of_pin(k: int, pin: str) -> dict[str, Callable[[Points], Any]]:
        return {
            f"v{pin}": lambda p: p.polarity * p.v[:, k],
            f"i{pin}": lambda p: p.polarity * p.i[:, k],
            f"forced_i{pin}": lambda p: p.forces_current[:, k],
            f"read_i{pin}": lambda p: p.read[:, k] & ~p.forces_current[:, k],
            f"noise_i{pin}": lambda p: p.noise[:, k],
            f"c{pin}": lambda p: p.capacitance_between(k, -1),
        }

    def of_pair(j: int, k: int) -> dict[str, Callable[[Points], Any]]:
        return {
            f"v{pins[j]}{pins[k]}": lambda p: p.polarity * (p.v[:, j] - p.v[:, k]),
            f"span_v{pins[j]}{pins[k]}": lambda p: p.span(p.v[:, j] - p.v[:, k]),
            f"c{pins[j]}{pins[k]}": lambda p: p.capacitance_between(j, k),
        }

    makers: dict[str, Callable[[Points], Any]] = {
        "temp": lambda p: p.temperature,
        "kind": lambda p: p.kind,
        "sweep": lambda p: np.array([m.name for m in p.measurements], str)[p.source],
    }
    for group in (*starmap(of_pin, enumerate(pins)), *starmap(of_pair, permutations(range(len(pins)), 2))):
        makers |= group
    return makers


class Lazy(Mapping[str, Any]):
    """Values that are computed when first asked for, each by a function of these arguments."""

    def __init__(self, makers: Mapping[str, Callable[..., Any]], *arguments: object) -> None:
        self._makers, self._arguments, self._made = makers, arguments, dict[str, Any]()

    def __getitem__(self, name: str) -> Any:
        if name not in self._made:
            self._made[name] = self._makers[name](*self._arguments)
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)
