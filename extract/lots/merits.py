"""Reads figures of merit off cards. That is done at the typical device's biases, so that all devices meet the same."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from extract import engines
from extract.data import kinds
from extract.data.blocks import Block
from extract.data.kinds import DC
from extract.engines import Response
from extract.fitting import quantities
from extract.fitting.objective import Simulator
from extract.models import Values
from extract.workflow.merits import block_for, condense
from extract.workflow.preparation import Prepared
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import Merit, Strategy

MAX_POINTS = 300  # A figure is read for every device, so its points are thinned.
MAX_FREQUENCIES = 3
MEASURED = "_measured"  # After a figure's name, this stands for the figure as the device's own readings give it.


class Gauge:
    """Gives the figures that apply to a device's data, for any parameter values."""

    def __init__(self, prepared: Prepared, temperature: float | None = None) -> None:
        """`prepared` is of the typical device. With a `temperature`, the figures are read there and not as measured."""
        strategy, specimen = prepared.strategy, prepared.specimen
        usable = list(_with_data(specimen, strategy.merits.items()))
        usable = usable or list(islice(_with_data(specimen, _stand_ins(strategy, specimen)), 1))
        self._specimen = specimen
        self.merits = {name: merit for name, merit, _ in usable}
        self._blocks = {name: _at_fixed_voltages(block, temperature) for name, _, block in usable}
        engine = engines.create(strategy.engine, specimen.model, specimen.instance)
        self._simulator = Simulator(engine, list(self._blocks.values()))

    def __call__(self, values: Values) -> dict[str, float]:
        responses: Mapping[Block, Response] = self._simulator(self._specimen.model.complete(values))[0]
        with np.errstate(all="ignore"):
            return {name: self._read(self.merits[name], b, responses[b]) for name, b in self._blocks.items()}

    @property
    def described(self) -> dict[str, Merit]:
        """Each of the card's figures, and after it the same figure as measured."""
        described = {}
        for name, merit in self.merits.items():
            described[name] = merit
            described[name + MEASURED] = replace(merit, meaning=f"{name}, from the readings")
        return described

    def added_to(self, values: Values) -> dict[str, float]:
        """A device's parameters and measured figures, with each of the card's figures put before the measured one."""
        parameters = {name: value for name, value in values.items() if name in self._specimen.model.by_name}
        known = {**values, **self(parameters)}
        return parameters | {name: known[name] for name in self.described if name in known}

    def _read(self, merit: Merit, block: Block, response: Response) -> float:
        simulated = replace(block.points, v=response.v, i=response.i)
        quantity = quantities.find(merit.value, block)
        return condense(merit, self._specimen.vocabulary, simulated, quantity.modelled(response) if quantity else None)


def _with_data(specimen: Specimen, merits: Iterable[tuple[str, Merit]]) -> Iterator[tuple[str, Merit, Block]]:
    """Yields the figures that the specimen has points for, each with its name and those points."""
    for name, merit in merits:
        if block := block_for(specimen, merit):
            yield name, merit, block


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
            name, compare = first
            yield name, Merit(spec.kind, spec.where, value=compare.quantity or name)
