"""What a device model is. The models themselves are in `extract.devices`, and in other packages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING

from extract.base.arrays import Floats
from extract.base.expressions import evaluate, parse
from extract.base.spice_names import require_names
from extract.base.units import ROOM_CELSIUS
from extract.models.netlist import Statement, VerilogA
from extract.models.spelling import NGSPICE

if TYPE_CHECKING:  # It imports CasADi, which takes a quarter of a second.
    from extract.models.circuit import Circuit, Symbols

Values = Mapping[str, float]
Conversion = Callable[[Values], Values]
# Gives how far the values break each rule that they do, as an error would, and [rule, name] the derivatives of that.
Guard = Callable[[Values, Sequence[str]], tuple[Floats, Floats]]
P_TYPE = "p-type"  # a switch that every model has, for equations that are not the n-type's mirror image


class Effect(StrEnum):
    """Physics whose absence from a model changes what is done with it. The values are those of `[card] omits`."""

    AVALANCHE = "avalanche"
    SELF_HEATING = "self-heating"
    NOISE = "noise"


@dataclass(frozen=True)
class Parameter:
    """One of a model's numbers.

    `default` holds until the parameter is extracted. It may lie outside the bounds, as SPICE's 0 for "off" does.
    """

    name: str
    default: float
    lower: float
    upper: float
    unit: str
    meaning: str
    log: bool = False
    start: float | None = None  # where a fit begins if no direct estimate exists and the default is "off"
    tie: str = ""  # an expression of other parameters that replaces the default
    outside: bool = False  # It belongs to the bench or the pads, so no export has it.
    added: bool = False  # Results of an earlier release lack it, and meant its default.
    scales: tuple[str, ...] = ()  # the parameters of whose law of size it is a part
    # A recipe, its user or the data decide the rest.
    idle: bool = False  # The data cannot show it, so it keeps its default.
    converted: bool = False  # It always follows its tie, or without one the model's `conversion`.
    held: bool = False  # It stays at a given value.
    rebounded: bool = False  # Its bounds are the recipe's, and not the model's.

    @property
    def fixed(self) -> bool:
        """Whether no stage may fit it."""
        return self.held or self.converted or self.idle

    @property
    def follows(self) -> str:
        """What gives the parameter its value, in words; empty if it has one of its own."""
        return self.tie or ("the conversion" if self.converted else "")


@dataclass(frozen=True)
class Instance:
    """What a card needs besides the parameter values."""

    name: str = "dut"
    polarity: int = 1
    tnom: float = ROOM_CELSIUS
    dialect: str = NGSPICE  # the simulator that it is for

    def __post_init__(self) -> None:
        require_names(self.name)


@dataclass(frozen=True, eq=False)
class Model:
    """A device's parameters, its equations, and how it is written as a card."""

    title: str  # for people
    family: str
    pins: tuple[str, ...]
    parameters: tuple[Parameter, ...]
    netlist: Callable[[Values, Instance], Sequence[Statement]]  # what is inside the card's .subckt
    equations: "Callable[[Circuit, Symbols], None] | None" = None  # written for the n-type device
    geometry: Mapping[str, float] = field(default_factory=dict)  # the .subckt's parameters, with defaults
    layout: Mapping[str, float] = field(default_factory=dict)  # more of them, which only the card sees
    placement: tuple[str, ...] = ()  # those of `layout` that measurements may state, and fits then see too
    switches: tuple[str, ...] = ()  # parameters whose being zero changes the circuit; see `Circuit.has`
    constraints: tuple[str, ...] = ()  # conditions that a physical set of values meets
    lacks: tuple[Effect, ...] = ()  # A family leaves out the biases at which these show.
    omits: tuple[str, ...] = ()  # in words, for the card's header: what else it does not model
    unchecked: tuple[str, ...] = ()  # the checks that its cards are not held to
    one_bias: bool = False  # One set of values holds at one bias only.
    current_tolerance: float = 1e-15  # the simulator's ABSTOL, in A, with which it gives currents exactly enough to fit
    library: Callable[[Values], Sequence[Statement]] | None = None  # what `netlist` uses from outside the .subckt
    card: Callable[[Values, Instance], Sequence[Statement]] | None = None  # is written instead of the .subckt
    conversion: Conversion | None = None  # gives the parameters that are `converted` and have no tie
    scaling: Callable[["Model", Mapping[str, float]], "Model"] | None = None  # gives it sizes, about a reference size
    guard: Guard | None = None  # keeps fits from values that are unsound where nothing was measured
    from_source: Callable[[str], "Model"] | None = None  # gives it its equations, from the path of their Verilog-A
    source: VerilogA | None = None  # Its equations were read from this: they may be huge, and declare no junctions.
    name: str = ""  # identifies it in stored results; `load` sets it to the registered name

    def __post_init__(self) -> None:
        require_names(*self.pins, *self.geometry)

    @cached_property
    def by_name(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters}

    @cached_property
    def size_symbols(self) -> dict[str, str]:
        """What the equations call each dimension. A bipolar transistor has both a parameter and a dimension `nf`."""
        return {key: f"{key}_size" if key in self.by_name else key for key in self.geometry}

    @cached_property
    def tie_sources(self) -> frozenset[str]:
        return frozenset(self.by_name if self.conversion else (n for p in self.ties for n in parse(p.tie).names))

    @cached_property
    def ties(self) -> list[Parameter]:
        """The parameters that an expression ties, each after those that it uses. Raises `graphlib.CycleError`."""
        uses = {p.name: parse(p.tie).names for p in self.parameters if p.tie}
        return [self.by_name[name] for name in TopologicalSorter(uses).static_order() if name in uses]

    def omitting(self, omitted: Sequence[str]) -> "Model":
        """The model with these things left out. Each is the value of an `Effect`, or else words for the header."""
        lacks = tuple(effect for effect in Effect if effect in self.lacks or effect.value in omitted)
        return replace(self, lacks=lacks, omits=tuple(text for text in omitted if text not in lacks))

    def present(self, values: Values, instance: Instance) -> frozenset[str]:
        """The switches that are on."""
        on = frozenset(name for name in self.switches if values[name])
        return on | {P_TYPE} if instance.polarity < 0 else on

    def broken_constraints(self, values: Values) -> list[tuple[str, frozenset[str]]]:
        """Each constraint that the values break, with the parameters in it."""
        return [(text, parse(text).names) for text in self.constraints if not evaluate(text, values)]

    def complete(self, values: Values) -> dict[str, float]:
        """The given values, and the default or tie of every other parameter."""
        full = {p.name: float(values.get(p.name, p.default)) for p in self.parameters}
        if self.conversion:
            full |= {name: float(value) for name, value in self.conversion(full).items() if name not in values}
        for p in self.ties:
            if p.name not in values:
                full[p.name] = float(evaluate(p.tie, full))
        return full
