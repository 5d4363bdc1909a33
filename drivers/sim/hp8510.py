"""A calibrated HP 8510C."""

from drivers.sim.fixture import Fixture
from drivers.sim.instrument import Refusal, command
from drivers.sim.mnemonic import MnemonicSimulator


class Hp8510Simulator(MnemonicSimulator):
    identity = "HP8510C.07.14: Aug 26  1998 "
    point_counts = (51, 101, 201, 401, 801)
    sweep_seconds = 3.0

    def __init__(self, fixture: Fixture) -> None:
        super().__init__(fixture, 5e8, 2e10)
        self._active, self.presets = "STAR", 0

    def other(self, header: str, arguments: list[str]) -> str | None:
        self._active = header if header in self.settings else self._active
        return super().other(header, arguments)

    @command("*IDN?")
    def _identify(self) -> str:
        raise Refusal(*self.unknown_command)

    @command("OUTPIDEN")
    def _name(self) -> str:
        return self.identity

    @command("FACTPRES")
    def _preset(self) -> None:
        self.settings, self.presets = {"STAR": 4.5e7, "STOP": 2.65e10, "POIN": 201}, self.presets + 1

    @command("STEP", "RAMP")
    def _accept(self) -> None:
        """Accepts commands that change only how long a real sweep takes."""

    @command("OUTPACTI")
    def _active_value(self) -> str:
        return f"{self.settings[self._active]:.15E}"

    @command("OUTPSTAT")
    def _status(self) -> str:
        return "0,0"

    @command("GROU?")
    def _sweep_mode(self) -> str:
        return '"CONTINUAL"' if self.running else '"HOLD"'


SIMULATOR = Hp8510Simulator
