"""Puts measurements in an order that follows from their content alone.

A fit thins its points, breaks ties and adds up rounding errors in the order of its data. Where two sets of values fit
nearly as well, that is enough to choose between them, and so must not depend on the files' names or their order.
"""

import hashlib
import math
from collections.abc import Iterable
from typing import Any

from extract.base.units import ROOM_CELSIUS
from extract.data.measurement import Column, Measurement


def in_order(measurements: Iterable[Measurement]) -> tuple[Measurement, ...]:
    """The measurements sorted by their conditions, then by what was forced, and last by what was read."""
    return tuple(sorted(measurements, key=_content))


def _content(measurement: Measurement) -> tuple[Any, ...]:
    """The key to sort a measurement by.

    The readings come last, so that the same sweeps of different dies are in the same order.
    """
    conditions, columns = measurement.conditions, measurement.columns.values()
    celsius = ROOM_CELSIUS if conditions.temperature is None else conditions.temperature
    return (
        conditions.structure,
        round(celsius),
        sorted(conditions.geometry.items()),
        measurement.spectrum is not None,
        sorted((_source(column) for column in columns if column.forced and len(column.values)), reverse=True),
        len(measurement),
        celsius,
        _readings(measurement),
    )


def _source(column: Column) -> tuple[Any, ...]:
    """What a source did. The one that moves along the curves ranks highest."""
    ends = [0.0 if math.isnan(value) else value for value in (float(column.values[0]), float(column.values[-1]))]
    return column.order == 1, column.order, column.terminal, column.reference, column.kind, *ends


def _readings(measurement: Measurement) -> bytes:
    spectrum, digest = measurement.spectrum, hashlib.sha256()
    for array in (*(c.values for c in measurement.columns.values()), *(spectrum.arrays.values() if spectrum else ())):
        digest.update(array.tobytes())
    return digest.digest()
