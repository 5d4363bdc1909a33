"""Every bias point of a device in one table, by pin instead of by column name."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property, partial
from itertools import permutations, starmap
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
        arrays = {f.name: getattr(self, f.name) for f in fields(self)}
        taken: dict[str, Any] = {name: a[index] for name, a in arrays.items() if isinstance(a, np.ndarray)}
        return replace(self, geometry={name: a[index] for name, a in self.geometry.items()}, **taken)

    def sound(self) -> "Points":
        """The points that neither the instrument, nor screening, nor the user has marked as bad."""
        return self.take((self.status == 0) & (self.weight > 0) & ~self.excluded)

    def curves(self) -> list[Ints]:
        """The indices of each curve's points."""
        return np.split(np.arange(len(self)), np.flatnonzero(np.diff(self.curve)) + 1) if len(self) else []

    @property
    def keys(self) -> Ints:
        """A number for each point that stays the same in every subset."""
        return np.cumsum([0, *map(len, self.measurements)])[self.source] + self.row

    @cached_property
    def variables(self) -> Mapping[str, Any]:
        """What expressions can ask about each point."""
        makers = {name: partial(make, self) for name, make in _variable_makers(self.pins).items()}
        return Lazy(makers | {name: values.view for name, values in self.geometry.items()})

    def span(self, values: Floats) -> Floats:
        """For each point, how far the values range along its curve."""
        spans = np.zeros(len(self))
        for curve in self.curves():
            spans[curve] = np.fmax.reduce(values[curve]) - np.fmin.reduce(values[curve])
        return spans

    def capacitance_between(self, a: int, b: int) -> Floats:
        return np.where((np.sort(self.between) == sorted((a, b))).all(axis=1), self.capacitance, np.nan)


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
    """Values that are computed when first asked for."""

    def __init__(self, makers: Mapping[str, Callable[[], Any]]) -> None:
        self._makers, self._made = makers, dict[str, Any]()

    def __getitem__(self, name: str) -> Any:
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)
