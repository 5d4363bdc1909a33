"""What a set of emitter sizes can show of the laws of size, and what the fitted laws then give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.findings import Caveat, Finding, Note, Plot, Table, Trace
from extract.data import sizes
from extract.devices.bipolar import scaling
from extract.devices.bipolar.scaling import DIMENSIONS, PARTS
from extract.workflow.hooks import Adjustment
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport

SECTION = "Against size"
DISTINCT = 0.05  # A part can be told from the others if no mix of them comes this near to it at every size.
_WORDS = {"w": "emitter width", "l": "emitter length", "nf": "number of stripes"}
_PLOTTED = ("is", "bf", "ibei", "ikf", "re", "rb", "rbx", "rth", "cje", "cjc")


def _measured(specimen: Specimen) -> list[sizes.Size]:
    """The sizes that have sound points, or none if the model does not scale."""
    if not scaling.has_laws(specimen.model):
        return []
    return [size for size, _ in sizes.split(specimen.points.sound(), list(DIMENSIONS))]


def separate(specimen: Specimen) -> Adjustment:
    """Leaves at its default each share that the sizes cannot tell from those before it."""
    if not (measured := _measured(specimen)):
        return Adjustment()
    columns = {key: np.array([size[key] for size in measured]) for key in DIMENSIONS}
    shown = _separable_parts(columns, specimen.model.geometry)
    shares = [parameter for parameter in specimen.model.parameters if parameter.scales]
    idle = [replace(share, idle=True) for share in shares if share.name.rpartition("_")[2] not in shown]
    return Adjustment(findings=list(_unvaried(columns)), parameters=idle)


def _separable_parts(columns: Mapping[str, Floats], reference: scaling.Size) -> set[str]:
    """The parts of a law that these sizes can tell from the area and from the parts before them."""
    ones = np.ones(len(columns["w"]))
    parts = scaling.parts_of(columns, reference) | {"fixed": ones}
    known, shown = [parts["area"]], set()
    for part in PARTS:
        design = np.column_stack(known) / parts[part][:, None]
        if np.abs(design @ np.linalg.lstsq(design, ones)[0] - 1).max() > DISTINCT:
            known.append(parts[part])
            shown.add(part)
    return shown


def _unvaried(columns: Mapping[str, Floats]) -> Iterator[Finding]:
    """Yields a warning if all the devices are alike in some dimension."""
    if not (single := [key for key, values in columns.items() if not np.ptp(values)]):
        return
    varied = " and ".join(key for key in DIMENSIONS if key not in single)
    scales = f"with {varied} only" if varied else "with no dimension"
    alike = " and one ".join(_WORDS[key] for key in single)
    text = f"the card is fitted to scale {scales}: all devices have one {alike}, so do not rely on it at another"
    yield Caveat("does-not-scale", text)


def review(specimen: Specimen, state: FitState, stages: Sequence[StageReport]) -> Iterator[Finding]:
    """Yields the parameters at each measured size, as a table and as plots."""
    if len(measured := _measured(specimen)) < 2:
        return
    model, values = specimen.model, specimen.model.complete(state.values)
    measured.sort(key=scaling.area_of)
    each = [{name: float(v) for name, v in scaling.at_size(model, values, size).items()} for size in measured]
    names = [name for name in model.by_name if name in each[0] and name in state.values and values[name]]
    yield Note("reference-size", f"The parameters are those of the device {sizes.describe(model.geometry)}")
    rows: list[Sequence[str | float]] = [(name.upper(), *(float(f"{own[name]:.4g}") for own in each)) for name in names]
    yield Table(
        "Parameters by size", ("Parameter", *map(sizes.describe, measured)), rows, "", SECTION, "parameters_by_size"
    )
    area = np.array([1e12 * scaling.area_of(size) for size in measured])
    for name in (name for name in _PLOTTED if name in names):
        trace = Trace("the card, at the measured sizes", area, np.array([own[name] for own in each]))
        label = name.upper() + (f" ({unit})" if (unit := model.by_name[name].unit) else "")
        yield Plot(f"{name.upper()} against the emitter's area", "Area (um2)", label, [trace], "xy", section=SECTION)
