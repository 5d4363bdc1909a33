"""What HP's network analyzers from before SCPI share."""

import re
import struct

import numpy as np

from drivers.sim.fixture import Fixture
from drivers.sim.instrument import Refusal, SimulatedInstrument, command, one_of
from drivers.sim.structure import Complexes, Floats

_FORMS = {"2": ">c8", "3": ">c16"}


class MnemonicSimulator(SimulatedInstrument):
    syntax = re.compile(r"(S[12][12]|\*?[A-Za-z]+\??)\s*(.*)", re.IGNORECASE)
    point_counts: tuple[int, ...]
    sweep_seconds = 0.1

    def __init__(self, fixture: Fixture, start: float, stop: float) -> None:
        super().__init__()
        self._fixture, self.settings = fixture, {"STAR": start, "STOP": stop, "POIN": 51.0}
        self.running, self._parameter, self._form = True, "S11", "2"
        self._held: dict[str, Complexes] = {}

    def send(self, answers: list[str | bytes | None]) -> None:
        """Binary data have no terminator."""
        for answer in answers:
            if answer is not None:
                self.replies.append(answer if isinstance(answer, bytes) else answer.encode() + self.termination)

    def other(self, header: str, arguments: list[str]) -> str | None:
        if re.fullmatch("S[12][12]", header):
            self._parameter = header
        elif header not in self.settings:
            return super().other(header, arguments)
        elif arguments:
            if header == "POIN" and float(arguments[0]) not in self.point_counts:
                raise Refusal(*self.bad_argument)
            self.settings[header] = float(arguments[0])
        return None

    def frequencies(self) -> Floats:
        return np.linspace(self.settings["STAR"], self.settings["STOP"], int(self.settings["POIN"]))

    @command("FORM")
    def _set_form(self, number: str) -> None:
        self._form = one_of(_FORMS, number)

    @command("CONT")
    def _run(self) -> None:
        self.running = True

    @command("SING", "NUMG")
    def _sweep(self, count: str = "1") -> None:
        """Sweeps, and then holds. It refreshes only the parameter that is shown."""
        self.running, self._held[self._parameter] = False, self._fresh()
        self.work(int(count) * self.sweep_seconds)

    def _fresh(self) -> Complexes:
        to, of = map(int, self._parameter[1:])
        return self._fixture.scattering(self.frequencies())[:, to - 1, of - 1]

    @command("OUTPDATA")
    def _trace(self) -> bytes:
        data = (self._fresh() if self.running else self._held[self._parameter]).astype(_FORMS[self._form]).tobytes()
        return b"#A" + struct.pack(">H", len(data)) + data
