"""Simulates groups of data: each becomes a few jobs for ngspice, written once and run with many sets of values."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from extract.base.arrays import Array, Floats, Ints
from extract.cards.blame import culprit
from extract.cards.deck import DeckStatement, Slot, Template, spice_number
from extract.engines.ngspice import pool, sweeps
from extract.engines.ngspice.attempts import Attempt, run_attempts
from extract.engines.ngspice.jobs import Analysis, Job, Reply
from extract.fit2.circuit import CircuitFile
from extract.fit2.groups import AC, DC, TR, Group, Output
from extract.fit2.text import at
from extract.models import Values

# gmin keeps its default: a circuit means here what it means in ngspice.
STEADY = ".option reltol=1e-6 abstol=1e-14 vntol=1e-9"
TRANSIENT = ".option reltol=1e-5 abstol=1e-12 vntol=1e-7"
SECOND_ATTEMPT = ".option reltol=1e-4 abstol=1e-12 vntol=1e-7 itl1=500 itl2=200 itl4=50"
FEWEST_TIME_STEPS = 500  # Fewer would make a transient too coarse for finite differences.
MOST_TIME_STEPS = 20_000  # More would make it too slow to fit.
_FORMS: dict[str, Callable[[Array], Floats]] = {"m": np.abs, "r": np.real, "i": np.imag}
_FORMS |= {"p": lambda z: np.degrees(np.angle(z)), "db": lambda z: 20 * np.log10(np.abs(z))}
# An analysis's command and its number of points, the rows that it fills, and the point that goes to each.
_Planned = tuple[str, int | None, Ints, Sequence[int]]


@dataclass(frozen=True, eq=False)
class _Step:
    """An analysis, and which of the group's cells its result fills."""

    analysis: Analysis
    rows: Ints
    columns: Sequence[int]
    points: Sequence[int] = ()  # of the result, one for each row; a transient is interpolated instead


@dataclass(frozen=True, eq=False)
class _Run:
    template: Template
    settings: Mapping[str, float]
    lines: Sequence[str]  # follow the circuit
    steps: Sequence[_Step]

    def overlaps(self, other: "_Run") -> bool:
        """Whether both fill some of the same cells."""
        return not self._cells.isdisjoint(other._cells)

    @cached_property
    def _cells(self) -> set[tuple[int, int]]:
        return {cell for step in self.steps for cell in product(step.rows.tolist(), step.columns)}


class GroupSimulation:
    """The runs of ngspice for one group. Making it checks the group's names against the circuit."""

    def __init__(self, circuit: CircuitFile, slots: Mapping[str, Slot], group: Group) -> None:
        self.group, self._circuit, self._slots = group, circuit, slots
        with at(group.place):
            ends = [(c.output.kind, end) for c in group.columns for end in c.output.ends]
            self._names = {end: circuit.vector(*end) for end in ends}
            self._vectors = tuple(dict.fromkeys(filter(None, self._names.values())))
            self.runs = list(self._plan(one_by_one=False))

    def _plan(self, one_by_one: bool) -> Iterator[_Run]:
        """Yields the runs that fill the group's table.

        A source is altered between analyses. Any other value needs a deck of its own.
        """
        group, rows = self.group, np.arange(len(self.group.x))
        levels: dict[float | None, list[int]] = {}
        for k, column in enumerate(group.columns):
            levels.setdefault(column.level, []).append(k)
        cases = [({} if level is None else {group.stepped: level}, columns) for level, columns in levels.items()]
        together = [cases] if self._circuit.source(group.stepped) else [[case] for case in cases]
        for batch in together:
            if group.kind != DC:
                yield self._run(batch, list(self._frequencies() if group.kind == AC else self._transient()))
            elif one_by_one or not self._circuit.source(group.swept):
                for row in rows:
                    moved = [(settings | {group.swept: float(group.x[row])}, columns) for settings, columns in batch]
                    yield self._run(moved, [("op", 1, rows[[row]], [0])])
            else:
                for part in np.array_split(rows, -(-len(rows) // sweeps.MAX_STEPS)):
                    levels_of_part = np.resize(group.x[part], max(len(part), 2))
                    sweep = sweeps.index_sweep(len(levels_of_part)), len(levels_of_part), part, range(len(part))
                    yield self._run(batch, [sweep], levels_of_part)

    def _frequencies(self) -> Iterator[_Planned]:
        return ((run.command, run.length, np.array(run.wanted), run.at) for run in sweeps.frequency_runs(self.group.x))

    def _transient(self) -> Iterator[_Planned]:
        """Yields the transient analysis.

        Steps are short, so that a small change of a value does not drown in a change of the time points.
        """
        times, own = np.unique(np.append(self.group.x, 0)), self._circuit.transient
        spacing = float(np.median(np.diff(times)))
        longest = np.clip(spacing / 4, times[-1] / MOST_TIME_STEPS, times[-1] / FEWEST_TIME_STEPS)
        step = (spice_number(own[1]) if len(own) > 1 else None) or spacing  # A pulse's edges default to this.
        command = f"tran {step:.12g} {times[-1]:.15g} 0 {longest:.6g}{' uic' if 'uic' in own else ''}"
        yield command, None, np.arange(len(self.group.x)), ()

    def _run(
        self,
        cases: Sequence[tuple[dict[str, float], list[int]]],
        analyses: Sequence[_Planned],
        swept: Floats | None = None,
    ) -> _Run:
        circuit, group = self._circuit, self.group
        fixed = {name.lower(): v for name, v in {**group.settings, **cases[0][0]}.items() if not circuit.source(name)}
        celsius = fixed.pop("temp", circuit.temperature if group.temperature is None else group.temperature)
        lines = [f".save {' '.join(self._vectors)}", *([] if celsius is None else [f".temp {celsius:.12g}"])]
        statements = [s for s in circuit.statements if celsius is None or s.keyword != ".temp"]
        replaced = circuit.source(group.swept) if swept is not None else None
        if replaced and swept is not None:
            statements.remove(replaced)
            lines += _driven(replaced, swept)
        if group.kind == TR:  # a waveform would prevail over the value that the group sets
            for source in dict.fromkeys(filter(None, map(circuit.source, {**group.settings, **cases[0][0]}))):
                statements.remove(source)
                lines.append(" ".join([*source.words[:3], "0"]))
        own = {name: circuit.slots.find(name) for name in fixed}
        slots = {name: slot for name, slot in self._slots.items() if slot not in own.values()} | own
        steps = []
        for settings, columns in cases:
            sources = ((circuit.source(name), value) for name, value in {**group.settings, **settings}.items())
            alters = [f"alter {s.keyword} dc={value!r}" for s, value in sources if s and s is not replaced]
            for command, length, rows, points in analyses:
                steps.append(_Step(Analysis((*alters, command), self._vectors, length), rows, columns, points))
        return _Run(Template(statements, slots), fixed, lines, steps)

    def job(self, run: _Run, values: Values) -> Job:
        options = STEADY if self.group.kind in (DC, AC) else TRANSIENT
        circuit = [options, *run.template.for_ngspice({**values, **run.settings}), *run.lines]
        timed = () if self.group.kind in (DC, AC) else ("time",)
        return Job(circuit, [replace(s.analysis, vectors=(*self._vectors, *timed)) for s in run.steps], SECOND_ATTEMPT)

    def fallback(self) -> list[_Run]:
        return list(self._plan(one_by_one=True))

    def store(self, run: _Run, reply: Reply, cells: Floats) -> None:
        """Fills in [row, column] what was solved."""
        for step, table in zip(run.steps, reply.tables, strict=True):
            if table is None:
                continue
            if step.analysis.length is not None:
                table = table[:, step.points]
            elif table[-1, -1] >= (1 - 1e-9) * self.group.x.max():
                table = np.array([np.interp(self.group.x, table[-1], vector) for vector in table[:-1]])
            else:
                continue
            for k in step.columns:
                cells[step.rows, k] = self._read(self.group.columns[k].output, table)

    def _read(self, output: Output, table: Array) -> Floats:
        names = (self._names[output.kind, end] for end in output.ends)
        plus, minus, *_ = *(table[self._vectors.index(name)] if name else 0 * table[0] for name in names), 0
        with np.errstate(divide="ignore"):
            return _FORMS[output.form](plus - minus)


def _driven(source: DeckStatement, levels: Floats) -> list[str]:
    """A source that steps through the levels. A voltage source stays, at 0 V, since its current may be read."""
    name, plus, minus = map(source.word, range(3))
    index, table = f"v{sweeps.INDEX} {sweeps.INDEX} 0 0", sweeps.table(levels)
    if name.startswith("i"):
        return [index, f"bws_swept {plus} {minus} i={table}"]
    return [index, f"{name} {plus} ws_swept 0", f"bws_swept ws_swept {minus} v={table}"]


class GroupSimulator:
    def __init__(self, circuit: CircuitFile, slots: Mapping[str, Slot], groups: Sequence[Group]) -> None:
        self._groups = [GroupSimulation(circuit, slots, group) for group in groups]
        self._names, self._patience, self._statements = list(slots), pool.Patience(), circuit.statements
        self.failure = ""  # why the last group that failed did so

    def __call__(self, population: Sequence[Values]) -> list[list[Floats]]:
        """Simulates each set of values: [member][group][row, column], with NaN where ngspice failed twice."""
        cells = [[np.full((len(g.group.x), len(g.group.columns)), np.nan) for g in self._groups] for _ in population]
        attempts = (
            self._attempt(simulation, run, values, table)
            for values, tables in zip(population, cells, strict=True)
            for simulation, table in zip(self._groups, tables, strict=True)
            for run in simulation.runs
        )
        run_attempts(attempts, self._patience)
        return cells

    def _attempt(self, simulation: GroupSimulation, run: _Run, values: Values, cells: Floats) -> Attempt:
        def store(reply: Reply) -> bool:
            reply.require_known(self._names)
            simulation.store(run, reply, cells)
            if not reply.complete:
                blamed = culprit(self._statements, reply.complaints)
                self.failure = f"{blamed.lines[0].place}: " if blamed else ""
                self.failure += f"ngspice could not simulate group {simulation.group.name}: {reply.explanation()}"
            return not has_gaps(run)

        def has_gaps(part: _Run) -> bool:
            return any(np.isnan(cells[step.rows][:, step.columns]).any() for step in part.steps)

        def fallback() -> list[Attempt]:
            careful = (other for other in simulation.fallback() if other.overlaps(run) and has_gaps(other))
            return [self._attempt(simulation, other, values, cells) for other in careful]

        return Attempt(simulation.job(run, values), store, fallback)
