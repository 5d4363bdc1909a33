"""The statistics of a set of devices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.corrections.noise import MAD_TO_SIGMA
from extract.models import Model

OUTLIER_SIGMAS = 6.0  # A normal lot of a thousand dies and fifty columns has no value this far out.
SMALL_LOT = 10  # With this many devices that limit is twice as wide, since the sigma is itself uncertain.
FEWEST_FOR_OUTLIERS = 10
FEWEST_FOR_A_LONER = 5
FALSE_ALARM = 0.01  # the chance that a normal lot has a loner in any of the columns that are searched for one
SMALLEST_MODE = 1e-6  # in sigmas. A smaller one is only rounding.


def on_log_scale(columns: Floats, wanted: Sequence[bool] | Mask) -> tuple[Floats, Mask]:
    """The logarithm of the wanted columns that are positive, and which those are."""
    log = np.asarray(wanted, bool) & ~(columns <= 0).any(axis=0)
    return np.where(log, np.log(np.where(log, columns, 1)), columns), log


def outlying(columns: Floats, errors: Floats) -> Floats:
    """Each value's distance from its column's median in robust sigmas where that is too far, and otherwise 0.

    A value counts as no further out than its own standard error allows, and a small lot's sigma is itself uncertain.
    """
    if len(columns) < FEWEST_FOR_OUTLIERS:
        return np.zeros(columns.shape)
    offsets = columns - np.nanmedian(columns, axis=0)
    sigma = np.fmax(MAD_TO_SIGMA * np.nanmedian(np.abs(offsets), axis=0), errors)
    distance = np.divide(offsets, sigma, out=np.zeros(columns.shape), where=sigma > 0)
    return np.where(np.abs(distance) > OUTLIER_SIGMAS * (1 + SMALL_LOT / len(columns)), distance, 0)


def loners(columns: Floats) -> Floats:
    """The distance of each column's farthest value in sigmas of the others where that is too far, and otherwise 0.

    This is Grubbs' test. In a small lot it is much keener than a robust sigma, but finds one value only.
    """
    from scipy.special import stdtrit

    distances = np.zeros(columns.shape)
    for k, column in enumerate(columns.T):
        count = np.isfinite(column).sum()
        if count < FEWEST_FOR_A_LONER:
            continue
        far = np.nanargmax(np.abs(column - np.nanmedian(column)))
        others = np.delete(column, far)
        offset, sigma = column[far] - np.nanmean(others), np.nanstd(others, ddof=1)
        chance = FALSE_ALARM / (2 * count * columns.shape[1])  # for each value, on each side
        limit = max(OUTLIER_SIGMAS, -stdtrit(count - 2, chance) * np.sqrt(count / (count - 1)))
        if sigma > 0 and abs(offset) > limit * sigma:
            distances[far, k] = offset / sigma
    return distances


def correlations(columns: Floats, names: Sequence[str]) -> dict[str, dict[str, float]]:
    """The correlation of each two columns, by their names. It is zero for a column that does not vary."""
    offsets = np.nan_to_num(columns - np.nanmean(columns, axis=0))
    sizes = np.linalg.norm(offsets, axis=0)
    unit = np.divide(offsets, sizes, out=np.zeros(offsets.shape), where=sizes > 0)
    rows = (unit.T @ unit).tolist()
    return {name: dict(zip(names, row, strict=True)) for name, row in zip(names, rows, strict=True)}


@dataclass(frozen=True, eq=False)
class Population:
    """The free parameters as one normal distribution; in their logarithms where the model searches them so."""

    model: Model
    names: Sequence[str]
    held: Mapping[str, float]
    log: Mask
    centre: Floats
    offsets: Floats  # [device, parameter]

    @classmethod
    def of(cls, model: Model, names: Sequence[str], held: Mapping[str, float], rows: Floats) -> "Population":
        """The population of these rows, which are [device, parameter] in the order of `names`."""
        scaled, log = on_log_scale(rows, [model.by_name[name].log for name in names])
        return cls(model, names, held, log, scaled.mean(axis=0), scaled - scaled.mean(axis=0))

    def values(self, offset: Floats | float = 0.0, bounded: bool = True) -> dict[str, float]:
        """The values of a device at this offset from the centre, on the population's own scales."""
        scaled = self.centre + offset
        free = dict(zip(self.names, np.where(self.log, np.exp(scaled * self.log), scaled).tolist(), strict=True))
        if bounded:
            by_name = self.model.by_name
            free = {name: min(max(value, by_name[name].lower), by_name[name].upper) for name, value in free.items()}
        return {**self.held, **free}

    def modes(self) -> Floats:
        """Independent movements of one sigma each, [mode, parameter], which together have the devices' covariance."""
        sigmas = self.offsets.std(axis=0, ddof=1)
        unit = np.divide(self.offsets, sigmas, out=np.zeros(self.offsets.shape), where=sigmas > 0)
        _, sizes, directions = np.linalg.svd(unit / np.sqrt(len(unit) - 1), full_matrices=False)
        directions *= np.sign(directions.sum(axis=1, keepdims=True))  # The sign would depend on the library.
        return (sizes[:, None] * directions * sigmas)[sizes > SMALLEST_MODE]

    def along(self, figure: Floats) -> Floats:
        """How the parameters move, on average, when the devices' figure rises by one sigma. It is NaN where unknown."""
        known = np.isfinite(figure)
        offsets = figure[known] - figure[known].mean()
        size = np.linalg.norm(offsets) * np.sqrt(len(offsets) - 1)
        return self.offsets[known].T @ offsets / size if size else np.zeros(len(self.names))
