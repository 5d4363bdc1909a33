"""HP 8510C, with a ramped or stepped sweep. How to ask for its correction or its power is undocumented."""

import numpy as np
from numpy.typing import NDArray

from drivers.link import Link
from drivers.roles import NetworkState
from drivers.vna._mnemonic import MnemonicAnalyzer

POINTS = (51, 101, 201, 401, 801)
SECONDS_A_POINT = 4.0  # at worst: a step sweep of all four parameters, each point averaged 4096 times


class Hp8510(MnemonicAnalyzer):
    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.identity = link.identify("HP8510", command="OUTPIDEN;")

    def state(self, ports: tuple[int, int]) -> NetworkState:
        self._check(ports)
        return NetworkState(self._frequencies(), corrected=None, power=None)

    def _is_running(self) -> bool:
        if (reply := self._link.ask("GROU?")) not in ('"HOLD"', '"CONTINUAL"'):
            raise self._link.garbled(reply, "GROU?")
        return reply != '"HOLD"'

    def _frequencies(self) -> NDArray[np.float64]:
        start, stop, points = (self._link.ask_number(f"{name};OUTPACTI;") for name in ("STAR", "STOP", "POIN"))
        if points not in POINTS:
            raise self._link.fault(f"{points:g} points mean a frequency list, which cannot be read; use a step sweep")
        return np.linspace(start, stop, int(points))

    def _trace(self, parameter: str, points: int) -> NDArray[np.complex128]:
        command = f"{parameter};SING;OUTPSTAT;"  # the reply comes once the sweep is over
        self._link.numbers(self._link.query(command, points * SECONDS_A_POINT), command, 2)
        return self._data("FORM2;OUTPDATA;", points, ">c8")


DRIVER = Hp8510
