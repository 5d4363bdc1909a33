"""A transistor's peak fT and fmax, extrapolated at 20 dB a decade from its de-embedded S-parameters."""

from collections.abc import Callable

import numpy as np

from extract.base.arrays import Array, Complexes
from extract.data import kinds, twoport
from extract.devices.common.readings import setting
from extract.workflow.figures import Figure
from extract.workflow.specimen import Specimen

NEAR = 1.5  # The median is taken over frequencies within this factor of the spot, since one alone is noisy.


def _current_gain(y: Complexes) -> Array:
    return np.abs(twoport.h21(y))


def root_of_masons_gain(y: Complexes) -> Array:
    """The root of Mason's unilateral gain. Noise that turns it negative gives NaN."""
    g = y.real
    loss = 4 * (g[..., 0, 0] * g[..., 1, 1] - g[..., 0, 1] * g[..., 1, 0])
    return np.abs(y[..., 1, 0] - y[..., 0, 1]) / np.sqrt(loss)


def _peak(specimen: Specimen, gain: Callable[[Complexes], Array]) -> float:
    """The highest product of gain and frequency, over the biases at which the transistor has gain at all."""
    band, peaks = kinds.Band(spot=setting(specimen, "ft_freq", np.nan)), [np.nan]
    for block in kinds.NETWORK.two_ports(specimen.points.sound(), band):
        ratio = block.freq / block.freq[block.spot]
        near = block.at_frequencies(np.flatnonzero((ratio <= NEAR) & (ratio >= 1 / NEAR)))
        gains = np.nan_to_num(gain(near.y), nan=np.inf)
        amplifies = (np.median(gains, axis=1) > 1) & (np.median(_current_gain(near.y), axis=1) > 1)
        peaks += [value for value in np.median(gains * near.freq, axis=1)[amplifies] if np.isfinite(value)]
    return float(np.fmax.reduce(peaks))


FIGURES = {
    "ft": Figure("Hz", "peak transit frequency, from |h21|", lambda specimen: _peak(specimen, _current_gain)),
    "fmax": Figure("Hz", "peak fmax, from Mason's gain", lambda specimen: _peak(specimen, root_of_masons_gain)),
}
