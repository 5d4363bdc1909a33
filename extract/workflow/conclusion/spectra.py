"""One of the recipe's plots over frequency, at any of its biases."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from extract.base.arrays import Array, Ints, even_sample
from extract.base.findings import Plot, Trace
from extract.data import kinds
from extract.data.blocks import Block, TwoPortBlock
from extract.data.labels import point_labels
from extract.engines import Response
from extract.workflow.conclusion.curves import Modelled, both_sides, lowest_to_draw
from extract.workflow.conclusion.usage import Usage
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import PlotSpec

MAX_BIASES = 500  # of one block, in a plot's menu
MAX_FREQUENCIES = 100  # This many make a smooth curve.
MIN_FREQUENCIES = 40
MAX_VALUES = 8000  # biases times frequencies; with more, the frequencies are thinned to keep the report small
KEPT_CHOICES = 4  # of biases, whose readings stay ready for a moving slider
CARD_SETTING = "card_"  # With a variable's name, the setting that says at which bias a card of one bias holds.
OF_THE_CARD = " (the card's)"


@dataclass(frozen=True, eq=False)
class _Sweeps:
    """One quantity at some biases of a block."""

    block: Block
    modelled: Modelled
    readings: Sequence[Sequence[Trace]]  # for each bias


@dataclass(frozen=True, eq=False)
class Chosen:
    """The readings at some biases, and what it takes to lay the model over them."""

    frame: Plot
    blocks: Sequence[Block]
    sweeps: Sequence[_Sweeps]
    lowest: float

    def plot(self, responses: Mapping[Block, Response]) -> Plot:
        traces: list[Trace] = []
        for own in self.sweeps:
            ys, phases = _polar(own.modelled(responses[own.block]), self.frame.smith, self.lowest)
            for readings, y, phase in zip(own.readings, ys, phases, strict=True):
                first = readings[0]
                traces += [*readings, Trace(first.label, first.x, y, "modelled", bias=first.bias, phase=phase)]
        return replace(self.frame, traces=traces)


class Spectra:
    """Knows every bias of a plot over frequency. Only those that are asked for are de-embedded and simulated."""

    def __init__(
        self,
        specimen: Specimen,
        spec: PlotSpec,
        frame: Plot,
        blocks: list[Block],
        usage: Usage,
        shared: Callable[[Block], Block],
    ) -> None:
        self._specimen, self._names, self._usage, self._shared = specimen, spec.y, usage, shared
        self._blocks, opening = list[Block](), list[bool]()
        of_card = _bias_of_the_card(specimen, blocks)
        for block in blocks:
            if of_card is None:
                first = kinds.named(spec.kind).typical_biases(block)
            else:
                first = np.flatnonzero(block.points.keys == of_card)
            offered = np.union1d(first, even_sample(len(block), MAX_BIASES)) if spec.every_bias else np.unique(first)
            if len(offered):
                frequencies = int(np.clip(MAX_VALUES // len(offered), MIN_FREQUENCIES, MAX_FREQUENCIES))
                self._blocks.append(_at_fewer_frequencies(block.take(offered), frequencies))
                opening += np.isin(offered, first).tolist()
        labels = point_labels([(b.points, k) for b in self._blocks for k in range(len(b))], "point")
        if of_card is not None:
            labels[opening.index(True)] += OF_THE_CARD
        # The labels are made for all blocks together, so that they differ, and are then dealt out again.
        self._labels = np.split(np.array(labels, str), np.cumsum([len(block) for block in self._blocks]))[:-1]
        shown = dict.fromkeys(label for label, is_shown in zip(labels, opening, strict=True) if is_shown)
        self.frame = replace(frame, biases=tuple(dict.fromkeys(labels)), opening=tuple(shown))
        self._chosen = lru_cache(KEPT_CHOICES)(self._choose)

    @property
    def is_empty(self) -> bool:
        return not (self._blocks and self._names)

    def at(self, biases: Collection[str] | None) -> Chosen:
        """The plot at the biases that it opens with and at these, or with None at all."""
        frame = self.frame
        return self._chosen(tuple(b for b in frame.biases if biases is None or b in biases or b in frame.opening))

    def _choose(self, biases: tuple[str, ...]) -> Chosen:
        blocks, sweeps = [], []
        for whole, labels in zip(self._blocks, self._labels, strict=True):
            if len(index := np.flatnonzero(np.isin(labels, biases))):
                blocks.append(block := self._shared(whole.take(index)))
                raw = _with_pads(block)
                sweeps += [self._sweeps(name, block, raw, labels[index].tolist()) for name in self._names]
        measured = [traces[0] for own in sweeps for traces in own.readings]
        lowest = -np.inf if self.frame.smith else lowest_to_draw(measured, self.frame.log)
        return Chosen(self.frame, blocks, sweeps, lowest)

    def _sweeps(self, name: str, block: Block, raw: Block | None, biases: list[str]) -> _Sweeps:
        """The readings of a quantity at each of the block's biases. `raw` is the same block with the pads in it."""
        points, freq, keys = block.points, block.freq, block.points.keys
        assert freq is not None
        measured, modelled = both_sides(self._specimen, name, block)
        ys, phases = _polar(measured, self.frame.smith)
        raw_ys, raw_phases = _polar(both_sides(self._specimen, name, raw)[0], self.frame.smith) if raw else (ys, phases)
        readings = []
        reasons = self._usage.reasons[self._usage.places(keys)]
        for k, (bias, reason) in enumerate(zip(biases, reasons, strict=True)):
            label = f"{name}, {bias}" if len(self._names) > 1 else bias
            source = points.measurements[points.source[k]].name
            trace = Trace(label, freq, ys[k], "measured", np.full(len(freq), keys[k]), source, bias, phases[k])
            own = [replace(trace, style="unused", note=f"{source}: {reason}") if reason else trace]
            readings.append([*own, replace(trace, y=raw_ys[k], style="raw", phase=raw_phases[k])] if raw else own)
        return _Sweeps(block, modelled, readings)


def _polar(values: Array, smith: bool, lowest: float = -np.inf) -> tuple[Array, Sequence[Array | None]]:
    """What to draw at each bias, and its phase if that is lost in drawing."""
    if smith:
        return values, [None] * len(values)
    size = np.abs(values)
    phases = list(np.angle(values, deg=True)) if np.iscomplexobj(values) else [None] * len(values)
    return np.where(size < lowest, np.nan, size), phases


def _at_fewer_frequencies(block: Block, most: int) -> Block:
    return block.at_frequencies(even_sample(len(block.freq), most)) if isinstance(block, TwoPortBlock) else block


def _with_pads(block: Block) -> Block | None:
    """The block as the probes saw it, unless that is all that is known of it."""
    if not isinstance(block, TwoPortBlock):
        return None
    points, s = block.points, np.full(block.s.shape, np.nan, complex)
    for source in np.unique(points.source):
        spectrum, own = points.measurements[source].spectrum, points.source == source
        if spectrum and spectrum.at_probes is not None and not spectrum.has_pads:
            s[own] = spectrum.at_probes[np.ix_(points.row[own], block.band)]
    return replace(block, given=s) if np.isfinite(s).any() else None


def _bias_of_the_card(specimen: Specimen, blocks: Sequence[Block]) -> int | None:
    """The key of the point at which a card of one bias holds, if that is among the blocks."""
    points = kinds.NETWORK.only(specimen.points).sound()
    wanted = {
        name.removeprefix(CARD_SETTING): value
        for name, value in specimen.settings.items()
        if name.startswith(CARD_SETTING) and isinstance(value, float)
    }
    distances = [np.abs(points[name] - value) for name, value in wanted.items() if name in points.variables]
    if not (specimen.model.one_bias and distances and len(points)):
        return None
    keys: Ints = points.keys
    key = int(keys[np.nan_to_num(sum(distances), nan=np.inf).argmin()])
    return key if any(key in block.points.keys for block in blocks) else None
