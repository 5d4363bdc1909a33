"""The extraction half of a recipe. docs/recipes.md describes each key."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from extract.base.expressions import Formula, evaluate, parse
from extract.base.settings import Setting
from extract.base.spice_names import SpiceName
from extract.base.strict import Strict
from extract.fitting.specs import DataSet, Selection, Stage
from extract.models import Conversion
from extract.models.netlist import is_verilog_a


@dataclass(frozen=True)
class Override(Strict):
    """A recipe's change to one of the model's parameters."""

    lower: float | None = None
    upper: float | None = None
    start: Formula | None = None
    value: Formula | None = None  # held there, never fitted
    shown_by: str = ""  # flagged as undetermined unless some point meets this condition
    tie: str = ""  # follows this expression of other parameters and of variables, and is never fitted
    log: bool | None = None
    unit: str | None = None
    meaning: str | None = None

    @property
    def has_bounds(self) -> bool:
        return self.lower is not None and self.upper is not None

    @property
    def first_number(self) -> float | None:
        """The value, or else the start. It is None if there is neither, or if that depends on settings."""
        formula = self.start if self.value is None else self.value
        if formula is None or (isinstance(formula, str) and parse(formula).names):
            return None
        return evaluate(formula, {})


@dataclass(frozen=True)
class CardSource(Strict):
    """SPICE text that stands in for a shipped model: a definition in a file, or the lines inside a .subckt.

    The file may be Verilog-A instead.
    """

    file: str = ""
    section: str = ""
    name: str = ""
    netlist: str = ""
    family: str = ""
    pins: tuple[SpiceName, ...] = ()
    omits: tuple[str, ...] = ()
    instance: dict[SpiceName, Formula] = field(default_factory=dict)  # numbers, or formulas of the family's dimensions
    source: str = ""  # the Verilog-A of a module that the SPICE text uses
    # These are for Verilog-A.
    include: tuple[str, ...] = ()  # the folders besides its own from which it may include files
    define: tuple[str, ...] = ()  # macros
    values: str = ""  # a SPICE file, or its `section`, with values in place of the module's defaults
    model: str = ""  # the `.model` there

    @property
    def is_verilog_a(self) -> bool:
        return is_verilog_a(self.file)

    def within(self, folder: Path) -> "CardSource":
        """The card with its relative paths starting from this folder."""
        file, values, source = (path and str(folder / path) for path in (self.file, self.values, self.source))
        include = tuple(str(folder / path) for path in self.include)
        return replace(self, file=file, values=values, source=source, include=include)


@dataclass(frozen=True)
class Criterion(Strict):
    """The largest errors, in percent, with which a quantity passes."""

    rms: float | None = None
    max: float | None = None
    covers: str = ""  # a current, in which its points must reach about as high as the card claims to hold


@dataclass(frozen=True)
class PlotSpec(Selection):
    """One of the report's plots of measured against modelled."""

    title: str = ""
    each_size: bool = False  # a plot for each geometry
    every_bias: bool = True  # Over frequency, the report offers every bias, and not only a few typical ones.
    x: str = "freq"  # an expression, "freq" or "smith"
    y: tuple[str, ...] = ()  # quantities, or expressions of currents and voltages
    x_label: str = ""
    y_label: str = ""
    log: Literal["", "x", "y", "xy"] = ""


@dataclass(frozen=True)
class Merit(Selection):
    """A figure of merit: one number that the readings, or a card, give over the selected points."""

    value: str = ""  # a quantity, or an expression of currents and voltages
    at: Formula | None = None  # on each curve, take the value where this passes through zero
    take: Literal["mean", "median", "max", "min"] = "mean"  # the mean of positive values is the geometric one
    unit: str = ""
    meaning: str = ""
    over: Formula | None = None  # on each curve, take the slope of the value over this
    lowest: Formula | None = None  # of several curves, read only those on which this voltage is lowest


@dataclass(frozen=True)
class Limit(Strict):
    """The values of a parameter or a figure of merit with which a device counts toward the yield."""

    min: float | None = None
    max: float | None = None

    def allows(self, least: float, most: float) -> bool:
        """Whether all the values from `least` to `most` are within the limit."""
        return (self.min is None or least >= self.min) and (self.max is None or most <= self.max)


@dataclass(frozen=True)
class Corners(Strict):
    """Where a lot's corners are placed."""

    merit: str = ""  # by which ff and ss are placed; by default the first
    sigmas: float = 3.0
    fast: Literal["high", "low"] = "high"  # where that figure lies in ff, if no figure is a current


@dataclass(frozen=True)
class Strategy(Strict):
    """The model, and how it is fitted and judged."""

    model: str = ""
    card: CardSource | None = None
    name: str = ""
    title: str = ""
    engine: str = "native"
    norm: str = "mean-square"
    prepare: tuple[str, ...] = ("noise",)
    review: tuple[str, ...] = ()  # of the finished card
    settings: dict[str, Setting] = field(default_factory=dict)
    define: dict[str, Formula] = field(default_factory=dict)  # names for conditions that are used more than once
    parameters: dict[str, Override] = field(default_factory=dict)
    variables: dict[str, Override] = field(default_factory=dict)  # fitted like parameters, which are tied to them
    conversion: Conversion | None = None  # ties as a function; from Python only
    cross_check: bool = True  # run the finished card in ngspice, and check it there
    card_name: SpiceName | None = None  # of the .subckt; by default the device's, as the data name it
    dialect: str = ""  # of the card; by default the installed ngspice's
    data: dict[str, DataSet] = field(default_factory=dict)
    stages: dict[str, Stage] = field(default_factory=dict)
    sequence: tuple[str, ...] = ()  # the stages to run; by default all, as written
    criteria: dict[str, Criterion] = field(default_factory=dict)
    plots: dict[str, PlotSpec] = field(default_factory=dict)
    merits: dict[str, Merit] = field(default_factory=dict)
    limits: dict[str, Limit] = field(default_factory=dict)  # of parameters and merits, for a lot's yield
    corners: Corners = field(default_factory=Corners)
    family: str = ""  # In place of a model, this or `pins` makes a parametric test.
    pins: tuple[SpiceName, ...] = ()

    @property
    def is_parametric(self) -> bool:
        """Whether it only reads figures of merit, and fits nothing."""
        return bool(self.family or self.pins) and not (self.model or self.card)

    @property
    def stage_names(self) -> tuple[str, ...]:
        """The stages to run, in order."""
        return self.sequence or tuple(self.stages)

    @property
    def optional(self) -> set[str]:
        """The parameters that some stage may leave off."""
        return {name for stage in self.stages.values() for effect in stage.optional for name in effect}
