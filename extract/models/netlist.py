"""What a card is made of, as data. A dialect in `extract.cards` writes it for one simulator."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from extract.base.spice_names import require_names

Amount = float | str  # A number, or an expression of the card's parameters and of `temper`, the temperature in C.


@dataclass(frozen=True)
class Element:
    """A device. As in SPICE, the first letter of its name says which sort."""

    name: str
    nodes: tuple[str, ...]
    value: Amount | None = None
    model: str = ""
    parameters: Mapping[str, Amount] = field(default_factory=dict)
    scales: bool = True  # Devices in parallel have one each. False for what only works out a signal.
    flags: Sequence[str] = ()  # words such as `off`, which follow the model's name

    def __post_init__(self) -> None:
        require_names(self.name, *self.nodes, *filter(None, [self.model]), *self.parameters, *self.flags)


@dataclass(frozen=True)
class DeviceModel:
    """The parameters of one of the simulator's own devices: a `.model`."""

    name: str
    type: str
    parameters: Mapping[str, Amount]

    def __post_init__(self) -> None:
        require_names(self.name, self.type, *self.parameters)


@dataclass(frozen=True)
class Constants:
    """Names for the card's expressions: a `.param`."""

    parameters: Mapping[str, Amount]


@dataclass(frozen=True)
class Options:
    """What the card needs of the simulator's settings."""

    parameters: Mapping[str, Amount]


@dataclass(frozen=True)
class Comment:
    text: str


@dataclass(frozen=True)
class Verbatim:
    """ngspice's own text, with an amount between each of its pieces and the next."""

    pieces: Sequence[str]
    amounts: Sequence[Amount] = ()
    reads_m: bool = False  # It takes the number of devices in parallel from `m`, which its subcircuit must declare.


@dataclass(frozen=True)
class Behavioural:
    """A model's equations in ngspice's own text. They read the number of devices in parallel from `m`."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Draw:
    """A name for a standard normal number, which is drawn once for the whole circuit."""

    name: str


@dataclass(frozen=True)
class VerilogA:
    """A module that the simulator must load. A `DeviceModel` then has its name as its type, and an element `n`."""

    file: str
    module: str = ""
    folders: tuple[str, ...] = ()  # where else its includes lie
    defines: tuple[str, ...] = ()  # the macros that are set before it is read


@dataclass(frozen=True)
class Subcircuit:
    name: str
    pins: tuple[str, ...]
    parameters: Mapping[str, float]  # that each instance can set, with their defaults
    body: Sequence["Statement"]

    def __post_init__(self) -> None:
        require_names(self.name, *self.pins, *self.parameters)


# A plain string is a line of ngspice's own text in which no value ever changes.
Statement = (
    Element | DeviceModel | Constants | Options | Comment | Verbatim | Behavioural | Draw | VerilogA | Subcircuit | str
)


def is_verilog_a(file: object) -> bool:
    """Whether a file of this name holds Verilog-A."""
    return str(file).lower().endswith((".va", ".vams"))


def passive(name: str, a: str, b: str, value: float) -> list[Statement]:
    """A resistor, capacitor or inductor; nothing where it is zero or its ends are one node."""
    return [Element(name, (a, b), value)] if value and a != b else []


def with_numbers(statements: Sequence[Statement], change: Callable[[float], Amount]) -> list[Statement]:
    """The statements with each number that describes the device replaced, in the order in which they stand."""

    def changed(amount: Amount) -> Amount:
        return amount if isinstance(amount, str) else change(amount)

    def rewritten(s: Statement) -> Statement:
        if isinstance(s, Subcircuit):
            return replace(s, body=with_numbers(s.body, change))
        if isinstance(s, Verbatim):
            return replace(s, amounts=[*map(changed, s.amounts)])
        if isinstance(s, Element) and s.value is not None:
            s = replace(s, value=changed(s.value))
        if isinstance(s, Element | DeviceModel | Constants):
            return replace(s, parameters={name: changed(amount) for name, amount in s.parameters.items()})
        return s

    return [rewritten(statement) for statement in statements]
