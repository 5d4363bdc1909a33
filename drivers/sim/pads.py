"""RF pads, and the structures that hold nothing else: the open and the short."""

from dataclasses import dataclass

import numpy as np

from drivers.sim.structure import Complexes, Floats, Mask

Z0 = 50.0
_IDENTITY = np.eye(2)
_INSULATION = 1e-18  # S


def pad_scattering(freq: Floats, inner: Complexes | None) -> Complexes:
    """The S-parameters of a two-port with the admittance matrices `inner`, behind the pads. None is a short."""
    jw = 2j * np.pi * freq[:, None, None]
    shunt = jw * np.array([[24e-15, -1.5e-15], [-1.5e-15, 27e-15]]) * (1 - 0.02j)
    series = np.array([[0.7, 0.15], [0.15, 0.8]]) + jw * np.array([[32e-12, 6e-12], [6e-12, 36e-12]])
    y = shunt + (np.linalg.inv(series) if inner is None else np.linalg.solve(_IDENTITY + inner @ series, inner))
    return np.linalg.solve(_IDENTITY + Z0 * y, _IDENTITY - Z0 * y)


@dataclass(frozen=True)
class Dummy:
    probes: int
    shorted: bool = False
    lead: float = 2.0  # ohm
    grounded: bool = True  # the pads have a ground, behind a lead of its own

    @property
    def _conductance(self) -> Floats:
        identity = np.eye(self.probes)
        star = (identity - 1 / (self.probes + self.grounded)) / self.lead
        return (star + 1e-9 * identity) if self.shorted else _INSULATION * identity

    def solve(self, forces_current: Mask, level: Floats) -> tuple[Floats, Floats]:
        system = np.where(forces_current[..., None], self._conductance, np.eye(self.probes))
        v = np.linalg.solve(system, level[..., None])[..., 0]
        return v.astype(float), v @ self._conductance

    def admittance(self, v: Floats, i: Floats, freq: float) -> Complexes:
        return self._conductance.astype(complex)

    def scattering(self, v: Floats, i: Floats, freq: Floats) -> Complexes:
        return pad_scattering(freq, None if self.shorted else np.zeros((len(freq), 2, 2), complex))
