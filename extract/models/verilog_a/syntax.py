"""A parsed Verilog-A module."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from extract.models.verilog_a.tokens import Place

GROUND = "0"
LOCAL = "@"  # stands between a name and the number of the block or function that declares it


@dataclass(frozen=True, slots=True)
class Name:
    place: Place
    key: str
    index: "Expression | None" = None

    @property
    def text(self) -> str:
        return self.key.partition(LOCAL)[0]


@dataclass(frozen=True, slots=True)
class Call:
    """A function, a probe such as `V(a, b)`, a system task, or an operator with one operand."""

    place: Place
    name: str
    arguments: Sequence["Expression"]


@dataclass(frozen=True, slots=True)
class Chain:
    """Operators that are applied from left to right. As a list, a sum of any length needs no recursion."""

    place: Place
    first: "Expression"
    rest: Sequence[tuple[str, "Expression"]]


@dataclass(frozen=True, slots=True)
class Choice:
    place: Place
    test: "Expression"
    yes: "Expression"
    no: "Expression"


Expression = int | float | str | Name | Call | Chain | Choice


@dataclass(frozen=True, slots=True)
class Assignment:
    place: Place
    target: Name
    value: Expression


@dataclass(frozen=True, slots=True)
class Contribution:
    place: Place
    target: Call
    value: Expression


@dataclass(frozen=True, slots=True)
class Conditional:
    """An `if` with its `else if`s, or a `case`: the first arm whose test holds is run."""

    place: Place
    arms: Sequence[tuple[Expression, "Block"]]
    otherwise: "Block"


@dataclass(frozen=True, slots=True)
class Loop:
    place: Place
    test: Expression
    body: "Block"


Statement = Assignment | Contribution | Conditional | Loop | Call
Block = Sequence[Statement]


@dataclass(frozen=True)
class Variable:
    integer: bool
    bounds: tuple[Expression, Expression] | None = None  # of an array's index


@dataclass(frozen=True)
class Interval:
    """A `from` or an `exclude`. A single excluded value is a closed interval of no width."""

    lower: Expression
    upper: Expression
    brackets: str  # such as "[)"
    excluded: bool


@dataclass(frozen=True)
class Declaration:
    """A parameter, as the source declares it."""

    place: Place
    name: str
    type: str  # "real", "integer" or "string"; empty if it is that of the default
    default: Expression
    intervals: Sequence[Interval]
    unit: str
    meaning: str
    instance: bool
    settable: bool  # It is no `localparam`, nor declared in a block.


@dataclass(frozen=True)
class Function:
    result: str  # the key of the variable that has its name
    arguments: Sequence[tuple[str, str]]  # the key of each, and "input", "output" or "inout"
    variables: Sequence[str]
    body: Block


@dataclass(frozen=True)
class Branch:
    name: str  # empty for the one branch that any two nodes have without a declaration
    a: str
    b: str


@dataclass(frozen=True)
class Discipline:
    potential: str  # the name of its access function
    flow: str


@dataclass(eq=False)
class Module:
    """A whole module. The parser fills it in, and nothing changes it afterwards."""

    place: Place
    name: str
    ports: list[str] = field(default_factory=list)
    nodes: dict[str, Discipline] = field(default_factory=dict)
    grounds: set[str] = field(default_factory=set)
    branches: dict[str, Branch] = field(default_factory=dict)
    parameters: dict[str, Declaration] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)
    targets: list[Call] = field(default_factory=list)  # of all contributions, whether they are reached or not
    asked: set[str] = field(default_factory=set)  # the parameters of which it asks whether they are given
    called: set[str] = field(default_factory=set)  # the names of all functions and probes that it uses
    body: Iterable[Statement] = ()
    cache_key: str = ""  # It stands for all that the module was read from, if the cache keeps its traces.

    def is_thermal(self, node: str) -> bool:
        return self.nodes[node].potential == "Temp"
