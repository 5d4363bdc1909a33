"""Kinds of device. Each module that defines `FAMILY` is one; a model names its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from extract import plugins
from extract.data.measurement import Measurement
from extract.data.points import Points
from extract.findings import Findings
from extract.models import Model
from extract.settings import Value

if TYPE_CHECKING:
    from extract.context import Context


Adapt = Callable[[Sequence[Measurement], Mapping[str, Value], Findings], Sequence[Measurement]]


@dataclass(frozen=True)
class Family:
    pins: tuple[str, ...]
    types: tuple[str, str]  # what polarity 1 and -1 are called
    main_bias: str  # the voltage that residuals are plotted against
    polarity: Callable[[Points], int]  # from the data; 0 if they do not show it
    choose: "Callable[[Context], Mapping[str, Value]]"  # values for the settings that are left on "auto"
    grounded: tuple[str, ...] = ()  # at 0 V unless a measurement says otherwise
    idle: tuple[str, ...] = ()  # carry no current unless a measurement says otherwise
    ports: tuple[str, ...] = ()  # of S-parameters that do not name them
    aliases: Mapping[str, str] = field(default_factory=dict)
    adapt: Adapt = lambda measurements, *_: measurements  # settles terminals and geometry, given the settings
    turns: bool = False  # `adapt` puts the pins in the order of polarity 1, whatever the setting says they were
    reference_size: Callable[[Points], Mapping[str, float]] = lambda _: {}  # the card's default geometry

    def pin(self, terminal: str) -> str:
        """A file that knows only the analyzer's ports calls the terminals 1 and 2."""
        by_port = {str(number): pin for number, pin in enumerate(self.ports, 1)}
        return self.aliases.get(terminal) or by_port.get(terminal, terminal)

    def type_name(self, polarity: int) -> str:
        return self.types[polarity < 0]


def load(name: str) -> Family:
    return plugins.find(__name__, "FAMILY", name, "kind of device")


def circuit(pins: tuple[str, ...]) -> Family:
    """For a part of no known kind. Its last pin is ground unless a measurement says otherwise."""
    return Family(pins, ("circuit",) * 2, "v" + "".join(pins[:1]), lambda _: 1, lambda _: {}, pins[-1:], ports=pins[:2])


def of(model: Model) -> Family:
    return load(model.family) if model.family else circuit(model.pins)
