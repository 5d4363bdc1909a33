"""Turns the readings of several devices in parallel into those of one."""

from dataclasses import replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Finding, Note, listing
from extract.data.points import Points


def per_copy(points: Points) -> tuple[Points, list[Finding]]:
    """The points with currents and capacitances divided by `m`. Blocks divide their admittances by `copies`.

    This comes after the leads and pads are removed, since all the copies share those.
    """
    copies = np.nan_to_num(points.geometry.get("m", np.ones(len(points))), nan=1.0)
    names = [points.measurements[source].name for source in np.unique(points.source[copies != 1])]
    if not names:
        return points, []
    if (copies <= 0).any():
        raise InputError(f"{listing(names, 3)}: m counts devices in parallel, and must be above 0")
    divided = replace(
        points,
        i=points.i / copies[:, None],
        noise=points.noise / copies[:, None],
        capacitance=points.capacitance / copies,
        geometry={key: values for key, values in points.geometry.items() if key != "m"},
        copies=copies,
    )
    text = f"Readings are divided by the number of devices in parallel in {listing(names, 3)}"
    return divided, [Note("copies-divided", text)]
