"""The unit cube that optimizers work in, and its map to parameter values."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from extract.base.arrays import Floats
from extract.models import Model, Values

Ranges = Mapping[str, tuple[float, float]]


class Space:
    def __init__(self, model: Model, names: Sequence[str], held: Values, confined: Ranges | None = None) -> None:
        """Makes a coordinate of each of `names`. `confined` replaces the bounds of some."""
        self.model, self.names, self.confined = model, list(names), confined or {}
        self._held = {name: value for name, value in held.items() if name not in names}
        parameters = [model.by_name[name] for name in names]
        self.log = np.array([p.log for p in parameters], bool)
        bounds = [self.confined.get(p.name, (p.lower, p.upper)) for p in parameters]
        self._lower, self._upper = np.array(bounds, float).reshape(-1, 2).T
        self._origin = self._scaled(self._lower)
        self._span = self._scaled(self._upper) - self._origin
        self._tied = [p.name for p in model.parameters if p.follows and p.name not in (*names, *self._held)]

    def holding(self, k: int, point: Floats) -> "Space":
        """The space without one coordinate, whose parameter stays as it is at the point."""
        return Space(self.model, self.names[:k] + self.names[k + 1 :], self._held | self.free(point), self.confined)

    def without(self, names: Collection[str]) -> "Space":
        """The space without these coordinates, whose parameters go back to their defaults or ties."""
        return Space(self.model, [name for name in self.names if name not in names], self._held, self.confined)

    def _scaled(self, values: Floats) -> Floats:
        return np.where(self.log, np.log(np.where(self.log, values, 1)), values)

    def point(self, values: Values) -> Floats:
        """The nearest point of the cube."""
        inside = np.clip([values[name] for name in self.names], self._lower, self._upper)
        return (self._scaled(inside) - self._origin) / self._span

    def free(self, point: Floats) -> dict[str, float]:
        scaled = self._origin + point * self._span
        return dict(zip(self.names, np.where(self.log, np.exp(scaled * self.log), scaled).tolist(), strict=True))

    def values(self, point: Floats) -> dict[str, float]:
        """The value of every parameter of the model at the point."""
        return self.model.complete(self._held | self.free(point))

    def scale(self, point: Floats) -> Floats:
        """d value / d coordinate."""
        return self._span * np.where(self.log, list(self.free(point).values()), 1)

    def chain(self, point: Floats) -> tuple[list[str], Floats]:
        """The parameters that move with the point, tied ones included, and [parameter, coordinate] how fast."""
        sources = [k for k, name in enumerate(self.names) if self._tied and name in self.model.tie_sources]
        if not sources:
            return self.names, np.diag(self.scale(point))
        rows = dict(zip(self.names, np.diag(self.scale(point)), strict=True))
        here, step = self.values(point), 1e-7
        for k in sources:
            there = self.values(point + step * (np.arange(len(point)) == k))
            for name in self._tied:
                if there[name] != here[name]:
                    rows.setdefault(name, np.zeros(len(point)))[k] = (there[name] - here[name]) / step
        return list(rows), np.array(list(rows.values()))
