"""Makes SPICE's Newton iteration safe for a card with helper nodes.

SPICE limits the steps of its own devices only. After a long step it also leaves each helper node on a tangent, far from
its true value, and the currents that follow from those throw the circuit further off. So a card remembers its nodes'
voltages. When one jumps, the card switches its currents off and holds its nodes a limited step ahead, while the helper
nodes are worked out afresh, one level each iteration. Near a solution none of this acts.

The tool is floor(), whose derivative is zero: floor(v) is the last iteration's value, not an unknown.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from extract.cards.starter import HAS_STARTED

JUMP = 0.2  # V. A node that moves by about this much in one iteration has jumped.
LONGEST_STEP = 0.2  # V. Longer steps take fewer iterations, but overshoot junctions and then go round in circles.
MOST_STEPS = 60  # to an operating point
LEAST_ITERATIONS = 500
_HOLD = 1e3  # S. This conductance holds a node at its target.
# Every source must know of a jump, and pays for each node that it reads. So it reads a few mixes of all nodes' moves.
# Being linear, these are right in every iteration; their weights are cos(angle x k), so that no move cancels in all.
_MIXES = {"move1": 0.7, "move2": 1.7, "move3": 2.6}


@dataclass(frozen=True)
class Pacing:
    """The conditions and the sources that limit one card's steps.

    Node `level` counts the iterations since the last jump. It is 0 when SPICE starts, so the card starts held.
    """

    nodes: tuple[str, ...]
    depth: int  # the longest chain of helper nodes
    started: tuple[str, ...] = ()  # the nodes that a stand-in moves at first. The count begins when it is done.

    @property
    def iterations(self) -> int:
        """The iterations that an operating point may take. SPICE's own 100 would hardly reach a volt."""
        return max(LEAST_ITERATIONS, MOST_STEPS * (self.depth + 1))

    def helper(self, level: int, formula: str) -> str:
        """A helper node's formula, made zero until the nodes that it reads are right."""
        return f"v(level) < {level - 0.5} ? 0 : ({formula})" if level else formula

    def output(self, formula: str) -> str:
        """A current's formula, made zero while the card is held."""
        return f"{self._held} ? 0 : ({formula})" if self.depth else formula

    def lines(self) -> Iterator[str]:
        """Yields the sources that count the iterations, remember each node's voltage, and hold it after a jump."""
        if not self.depth:
            return
        level = f"{self._waiting} ? floor(v(level) + 1.5) : ({self._jumped} ? 1 : {self.depth + 1})"
        if self.started:
            level = f"{HAS_STARTED} ? ({level}) : 0"
        yield f"blevel level 0 v={level}"
        for name, angle in _MIXES.items():
            moves = (f"{math.cos(angle * k):.3f}*v({node},last_{node})" for k, node in enumerate(self.nodes))
            yield f"b{name} {name} 0 v={' + '.join(moves).replace('+ -', '- ')}"
        for node in self.nodes:
            last = f"last_{node}"
            step = f"max(min(v({node},{last}), {LONGEST_STEP}), -{LONGEST_STEP})"
            target = f"floor(1e6*({self._waiting} ? v({node}) : v({last}) + {step}) + 0.5)/1e6"
            yield f"b{last} {last} 0 v={target}"
            held = f"({HAS_STARTED} && {self._held})" if node in self.started else self._held
            yield f"bhold_{node} {node} 0 i={held} ? {_HOLD:g}*(v({node}) - {target}) : 0"

    @property
    def _waiting(self) -> str:
        return f"(v(level) < {self.depth + 0.5})"

    @property
    def _jumped(self) -> str:
        return "(" + " + ".join(f"abs(v({name}))" for name in _MIXES) + f" > {2 * JUMP})"

    @property
    def _held(self) -> str:
        return f"({self._waiting} || {self._jumped})"
