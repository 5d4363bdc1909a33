"""Simulates a model's own card in ngspice, with derivatives by finite differences."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import count, tee
from typing import NamedTuple

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.base.errors import SimulationError
from extract.cards.card import definition
from extract.cards.ngspice import lines
from extract.data.setup import Setup
from extract.engines import Response, Solution
from extract.engines.ngspice import installed, osdi, pool
from extract.engines.ngspice.attempts import Attempt, run_attempts
from extract.engines.ngspice.benches import Bench, Fixture, PointByPoint, Sweep, plan
from extract.engines.ngspice.by_voltage import fill_by_voltage
from extract.engines.ngspice.jobs import Job, Reply, precise
from extract.models import Instance, Model, Parameter, Values

STEP = 1e-3  # of a finite difference; smaller ones drown in the simulator's tolerance
_labels = count()


class NgspiceEngine:
    def __init__(self, model: Model, instance: Instance) -> None:
        self.model = replace(model, card=None)
        self.instance = replace(instance, name="ws_device", dialect=installed.dialect())
        self.proven = False  # ngspice has accepted a card of this model

    def prepare(self, setup: Setup) -> "Simulation":
        pool.shared().start()
        sizes = {
            name: size for name, size in setup.geometry.items() if name in (*self.model.geometry, *self.model.placement)
        }
        return Simulation(self, Fixture(self.instance.name, replace(setup, geometry=sizes)))

    @cached_property
    def modules(self) -> tuple[str, ...]:
        """The compiled Verilog-A that the card needs."""
        return (osdi.compiled(self.model.source),) if self.model.source else ()

    def card(self, values: Values) -> list[str]:
        """The lines that define the device. The user's own options come after ours, and so prevail."""
        return [precise(self.model.current_tolerance), *self.device(values)]

    def device(self, values: Values) -> list[str]:
        """The same lines without our options."""
        library = self.model.library(values) if self.model.library else []
        return lines([*library, *definition(self.model, values, self.instance)])

    def warnings(self, values: Values, setup: Setup | None = None) -> list[str]:
        """What ngspice says about the card, at each size and temperature of the set-up."""
        replies = self._probe(values, setup)
        return list(dict.fromkeys(line for reply in replies for line in reply.complaints))

    def _probe(self, values: Values, setup: Setup | None = None) -> list[Reply]:
        """Runs the card with no bias, under a new name each time: BSIM4 does not check a name twice."""
        if setup is None:
            level = np.zeros((1, len(self.model.pins)))
            setup = Setup(level, level != 0, np.array([self.instance.tnom]))
        unbiased = replace(setup, level=np.zeros_like(setup.level), forces_current=np.zeros_like(setup.forces_current))
        fixture, card = self.prepare(unbiased).fixture, self.card(values)
        benches = [
            PointByPoint(fixture, rows[:1], f"n{next(_labels)}") for rows in fixture.groups(np.arange(len(setup)))
        ]
        jobs = [Job([*card, *b.lines], b.analyses, modules=self.modules) for b in benches]
        return pool.shared().run(jobs, pool.Patience())

    def require_a_working_card(self) -> None:
        """Tells a card that ngspice cannot read from values at which it does not converge."""
        if self.proven:
            return
        reply = self._probe(self.model.complete({}))[0]
        reply.require_known(self.model.by_name)
        if not reply.complete:
            raise SimulationError(f"ngspice cannot simulate {self.model.title}: {reply.explanation()}")
        self.proven = True


class _Simulated(NamedTuple):
    response: Response
    direct: Mask  # the points that ngspice solved as they are set up, without a search by voltage


class Simulation:
    def __init__(self, engine: NgspiceEngine, fixture: Fixture) -> None:
        self._engine, self.fixture, self.patience = engine, fixture, pool.Patience()
        self._usable = np.asarray(np.isfinite(fixture.setup.level).all(axis=1))
        self._benches = list(plan(fixture, np.flatnonzero(self._usable)))

    def __call__(self, values: Values) -> Solution:
        return self.many([values])[0]

    def many(self, population: Sequence[Values]) -> list[Solution]:
        """Simulates many sets of values, spread over the cores."""
        simulated = self._simulate(map(self._engine.card, population), self._benches, self._usable)
        if self._engine.model.library or not any(one.direct.any() for one in simulated):
            self._engine.require_a_working_card()
        return [
            Solution(one.response, partial(self._derivatives, dict(values), one))
            for values, one in zip(population, simulated, strict=True)
        ]

    def _simulate(self, cards: Iterable[list[str]], benches: Sequence[Bench], wanted: Mask) -> list[_Simulated]:
        """Runs the benches with each card, and then seeks by voltage the `wanted` points that are still missing.

        ngspice starts on the first card while the later ones are still being written.
        """
        responses: list[Response] = []
        cards, kept = tee(cards)

        def attempts() -> Iterator[Attempt]:
            for card in cards:
                responses.append(response := _unsolved(self.fixture.setup))
                yield from (self._attempt(card, bench, response) for bench in benches)

        run_attempts(attempts(), self.patience)
        simulated = [_Simulated(response, response.solved) for response in responses]
        for card, response in zip(kept, responses, strict=True):
            fill_by_voltage(self.fixture.setup, response, wanted, partial(self._elsewhere, card))
        return simulated

    def _elsewhere(self, card: list[str], setup: Setup) -> Response:
        """The card's response to another set-up, within this one's time limit."""
        other = self._engine.prepare(setup)
        other.patience = replace(self.patience)
        return other._simulate([card], other._benches, other._usable)[0].response

    def _attempt(self, card: list[str], bench: Bench, response: Response) -> Attempt:
        def store(reply: Reply) -> bool:
            bench.store(reply.tables, response)
            return reply.complete

        def fallback() -> list[Attempt]:
            return [self._attempt(card, careful, response) for careful in self._fallback(bench)]

        return Attempt(Job([*card, *bench.lines], bench.analyses, modules=self._engine.modules), store, fallback)

    def _fallback(self, bench: Bench) -> list[Bench]:
        if isinstance(bench, Sweep):
            return [PointByPoint(self.fixture, rows) for rows in self.fixture.groups(bench.rows)]
        return [bench]

    def _derivatives(self, values: Values, base: _Simulated, names: Sequence[str]) -> Response:
        """The derivatives by finite differences.

        Points that failed here are left out of the columns, where they would fail again, and slowly. For the same
        reason, those that were found by voltage are sought that way at once.
        """
        here, direct, solved = base.response, base.direct, base.response.solved
        benches = self._benches if (direct == self._usable).all() else list(plan(self.fixture, np.flatnonzero(direct)))
        steps = np.array([_step(self._engine.model.by_name[name], values[name]) for name in names])

        unmoved = self._engine.card(values)

        def moved(columns: Sequence[int]) -> list[Response]:
            """A variable that only ties depend on does not change the card, and costs no simulation."""
            cards = [self._engine.card({**values, names[k]: values[names[k]] + steps[k]}) for k in columns]
            simulated = iter(self._simulate((card for card in cards if card != unmoved), benches, solved))
            return [here if card == unmoved else next(simulated).response for card in cards]

        there = moved(range(len(names)))
        if solved.any() and (failed := [k for k, response in enumerate(there) if not response.solved.any()]):
            steps[failed] *= -1  # the step may have crossed a limit of the model
            for k, response in zip(failed, moved(failed), strict=True):
                there[k] = response

        def slopes(part: str) -> Floats:
            before = getattr(here, part)
            after = np.array([getattr(response, part) for response in there]).reshape(len(names), *before.shape)
            return (after - before) / steps.reshape(-1, *[1] * before.ndim)

        return Response(slopes("v"), slopes("i"), slopes("y"))  # type: ignore[arg-type]


def _step(parameter: Parameter, value: float) -> float:
    least = parameter.lower if parameter.log else 0.05 * (parameter.upper - parameter.lower)
    step = STEP * (max(abs(value), least) or 1.0)
    return -step if value <= parameter.upper < value + step else step


def _unsolved(setup: Setup) -> Response:
    shape = (0, 0, 0) if setup.freq is None else (len(setup.freq), len(setup.ports), len(setup.ports))
    v = np.full(setup.level.shape, np.nan)
    return Response(v, v.copy(), np.full((len(setup), *shape), complex(np.nan, np.nan)))
