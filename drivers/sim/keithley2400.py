"""A Keithley 2400."""

from drivers.sim.fixture import Fixture
from drivers.sim.instrument import STALE, Refusal, command
from drivers.sim.source_meter import OVERFLOW, SenseLimited, for_each_function

ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")  # They come in this order, however they were asked for.
BUFFER_FULL = 65  # the status byte, with the measurement event and its request for service
_SETTINGS = for_each_function(
    {
        "SOURce#:{}:RANGe": "21",
        "SOURce#:{}:RANGe:AUTO": "1",
        "SOURce#:{}:MODE": "FIX",
        "[:SENSe#]:{}[:DC]:RANGe[:UPPer]": "21",
        "[:SENSe#]:{}[:DC]:RANGe:AUTO": "1",
    }
) | {
    "SOURce#:CLEar:AUTO": "0",
    "SOURce#:DELay": "0",
    "SOURce#:DELay:AUTO": "1",
    "[:SENSe#]:FUNCtion:CONCurrent": "1",
    "[:SENSe#]:RESistance:MODE": "MAN",
    "[:SENSe#]:AVERage[:STATe]": "0",
    "[:SENSe#]:AVERage:TCONtrol": "REP",
    "[:SENSe#]:AVERage:COUNt": "10",
    "ARM:COUNt": "1",
    "ARM:SOURce": "IMM",
    "TRIGger:COUNt": "1",
    "TRIGger:SOURce": "IMM",
    "TRIGger:DELay": "0",
    "TRACe:POINts": "100",
    "TRACe:FEED": "SENS",
    "TRACe:FEED:CONTrol": "NEV",
    "STATus:MEASurement:ENABle": "0",
    "*SRE": "0",
    "FORMat[:DATA]": "ASC",
    "DISPlay:ENABle": "1",
    "ROUTe:TERMinals": "FRON",
    "SYSTem:RSENse": "0",
    "SYSTem:LFRequency": "50",
    "SYSTem:AZERo[:STATe]": "1",
}


class Keithley2400Simulator(SenseLimited):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000000,C32   Oct  4 2010 14:20:11/A02  /U/K"
    defaults = _SETTINGS

    def __init__(self, fixture: Fixture) -> None:
        super().__init__(fixture)
        self._elements = list(ELEMENTS)

    @command("OUTPut#:SMODe")
    def _set_off_mode(self, mode: str) -> None:
        self.set_off_mode(mode)

    @command("OUTPut#:SMODe?")
    def _get_off_mode(self) -> str:
        return self.unit.off_mode["VOLT"]

    @command("FORMat:ELEMents[:SENSe#]")
    def _set_elements(self, *names: str) -> None:
        self._elements = [element for element in ELEMENTS if any(name.upper().startswith(element) for name in names)]

    @command("[:SENSe#]:FUNCtion[:ON]:ALL", "TRIGger:CLEar")
    def _nothing(self) -> None:
        """Every function is always measured here."""

    @command("MEASure:VOLTage[:DC]?", "MEASure:CURRent[:DC]?", "MEASure:RESistance?")
    def _configure_and_read(self) -> str:
        """Takes one reading. Unlike `READ?`, this turns the output on."""
        self.switch(True)
        return self._text([self._reading()])

    @command("READ?")
    def _read(self) -> str:
        return self._text(self._triggered())

    @command("INITiate")
    def _start(self) -> None:
        readings = self._triggered()
        if self.settings["TRACe:FEED:CONTrol"] == "NEXT":
            self.buffer = [*self.buffer, *readings][: int(self.settings["TRACe:POINts"])]

    @command("TRACe:CLEar")
    def _empty_buffer(self) -> None:
        self.buffer = []

    @command("TRACe:DATA?")
    def _stored(self) -> str:
        if not self.buffer:
            raise Refusal(*STALE)
        return self._text(self.buffer)

    @command("*STB?")
    def _status(self) -> str:
        return str(BUFFER_FULL if len(self.buffer) == int(self.settings["TRACe:POINts"]) else 0)

    def _triggered(self) -> list[dict[str, float]]:
        count = float(self.settings["ARM:COUNt"]) * float(self.settings["TRIGger:COUNt"])
        return [self._reading() for _ in range(int(count))]

    def _reading(self) -> dict[str, float]:
        values = self.measure()
        return values | {"TIME": 0, "STAT": 8 * self.unit.tripped + (OVERFLOW in (values["VOLT"], values["CURR"]))}

    def _text(self, readings: list[dict[str, float]]) -> str:
        return ",".join(f"{reading[element]:+.6E}" for reading in readings for element in self._elements)


SIMULATOR = Keithley2400Simulator
