"""Figures of merit. They are read off a card at the typical device's biases, so that all devices meet the same ones."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract import engines
from extract.base.arrays import Floats
from extract.data import kinds
from extract.data.blocks import Block
from extract.data.kinds import DC
from extract.engines import Response
from extract.fitting import quantities
from extract.fitting.objective import Simulator
from extract.models import Values
from extract.workflow.preparation import Prepared
from extract.workflow.selection import select
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import Merit, Strategy

MAX_POINTS = 300  # A figure is read for every device, so its points are thinned.
MAX_FREQUENCIES = 3


class Gauge:
    """Gives the figures that apply to a device's data, for any parameter values."""

    def __init__(self, prepared: Prepared, temperature: float | None = None) -> None:
        strategy, specimen = prepared.strategy, prepared.specimen
        self._specimen, self.merits, self._blocks = specimen, dict[str, Merit](), dict[str, Block]()
        own = strategy.merits
        for name, merit in [*own.items(), *_stand_ins(strategy, specimen)]:
            blocks = select(specimen, merit)
            if blocks and (own.get(name) is merit or not self.merits):
                self.merits[name] = merit
                self._blocks[name] = _at_fixed_voltages(max(blocks, key=len), temperature)
        engine = engines.create(strategy.engine, specimen.model, specimen.instance)
        self._simulator = Simulator(engine, list(self._blocks.values()))

    def __call__(self, values: Values) -> dict[str, float]:
        responses: Mapping[Block, Response] = self._simulator(self._specimen.model.complete(values))[0]
        with np.errstate(all="ignore"):
            return {name: self._read(self.merits[name], b, responses[b]) for name, b in self._blocks.items()}

    def _read(self, merit: Merit, block: Block, response: Response) -> float:
        simulated = replace(block.points, v=response.v, i=response.i)
        if quantity := quantities.find(merit.value, block):
            modelled = quantity.modelled(response)
            values = np.median((np.abs(modelled) if np.iscomplexobj(modelled) else modelled).reshape(len(block), -1), 1)
        else:
            values = self._specimen.evaluate(merit.value, simulated)
        if merit.at is not None:
            level = self._specimen.evaluate(merit.at, simulated)
            values = np.array(
                [found for curve in simulated.curves() for found in _at_zero(values[curve], level[curve])]
            )
        if not len(values := values[np.isfinite(values)]):
            return np.nan
        if merit.take == "mean" and (values > 0).all():
            return float(np.exp(np.log(values).mean()))
        return float(getattr(np, merit.take)(values))


def _at_zero(values: Floats, level: Floats) -> list[float]:
    """The value where the level first passes through zero, if it does."""
    first = np.flatnonzero((level[:-1] * level[1:] <= 0) & (level[:-1] != level[1:]))[:1]
    return [values[k] + (values[k + 1] - values[k]) * level[k] / (level[k] - level[k + 1]) for k in first]


def _at_fixed_voltages(block: Block, temperature: float | None) -> Block:
    """A sample of the block with every voltage forced, so that a faster device always shows a higher current."""
    block = block.thinned(MAX_POINTS, MAX_FREQUENCIES)
    p = block.points
    points = replace(p, forces_current=p.forces_current & np.isnan(p.v))
    if temperature is not None:
        points = replace(points, temperature=np.full(len(p), temperature))
    return replace(block, points=points)


def _stand_ins(strategy: Strategy, specimen: Specimen) -> Iterator[tuple[str, Merit]]:
    """Yields figures for when none of the recipe's applies: a data set's largest current, or its first quantity."""
    for spec in sorted(strategy.data.values(), key=lambda spec: kinds.named(spec.kind) is not DC):
        points, first = specimen.where(spec.where), next(iter(spec.compare.items()), None)
        if kinds.named(spec.kind) is DC and len(points):
            pin = points.pins[np.nansum(np.abs(points.i), axis=0).argmax()]
            yield f"i{pin}", Merit(where=spec.where, value=f"abs(i{pin})", unit="A", meaning="mean current")
        elif first:
            yield first[0], Merit(spec.kind, spec.where, value=first[1].quantity or first[0])
