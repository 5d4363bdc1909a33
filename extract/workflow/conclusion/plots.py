"""The recipe's plots of measured against modelled."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract.base.arrays import Array, Ints
from extract.base.findings import Plot, Trace
from extract.base.units import engineering
from extract.data import kinds
from extract.data.blocks import Block
from extract.data.points import Points
from extract.engines import Engine, Response
from extract.fitting import quantities
from extract.fitting.objective import Simulator
from extract.models import Values
from extract.workflow.conclusion.by_size import blocks_by_size
from extract.workflow.selection import select
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import PlotSpec

OVER_FREQUENCY = ("freq", "smith")


class Drawing:
    """The recipe's plots of one device, for any values of the parameters."""

    def __init__(self, specimen: Specimen, specs: Mapping[str, PlotSpec], engine: Engine, used: Array) -> None:
        """`used` has the keys of the points that are fitted. The others are drawn faint, the excluded ones too."""
        points = specimen.points
        self._specimen = replace(specimen, points=replace(points, excluded=np.zeros_like(points.excluded)))
        self._used, self._wanted = used, list[tuple[str, PlotSpec, list[Block]]]()
        for name, spec in specs.items():
            kind, blocks = kinds.named(spec.kind), select(self._specimen, spec)
            sample = kind.spectra_to_draw if spec.x in OVER_FREQUENCY else kind.curves_to_draw
            for size, own in (blocks_by_size(specimen, blocks) if spec.each_size else {"": blocks}).items():
                title = ", ".join(filter(None, (spec.title or name, size)))
                self._wanted.append((title, spec, [sample(block) for block in own]))
        self._simulator = Simulator(engine, [block for _, _, own in self._wanted for block in own])

    def plots(self, values: Values) -> list[Plot]:
        responses, _ = self._simulator(self._specimen.model.complete(values))
        plots = []
        for title, spec, own in self._wanted:
            # The title of one size's plot says what the name of its only file would repeat in every label.
            named = not spec.each_size or len({source for block in own for source in block.points.source}) > 1
            with np.errstate(all="ignore"):
                traces = [t for b in own for t in _traces(self._specimen, spec, b, responses[b], self._used, named)]
            if traces:
                x_label = spec.x_label or ("Frequency (Hz)" if spec.x == "freq" else spec.x)
                y_label = spec.y_label or ", ".join(spec.y)
                traces = _near_the_data(traces) if "y" in spec.log else traces
                plots.append(Plot(title, x_label, y_label, traces, spec.log, spec.x == "smith"))
        return plots


def _near_the_data(traces: list[Trace]) -> list[Trace]:
    """The traces, without the model's values far below the readings.

    A model that runs far below every reading would squash a logarithmic plot.
    """
    floor = min(np.min(t.y, where=t.y > 0, initial=np.inf) for t in traces if t.style != "modelled") / 100
    return [replace(t, y=np.where(t.y < floor, np.nan, t.y)) if t.style == "modelled" else t for t in traces]


def _traces(
    specimen: Specimen, spec: PlotSpec, block: Block, response: Response, used: Array, named: bool
) -> Iterator[Trace]:
    points, freq = block.points, block.freq
    simulated = replace(points, v=response.v, i=response.i)
    for name in spec.y:
        if quantity := quantities.find(name, block):
            measured, modelled = quantity.measured, quantity.modelled(response)
        else:
            measured, modelled = specimen.evaluate(name, points), specimen.evaluate(name, simulated)
        prefix = f"{name}, " if len(spec.y) > 1 else ""
        if spec.x in OVER_FREQUENCY and freq is not None:
            for k in range(len(block)):
                for style, y in (("measured", measured[k]), ("modelled", modelled[k])):
                    shown = y if spec.x == "smith" else np.abs(y)
                    yield Trace(prefix + _bias_label(points, k), freq, shown, style)  # type: ignore[arg-type]
            continue
        measured, modelled = (_per_point(y, "y" in spec.log) for y in (measured, modelled))
        x, x_modelled = specimen.evaluate(spec.x, points), specimen.evaluate(spec.x, simulated)
        fitted = np.isin(points.keys, used)
        for curve in points.curves():
            if np.isfinite(measured[curve]).any():
                label = prefix + curve_label(points, curve, named)
                inside, outside = curve[fitted[curve]], curve[~fitted[curve]]
                yield Trace(label, x[inside], measured[inside])
                yield Trace(label, x[outside], measured[outside], "unused")
                yield Trace(label, x_modelled[curve], modelled[curve], "modelled")


def _per_point(values: Array, logarithmic: bool) -> Array:
    values = np.abs(values) if logarithmic or np.iscomplexobj(values) else values
    return np.median(values.reshape(len(values), -1), axis=1)


def _levels(points: Points, k: int, orders: range) -> list[str]:
    columns = points.measurements[points.source[k]].columns
    return [
        f"{name} {engineering(column.values[points.row[k]], 'A' if column.kind == 'i' else 'V')}"
        for name, column in columns.items()
        if column.forced and column.order in orders and column.kind in ("v", "i")
    ]


def _bias_label(points: Points, k: int) -> str:
    return ", ".join(_levels(points, k, range(1, 9))) or points.measurements[points.source[k]].name


def curve_label(points: Points, curve: Ints, named: bool = True) -> str:
    measurement = points.measurements[points.source[curve[0]]]
    steps = _levels(points, curve[0], range(2, 9))
    if not steps and measurement.curve.any():
        steps = [f"curve {measurement.curve[points.row[curve[0]]] + 1}"]
    name = measurement.name if len(measurement.name) < 28 else "\u2026" + measurement.name[-26:]
    celsius = points.temperature[curve[0]]
    warmth = [f"{celsius:.0f} C"] if len({m.conditions.temperature for m in points.measurements} - {None}) > 1 else []
    return " ".join([*([name, *steps] if named or not steps else steps), *warmth])
