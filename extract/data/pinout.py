"""A device's pins, and what may be assumed of those that a measurement does not mention."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Pinout:
    pins: tuple[str, ...]
    grounded: tuple[str, ...] = ()  # These are at 0 V unless a measurement says otherwise.
    idle: tuple[str, ...] = ()  # These carry no current unless a measurement says otherwise.
    ports: tuple[str, ...] = ()  # S-parameters that do not name their ports are at these pins.
    aliases: Mapping[str, str] = field(default_factory=dict)  # from other names of a terminal to the pin

    def word(self, pin: str) -> str:
        """What people call the pin, as `base` for `b`."""
        return next((alias for alias, own in self.aliases.items() if own == pin and len(alias) > 1), f"pin {pin}")

    def pin(self, terminal: str) -> str:
        """The pin that a file's terminal is. A file that knows only the analyzer's ports calls them 1 and 2."""
        by_port = {str(number): pin for number, pin in enumerate(self.ports, 1)}
        return self.aliases.get(terminal) or by_port.get(terminal, terminal)
