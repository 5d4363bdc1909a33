"""FIT-2's objective: the mean over the groups of the weighted mean over the columns of each one's error."""

from collections.abc import Mapping, Sequence

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import SimulationError
from extract.cards.deck import Slot
from extract.fit2.circuit import CircuitFile
from extract.fit2.groups import Group, Series
from extract.fit2.simulation import GroupSimulator
from extract.fitting.error_functions import FIT2, log_magnitude
from extract.fitting.norms import Norm, Part, Sum
from extract.models import Values


class GroupErrors:
    def __init__(self, circuit: CircuitFile, slots: Mapping[str, Slot], groups: Sequence[Group]) -> None:
        self.groups, self._simulator = groups, GroupSimulator(circuit, slots, groups)
        self._norms = [FIT2[group.error_function][1] for group in groups]

    def norm(self, smoothed: Mapping[Norm, Norm] | None = None) -> Sum:
        """The objective as a function of the errors. The `smoothed` norms stand in for some of the groups' own."""
        parts = []
        for group, own in zip(self.groups, self._norms, strict=True):
            norm, share = (smoothed or {}).get(own, own), 1 / len(group.columns) / len(self.groups)
            parts += [Part(len(group.x), norm, share * column.weight) for column in group.columns]
        return Sum(parts)

    def uses(self, norm: Norm) -> bool:
        return norm in self._norms

    def simulate(self, values: Values) -> list[Floats]:
        """A table [row, column] for each group. A phase is given within half a turn of the measured one."""
        tables = self._simulate([values])[0]
        if any(np.isnan(table).any() for table in tables):
            raise SimulationError(self._simulator.failure or "ngspice ended a transient early")
        return tables

    def _simulate(self, population: Sequence[Values]) -> list[list[Floats]]:
        members = self._simulator(population)
        for g, group in enumerate(self.groups):
            for k, column in enumerate(group.columns):
                for tables in members if column.output.form == "p" else ():
                    tables[g][:, k] = column.values + (tables[g][:, k] - column.values + 180) % 360 - 180
        return members

    def errors(self, tables: Sequence[Floats]) -> Floats:
        with np.errstate(all="ignore"):
            return np.concatenate(
                [
                    _errors(group, column, modelled)
                    for group, table in zip(self.groups, tables, strict=True)
                    for column, modelled in zip(group.columns, table.T, strict=True)
                ]
            )

    def by_group(self, tables: Sequence[Floats]) -> list[float]:
        """Each group's error. Their mean is the objective."""
        shares = iter(self.norm().each(self.errors(tables)))
        return [len(self.groups) * sum(next(shares) for _ in group.columns) for group in self.groups]

    def errors_of(self, population: Sequence[Values]) -> Floats:
        """The errors of many sets of values: [member, error], with NaN where ngspice failed."""
        return np.array([self.errors(tables) for tables in self._simulate(population)])


def _errors(group: Group, column: Series, modelled: Floats) -> Floats:
    """One column's errors.

    A reading of exactly 0 has no relative error: it is compared on the scale of its column.
    """
    function, measured = FIT2[group.error_function][0], column.values
    floor = np.where(measured == 0, np.abs(measured).max() or 1.0, 1e-300)
    if function is log_magnitude:
        return np.where(measured == 0, modelled / floor, function(modelled, measured, floor)[0])
    return function(modelled, measured, floor)[0]
