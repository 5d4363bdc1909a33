"""A recipe's tables. The extraction half is `extract.strategy`; docs/recipes.md describes each key."""

from dataclasses import dataclass, field
from typing import Literal

from extract.base.expressions import Formula
from extract.base.strict import Strict
from extract.workflow.strategy import Strategy


@dataclass(frozen=True)
class Ramp(Strict):
    start: Formula
    stop: Formula
    points: int
    spacing: Literal["linear", "log"] = "linear"


@dataclass(frozen=True)
class Pulse(Strict):
    width: Formula
    period: Formula
    base: Formula = 0.0


@dataclass(frozen=True)
class Sweep(Strict):
    """Written for the n-type device. Names such as `vb` and `ic` are sources; any other is a helper variable."""

    along: dict[str, Ramp]
    kind: Literal["dc", "network", "capacitance"] = "dc"
    when: Formula = 1.0
    steps: dict[str, tuple[Formula, ...]] = field(default_factory=dict)
    force: dict[str, Formula] = field(default_factory=dict)
    compliance: dict[str, Formula] = field(default_factory=dict)  # replaces the recipe's, for this sweep
    finds_polarity: bool = False  # measured first and as written, if the polarity is not set
    alive: Formula | None = None  # what a working device shows at some point; the contact check starts with this sweep
    stop_at: dict[str, Formula] = field(default_factory=dict)  # a curve ends once such a reading is this large
    open: tuple[str, ...] = ()  # pins that are connected to nothing
    integration: Literal["short", "medium", "long"] = "medium"
    hold: Formula = 0.0
    delay: Formula = 0.0
    double: bool = False
    pulse: Pulse | None = None
    between: tuple[str, ...] = ()  # the LCR meter's high pin, and its low one; without that, all the others
    frequency: Formula = 1e5
    level: Formula = 0.03


@dataclass(frozen=True)
class Recipe(Strategy):
    extends: str = ""
    compliance: dict[str, Formula] = field(default_factory=dict)
    bias_order: tuple[str, ...] = ()
    temperatures: tuple[float, ...] = ()  # on a bench with a thermal chuck, unless others are given
    sweeps: dict[str, Sweep] = field(default_factory=dict)
