"""A calibrated HP 8753E, which reaches 6 GHz."""

import numpy as np

from drivers.sim.fixture import Fixture
from drivers.sim.instrument import command
from drivers.sim.mnemonic import MnemonicSimulator
from drivers.sim.structure import Floats


class Hp8753Simulator(MnemonicSimulator):
    identity = "HEWLETT PACKARD,8753E,0,7.10"
    point_counts = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)

    def __init__(self, fixture: Fixture) -> None:
        super().__init__(fixture, 3e8, 6e9)
        self.settings |= {"POWE": -30, "IFBW": 1000, "CORR": 1, "AVERO": 0, "AVERFACT": 16}
        self.spacing = "LINFREQ"

    def other(self, header: str, arguments: list[str]) -> str | None:
        name = header.removesuffix("?")
        if name in ("LINFREQ", "LOGFREQ", "LISFREQ"):
            if name != header:
                return str(int(name == self.spacing))
            self.spacing = name
            return None
        if name != header and name in self.settings:
            return f"{self.settings[name]:.15E}"
        return super().other(header, arguments)

    def frequencies(self) -> Floats:
        linear = super().frequencies()
        return np.geomspace(linear[0], linear[-1], len(linear)) if self.spacing == "LOGFREQ" else linear

    @command("SWET?")
    def _sweep_time(self) -> str:
        return f"{self.sweep_seconds:.15E}"

    @command("OUTPERRO")
    def _error(self) -> str:
        return self.next_error("NO ERRORS").lstrip("+")

    @command("OPC?")
    def _done(self) -> str:
        return "1"

    @command("CONT?")
    def _is_running(self) -> str:
        return str(int(self.running))

    @command("AVERREST")
    def _restart_average(self) -> None:
        self._held.clear()


SIMULATOR = Hp8753Simulator
