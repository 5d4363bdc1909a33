"""A diode's figures of merit. docs/parametric.md defines each."""

import numpy as np

from extract.data.points import Points
from extract.devices.common import readings
from extract.devices.common.readings import setting
from extract.workflow.figures import Figure, Reading
from extract.workflow.specimen import Specimen

FORWARD_CURRENT = 1e-5  # A, unless the setting i_forward says otherwise
REVERSE_VOLTAGE = 1.0  # V, unless the setting v_reverse says otherwise


def _forward(specimen: Specimen) -> Points:
    """The longest forward curve, by rising voltage."""
    points = specimen.points
    curves = [index[points["vak"][index] > 0] for index in readings.sound_curves(points, "ia")]
    index = max(curves, key=len, default=np.zeros(0, int))
    return points.take(index[np.argsort(points["vak"][index])])


def _forward_voltage(specimen: Specimen) -> float:
    curve, level = _forward(specimen), setting(specimen, "i_forward", FORWARD_CURRENT)
    return readings.voltage_at(level, curve["vak"], curve["ia"], curve["noise_ia"].max(initial=0))


def _ideality(specimen: Specimen) -> float:
    curve, level = _forward(specimen), setting(specimen, "i_forward", FORWARD_CURRENT)
    return readings.ideality(level, curve["vak"], curve["ia"], curve["noise_ia"].max(initial=0), specimen.instance.tnom)


def _reverse_current(specimen: Specimen) -> Reading:
    return readings.leakage(specimen, "read_ia", "vka", setting(specimen, "v_reverse", REVERSE_VOLTAGE), "ia")


FIGURES = {
    "vf": Figure("V", "forward voltage at i_forward", _forward_voltage),
    "ideality": Figure("", "ideality over the decade below i_forward", _ideality),
    "ir": Figure("A", "reverse current at v_reverse", _reverse_current),
    "bv": Figure("V", "breakdown voltage", lambda s: readings.breakdown(s, "1", "vka", "ia")),
    "cj0": Figure("F", "capacitance at 0 V", lambda s: readings.capacitance_at_zero(s, "ak")),
}
