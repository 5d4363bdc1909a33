"""What HP's analyzers from before SCPI share. They are never preset: the calibration and the sweep are the user's."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.link import Link
from drivers.roles import NetworkState, Scattering

HEADER = 4  # bytes before the numbers


class MnemonicAnalyzer(ABC):
    found_errors: Sequence[str] = ()

    def __init__(self, link: Link) -> None:
        self._link = link
        self._was_running: bool | None = None

    def measure(self, ports: tuple[int, int]) -> Scattering:
        """A sweep for each parameter, since without a two-port calibration a sweep measures only the one shown."""
        self._check(ports)
        if self._was_running is None:
            self._was_running = self._is_running()
        freq = self._frequencies()
        traces = [self._trace(f"S{to}{of}", len(freq)) for to in ports for of in ports]
        return Scattering(freq, np.stack(traces, axis=-1).reshape(-1, 2, 2).astype(complex))

    def make_safe(self) -> None:
        """Lets the analyzer sweep as it did before."""
        if self._was_running:
            self._link.write("CONT;")
            if not self._is_running():
                raise self._link.fault("it stays on hold")
        self._was_running = None

    def _check(self, ports: tuple[int, int]) -> None:
        if sorted(ports) != [1, 2]:
            raise self._link.fault(f"it has ports 1 and 2, not {ports[0]} and {ports[1]}")

    def _data(self, command: str, points: int, dtype: str) -> NDArray[np.complex128]:
        reply = self._link.query_bytes(command)
        if len(reply) != HEADER + points * np.dtype(dtype).itemsize:
            raise self._link.garbled(f"{len(reply)} bytes for {points} points", command)
        return np.frombuffer(reply, dtype, offset=HEADER)

    @abstractmethod
    def state(self, ports: tuple[int, int]) -> NetworkState: ...

    @abstractmethod
    def _is_running(self) -> bool: ...

    @abstractmethod
    def _frequencies(self) -> NDArray[np.float64]: ...

    @abstractmethod
    def _trace(self, parameter: str, points: int) -> NDArray[np.complex128]:
        """One parameter, from a fresh sweep."""
