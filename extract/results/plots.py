"""The recipe's plots of measured against modelled."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from extract import quantities
from extract.arrays import Array, Ints, even_sample
from extract.context import Context
from extract.data.points import Points
from extract.engines import Engine, Response
from extract.findings import Plot, Trace
from extract.fitting.blocks import Block, select
from extract.fitting.objective import Simulator
from extract.results.by_size import blocks_by_size
from extract.strategy import PlotSpec
from extract.units import engineering

MAX_CURVES, MAX_SPECTRA = 24, 3
MAX_FREQUENCIES, AVERAGED_FREQUENCIES = 100, 5
OVER_FREQUENCY = ("freq", "smith")


def draw(context: Context, engine: Engine, used: Array) -> list[Plot]:
    """`used` has the keys of the points that were fitted; the others are drawn faint."""
    wanted = []
    for name, spec in context.strategy.plots.items():
        blocks = select(context, spec)
        groups = blocks_by_size(context, blocks) if spec.each_size else {"": blocks}
        for size, own in groups.items():
            title = ", ".join(filter(None, (spec.title or name, size)))
            wanted.append((title, spec, [_sample(spec, block) for block in own]))
    simulator = Simulator(engine, [block for _, _, own in wanted for block in own])
    responses, _ = simulator(context.model.complete(context.values))
    plots = []
    for title, spec, own in wanted:
        # The title of one size's plot says what the name of its only file would repeat in every label.
        named = not spec.each_size or len({source for block in own for source in block.points.source}) > 1
        with np.errstate(all="ignore"):
            traces = [t for block in own for t in _traces(context, spec, block, responses[block], used, named)]
        if traces:
            x_label = spec.x_label or ("Frequency (Hz)" if spec.x == "freq" else spec.x)
            y_label = spec.y_label or ", ".join(spec.y)
            traces = _near_the_data(traces) if "y" in spec.log else traces
            plots.append(Plot(title, x_label, y_label, traces, spec.log, spec.x == "smith"))
    return plots


def _near_the_data(traces: list[Trace]) -> list[Trace]:
    """A model that runs far below every reading would squash a logarithmic plot."""
    floor = min(np.min(t.y, where=t.y > 0, initial=np.inf) for t in traces if t.style != "modelled") / 100
    return [replace(t, y=np.where(t.y < floor, np.nan, t.y)) if t.style == "modelled" else t for t in traces]


def _sample(spec: PlotSpec, block: Block) -> Block:
    if spec.x in OVER_FREQUENCY:
        return block.take(_telling_biases(block)).thinned(MAX_SPECTRA, MAX_FREQUENCIES)
    curves = block.points.curves()
    index = np.concatenate([curves[k] for k in even_sample(len(curves), MAX_CURVES)])
    return block.take(index).thinned(len(index), AVERAGED_FREQUENCIES)


def _telling_biases(block: Block) -> Ints:
    """That with the most gain, and others along its curve; or along all, if it has no curve to speak of."""
    gain = np.zeros(len(block)) if block.s is None else np.nan_to_num(np.abs(block.s[..., 1, 0])).mean(axis=1)
    best = int(gain.argmax())
    curve = next(curve for curve in block.points.curves() if best in curve)
    curve = curve if len(curve) >= MAX_SPECTRA else np.arange(len(block))
    chosen = curve[even_sample(len(curve), MAX_SPECTRA)]
    chosen[np.abs(chosen - best).argmin()] = best
    return chosen


def _traces(
    context: Context, spec: PlotSpec, block: Block, response: Response, used: Array, named: bool
) -> Iterator[Trace]:
    points, freq = block.points, block.freq
    simulated = replace(points, v=response.v, i=response.i)
    for name in spec.y:
        if quantity := quantities.find(name, block):
            measured, modelled = quantity.measured, quantity.modelled(response)
        else:
            measured, modelled = context.evaluate(name, points), context.evaluate(name, simulated)
        prefix = f"{name}, " if len(spec.y) > 1 else ""
        if spec.x in OVER_FREQUENCY and freq is not None:
            for k in range(len(block)):
                for style, y in (("measured", measured[k]), ("modelled", modelled[k])):
                    shown = y if spec.x == "smith" else np.abs(y)
                    yield Trace(prefix + _bias_label(points, k), freq, shown, style)  # type: ignore[arg-type]
            continue
        measured, modelled = (_per_point(y, "y" in spec.log) for y in (measured, modelled))
        x, x_modelled = context.evaluate(spec.x, points), context.evaluate(spec.x, simulated)
        fitted = np.isin(points.keys, used)
        for curve in points.curves():
            if np.isfinite(measured[curve]).any():
                label, inside, outside = (
                    prefix + curve_label(points, curve, named),
                    curve[fitted[curve]],
                    curve[~fitted[curve]],
                )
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
