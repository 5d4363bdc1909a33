"""Threshold, on and off current, swing and peak gm against L and W, measured and modelled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats, even_sample
from extract.base.findings import Finding, Plot, Table, Trace
from extract.data import sizes
from extract.devices.mos import transfer
from extract.devices.mos.reviews import probe
from extract.devices.mos.reviews.probe import Size
from extract.devices.mos.transfer import Transfer
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport

SECTION = "Against length and width"
STEPS = 14  # sizes along a modelled line
MAX_LINES = 6  # modelled lines in one plot
# The title, the name in a table, the unit, and whether the axis is logarithmic.
FIGURES = (
    ("Threshold voltage", "Vth", "V", False),
    ("On current", "Ion", "A/um", True),
    ("Off current", "Ioff", "A/um", True),
    ("Subthreshold swing", "Swing", "mV/decade", False),
    ("Peak gm of a square", "gm", "uS", False),
)


@dataclass(frozen=True)
class Pair:
    """A device's transfer curves without body bias."""

    low: Transfer
    high: Transfer | None

    def figures(self, size: Size, supply: float) -> Floats:
        width, length = size
        on, off = (self.high.at(vgs) * 1e-6 / width if self.high else np.nan for vgs in (supply, 0.0))
        return np.array([self.low.threshold, on, off, 1e3 * self.low.swing, 1e6 * self.low.gm.max() * length / width])

    def modelled(self, specimen: Specimen, state: FitState, at: Sequence[Size]) -> list["Pair"]:
        curves = [curve for curve in (self.low, self.high) if curve]
        bias = np.hstack([np.broadcast_arrays(curve.vgs, curve.vds, curve.vsb) for curve in curves])
        count = len(self.low.vgs)
        return [
            Pair(replace(self.low, id=i[:count], floor=0.0), self.high and replace(self.high, id=i[count:], floor=0.0))
            for i in probe.currents(specimen, state, at, *bias)
        ]


def pairs(specimen: Specimen) -> dict[Size, Pair]:
    points, found = probe.measured(specimen), {}
    for size, own in sizes.split(points, "wl") if len(points) else ():
        curves = [curve for curve in transfer.transfers(points.take(own)) if abs(curve.vsb) < 0.1]
        if low := transfer.linear(curves):
            found[size["w"], size["l"]] = Pair(low[0], next(iter(transfer.saturated(curves)), None))
    return found


def review(specimen: Specimen, state: FitState, stages: Sequence[StageReport]) -> Iterator[Finding]:
    if not (devices := pairs(specimen)):
        return
    supply = min((pair.high or pair.low).vgs[-1] for pair in devices.values())
    with np.errstate(all="ignore"):
        measured = {size: pair.figures(size, supply) for size, pair in devices.items()}
        modelled = {s: pair.modelled(specimen, state, [s])[0].figures(s, supply) for s, pair in devices.items()}
        typical = max(devices.values(), key=lambda pair: (pair.high is not None, np.ptp(pair.low.vgs)))
        plots = [plot for axis in (1, 0) for plot in _plots(specimen, state, measured, axis, typical, supply)]
    yield from plots
    yield _table(measured, modelled, typical, supply)


def _plots(
    specimen: Specimen, state: FitState, measured: dict[Size, Floats], axis: int, typical: Pair, supply: float
) -> Iterator[Plot]:
    """Yields a plot of each figure along the width (axis 0) or the length, with a line for each value of the other."""
    table, values, key, other = np.array(list(measured)), np.array(list(measured.values())), "WL"[axis], "lw"[axis]
    along, levels = probe.between(table[:, axis], STEPS), np.unique(table[:, 1 - axis])
    if len(along) == 1:
        return
    lines = {}
    for level in levels[even_sample(len(levels), MAX_LINES)]:
        at = [(level, x) if axis else (x, level) for x in along]
        simulated = zip(at, typical.modelled(specimen, state, at), strict=True)
        lines[level] = np.array([pair.figures(size, supply) for size, pair in simulated])
    for k, (title, name, unit, logarithmic) in enumerate(FIGURES):
        traces = []
        for level in levels:
            label, own = f"{other.upper()} = {sizes.show(other, level)}", table[:, 1 - axis] == level
            traces.append(Trace(label, 1e6 * table[own, axis], values[own, k]))
            if level in lines:
                traces.append(Trace(label, 1e6 * np.array(along), lines[level][:, k], "modelled"))
        log = "xy" if logarithmic else "x"
        yield Plot(f"{title} against {key}", f"{key} (um)", f"{name} ({unit})", traces, log, section=SECTION)


def _table(measured: dict[Size, Floats], modelled: dict[Size, Floats], typical: Pair, supply: float) -> Table:
    header = [f"{name}{which} ({unit})" for _, name, unit, _ in FIGURES for which in ("", ", model")]
    rows = [
        (
            *(sizes.rounded(1e6 * side) for side in size),
            *(float(f"{x:.3g}") if np.isfinite(x) else None for x in np.column_stack([own, modelled[size]]).flat),
        )
        for size, own in measured.items()
    ]
    caption = (
        f"Magnitudes, without body bias. Threshold (steepest tangent), swing and gm at Vds = {typical.low.vds:.3g} V"
    )
    if typical.high:
        caption += f"; on and off current at Vds = {typical.high.vds:.3g} V, with Vgs = {supply:.3g} V and 0"
    caption += ". A reading under the noise is left blank."
    return Table("Figures by size", ("W (um)", "L (um)", *header), rows, caption, SECTION, "figures_by_size")
