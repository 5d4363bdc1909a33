"""Plots of a lot's figures of merit over temperature."""

from collections.abc import Mapping, Sequence

import numpy as np

from extract.base.arrays import even_sample
from extract.base.findings import Plot, Trace
from extract.base.units import NOMINAL_WITHIN
from extract.lots.lot import LotDevice
from extract.lots.merits import Gauge
from extract.workflow.preparation import Prepared
from extract.workflow.results.result import Result

MOST_DEVICES = 100  # Each is simulated at each temperature, so a larger lot is sampled.
WIDE = 20  # A figure that changes by this factor gets a logarithmic axis.


def trend_plots(prepared: Prepared, typical: Result, good: Sequence[LotDevice]) -> list[Plot]:
    """A plot of each figure's median and spread, if the cards were fitted at several temperatures."""
    measured = np.unique(np.round(prepared.specimen.points.temperature / NOMINAL_WITHIN) * NOMINAL_WITHIN)
    if len(measured) < 2 or np.ptp(typical.temperatures) <= NOMINAL_WITHIN:
        return []
    sample = [good[k] for k in even_sample(len(good), MOST_DEVICES)]
    gauges = [Gauge(prepared, temperature) for temperature in measured]
    readings: list[list[Mapping[str, float]]] = [[gauge(device.values) for device in sample] for gauge in gauges]
    plots = []
    for name, merit in gauges[0].merits.items():
        low, middle, high = np.percentile([[one[name] for one in row] for row in readings], [5, 50, 95], axis=1)
        traces = [Trace("median", measured, middle), Trace("median", measured, middle, "modelled")]
        traces += [Trace("5 and 95 % of the devices", measured, edge, "modelled") for edge in (low, high)]
        log = "y" if low.min() > 0 and high.max() > WIDE * low.min() else ""
        plots.append(Plot(f"{name} over temperature", "Temperature (C)", f"{name} {merit.unit}", traces, log))
    return plots
