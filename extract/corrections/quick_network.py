"""A two-port for scikit-rf's de-embedding classes, which converts between S, Y and Z in closed form.

scikit-rf finds the eigenvalues of each matrix that it converts, to guard against a singular one. That is most of the
time of de-embedding, so here its conversions serve only where a matrix is nearly singular, as an ideal dummy's is.
"""

import numpy as np
import skrf

from extract.base.arrays import Complexes
from extract.data import twoport

NEARLY_SINGULAR = 1e8  # A normalised element is this large only after the inversion of such a matrix.


class QuickNetwork(skrf.Network):
    """Its reference impedance must be real, and the same at both ports and at all frequencies."""

    def copy(self, **_: object) -> "QuickNetwork":
        return QuickNetwork(frequency=self.frequency, s=self.s.copy(), z0=self.z0.copy())

    @property
    def _ohms(self) -> float:
        return float(self.z0[0, 0].real)

    @property
    def y(self) -> Complexes:
        normalised = twoport.s_to_y(self.s, 1.0)
        return normalised / self._ohms if _is_regular(normalised) else skrf.network.s2y(self.s, self.z0)

    @y.setter
    def y(self, y: Complexes) -> None:
        self.s = twoport.y_to_s(y * self._ohms, 1.0)

    # Normalised Z is to -S what normalised Y is to S.
    @property
    def z(self) -> Complexes:
        normalised = twoport.s_to_y(-self.s, 1.0)
        return normalised * self._ohms if _is_regular(normalised) else skrf.network.s2z(self.s, self.z0)

    @z.setter
    def z(self, z: Complexes) -> None:
        self.s = -twoport.y_to_s(z / self._ohms, 1.0)


def _is_regular(normalised: Complexes) -> bool:
    return bool(np.abs(normalised).max() < NEARLY_SINGULAR)
