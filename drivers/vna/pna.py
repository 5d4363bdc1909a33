"""Keysight PNA, channel 1. It is never preset: the calibration, frequencies and power are the user's."""

import numpy as np

from drivers.link import Link
from drivers.roles import NetworkState, Scattering
from drivers.scpi import drain_errors, raise_errors

PREFIX = "waferstation_"
SWEEPS_A_GROUP = 4  # One in each direction; as much again is allowed for retrace and band changes.


class Pna:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.identity = link.identify(",N52", ",E83", ",NA52")
        self.found_errors = drain_errors(link)
        self._traces: set[str] = set()
        self._found_mode = self._trigger = ""
        self._busy = 0.0  # seconds that a trigger may take

    def state(self, ports: tuple[int, int]) -> NetworkState:
        """A one-port or response calibration corrects only some of the parameters, so each is asked."""
        link, parameters = self._link, _parameters(ports)
        self._set_up(parameters)
        corrected = all(link.ask_number(f"CALC1:PAR:SEL '{PREFIX}{name}';:SENS1:CORR:STAT?") for name in parameters)
        freq, power = link.query_block("CALC1:X?"), max(link.ask_number(f"SOUR1:POW{port}?") for port in ports)
        raise_errors(link, "telling its state")
        if not freq or len(freq) % 8:
            raise link.garbled(f"{len(freq)} bytes", "CALC1:X?")
        return NetworkState(np.frombuffer(freq, "<f8"), corrected, power)

    def measure(self, ports: tuple[int, int]) -> Scattering:
        """Reads four named traces, since sources disagree on the order of the analyzer's own SnP data."""
        link, parameters = self._link, _parameters(ports)
        self._set_up(parameters)
        self._sweep()
        traces = [link.query_block(f"CALC1:PAR:SEL '{PREFIX}{name}';:CALC1:DATA? SDATA") for name in parameters]
        freq = link.query_block("CALC1:X?")
        raise_errors(link, "measuring")
        if not freq or len(freq) % 8 or any(len(trace) != 2 * len(freq) for trace in traces):
            raise link.fault("its traces and its frequencies differ in length")
        s = np.stack([np.frombuffer(trace, "<c16") for trace in traces], axis=-1)
        return Scattering(np.frombuffer(freq, "<f8"), s.reshape(-1, 2, 2))

    def make_safe(self) -> None:
        """Removes our traces, and lets the analyzer sweep as it did before."""
        self._traces.clear()
        if self._found_mode:
            drain_errors(self._link)
            self._remove_traces()
            self._link.write(f"SENS1:SWE:MODE {self._found_mode}")
            raise_errors(self._link, "removing our traces")
            self._found_mode = ""

    def _remove_traces(self) -> None:
        if not (catalogue := self._link.ask("CALC1:PAR:CAT:EXT?")).endswith('"'):
            raise self._link.garbled(catalogue, "CALC1:PAR:CAT:EXT?")
        for name in catalogue.strip('"').split(",")[::2]:
            if name.startswith(PREFIX) and name.isidentifier():
                self._link.write(f"CALC1:PAR:DEL '{name}'")

    def _set_up(self, parameters: list[str]) -> None:
        link = self._link
        if self._traces.issuperset(parameters):
            return
        self._found_mode = self._found_mode or ("CONT" if link.ask("SENS1:SWE:MODE?").startswith("CONT") else "HOLD")
        self._traces.clear()
        self._remove_traces()
        for command in ("FORM REAL,64", "FORM:BORD SWAP", "TRIG:SOUR IMM"):
            link.write(command)
        for parameter in parameters:
            link.write(f"CALC1:PAR:EXT '{PREFIX}{parameter}',{parameter}")
        self._trigger, count = "SENS1:SWE:MODE SING", 1
        if link.ask_number("SENS1:AVER?"):  # one sweep would be averaged with those of the last bias
            count = int(link.ask_number("SENS1:AVER:COUN?"))
            self._trigger = f"SENS1:AVER:CLE;:SENS1:SWE:GRO:COUN {count};:SENS1:SWE:MODE GRO"
        self._busy = count * SWEEPS_A_GROUP * link.ask_number("SENS1:SWE:TIME?")
        raise_errors(link, "defining its traces")
        self._traces = set(parameters)

    def _sweep(self) -> None:
        if (reply := self._link.query(f"{self._trigger};*OPC?", self._busy)).lstrip("+") != "1":
            raise self._link.garbled(reply, "*OPC?")


def _parameters(ports: tuple[int, int]) -> list[str]:
    return [f"S{to}{of}" for to in ports for of in ports]


DRIVER = Pna
