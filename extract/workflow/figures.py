"""A figure of merit that a family reads off a device's measurements, with no model."""

from collections.abc import Callable
from dataclasses import dataclass

from extract.workflow.specimen import Specimen


@dataclass(frozen=True)
class Beyond:
    """A figure that lies outside what was measured, as a leakage below the noise does."""

    value: float
    above: bool  # Otherwise the figure is below the value.


Reading = float | Beyond  # NaN if the data say nothing of it


@dataclass(frozen=True)
class Figure:
    """One of a family's figures of merit, and how it is read."""

    unit: str
    meaning: str
    read: Callable[[Specimen], Reading]
    condition: bool = False  # It is a bias at which other figures are read, so only devices that share it are compared.
