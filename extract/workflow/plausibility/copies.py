"""Recognises readings that were copied. Two real measurements never agree in every digit."""

import hashlib
from collections.abc import Iterator

import numpy as np

from extract.base.findings import Caveat
from extract.data.measurement import Measurement
from extract.data.points import Points
from extract.workflow.plausibility.suspicion import Suspicion

FEWEST_LEVELS = 8  # Readings with fewer different values, such as zeros or a compliance, may agree by chance.


def fingerprint(measurement: Measurement) -> bytes | None:
    """The same for two measurements with the same readings; None if those are too plain to tell."""
    readings = [c.values for c in measurement.columns.values() if not c.forced and c.kind in ("v", "i", "c")]
    if measurement.spectrum and measurement.spectrum.at_probes is not None:
        readings.append(measurement.spectrum.at_probes[:, 0].real.ravel())
    telling = [values.astype(np.float32) for values in readings if len(np.unique(values)) >= FEWEST_LEVELS]
    return hashlib.sha256(b"".join(sorted(values.tobytes() for values in telling))).digest() if telling else None


def copies(points: Points) -> Iterator[Suspicion]:
    """Yields the measurements that have another's readings, though not its size or temperature."""
    conditions = [(m.conditions.geometry, m.conditions.temperature) for m in points.measurements]
    if all(own == conditions[0] for own in conditions):
        return
    first: dict[bytes, int] = {}
    for source, measurement in enumerate(points.measurements):
        original = first.setdefault(key, source) if (key := fingerprint(measurement)) else source
        if original != source and conditions[original] != conditions[source]:
            odd = "the readings are identical, though the size or the temperature differs"
            yield Suspicion("copy", (original, source), odd, "one is a copy of the other; leave it out", weight=Caveat)
