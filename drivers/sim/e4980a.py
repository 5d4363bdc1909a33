"""A Keysight E4980A, with the bias source of option 001 unless it is told otherwise."""

import math
from typing import ClassVar

from drivers.sim.fixture import LCR_HIGH, Drive, Fixture
from drivers.sim.instrument import OUT_OF_RANGE, Refusal, ScpiInstrument, command, is_on

BIAS_CURRENT = 0.1
_FUNCTIONS = {
    "GB": lambda y, w: (y.real, y.imag),
    "CPG": lambda y, w: (y.imag / w, y.real),
    "CPD": lambda y, w: (y.imag / w, y.real / y.imag),
    "CPRP": lambda y, w: (y.imag / w, 1 / y.real),
    "CSRS": lambda y, w: (-1 / (w * (1 / y).imag), (1 / y).real),
    "CSD": lambda y, w: (-1 / (w * (1 / y).imag), y.real / y.imag),
    "RX": lambda y, w: ((1 / y).real, (1 / y).imag),
    "ZTD": lambda y, w: (1 / abs(y), -math.degrees(math.atan2(y.imag, y.real))),
}


class E4980ASimulator(ScpiInstrument):
    identity = "Keysight Technologies,E4980A,MY00000000,A.02.10"
    highest_frequency = 2e6
    defaults: ClassVar[dict[str, str]] = {
        "FUNCtion:IMPedance[:TYPE]": "CPD",
        "VOLTage[:LEVel]": "1",
        "APERture": "MED,1",
        "TRIGger:SOURce": "INT",
        "INITiate:CONTinuous": "1",
        "DISPlay:PAGE": "MEAS",
        "FORMat[:DATA]": "ASC",
    }

    def __init__(self, fixture: Fixture, bias_source: bool = True) -> None:
        super().__init__()
        self._fixture, self._bias_source = fixture, bias_source
        self._frequency, self._bias = 1e3, 0.0
        self.status = 0  # of the readings, for tests to set

    @command("*OPT?")
    def _options(self) -> str:
        return "001,0,0" if self._bias_source else "0,0,0"

    @command("FREQuency[:CW]")
    def _set_frequency(self, hertz: str) -> None:
        if not 20 <= float(hertz) <= self.highest_frequency:
            raise Refusal(*OUT_OF_RANGE)
        self._frequency = float(hertz)

    @command("FREQuency[:CW]?")
    def _get_frequency(self) -> str:
        return f"{self._frequency:+.5E}"

    def _has_full_bias(self) -> bool:
        return self._bias_source

    @command("BIAS:VOLTage[:LEVel]")
    def _set_bias(self, volts: str) -> None:
        if not (abs(float(volts)) <= 40 if self._has_full_bias() else float(volts) in (0, 1.5, 2)):
            raise Refusal(*OUT_OF_RANGE)
        self._bias = float(volts)
        self._set_state(self._get_state())

    @command("BIAS:VOLTage[:LEVel]?")
    def _get_bias(self) -> str:
        return f"{self._bias:+.5E}"

    @command("BIAS:STATe")
    def _set_state(self, state: str) -> None:
        if is_on(state):
            self._fixture.drive(LCR_HIGH, Drive(False, self._bias, BIAS_CURRENT))
        else:
            self._fixture.release(LCR_HIGH)

    @command("BIAS:STATe?")
    def _get_state(self) -> str:
        return str(int(LCR_HIGH in self._fixture.outputs))

    @command("*TRG")
    def _trigger(self) -> str:
        if self.settings["TRIGger:SOURce"] != "BUS":
            raise Refusal(-211, "Trigger ignored")
        speed, _, count = self.settings["APERture"].partition(",")
        self.work({"SHO": 0.01, "MED": 0.1, "LON": 0.25}[speed[:3]] * int(count or 1))
        return self._fetch()

    @command("FETCh[:IMPedance][:FORMatted]?")
    def _fetch(self) -> str:
        y = self._fixture.admittance(self._frequency)
        status = self.status if math.isfinite(abs(y)) and y else 1
        convert = _FUNCTIONS[self.settings["FUNCtion:IMPedance[:TYPE]"]]
        a, b = (9.9e37, 9.9e37) if abs(status) == 1 else convert(y, 2 * math.pi * self._frequency)
        return f"{a:+.5E},{b:+.5E},{status:+d}"


SIMULATOR = E4980ASimulator
