"""What no resistor or capacitor does, and which mistake of a lab would explain it."""

from collections.abc import Iterator

import numpy as np

from extract.base.arrays import Mask
from extract.base.findings import Caveat, Fault, listing
from extract.base.units import engineering
from extract.data.points import Points
from extract.devices.passive.size_law import Devices, Law
from extract.workflow.plausibility.inspection import OVERRULE, SETTING, WARN
from extract.workflow.plausibility.physics import Cause
from extract.workflow.specimen import Specimen

MOST_CURRENT = 2e5  # A for each metre of width. The thickest metal of a chip melts before that.
MOST_CAPACITANCE = 5.0  # F/m^2. Deep trenches reach a fifth of this.
WIDE_SPAN = 3.0  # Sizes that should differ by this factor show whether the readings follow them.
LEAST_POWER = 0.1  # A real device's readings follow its size at least with this power.


def mistakes(specimen: Specimen, law: Law, devices: Devices) -> list[Caveat]:
    """A fault for each law that these devices break, or a warning if the user has overruled the laws."""
    found = [*_too_dense(specimen.points.sound()), *_ignoring_the_size(law, devices)]
    if specimen.settings.get(SETTING) == WARN:
        return [Caveat(code, text) for code, text in found]
    return [Fault(code, f"{text}. {OVERRULE}") for code, text in found]


def _too_dense(points: Points) -> Iterator[tuple[str, str]]:
    """Yields a code and a text if there is more current or capacitance than a device of that size can have."""
    per_width, per_area = np.abs(points["ip"]) / points["w"], points.capacitance / (points["w"] * points["l"])

    def names(odd: Mask) -> str:
        return listing([points.measurements[source].name for source in np.unique(points.source[odd])], 1)

    if (odd := per_width > MOST_CURRENT).any():
        current = engineering(1e-6 * per_width[odd].max(), "A", 2)
        cause = "check the current's unit, and that it is not exchanged with the voltage"
        yield Cause.UNITS.value, f"in {names(odd)}, {current} flows in each um of width; {cause}"
    if (odd := per_area > MOST_CAPACITANCE).any():
        capacitance = engineering(1e-12 * per_area[odd].max(), "F", 2)
        yield Cause.UNITS.value, f"in {names(odd)}, each um2 has {capacitance}; check the units of that and of the size"


def _ignoring_the_size(law: Law, devices: Devices) -> Iterator[tuple[str, str]]:
    """Yields a code and a text if the readings hardly change with the size."""
    expected = np.log(law.terms_for(devices)[0].shape)
    if np.ptp(expected) < np.log(WIDE_SPAN):
        return
    # The median slope between pairs is not swayed by a few bad contacts.
    steps, changes = (np.subtract.outer(own, own) for own in (expected, np.log(devices.measured)))
    apart = steps >= np.log(WIDE_SPAN) / 2
    if np.median(changes[apart] / steps[apart]) < LEAST_POWER:
        cause = "probably the probes saw only the pads or a short, or w and l are wrong"
        yield "ignores-size", f"the {law.quantity} does not grow with the size as it should; {cause}"
