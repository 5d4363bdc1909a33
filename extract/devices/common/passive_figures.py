"""The figures of merit of a resistor or a capacitor, whatever its pins are called. docs/parametric.md defines each."""

import numpy as np

from extract.base.units import OXIDE_PERMITTIVITY
from extract.data.kinds import CAPACITANCE, DC
from extract.devices.common.noise_floor import CLEAR_OF_NOISE
from extract.workflow.figures import Figure
from extract.workflow.merits import line
from extract.workflow.specimen import Specimen

IDLE = 1e-3  # A pin that carries less than this part of the largest current only senses.
MOST_BEND = 0.05  # A curve that leaves a straight line by more than this part of its span has no one resistance.


def _resistance(specimen: Specimen) -> float:
    """The slope of the voltage over the current: between two pins that only sense, or else between the only two."""
    points = DC.only(specimen.points.sound())
    largest = np.nan_to_num(np.abs(points.i)).max(axis=0, initial=0)
    idle = largest <= IDLE * largest.max()
    carrying = np.flatnonzero(~idle)
    sensing = np.flatnonzero(idle) if idle.any() else carrying
    if not len(carrying) == len(sensing) == 2 or len(points) < 2:
        return np.nan
    current, voltage = points.i[:, carrying[0]], points.v[:, sensing[0]] - points.v[:, sensing[1]]
    slope, intercept = line(current, voltage)
    is_straight = np.fmax.reduce(np.abs(slope * current + intercept - voltage)) <= MOST_BEND * np.ptp(voltage)
    is_clear = np.fmax.reduce(np.abs(current)) > CLEAR_OF_NOISE * points.noise[:, carrying[0]].max()
    return abs(slope) if is_straight and is_clear else np.nan


def _capacitance(specimen: Specimen) -> float:
    """The largest capacitance, which in a MOS capacitor is the oxide's. A median of three leaves out a spike."""
    read = CAPACITANCE.only(specimen.points.sound()).capacitance
    read = np.sort(read[np.isfinite(read)])
    return float(np.median(read[-3:])) if len(read) else np.nan


def _size(specimen: Specimen, key: str, default: float = np.nan) -> float:
    return float(specimen.points.geometry.get(key, [default])[0]) or default


def _sheet_resistance(specimen: Specimen) -> float:
    return _resistance(specimen) * _size(specimen, "m", 1) * _size(specimen, "w") / _size(specimen, "l")


def _oxide_thickness(specimen: Specimen) -> float:
    area = _size(specimen, "m", 1) * _size(specimen, "area", _size(specimen, "w") * _size(specimen, "l"))
    return OXIDE_PERMITTIVITY * area / capacitance if (capacitance := _capacitance(specimen)) > 0 else np.nan


RESISTOR = {
    "resistance": Figure("ohm", "slope of the voltage over the current", _resistance),
    "r_sheet": Figure("ohm", "resistance for each drawn square, with the ends", _sheet_resistance),
}
CAPACITOR = {
    "capacitance": Figure("F", "largest capacitance", _capacitance),
    "tox": Figure("m", "thickness of the dielectric, as silicon dioxide", _oxide_thickness),
}
