"""HP 8753 with an S-parameter test set, on its active channel, with a linear or logarithmic sweep."""

import numpy as np
from numpy.typing import NDArray

from drivers.link import Link
from drivers.roles import NetworkState, Scattering
from drivers.scpi import drain_errors, raise_errors
from drivers.vna._mnemonic import MnemonicAnalyzer

ERRORS = "OUTPERRO;"
SWEEPS_A_GROUP = 8  # A two-port calibration sweeps four times; as much again is allowed for retrace and band changes.


class Hp8753(MnemonicAnalyzer):
    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.identity = link.identify("8753")
        self.found_errors = drain_errors(link, ERRORS)

    def measure(self, ports: tuple[int, int]) -> Scattering:
        """An overloaded receiver turns the source off, and only the error queue tells."""
        drain_errors(self._link, ERRORS)
        scattering = super().measure(ports)
        raise_errors(self._link, "measuring", ERRORS)
        return scattering

    def state(self, ports: tuple[int, int]) -> NetworkState:
        """A one-port or response calibration corrects only some of the parameters, so each is asked."""
        self._check(ports)
        corrected = all(self._link.ask_number(f"S{to}{of};CORR?;") for to in ports for of in ports)
        return NetworkState(self._frequencies(), corrected, self._link.ask_number("POWE?;"))

    def _is_running(self) -> bool:
        return bool(self._link.ask_number("CONT?;"))

    def _frequencies(self) -> NDArray[np.float64]:
        ask = self._link.ask_number
        if not ((linear := ask("LINFREQ?;")) or ask("LOGFREQ?;")):
            raise self._link.fault("its sweep must be linear or logarithmic in frequency")
        return (np.linspace if linear else np.geomspace)(ask("STAR?;"), ask("STOP?;"), int(ask("POIN?;")))

    def _trace(self, parameter: str, points: int) -> NDArray[np.complex128]:
        link = self._link
        if link.ask_number("AVERO?;"):  # one sweep would be averaged with those of the last bias
            groups = int(link.ask_number("AVERFACT?;"))
            command = f"{parameter};AVERREST;OPC?;NUMG{groups};"
        else:
            groups, command = 1, f"{parameter};OPC?;SING;"
        link.numbers(link.query(command, groups * SWEEPS_A_GROUP * link.ask_number("SWET?;")), command, 1)
        return self._data("FORM3;OUTPDATA;", points, ">c16")


DRIVER = Hp8753
