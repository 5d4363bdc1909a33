"""The table and the plot that set each resistor's or capacitor's value beside the card's."""

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.base.findings import Plot, Table, Trace
from extract.base.units import engineering
from extract.data import sizes
from extract.data.points import Points
from extract.devices.passive.size_law import Devices, Law
from extract.models import Values

SECTION = "Against length and width"
LINE_POINTS = 30


def percent_errors(law: Law, devices: Devices, values: Values) -> Floats:
    return 100 * (law.value(values, devices.w, devices.length) / devices.measured - 1)


def table(law: Law, devices: Devices, values: Values, used: Mask, points: Points) -> Table:
    modelled, errors = law.value(values, devices.w, devices.length), percent_errors(law, devices, values)
    rows: list[tuple[str | float, ...]] = []
    for k, source in enumerate(devices.sources):
        sides = (sizes.rounded(1e6 * side[k]) for side in (devices.w, devices.length))
        numbers = (devices.measured[k], modelled[k], errors[k])
        rows.append((points.measurements[source].name, *sides, *numbers, int(used[k])))
    header = ("Device", "W (um)", "L (um)", f"Measured ({law.unit})", f"Card ({law.unit})", "Error (%)", "Used")
    return Table("Devices", header, rows, f"The {law.quantity} near zero bias.", SECTION, "by_device")


def plot(law: Law, devices: Devices, values: Values, used: Mask) -> Plot:
    """The value against the length, with a curve for each width."""
    traces = []
    for w in np.unique(devices.w):
        label, own = f"W = {engineering(w, 'm')}", devices.w == w
        along = np.geomspace(devices.length[own].min(), devices.length[own].max(), LINE_POINTS)
        traces.append(Trace(label, 1e6 * devices.length[own & used], devices.measured[own & used]))
        traces.append(Trace(label, 1e6 * devices.length[own & ~used], devices.measured[own & ~used], "unused"))
        traces.append(Trace(label, 1e6 * along, law.value(values, np.full(len(along), w), along), "modelled"))
    return Plot(f"{law.quantity.capitalize()} against L", "L (um)", law.unit, traces, "xy", section=SECTION)
