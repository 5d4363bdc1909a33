"""A Keithley 2450 with the SCPI command set. It has one buffer, whatever name a client gives it."""

import numpy as np

from drivers.sim.fixture import Fixture
from drivers.sim.instrument import CONFLICT, Refusal, command
from drivers.sim.source_meter import OTHER, SourceMeterSimulator, for_each_function

_SETTINGS = for_each_function(
    {
        "SOURce#:{}:RANGe": "20",
        "SOURce#:{}:RANGe:AUTO": "1",
        "SOURce#:{}:DELay": "0",
        "SOURce#:{}:DELay:AUTO": "1",
        "SOURce#:{}:READ:BACK": "1",
        "[:SENSe#]:{}:RANGe[:UPPer]": "20",
        "[:SENSe#]:{}:RANGe:AUTO": "1",
        "[:SENSe#]:{}:RSENse": "0",
        "[:SENSe#]:{}:AZERo": "1",
        "[:SENSe#]:{}:AVERage[:STATe]": "0",
        "[:SENSe#]:{}:AVERage:COUNt": "10",
        "[:SENSe#]:{}:AVERage:TCONtrol": "REP",
        "[:SENSe#]:{}:RELative:STATe": "0",
    }
) | {
    "[:SENSe#]:COUNt": "1",
    "FORMat[:DATA]": "ASC",
    "ROUTe:TERMinals": "FRON",
    "SYSTem:LFRequency": "50",
    "*LANG": "SCPI",
}
_LIMITS = ("SOURce#:VOLTage:ILIMit[:LEVel]", "SOURce#:CURRent:VLIMit[:LEVel]")


class Keithley2450Simulator(SourceMeterSimulator):
    identity = "KEITHLEY INSTRUMENTS,MODEL 2450,00000000,1.7.12b"
    defaults = _SETTINGS

    def __init__(self, fixture: Fixture) -> None:
        super().__init__(fixture)
        self._sweep: tuple[str, list[float]] | None = None

    @command("SYSTem:ERRor[:NEXT]?")
    def _error(self) -> str:
        return self.next_error("No error").removeprefix("+").removesuffix('"') + ';0;0 0"'

    @command(*_LIMITS)
    def _set_limit(self, limit: str) -> None:
        self.set_limit(OTHER[self._named[0]], limit)

    @command(*(f"{header}?" for header in _LIMITS))
    def _get_limit(self) -> str:
        return f"{self.unit.limit[OTHER[self._named[0]]]:g}"

    @command(*(f"{header}:TRIPped?" for header in _LIMITS))
    def _is_tripped(self) -> str:
        return str(int(self.unit.tripped and self._named[0] == self.unit.function))

    @command("OUTPut#:VOLTage:SMODe", "OUTPut#:CURRent:SMODe")
    def _set_off_mode(self, mode: str) -> None:
        self.set_off_mode(mode, self._named[0])

    @command("READ?", "MEASure?")
    def _read(self, buffer: str = "") -> str:
        return f"{self.measure()[self.unit.sensed]:.6E}"

    @command("SOURce#:SWEep:VOLTage:LINear", "SOURce#:SWEep:CURRent:LINear")
    def _set_sweep(self, start: str, stop: str, points: str, *options: str) -> None:
        self._sweep = self._named[0], np.linspace(float(start), float(stop), int(points)).tolist()

    @command("INITiate")
    def _start(self) -> None:
        if not self._sweep:
            raise Refusal(*CONFLICT)
        (self.unit.function, levels), self.buffer = self._sweep, []
        for level in levels:
            self.unit.level[self.unit.function] = level
            self.switch(True)
            self.buffer.append(self.measure())
        self.switch(False)

    @command("TRACe:DATA?")
    def _stored(self, first: str, last: str, buffer: str = "") -> str:
        return ",".join(f"{reading[self.unit.sensed]:.6E}" for reading in self.buffer[int(first) - 1 : int(last)])

    @command("TRACe:ACTual?")
    def _count(self, buffer: str = "") -> str:
        return str(len(self.buffer))

    @command("TRACe:CLEar")
    def _empty_buffer(self, buffer: str = "") -> None:
        self.buffer = []


SIMULATOR = Keithley2450Simulator
