"""Threshold, on and off current, swing and peak gm against L and W, measured and modelled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.arrays import Floats, even_sample
from extract.context import Context
from extract.data import sizes, transfer
from extract.data.transfer import Transfer
from extract.engines import Engine
from extract.findings import Plot, Table, Trace
from extract.fitting.stage import StageReport
from extract.reviews import mos_probe
from extract.reviews.mos_probe import Size

SECTION = "Against length and width"
STEPS, MAX_LINES = 14, 6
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

    def modelled(self, context: Context, engine: Engine, at: Sequence[Size]) -> list["Pair"]:
        curves = [curve for curve in (self.low, self.high) if curve]
        bias = np.hstack([np.broadcast_arrays(curve.vgs, curve.vds, curve.vsb) for curve in curves])
        count = len(self.low.vgs)
        return [
            Pair(replace(self.low, id=i[:count], floor=0.0), self.high and replace(self.high, id=i[count:], floor=0.0))
            for i in mos_probe.currents(context, engine, at, *bias)
        ]


def pairs(context: Context) -> dict[Size, Pair]:
    points, found = mos_probe.measured(context), {}
    for size, own in sizes.split(points, "wl") if len(points) else ():
        curves = [curve for curve in transfer.transfers(points.take(own)) if abs(curve.vsb) < 0.1]
        if low := transfer.linear(curves):
            found[size["w"], size["l"]] = Pair(low[0], next(iter(transfer.saturated(curves)), None))
    return found


def review(context: Context, engine: Engine, stages: Sequence[StageReport]) -> None:
    if not (devices := pairs(context)):
        return
    supply = min((pair.high or pair.low).vgs[-1] for pair in devices.values())
    with np.errstate(all="ignore"):
        measured = {size: pair.figures(size, supply) for size, pair in devices.items()}
        modelled = {s: pair.modelled(context, engine, [s])[0].figures(s, supply) for s, pair in devices.items()}
        typical = max(devices.values(), key=lambda pair: (pair.high is not None, np.ptp(pair.low.vgs)))
        for axis in (1, 0):
            context.findings.exhibits.extend(_plots(context, engine, measured, axis, typical, supply))
    context.findings.exhibits.append(_table(measured, modelled, typical, supply))


def _plots(
    context: Context, engine: Engine, measured: dict[Size, Floats], axis: int, typical: Pair, supply: float
) -> Iterator[Plot]:
    """Along the width (axis 0) or the length, with a line for each value of the other."""
    table, values, key, other = np.array(list(measured)), np.array(list(measured.values())), "WL"[axis], "lw"[axis]
    along, levels = mos_probe.between(table[:, axis], STEPS), np.unique(table[:, 1 - axis])
    if len(along) == 1:
        return
    lines = {}
    for level in levels[even_sample(len(levels), MAX_LINES)]:
        at = [(level, x) if axis else (x, level) for x in along]
        simulated = zip(at, typical.modelled(context, engine, at), strict=True)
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


REVIEW = review
