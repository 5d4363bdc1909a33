"""One of the recipe's plots over a bias."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Array, Floats, Ints
from extract.base.findings import Plot, Trace
from extract.data.blocks import Block
from extract.data.labels import point_labels
from extract.engines import Response
from extract.fitting import quantities
from extract.workflow.conclusion.usage import Usage
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import PlotSpec

Modelled = Callable[[Response], Array]

BELOW_THE_READINGS = 100  # A model that runs further below every reading would squash a logarithmic plot.
PEN_UP = -1  # This index finds the NaN that is appended to the model's values, which breaks a line.


def both_sides(specimen: Specimen, name: str, block: Block) -> tuple[Array, Modelled]:
    """A quantity or an expression as it was measured, and the function that gives it from a simulation."""
    if quantity := quantities.find(name, block):
        return quantity.measured, quantity.modelled
    return _expression(specimen, name, block)


def _expression(specimen: Specimen, formula: str, block: Block) -> tuple[Array, Modelled]:
    def modelled(response: Response) -> Array:
        return specimen.evaluate(formula, replace(block.points, v=response.v, i=response.i))

    return specimen.evaluate(formula, block.points), modelled


def lowest_to_draw(readings: Sequence[Trace], log: str) -> float:
    """The least value of the model that a plot with these readings shows."""
    if "y" not in log:
        return -np.inf
    smallest = [np.min(np.abs(trace.y), where=np.abs(trace.y) > 0, initial=np.inf) for trace in readings]
    return min(smallest, default=0) / BELOW_THE_READINGS


@dataclass(frozen=True, eq=False)
class _Curve:
    block: Block
    quantity: str
    readings: Sequence[Trace]
    line: Ints  # the block's points that the model's line passes through, with PEN_UP at each gap


class Curves:
    """The readings of a plot over a bias, and what it takes to lay the model over them."""

    def __init__(self, specimen: Specimen, spec: PlotSpec, frame: Plot, blocks: list[Block], usage: Usage) -> None:
        self.frame, self.blocks = frame, blocks
        self._x: dict[Block, Modelled] = {}
        self._y: dict[tuple[Block, str], Modelled] = {}
        found = []  # for each curve of each quantity: its block, name and points, and the block's x and y
        for block in blocks:
            x, self._x[block] = _expression(specimen, spec.x, block)
            for name in spec.y:
                measured, self._y[block, name] = both_sides(specimen, name, block)
                y = self._per_point(measured)
                found += [(block, name, own, x, y) for own in block.points.curves() if np.isfinite(y[own]).any()]
        labels = point_labels([(block.points, own[0]) for block, _, own, *_ in found], "curve")
        keys = {block: block.points.keys for block in blocks}
        reasons = {name: usage.reasons_for(name) for name in spec.y}
        self._curves = []
        for (block, name, own, x, y), label in zip(found, labels, strict=True):
            source = block.points.measurements[block.points.source[own[0]]].name
            legend = f"{name}, {label}" if len(spec.y) > 1 else label
            whole = Trace(legend, x[own], y[own], keys=keys[block][own], note=source)
            places = usage.places(keys[block][own])
            # A straight line across points that the plot leaves out would show values that the model never gave.
            line = np.insert(own, np.flatnonzero(np.abs(np.diff(places)) > 1) + 1, PEN_UP)
            self._curves.append(_Curve(block, name, _by_use(whole, reasons[name][places]), line))
        self._lowest = lowest_to_draw([trace for curve in self._curves for trace in curve.readings], frame.log)

    @property
    def is_empty(self) -> bool:
        return not self._curves

    def plot(self, responses: Mapping[Block, Response]) -> Plot:
        """The readings, each curve followed by the model's line from these responses."""
        xs = {block: np.append(modelled(responses[block]), np.nan) for block, modelled in self._x.items()}
        ys = {key: np.append(self._per_point(modelled(responses[key[0]])), np.nan) for key, modelled in self._y.items()}
        traces: list[Trace] = []
        for curve in self._curves:
            x, y = xs[curve.block][curve.line], ys[curve.block, curve.quantity][curve.line]
            line = Trace(curve.readings[0].label, x, np.where(y < self._lowest, np.nan, y), "modelled")
            traces += [*curve.readings, line]
        return replace(self.frame, traces=traces)

    def _per_point(self, values: Array) -> Floats:
        """One real number to draw for each point. That of a spectrum is its median."""
        values = np.abs(values) if "y" in self.frame.log or np.iscomplexobj(values) else values
        return np.asarray(values if values.ndim == 1 else np.median(values.reshape(len(values), -1), axis=1), float)


def _by_use(whole: Trace, reasons: Array) -> list[Trace]:
    """A curve's readings as one trace of those that were used, and one for each reason why others were not."""
    assert whole.keys is not None
    traces = []
    for reason in dict.fromkeys(["", *reasons.tolist()]):
        own = reasons == reason
        part = replace(whole, x=whole.x[own], y=whole.y[own], keys=whole.keys[own])
        traces.append(replace(part, style="unused", note=f"{whole.note}: {reason}") if reason else part)
    return traces
