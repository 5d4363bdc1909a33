"""Removes pads from two-port S-parameters, with scikit-rf's de-embedding classes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extract.base.arrays import Complexes, Ints
from extract.data.measurement import OPEN, SHORT, THRU


class Method(NamedTuple):
    dummies: tuple[str, ...]  # the structures that it needs, outermost first
    class_name: str  # in skrf.calibration.deembedding


OPEN_SHORT = "open-short"
SHORT_OPEN = "short-open"
OPEN_ONLY = "open"
METHODS = {
    OPEN_SHORT: Method((OPEN, SHORT), "OpenShort"),
    SHORT_OPEN: Method((SHORT, OPEN), "ShortOpen"),
    OPEN_ONLY: Method((OPEN,), "Open"),
    "thru": Method((THRU,), "SplitPi"),
}
CALL_COST = 300  # A call of scikit-rf takes as long as this many matrices, so a few more than that are done at once.


def remove_pads(method: str, s: Complexes, dummies: Sequence[Complexes], z0: Sequence[float]) -> Complexes:
    """The S-matrices [..., 2, 2] without their pads, and NaN where a reading is missing.

    The dummies come in the method's order, and are broadcast against `s`. Every method treats each frequency alone, so
    all the matrices go to scikit-rf as one long sweep, whatever their biases and frequencies.
    """
    import skrf
    from skrf.calibration import deembedding

    from extract.corrections.quick_network import QuickNetwork

    stacks = np.broadcast_arrays(s, *dummies)
    known = np.all([np.isfinite(stack).all(axis=(-1, -2)) for stack in stacks], axis=0)
    result = np.full(s.shape, np.nan, complex)
    if count := int(known.sum()):
        axis = skrf.Frequency.from_f(np.arange(1, count + 1), unit="Hz")
        # A thru's halves are turned round and cascaded, which is right only with one impedance at both ports.
        common = (z0[0],) * len(z0)

        def network(stack: Complexes) -> QuickNetwork:
            return QuickNetwork(frequency=axis, s=_renormalised(stack[known], z0, common), z0=z0[0])

        raw, *standards = map(network, stacks)
        inner = getattr(deembedding, METHODS[method].class_name)(*standards).deembed(raw)
        result[known] = _renormalised(inner.s, common, z0)
    return result


def _renormalised(s: Complexes, old: Sequence[float], new: Sequence[float]) -> Complexes:
    """The S-matrices [count, 2, 2] against other reference impedances."""
    from skrf.network import renormalize_s

    return s if np.array_equal(old, new) else renormalize_s(s, *(np.full((len(s), 2), z0) for z0 in (old, new)))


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
