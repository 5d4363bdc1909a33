"""What a recipe says about its data sets and its stages. docs/recipes.md describes each key."""

from dataclasses import dataclass, field
from typing import Literal

from extract.base.expressions import Formula
from extract.base.strict import Strict


@dataclass(frozen=True)
class Selection(Strict):
    """Bias points, chosen by content."""

    kind: Literal["dc", "network", "capacitance"] = "dc"  # the name of a `Kind`
    where: Formula = 1.0
    min_freq: Formula = 0.0
    max_freq: Formula = 1e30


@dataclass(frozen=True)
class Compare(Strict):
    quantity: str = ""  # by default the table's own name
    where: Formula = 1.0
    floor: Formula = 0.0  # an error is relative to the measured value, or to this if it is larger
    weight: Formula = 1.0
    error: str = "relative"
    norm: str = ""  # by default the stage's
    noise: Formula = 0.0  # smaller readings are left out
    max_error: float | None = None  # in percent: a larger error counts as this


@dataclass(frozen=True)
class DataSet(Selection):
    compare: dict[str, Compare] = field(default_factory=dict)  # by the name under which the error is reported
    max_points: int = 1000  # a fit uses an even sample; the reported errors use everything
    max_frequencies: int = 8
    each_size: bool = False  # `max_points` counts for each of the first few sizes


@dataclass(frozen=True)
class StopErrors(Strict):
    """Errors in percent. A fit stops once every quantity is within those that are given."""

    rms: float | None = None
    average: float | None = None
    max: float | None = None


@dataclass(frozen=True)
class Stage(Strict):
    title: str = ""
    when: Formula = 1.0
    data: tuple[str, ...] = ()
    where: str = ""  # only these points of its data sets
    needs: tuple[str, ...] = ()  # the stage runs if any of these has points; by default any of `data`
    weights: dict[str, float] = field(default_factory=dict)
    secondary: tuple[str, ...] = ()  # data that settle what `data` leave open, but may not spoil their fit
    estimate: tuple[str, ...] = ()
    fit: tuple[str, ...] = ()
    laws: bool = False  # also fit how the parameters extracted so far change with size
    one_size: bool = False  # Of several sizes, it sees only the reference device.
    refit: bool = False  # also fit everything extracted so far
    hold: tuple[str, ...] = ()  # except these
    optional: tuple[tuple[str, ...], ...] = ()  # effects that stay off unless they improve the fit
    gain: float = 0.02  # the least part of the cost that such an effect must remove
    confine: dict[str, float] = field(default_factory=dict)  # later stages stay within this part of what it finds
    error: str = ""  # replaces the error function of currents and voltages
    norm: str = ""  # by default the recipe's
    pull: float = 0.005  # how strongly parameters are held near their estimates
    leave_out: bool = False  # strengthen the pull while that predicts left-out sizes better
    optimizer: str = "lm"
    options: dict[str, float] = field(default_factory=dict)  # the optimizer's own
    max_iterations: int | None = None
    max_evaluations: int | None = None
    max_seconds: float | None = None
    stop: StopErrors = field(default_factory=StopErrors)
    tolerance: float = 1e-3

    @property
    def all_data(self) -> tuple[str, ...]:
        return (*self.data, *self.secondary)
