"""Removes pads from two-port S-parameters."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from extract.base.arrays import Complexes, Ints
from extract.data.measurement import OPEN, SHORT, THRU
from extract.data.twoport import IDENTITY, inverse, product

Removal = Callable[[Complexes, Sequence[Complexes], Sequence[float]], Complexes]


class Method(NamedTuple):
    dummies: tuple[str, ...]  # the structures that it needs, outermost first
    remove: Removal


def _peel(layers: Sequence[str], s: Complexes, dummies: Sequence[Complexes], z0: Sequence[float]) -> Complexes:
    """Takes off an admittance across the ports for an open, and an impedance in series for a short.

    It works on the ports' voltages and currents, which stay finite where Y or Z does not, as for an ideal dummy.
    """
    states = [(IDENTITY + one, IDENTITY - one) for one in (*dummies, s)]
    for layer in layers:
        voltages, currents = states.pop(0)
        if layer == OPEN:
            across = product(currents, inverse(voltages))
            states = [(v, i - product(across, v)) for v, i in states]
        else:
            in_series = product(voltages, inverse(currents))
            states = [(v - product(in_series, i), i) for v, i in states]
    ((voltages, currents),) = states
    return product(voltages - currents, inverse(voltages + currents))


def _split_thru(s: Complexes, dummies: Sequence[Complexes], z0: Sequence[float]) -> Complexes:
    """Takes off half of the thru at each port.

    It treats each frequency alone, so all the matrices go to scikit-rf as one long sweep.
    """
    import skrf
    from skrf.calibration.deembedding import SplitPi

    axis, impedances = skrf.Frequency.from_f(np.arange(1, len(s) + 1), unit="Hz"), np.full((len(s), 2), z0)
    raw, thru = (skrf.Network(frequency=axis, s=stack, z0=impedances) for stack in (s, *dummies))
    return SplitPi(thru).deembed(raw).s


OPEN_SHORT = "open-short"
SHORT_OPEN = "short-open"
OPEN_ONLY = "open"
_LAYERS = {OPEN_SHORT: (OPEN, SHORT), SHORT_OPEN: (SHORT, OPEN), OPEN_ONLY: (OPEN,)}
METHODS = {name: Method(layers, partial(_peel, layers)) for name, layers in _LAYERS.items()}
METHODS["thru"] = Method((THRU,), _split_thru)
CALL_COST = 300  # A call takes as long as this many matrices, so a few more than that are done at once.


def remove_pads(method: str, s: Complexes, dummies: Sequence[Complexes], z0: Sequence[float]) -> Complexes:
    """The S-matrices [..., 2, 2] without their pads, and NaN where a reading is missing.

    The dummies come in the method's order, and are broadcast against `s`.
    """
    stacks = np.broadcast_arrays(s, *dummies)
    known = np.isfinite(sum(stacks)).all(axis=(-1, -2))
    result = np.full(s.shape, np.nan, complex)
    if known.any():
        raw, *standards = (stack[known] for stack in stacks)
        with np.errstate(invalid="ignore"):
            result[known] = METHODS[method].remove(raw, standards, z0)
    return result


class Deembedder:
    """De-embeds the parts of one measurement that are asked for, each once. A fit uses a fraction of most sweeps."""

    def __init__(self, method: str, s: Complexes, dummies: Sequence[Complexes], z0: Sequence[float]) -> None:
        """`s` is [point, frequency, 2, 2], and each dummy is [frequency, 2, 2]."""
        self._method, self._raw, self._dummies, self._z0 = method, s, dummies, z0
        self._inner = np.empty(s.shape, complex)
        self._done = np.zeros(s.shape[:2], bool)

    def __call__(self, points: Ints, frequencies: Ints) -> Complexes:
        part = np.ix_(points, frequencies)
        wanted = np.zeros_like(self._done)
        wanted[part] = True
        if np.count_nonzero(~self._done) <= 2 * CALL_COST:  # So few are left that another call would cost more.
            wanted[:] = True
        rows, columns = np.nonzero(wanted & ~self._done)
        if len(rows):
            dummies = [dummy[columns] for dummy in self._dummies]
            self._inner[rows, columns] = remove_pads(self._method, self._raw[rows, columns], dummies, self._z0)
            self._done[rows, columns] = True
        return self._inner[part]
