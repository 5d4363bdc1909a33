"""A calibrated two-port Keysight PNA."""

import re

import numpy as np

from drivers.sim.fixture import Fixture
from drivers.sim.instrument import CONFLICT, STALE, Refusal, ScpiInstrument, command, one_of
from drivers.sim.structure import Complexes, Floats

_SETTINGS = {
    "SENSe#:FREQuency:STARt": "5e8",
    "SENSe#:FREQuency:STOP": "2e10",
    "SENSe#:SWEep:POINts": "40",
    "SENSe#:SWEep:TYPE": "LIN",
    "SENSe#:SWEep:TIME": "0.01",
    "SENSe#:SWEep:GROups:COUNt": "1",
    "SENSe#:BANDwidth": "1000",
    "SENSe#:BWIDth": "1000",
    "SENSe#:AVERage[:STATe]": "0",
    "SENSe#:AVERage:COUNt": "1",
    "SENSe#:AVERage:MODE": "SWE",
    "SENSe#:CORRection[:STATe]": "1",
    "SOURce#:POWer#": "-30",
    "OUTPut": "1",
    "TRIGger:SOURce": "IMM",
    "CALCulate#:FORMat": "MLOG",
    "FORMat:BORDer": "NORM",
    "MMEMory:STORe:TRACe:FORMat:SNP": "AUTO",
    "SYSTem:ACTive:CHANnel": "1",
    "SYSTem:CAPability:HARDware:PORTs:COUNt": "2",
}
_FORMATS = {("ASC", 0): "ASC,+0", ("REA", 32): "REAL,+32", ("REA", 64): "REAL,+64"}
_DISPLAYS = {
    "MLOG": lambda s: 20 * np.log10(np.abs(s)),
    "MLIN": np.abs,
    "PHAS": lambda s: np.angle(s, deg=True),
    "REAL": np.real,
    "IMAG": np.imag,
}


class PnaSimulator(ScpiInstrument):
    identity = "Keysight Technologies,N5245A,0,A.10.00.00"
    defaults = _SETTINGS

    def __init__(self, fixture: Fixture) -> None:
        super().__init__()
        self._fixture = fixture
        self.traces, self._selected = {"CH1_S11_1": "S11"}, "CH1_S11_1"
        self.mode, self._format = "CONT", "ASC,+0"
        self._held: Complexes | None = None

    @command("*RST", "SYSTem:PRESet", "SYSTem:FPReset")
    def _preset(self) -> None:
        self.settings = _SETTINGS | {"SENSe#:CORRection[:STATe]": "0", "SOURce#:POWer#": "0"}

    @command("*OPT?")
    def _options(self) -> str:
        return '"200"'

    @command("DISPlay:WINDow#:CATalog?")
    def _shown(self) -> str:
        return '"1"'

    @command("DISPlay:WINDow#:TRACe#:FEED")
    def _show(self, name: str) -> None:
        one_of(self.traces, name)

    @command("SENSe#:AVERage:CLEar")
    def _restart_average(self) -> None:
        self._held = None

    @command("FORMat[:DATA]")
    def _set_format(self, kind: str, bits: str = "0") -> None:
        self._format = _FORMATS[kind.upper()[:3], int(bits)]

    @command("FORMat[:DATA]?")
    def _get_format(self) -> str:
        return self._format

    @command("CALCulate#:PARameter[:DEFine]:EXTended")
    def _define(self, name: str, parameter: str) -> None:
        if name in self.traces or not re.fullmatch("S[12][12]", parameter.upper()):
            raise Refusal(-224, "Illegal parameter value")
        self.traces[name] = parameter.upper()

    @command("CALCulate#:PARameter:DELete")
    def _delete(self, name: str) -> None:
        del self.traces[name]

    @command("CALCulate#:PARameter:CATalog:EXTended?")
    def _catalogue(self) -> str:
        return '"' + (",".join(f"{name},{parameter}" for name, parameter in self.traces.items()) or "NO CATALOG") + '"'

    @command("CALCulate#:PARameter:SELect")
    def _select(self, name: str, fast: str = "") -> None:
        self._selected = one_of(self.traces, name)

    @command("CALCulate#:PARameter:SELect?")
    def _selected_name(self) -> str:
        return f'"{self._selected}"'

    @command("CALCulate#:PARameter:MNUMber")
    def _select_number(self, number: str) -> None:
        self._selected = list(self.traces)[int(number) - 1]

    @command("CALCulate#:PARameter:MNUMber?")
    def _selected_number(self) -> str:
        return str(list(self.traces).index(self._selected) + 1)

    @command("CALCulate#:PARameter:MODify:EXTended")
    def _modify(self, parameter: str) -> None:
        self.traces[self._selected] = parameter.upper()

    @command("SENSe#:SWEep:MODE")
    def _set_mode(self, mode: str) -> None:
        short = {"CON": "CONT", "HOL": "HOLD", "SIN": "SING", "GRO": "GRO"}[mode.upper()[:3]]
        if short in ("SING", "GRO") or (short, self.mode) == ("HOLD", "CONT"):
            self._held = self._fixture.scattering(self._frequencies())
            groups = float(self.settings["SENSe#:SWEep:GROups:COUNt"]) if short == "GRO" else 1
            self.work(2 * groups * float(self.settings["SENSe#:SWEep:TIME"]))
        self.mode = "CONT" if short == "CONT" else "HOLD"

    @command("SENSe#:SWEep:MODE?")
    def _get_mode(self) -> str:
        return self.mode

    def _frequencies(self) -> Floats:
        start, stop = (float(self.settings[f"SENSe#:FREQuency:{end}"]) for end in ("STARt", "STOP"))
        spacing = np.geomspace if self.settings["SENSe#:SWEep:TYPE"].startswith("LOG") else np.linspace
        return spacing(start, stop, int(float(self.settings["SENSe#:SWEep:POINts"])))

    def _matrices(self) -> Complexes:
        """On hold, the data are those of the last sweep, whatever the bias has done since."""
        if self.mode == "CONT":
            return self._fixture.scattering(self._frequencies())
        if self._held is None:
            raise Refusal(*STALE)
        return self._held

    @command("CALCulate#:X?")
    def _stimulus(self) -> str | bytes:
        return self._numbers(self._frequencies())

    @command("CALCulate#:DATA?")
    def _trace(self, kind: str) -> str | bytes:
        to, of = map(int, self.traces[self._selected][1:])
        s = self._matrices()[:, to - 1, of - 1]
        display = self.settings["CALCulate#:FORMat"][:4]
        if kind.upper() == "SDATA" or display in ("POL", "POLA", "SMIT"):
            return self._numbers(np.column_stack([s.real, s.imag]).ravel())
        return self._numbers(_DISPLAYS[display](s))  # type: ignore[operator]

    @command("CALCulate#:DATA:SNP:PORTs?")
    def _table(self, ports: str) -> str | bytes:
        """The frequencies and the S-parameters, in the order of a Touchstone file: S11, S21, S12, S22."""
        if self.settings["MMEMory:STORe:TRACe:FORMat:SNP"] != "RI":
            raise Refusal(*CONFLICT)
        s, chosen = self._matrices(), [int(port) - 1 for port in ports.split(",")]
        columns = [part(s[:, to, of]) for of in chosen for to in chosen for part in (np.real, np.imag)]
        return self._numbers(np.concatenate([self._frequencies(), *columns]))

    def _numbers(self, values: Floats) -> str | bytes:
        if self._format.startswith("ASC"):
            return ",".join(f"{value:+.11E}" for value in values)
        order = "<" if self.settings["FORMat:BORDer"].startswith("SWAP") else ">"
        data = values.astype(f"{order}f{int(self._format[-2:]) // 8}").tobytes()
        return f"#{len(str(len(data)))}{len(data)}".encode() + data


SIMULATOR = PnaSimulator
