"""Keysight E4980A. The bias is stepped from here, with a triggered reading at each step."""

import numpy as np

from drivers.link import Link
from drivers.roles import Admittances, BiasSweep, Status
from drivers.scpi import drain_errors, raise_errors
from drivers.waiting import pause

FILLER = 9e37  # A larger number stands for no reading.
PLAIN_BIASES = (0, 1.5, 2)  # V, without option 001
MAX_BIAS = 40  # V
MAX_AMPLITUDE = 2  # V rms
_APERTURE = {"short": "SHOR,1", "medium": "MED,1", "long": "MED,16"}
_WORST_SECONDS = {"short": 1, "medium": 2, "long": 20}  # of a reading at 20 Hz, with a change of range


class E4980A:
    frequencies = (20, 2e6)
    preparation: tuple[str, ...] = ()

    def __init__(self, link: Link) -> None:
        self._link = link
        self.identity, self._has_bias_source = self._identify()
        self.found_errors = drain_errors(link)

    def _identify(self) -> tuple[str, bool]:
        return self._link.identify("E4980A"), "001" in self._link.ask("*OPT?")

    def check(self, sweep: BiasSweep) -> None:
        low, high = self.frequencies
        if not low <= sweep.frequency <= high:
            raise self._link.fault(f"it measures from {low:g} Hz to {high:g} Hz, not at {sweep.frequency:g} Hz")
        if not 0 < sweep.amplitude <= MAX_AMPLITUDE:
            raise self._link.fault(f"its signal is at most {MAX_AMPLITUDE} V, not {sweep.amplitude:g} V")
        for bias in sweep.biases:
            if not abs(bias) <= MAX_BIAS:
                raise self._link.fault(f"its bias is at most {MAX_BIAS} V, not {bias:g} V")
            if not self._has_bias_source and bias not in PLAIN_BIASES:
                raise self._link.fault(f"without option 001 its bias is 0, 1.5 or 2 V, not {bias:g} V")

    def sweep(self, sweep: BiasSweep) -> Admittances:
        self.check(sweep)
        self._set_up(sweep)
        timing, busy = sweep.timing, _WORST_SECONDS[sweep.timing.integration]
        readings = [
            self._read(bias, timing.delay + (0 if k else timing.hold), busy) for k, bias in enumerate(sweep.biases)
        ]
        raise_errors(self._link, "measuring")
        g, b, code = np.array(readings).reshape(-1, 3).T
        # With an overloaded source or failed level control the numbers look real, and are not.
        status = np.select([code == -1, (code != 0) | (abs(g + 1j * b) > FILLER)], [Status.MISSING, Status.OVERRANGE])
        return Admittances(np.where(status, complex(np.nan, np.nan), g + 1j * b), status.astype(np.uint8))

    def make_safe(self) -> None:
        with self._link.hurried():  # the DC analyzer's outputs go off only after this
            self._link.write(":BIAS:VOLT 0;:BIAS:STAT 0")
            drain_errors(self._link)
            if self._link.ask_number(":BIAS:STAT?"):
                raise self._link.fault("its bias is STILL ON; turn it off by hand")

    def _set_up(self, sweep: BiasSweep) -> None:
        link = self._link
        signal = (
            f":FREQ {sweep.frequency:.7g};:VOLT:LEV {sweep.amplitude:.7g};:APER {_APERTURE[sweep.timing.integration]}"
        )
        trigger = ":DISP:PAGE MEAS;:FORM ASC;:TRIG:SOUR BUS;:INIT:CONT ON"
        link.write(";".join(["*CLS", ":BIAS:VOLT 0", *self.preparation, ":FUNC:IMP GB", signal, trigger]))
        raise_errors(link, "setting up a sweep")
        if abs((frequency := link.ask_number(":FREQ?")) / sweep.frequency - 1) > 1e-4:
            raise link.fault(
                f"it cannot measure at {sweep.frequency:g} Hz; the nearest that it has is {frequency:g} Hz"
            )
        link.write(":BIAS:STAT 1")
        raise_errors(link, "turning the bias on")

    def _read(self, bias: float, wait: float, busy: float) -> list[float]:
        command = f":BIAS:VOLT {bias:.7g};*TRG"
        if wait:
            self._link.query(command, busy)  # its reply shows that the bias has arrived
            pause(wait, self._link.heed)
        reply = self._link.query(command, busy)
        return self._link.numbers(reply, command, 4 if reply.count(",") == 3 else 3)[:3]  # a comparator adds its bin


DRIVER = E4980A
