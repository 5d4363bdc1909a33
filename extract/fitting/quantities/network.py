"""Two-port quantities: `s`, `s11` to `s22`, `h21`, `ft`, and the capacitances `c_in`, `c_feedback` and `c_out`."""

from typing import Any

import numpy as np

from extract.base.arrays import Array, Complexes
from extract.data import twoport
from extract.data.blocks import Block, TwoPortBlock
from extract.engines import Response
from extract.fitting.quantities import Quantity, linear

S_FLOOR = np.array([[0.1, 0.01], [0.1, 0.1]])  # the reverse transmission of a transistor is small, and matters
_ELEMENTS: dict[str, Any] = {f"s{j + 1}{k + 1}": (..., j, k) for j in (0, 1) for k in (0, 1)} | {"s": ...}
_CAPACITANCES = ("c_in", "c_feedback", "c_out")


def offer(name: str, block: Block) -> Quantity | None:
    if not isinstance(block, TwoPortBlock):
        return None
    freq = block.freq
    if name in _ELEMENTS:
        return _scattering(block, _ELEMENTS[name])
    if name == "h21":
        return _gain(block, slice(None), 1.0)
    if name == "ft":
        return _gain(block, block.spot, freq[block.spot])
    if name in _CAPACITANCES:
        k, measured = _CAPACITANCES.index(name), [twoport.pi_capacitance(block.y, freq, j) for j in range(3)]
        floor = 0.3 * np.nanmedian(np.abs(measured).max(axis=0))  # a small one is the difference of large ones
        return linear(measured[k], lambda r: twoport.pi_capacitance(r.y, freq, k), floor=floor)
    return None


def _scattering(block: TwoPortBlock, element: Any) -> Quantity:
    def modelled(response: Response) -> Array:
        return twoport.y_to_s(response.y, block.z0)[element]

    def derivative(response: Response, slopes: Response) -> Array:
        return twoport.s_derivative(response.y, slopes.y, block.z0)[element]

    return Quantity(block.s[element], modelled, derivative, floor=S_FLOOR[element])


def _gain(block: TwoPortBlock, at: int | slice, factor: float) -> Quantity:
    def size(y: Complexes) -> Array:
        return factor * np.abs(twoport.h21(y[:, at]))

    def derivative(response: Response, slopes: Response) -> Array:
        y, dy = response.y[:, at], slopes.y[:, :, at]
        return size(response.y) * (dy[..., 1, 0] / y[..., 1, 0] - dy[..., 0, 0] / y[..., 0, 0]).real

    return Quantity(size(block.y), lambda response: size(response.y), derivative)
