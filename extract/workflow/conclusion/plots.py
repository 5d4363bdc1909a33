"""The recipe's plots of measured against modelled."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from extract.base.findings import Plot
from extract.data import kinds
from extract.data.blocks import Block
from extract.engines import Engine
from extract.fitting.objective import Simulator
from extract.models import Values
from extract.workflow.conclusion.by_size import blocks_by_size
from extract.workflow.conclusion.curves import Curves
from extract.workflow.conclusion.spectra import Chosen, Spectra
from extract.workflow.conclusion.usage import Usage
from extract.workflow.selection import select
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import PlotSpec

OVER_FREQUENCY = ("freq", "smith")
KEPT_SIMULATORS = 4  # Each serves one choice of plots and biases, and is warm when that is asked for again.


class Drawing:
    """The recipe's plots of one device, for any values of the parameters. What was measured is worked out once."""

    def __init__(self, specimen: Specimen, specs: Mapping[str, PlotSpec], engine: Engine, usage: Usage) -> None:
        """`usage` says which points were not used. Those are drawn hollow."""
        self._model = specimen.model
        with np.errstate(all="ignore"):
            self._parts = [part for part in _parts(specimen, specs, usage) if not part.is_empty]
        self._simulator = lru_cache(KEPT_SIMULATORS)(partial(Simulator, engine))
        self._ready(self._parts, ())  # The first prediction is then as quick as the later ones.

    @property
    def titles(self) -> tuple[str, ...]:
        """The title of each plot, in order."""
        return tuple(part.frame.title for part in self._parts)

    def plots(
        self, values: Values, only: Collection[int | str] | None = None, biases: Collection[str] | None = ()
    ) -> list[Plot]:
        """The plots in their order: all, or `only` those with these indices or titles. No others are simulated.

        A plot over frequency has the curves of the biases that it opens with, and of those among `biases` that it
        offers. With None it has them all.
        """
        parts = [p for k, p in enumerate(self._parts) if only is None or k in only or p.frame.title in only]
        views, simulator = self._ready(parts, biases)
        responses, _ = simulator(self._model.complete(values))
        with np.errstate(all="ignore"):
            return [view.plot(responses) for view in views]

    def _ready(
        self, parts: list[Curves | Spectra], biases: Collection[str] | None
    ) -> tuple[list[Curves | Chosen], Simulator]:
        """The parts at these biases, and a simulator of all their blocks."""
        with np.errstate(all="ignore"):
            views = [part.at(biases) if isinstance(part, Spectra) else part for part in parts]
        return views, self._simulator(tuple(block for view in views for block in view.blocks))


def _parts(specimen: Specimen, specs: Mapping[str, PlotSpec], usage: Usage) -> Iterator[Curves | Spectra]:
    """Yields the readings of each plot. They include the points that were left out, as far as those can be drawn."""
    known: dict[object, Block] = {}
    points = replace(specimen.points, excluded=np.zeros_like(specimen.points.excluded))
    with_excluded = replace(specimen, points=points)
    # A measurement that screening left out altogether is of a faulty device, and is not drawn.
    is_alive = np.isin(points.source, points.source[points.weight > 0])
    with_screened = replace(specimen, points=replace(points, weight=is_alive.astype(float)))

    def shared(block: Block) -> Block:
        """One block for all the plots of the same points, which are then simulated once."""
        freq = None if block.freq is None else block.freq.tobytes()
        return known.setdefault((block.points.keys.tobytes(), freq), block)

    for name, spec in specs.items():
        # A wild point would spoil its neighbours in a quantity such as a slope.
        is_as_read = all(quantity in specimen.points.variables for quantity in spec.y)
        kind, blocks = kinds.named(spec.kind), select(with_screened if is_as_read else with_excluded, spec)
        x_label = spec.x_label or ("Frequency (Hz)" if spec.x == "freq" else spec.x)
        y_label = spec.y_label or ", ".join(spec.y)
        by_size = blocks_by_size(specimen, blocks) if spec.each_size else {"": blocks}
        for size, own in by_size.items():
            title = ", ".join(filter(None, (spec.title or name, size)))
            frame = Plot(title, x_label, y_label, (), spec.log, spec.x == "smith", size=size)
            if spec.x in OVER_FREQUENCY and all(block.freq is not None for block in own):
                yield Spectra(specimen, spec, frame, own, usage, shared)
            else:
                yield Curves(specimen, spec, frame, [shared(kind.curves_to_draw(block)) for block in own], usage)
