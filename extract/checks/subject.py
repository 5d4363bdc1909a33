"""The card under test, and the sizes, biases and temperatures that it should hold at."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

from extract.base.units import ROOM_CELSIUS
from extract.checks.anatomy import Anatomy, Span
from extract.data import sizes
from extract.engines.ngspice.pool import Patience

INDUSTRIAL = (-40.0, 125.0)  # degrees Celsius
MANY_SOURCES = 20  # A card with more behavioural sources than this is slow.
LEAST_SECONDS = 5.0  # A trial has hung if it takes this long, and many times as long as any before it.
Size = Mapping[str, float]


@dataclass(frozen=True)
class Spot:
    """Where one device is simulated. A pin without a bias is at 0 V."""

    bias: Mapping[str, float]  # of the n-type
    size: Size
    celsius: float

    def biased(self, changes: Mapping[str, float]) -> "Spot":
        return replace(self, bias={**self.bias, **changes})

    def sized(self, changes: Size) -> "Spot":
        return replace(self, size={**self.size, **changes})


@dataclass(frozen=True, kw_only=True)
class Subject:
    """A card, and the ranges over which it is to be checked."""

    name: str  # of the subcircuit
    lines: Sequence[str]  # the text that defines it
    modules: tuple[str, ...] = ()  # the compiled Verilog-A that it needs
    pins: tuple[str, ...]
    anatomy: Anatomy
    polarity: int = 1
    type_name: str = ""  # as a `.model` has it
    current_tolerance: float = 1e-15
    size: Size = field(default_factory=dict)  # the usual one
    settable: Collection[str] = ()  # all the instance parameters that it declares
    sizes: Mapping[str, Span] = field(default_factory=dict)
    borders: Mapping[str, Sequence[float]] = field(default_factory=dict)  # between the bins of a binned model
    control: Span | None = None  # the range of the control voltage; by default around where it turns on
    output: Span | None = None  # the range of the output voltage
    body: float = 0.0  # the most reverse bias
    most_current: float = math.inf
    celsius: float = ROOM_CELSIUS
    temperatures: Span = INDUSTRIAL
    corner: str = ""  # tells it from other cards that are checked with it
    patience: Patience = field(default_factory=lambda: Patience(least=LEAST_SECONDS))

    @property
    def file(self) -> str:
        """Where the decks that repeat its flaws find the card, as it was tested."""
        return "-".join(filter(None, ["check-card", self.corner])) + ".lib"

    @property
    def corners(self) -> list[Size]:
        """The usual size, and those at the corners of the ranges; of a slow card, only the smallest."""
        ends = (dict(zip(self.sizes, corner, strict=True)) for corner in product(*self.sizes.values()))
        corners = [{**self.size, **corner} for corner in ends]
        all_sizes = [self.size, *(corners[:1] if self.is_slow else corners)]
        return [size for k, size in enumerate(all_sizes) if size not in all_sizes[:k]]

    @property
    def is_slow(self) -> bool:
        """Whether it is made of many behavioural sources. It then gets fewer trials, and a circuit to itself."""
        return sum(line.startswith("b") for line in self.lines) > MANY_SOURCES

    def voltage(self, pin: str) -> str:
        """A pin's voltage as a label. That of a p-type device is counted the other way round."""
        ends = (pin, self.anatomy.common)[:: self.polarity]
        return f"V{''.join(ends)}"

    def describe(self, spot: Spot) -> str:
        """The bias, size and temperature in words."""
        parts = [f"{self.voltage(pin)} = {volts:.3g} V" for pin, volts in spot.bias.items()]
        size = sizes.describe({key: float(f"{value:.4g}") for key, value in spot.size.items()})
        return ", ".join(filter(None, [*parts, size, f"{spot.celsius:.3g} C", self.corner and f"corner {self.corner}"]))
