"""Test circuits around a model's subcircuit. Each is written once, and simulated with many cards."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from extract.base.arrays import Array, Floats, Ints
from extract.data.setup import Setup
from extract.engines import Response
from extract.engines.ngspice import sweeps
from extract.engines.ngspice.jobs import Analysis

COPY_COST = 40.0  # One more copy of the device takes as long as this many solutions of it.
STEP_COST = 1.3  # One more step of a sweep takes as long as this many.


class Bench(Protocol):
    rows: Ints  # the set-up's points that it simulates
    lines: list[str]
    analyses: list[Analysis]

    def store(self, tables: Sequence[Array | None], response: Response) -> None:
        """Fills in what was solved."""


@dataclass(frozen=True)
class Fixture:
    """Places copies of the subcircuit, with a source on each pin."""

    name: str
    setup: Setup

    def groups(self, rows: Ints, temperature_only: bool = False) -> list[Ints]:
        """The points in groups that one copy can simulate."""
        setup = self.setup
        others = [] if temperature_only else [*setup.geometry.values(), setup.forces_current]
        keys = np.nan_to_num(np.column_stack([setup.temperature, *others])[rows], nan=-1.0)
        order = np.lexsort(keys.T[::-1])  # `np.unique` along an axis takes twenty times as long.
        changes = np.flatnonzero((keys[order[1:]] != keys[order[:-1]]).any(axis=1))
        return np.split(rows[order], changes + 1) if len(rows) else []

    def temperature(self, row: int) -> str:
        return f".temp {self.setup.temperature[row]:.12g}"

    def copy(self, label: str, row: int, levels: Iterable[Floats], driven: int = -1) -> tuple[list[str], list[str]]:
        """A copy's lines, and each pin's vector of what is not forced. One pin may be `driven` in AC."""
        lines, nodes, vectors = [], [], []
        for pin, (level, current) in enumerate(zip(levels, self.setup.forces_current[row], strict=True)):
            nodes.append(node := f"ws{label}_{pin}")
            kind, ends = ("i", f"0 {node}") if current else ("v", f"{node} 0")
            if np.ptp(level):
                kind, value = "b", f"{kind}={sweeps.table(level)}"
            else:
                value = f"dc {level[0]:.15g}{' ac 1' if pin == driven else ''}"
            lines.append(f"{kind}{node} {ends} {value}")
            vectors.append(node if current else f"{kind}{node}#branch")
        sizes = [f"{key}={size[row]:.12g}" for key, size in self.setup.geometry.items() if np.isfinite(size[row])]
        return [*lines, " ".join([f"xws{label}", *nodes, self.name, *sizes])], vectors

    def biasing(self, label: str, row: int) -> list[str]:
        sources = zip(self.setup.level[row].tolist(), self.setup.forces_current[row], strict=True)
        return [f"alter {'i' if i else 'v'}ws{label}_{pin} dc={level!r}" for pin, (level, i) in enumerate(sources)]

    def store(self, rows: Ints, readings: Floats, response: Response) -> None:
        current, level = self.setup.forces_current[rows], self.setup.level[rows]
        response.v[rows], response.i[rows] = np.where(current, readings, level), np.where(current, level, -readings)


def _saving(vectors: Sequence[str]) -> str:
    return f".save {' '.join(vectors)}"


class Sweep:
    """All DC points of one temperature in one analysis. Copies of the device step through their lists side by side."""

    def __init__(self, fixture: Fixture, rows: Ints) -> None:
        groups = fixture.groups(rows)
        sizes = np.array([len(group) for group in groups])
        lengths = np.arange(2, sweeps.MAX_STEPS + 1)
        copies = np.ceil(sizes[:, None] / lengths).sum(axis=0)
        steps = int(lengths[np.argmin(copies * (COPY_COST + lengths) + STEP_COST * lengths)])
        lanes = [lane for group in groups for lane in np.array_split(group, -(-len(group) // steps))]
        self.lines, vectors = [fixture.temperature(rows[0]), f"v{sweeps.INDEX} {sweeps.INDEX} 0 0"], []
        for k, lane in enumerate(lanes):
            padded = np.pad(lane, (0, steps - len(lane)), "edge")
            lines, own = fixture.copy(str(k), lane[0], fixture.setup.level[padded].T)
            self.lines += [*lines, _saving(own)]
            vectors += own
        self.rows, self._fixture = np.concatenate(lanes), fixture
        self._used = np.arange(steps) < np.array([len(lane) for lane in lanes])[:, None]
        self.analyses = [Analysis((sweeps.index_sweep(steps),), tuple(vectors), steps)]

    def store(self, tables: Sequence[Array | None], response: Response) -> None:
        if tables[0] is not None:
            lanes, steps = self._used.shape
            self._fixture.store(self.rows, tables[0].reshape(lanes, -1, steps).swapaxes(1, 2)[self._used], response)


class PointByPoint:
    """An operating point each, so that one that fails does not take the others along."""

    def __init__(self, fixture: Fixture, rows: Ints, label: str = "") -> None:
        lines, vectors = fixture.copy(label, rows[0], fixture.setup.level[rows[:1]].T)
        self.rows, self._fixture = rows, fixture
        self.lines = [fixture.temperature(rows[0]), *lines, _saving(vectors)]
        self.analyses = [Analysis((*fixture.biasing(label, row), "op"), tuple(vectors)) for row in rows]

    def store(self, tables: Sequence[Array | None], response: Response) -> None:
        if solved := [table[:, 0] for table in tables if table is not None]:
            self._fixture.store(self.rows[[table is not None for table in tables]], np.array(solved), response)


class SmallSignal:
    """A copy of the device for each port. A pin whose current is forced is driven too, and shorted by calculation."""

    def __init__(self, fixture: Fixture, rows: Ints, runs: Sequence[sweeps.FrequencyRun]) -> None:
        setup = fixture.setup
        current = setup.forces_current[rows[0]]
        pins = list(dict.fromkeys([*setup.ports, *np.flatnonzero(current).tolist()]))
        self.lines, vectors = [fixture.temperature(rows[0])], []
        for pin in pins:
            lines, own = fixture.copy(str(pin), rows[0], setup.level[rows[:1]].T, pin)
            self.lines += lines
            vectors += [own[k] for k in pins]
        self.lines.append(_saving(vectors))
        self.analyses = []
        for row in rows:
            biasing = [command for pin in pins for command in fixture.biasing(str(pin), row)]
            for k, run in enumerate(runs):
                self.analyses.append(Analysis((*(() if k else biasing), run.command), tuple(vectors), run.length))
        self.rows, self._runs, self._current = rows, runs, current[pins, None]

    def store(self, tables: Sequence[Array | None], response: Response) -> None:
        size, (_, frequencies, ports, _) = len(self._current), response.y.shape
        read: Array = np.full((len(self.rows), size * size, frequencies), np.nan, complex)
        for k, run in enumerate(self._runs):
            for point, table in enumerate(tables[k :: len(self._runs)]):
                if table is not None:
                    read[point][:, run.wanted] = table[:, run.at]
        read = read.reshape(-1, size, size, frequencies).transpose(0, 3, 2, 1)  # [point, frequency, pin, driven pin]
        y = np.where(self._current, np.eye(size), -read)
        if self._current.any():
            voltages = np.where(self._current, read, np.eye(size))
            regular = np.abs(np.linalg.det(np.nan_to_num(voltages)))[..., None, None] > 0
            y = np.where(regular, y @ np.linalg.inv(np.where(regular, voltages, np.eye(size))), np.nan)
        response.y[self.rows] = y[..., :ports, :ports]


def plan(fixture: Fixture, rows: Ints) -> Iterator[Bench]:
    if len(rows):
        yield from map(partial(Sweep, fixture), fixture.groups(rows, temperature_only=True))
        if fixture.setup.freq is not None:
            runs = sweeps.frequency_runs(fixture.setup.freq)
            yield from (SmallSignal(fixture, group, runs) for group in fixture.groups(rows))
