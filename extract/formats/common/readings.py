"""What files do not say about their readings: filler values, and points clipped at compliance."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from extract.base.arrays import Array, Floats, Ints
from extract.data.measurement import OTHER_KIND, Column, Measurement, Status

FILLER = 1e30  # instruments write 9.9e37 or more for a reading that they could not make
ELECTRICAL_FILLER = 1e22  # a Keithley 4200 writes 1e22 or 7e22
AT_COMPLIANCE = 0.995  # From this part of its limit on, a reading counts as clipped.
FLAT = 5e-4  # an instrument in compliance holds its limit this well

_NINES = [float(f"{'9' * before}.{'9' * after}") for before in range(3, 8) for after in range(5)]


def without_fillers(measurement: Measurement) -> Measurement:
    columns = {name: _without_fillers(column) for name, column in measurement.columns.items()}
    spectrum = measurement.spectrum
    if spectrum:
        spectrum = replace(spectrum, arrays={name: _blanked(array) for name, array in spectrum.arrays.items()})
    return replace(measurement, columns=columns, spectrum=spectrum)


def _blanked(array: Array) -> Array:
    if np.abs(array.real).max(initial=0) < FILLER > np.abs(array.imag).max(initial=0):
        return array
    return np.where(np.abs(array) < FILLER, array, np.nan * (1 + 1j if np.iscomplexobj(array) else 1))


def _without_fillers(column: Column) -> Column:
    size = np.abs(column.values)
    if size.max(initial=0) < 999:
        return column
    electrical = column.kind in ("v", "i", "c")
    filler = size >= (ELECTRICAL_FILLER if electrical else FILLER)
    if electrical:
        filler |= is_nines(size)
    if not filler.any():
        return column
    status = np.where(filler, Status.OVERRANGE.value, column.flags).astype(np.uint8)
    return replace(column, values=np.where(filler, np.nan, column.values), status=status)


def is_nines(values: Floats) -> Array:
    """Which values are a filler such as -999 or 9999.9, among far smaller ones."""
    size = np.abs(values)
    nines = np.isin(np.round(size, 6), _NINES)
    return nines & (size > 20 * size[~nines & (size < ELECTRICAL_FILLER)].max(initial=0)) & ~nines.all()


def flag_clipping(measurement: Measurement, given: Mapping[str, float]) -> Measurement:
    """Flags readings at their source's compliance: the one `given` by column, the file's, or one that the data show."""
    columns = dict(measurement.columns)
    limits = {(c.terminal, c.kind): c.compliance for c in columns.values() if c.forced}
    for name, column in columns.items():
        if column.forced or column.kind not in ("v", "i"):
            continue
        size = np.abs(column.values)
        stated = given.get(name) or limits.get((column.terminal, OTHER_KIND[column.kind]))
        limit = abs(stated) if stated else _plateau(size, measurement.curve)
        if limit and (clipped := size >= AT_COMPLIANCE * limit).any():
            columns[name] = replace(column, status=column.flags | (clipped * np.uint8(Status.COMPLIANCE.value)))
    return replace(measurement, columns=columns)


def _plateau(size: Floats, curve: Ints) -> float | None:
    """A round value at which a climbing reading stops dead. A device saturates gently, and on every curve."""
    top = np.fmax.reduce(size, initial=0)
    limit = next((r for r in (float(f"{top / k:.2g}") * k for k in (1, 1.05)) if abs(top - r) <= 2 * FLAT * r), 0)
    at = size >= top * (1 - FLAT)
    if not limit or np.count_nonzero(at) < 2:
        return None
    abrupt = False
    for rows in np.split(np.arange(len(size)), np.flatnonzero(np.diff(curve)) + 1):
        values, held = size[rows], at[rows]
        if not held.any():
            ending = values[-3:]
            if len(values) > 5 and ending.min() > 0.05 * top and np.ptp(ending) <= FLAT * ending.max():
                return None
        elif held.sum() >= 2:
            for path, mask in ((values, held), (values[::-1], held[::-1])):
                first = int(mask.argmax())
                if first >= 3 and mask[first : first + 3].all():
                    earlier, later = np.diff(path[first - 3 : first])
                    abrupt |= bool(later >= 0.85 * earlier and later * mask.sum() > 0.05 * top)
    return limit if abrupt else None
