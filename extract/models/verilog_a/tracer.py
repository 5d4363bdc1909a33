"""Runs a module's statements once, and gives what each of its branches carries."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from extract.models.verilog_a import syntax
from extract.models.verilog_a.algebra import Node, Refusal, Value, needed_by
from extract.models.verilog_a.evaluator import Evaluator
from extract.models.verilog_a.state import Changes
from extract.models.verilog_a.syntax import Branch, Module
from extract.models.verilog_a.tokens import Place

PASSES = 25  # A loop whose end depends on a symbol is written out this many times.
SMALL_LOOP = 1500  # It goes on beyond that while it has made no more nodes than this.
_MESSAGES = ("$strobe", "$display", "$write", "$monitor", "$debug", "$info", "$warning")
_STOPS = ("$finish", "$stop", "$error", "$fatal")
_IDLE = ("$bound_step", "$discontinuity")
_FAILED = ("failed",)  # a variable of the state that no source can name

Given = tuple[tuple[str, float | None], ...]  # the parameters that are set: to a number, or to None for a symbol


@dataclass(frozen=True)
class Source:
    """What a branch is given: a potential where `is_potential` holds, and elsewhere a flow."""

    is_potential: Value
    value: Value


@dataclass(frozen=True)
class Trace:
    sources: Mapping[Branch, Source]
    probed: frozenset[Branch]  # Their flows are read.
    failed: Value  # where the module stops the simulation, or a loop has not ended

    @property
    def values(self) -> list[Value]:
        """All values of the trace."""
        return [
            self.failed,
            *(part for source in self.sources.values() for part in (source.is_potential, source.value)),
        ]


def trace(module: Module, given: Given, open_ports: tuple[str, ...]) -> Trace:
    with np.errstate(all="ignore"):
        return Tracer(module, dict(given), open_ports).trace()


class Tracer:
    def __init__(self, module: Module, given: Mapping[str, float | None], open_ports: tuple[str, ...] = ()) -> None:
        self.evaluator = Evaluator(module, given, open_ports, self._run)
        self._module, self._algebra, self._state = module, self.evaluator.algebra, self.evaluator.state
        self._branches: dict[Branch, None] = {}
        self._said = ""
        for key, declared in module.parameters.items():
            with placed(declared.place):
                self.evaluator.settle(key)

    def trace(self) -> Trace:
        self._run(self._module.body)
        state = self._state
        sources = {branch: Source(state["is potential", branch], state["value", branch]) for branch in self._branches}
        nodes = needed_by([state[_FAILED], *(part for s in sources.values() for part in (s.is_potential, s.value))])
        _require_usable(nodes)
        probed = [node.label for node in nodes if node.operation == "flow"]
        driven = {self.evaluator.branch(target)[0] for target in self._module.targets}
        for branch in probed:  # One that no statement contributes to is an ammeter.
            sources.setdefault(branch, Source(int(branch not in driven), 0.0))
        flowing = (branch for branch in probed if sources[branch] != Source(0, 0.0))  # as one of mere noise is not
        return Trace(sources, frozenset(flowing), state[_FAILED])

    def _run(self, block: Iterable[syntax.Statement]) -> None:
        for statement in block:
            with placed(statement.place):
                self._algebra.count_step()
                match statement:
                    case syntax.Assignment(_, target, value):
                        self.evaluator.assign(target, self.evaluator.value(value))
                    case syntax.Conditional():
                        self._conditional(statement)
                    case syntax.Contribution():
                        self._contribute(statement)
                    case syntax.Loop():
                        self._loop(statement)
                    case syntax.Call():
                        self._task(statement)

    def _conditional(self, conditional: syntax.Conditional) -> None:
        state, undecided = self._state, list[tuple[Node, Changes]]()
        for expression, body in conditional.arms:
            if isinstance(test := self.evaluator.value(expression), Node):
                state.open(test)
                self._run(body)
                undecided.append((test, state.close()))
                state.open(self._algebra.apply("eq", test, 0))
            elif test:
                self._run(body)
                break
        else:
            self._run(conditional.otherwise)
        for test, changes in reversed(undecided):
            state.merge(test, changes, state.close())

    def _loop(self, loop: syntax.Loop) -> None:
        """Writes the loop out as `if`s within each other, so that its counter stays a number."""
        undecided, size = list[Node](), len(self._algebra)
        while test := self.evaluator.value(loop.test):
            if isinstance(test, Node):
                if len(undecided) >= PASSES and (len(self._algebra) - size > SMALL_LOOP or test is undecided[-1]):
                    self._state[_FAILED] = self._algebra.select(test, 1, self._state[_FAILED])
                    break
                self._state.open(test)
                undecided.append(test)
            self._run(loop.body)
        for test in reversed(undecided):
            self._state.merge(test, self._state.close(), {})

    def _contribute(self, contribution: syntax.Contribution) -> None:
        """Adds to the branch's potential or flow. A contribution of the other kind discards what it had."""
        algebra, state = self._algebra, self._state
        branch, sign, potential = self.evaluator.branch(contribution.target)
        added = self.evaluator.value(contribution.value)
        if isinstance(added, float) and not math.isfinite(added) and state.path == 1:
            raise Refusal(f"with these parameters the contribution is {added}")
        kept = algebra.select(
            algebra.apply("eq", state["is potential", branch], int(potential)), state["value", branch], 0
        )
        state["value", branch] = algebra.apply("add" if sign > 0 else "sub", kept, added)
        state["is potential", branch] = int(potential)
        self._branches[branch] = None

    def _task(self, task: syntax.Call) -> None:
        if task.name not in (*_MESSAGES, *_STOPS, *_IDLE):
            raise task.place.unsupported(f"'{task.name}'")
        if self._state.path == 1:
            self._said = next((text for text in task.arguments if isinstance(text, str)), self._said)
        if task.name in _STOPS:
            if self._state.path == 1:
                said = f': "{self._said}"' if self._said else ""
                raise Refusal(f"with these parameters the module calls {task.name}{said}")
            self._state[_FAILED] = 1


@contextmanager
def placed(place: Place) -> Iterator[None]:
    """Gives this place to a refusal within the block."""
    try:
        yield
    except Refusal as refusal:
        raise place.fault(str(refusal)) from None
    except RecursionError:
        raise place.fault("functions, blocks and brackets are nested too deep") from None


def _require_usable(nodes: list[Node]) -> None:
    rates = set[Value]()  # the nodes that have a ddt() in them
    for node in nodes:
        if node.operation == "unusable":
            place, what = node.label
            raise place.unsupported(what)
        if node.operation == "ddt" and node.arguments[0] in rates:
            raise node.label.unsupported("a 'ddt' of a 'ddt'")
        if node.operation == "ddt" or not rates.isdisjoint(node.arguments):
            rates.add(node)
