"""An HP 4284A."""

from typing import ClassVar

from drivers.sim.e4980a import E4980ASimulator


class Hp4284ASimulator(E4980ASimulator):
    identity = "HEWLETT-PACKARD,4284A,0,REV01.20"
    highest_frequency = 1e6
    defaults: ClassVar[dict[str, str]] = E4980ASimulator.defaults | {"OUTPut:HPOWer": "0"}

    def _has_full_bias(self) -> bool:
        return self._bias_source and self.settings["OUTPut:HPOWer"] == "1"


SIMULATOR = Hp4284ASimulator
