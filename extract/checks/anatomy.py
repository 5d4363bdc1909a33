"""What a family tells the checks about its devices. Voltages are those of the n-type, against the common pin."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Span = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Anatomy:
    """The roles of a device's pins, and the laws that it obeys."""

    output: str  # the pin whose current is the device's purpose
    control: str  # the pin whose voltage sets that current; in a two-terminal device, the output itself
    common: str
    body: str = ""  # a pin whose reverse bias changes the current
    follows: Mapping[str, str] = field(default_factory=dict)  # pins that are held at the voltage of another
    supply: float = 1.0  # the output voltage to test up to, if nothing says more
    # Where to look for the threshold. With none, the device is a junction, unless it is `passive`.
    thresholds: Span | None = None
    passive: bool = False
    conducts: bool = True  # It carries a direct current.
    thermionic: bool = False  # Its current crosses a barrier, so it rises by at most a factor of e in kT/q.
    symmetric: bool = False  # The output and the common pin may be exchanged.
    growth: Mapping[str, int] = field(default_factory=dict)  # 1 if the current rises with a dimension, -1 if it falls
    shared_by_fingers: str = ""  # the dimension that is the total of all fingers
    drain_layout: tuple[str, ...] = ()  # instance parameters that add to the output's capacitance
    yardstick: tuple[str, ...] = ()  # ngspice's own device between the pins, with {type}; speed is compared with it

    @property
    def is_junction(self) -> bool:
        return self.thresholds is None and not self.passive

    @property
    def is_transistor(self) -> bool:
        return self.control != self.output

    def voltage(self, pin: str) -> str:
        """The name of a pin's voltage, such as `vgs`."""
        return f"v{pin}{self.common}"
