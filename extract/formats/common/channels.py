"""The sources of a measurement, from the settings that an instrument saved with it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.data.measurement import OTHER_KIND, Column, Measurement
from extract.formats.common.sweeps import with_curves


@dataclass(frozen=True)
class Channel:
    """A source as an instrument's own settings describe it."""

    terminal: str
    kind: str  # what it forces
    forced_name: str
    read_name: str
    order: int
    start: float | None
    step: float | None = None
    compliance: float | None = None
    reference: str = ""


def with_channels(measurement: Measurement, channels: Sequence[Channel]) -> Measurement:
    """The measurement with the sources that the channels describe.

    Forced values that were not saved are worked out from the settings.
    """
    columns, curve = dict(measurement.columns), measurement.curve
    along = np.arange(len(curve)) - np.searchsorted(curve, curve)
    for c in channels:
        if c.read_name in columns:
            columns[c.read_name] = Column(columns[c.read_name].values, OTHER_KIND[c.kind], c.terminal)
        if c.forced_name in columns:
            values = columns[c.forced_name].values
        elif c.start is not None and (c.step is not None or not c.order):
            values = c.start + (c.step or 0.0) * (0, along, curve)[c.order] + np.zeros(len(curve))
        else:
            continue
        columns[c.forced_name] = Column(values, c.kind, c.terminal, c.reference, True, c.order, c.compliance)
    measurement, moving = replace(measurement, columns=columns), [c for c in channels if c.order]
    if moving and all(c.order == 1 and c.step for c in moving):
        return measurement  # one plain sweep, however its level wanders in compliance
    return with_curves(measurement, keep_orders=True)
