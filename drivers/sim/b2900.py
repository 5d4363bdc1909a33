"""A Keysight B2902B, which has two channels."""

from typing import ClassVar

from drivers.sim.instrument import command
from drivers.sim.source_meter import SenseLimited, for_each_function

_SETTINGS = for_each_function(
    {
        "SOURce#:{}:RANGe": "2",
        "SOURce#:{}:RANGe:AUTO": "1",
        "SOURce#:{}:MODE": "FIX",
        "SENSe#:{}[:DC]:RANGe[:UPPer]": "2",
        "SENSe#:{}[:DC]:RANGe:AUTO": "1",
    }
) | {
    "SOURce#:FUNCtion:SHAPe": "DC",
    "SENSe#:REMote": "0",
    "OUTPut#:PROTection[:STATe]": "0",
    "OUTPut#:LOW": "GRO",
    "FORMat[:DATA]": "ASC",
    "SYSTem:LFRequency": "50",
}


class B2900Simulator(SenseLimited):
    identity = "Keysight Technologies,B2902B,MY00000000,5.0.2037.5100"
    defaults = _SETTINGS
    channels, most_cycles, open_mode = 2, 100.0, "HIZ"
    most: ClassVar[dict[str, float]] = {"VOLT": 210, "CURR": 3.03}

    @command("OUTPut#:OFF:MODE")
    def _set_off_mode(self, mode: str) -> None:
        self.set_off_mode(mode)

    @command("MEASure:VOLTage[:DC]?", "MEASure:CURRent[:DC]?", "MEASure:RESistance?")
    def _read(self, channels: str = "") -> str:
        """Takes one reading. Like the real one, it turns the output on to measure."""
        self.switch(True)
        return f"{self.measure()[self._named[0]]:+.6E}"


SIMULATOR = B2900Simulator
