"""Algebra on stacks of 2 x 2 matrices, in closed form: these run inside every fit."""

import numpy as np
from numpy.typing import ArrayLike

from extract.base.arrays import Array, Complexes

IDENTITY = np.eye(2)


def inverse(m: Array) -> Array:
    a, b, c, d = m[..., 0, 0], m[..., 0, 1], m[..., 1, 0], m[..., 1, 1]
    result = np.empty(m.shape, np.result_type(m, float))
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 1 / (a * d - b * c)
        result[..., 0, 0], result[..., 0, 1], result[..., 1, 0], result[..., 1, 1] = (
            d * scale,
            -b * scale,
            -c * scale,
            a * scale,
        )
    return result


def product(a: Array, b: Array) -> Array:
    """The products of the matrices, element by element, since numpy is slow along axes of two."""
    result = np.empty(np.broadcast_shapes(a.shape, b.shape), np.result_type(a, b))
    for row, column in ((0, 0), (0, 1), (1, 0), (1, 1)):
        result[..., row, column] = a[..., row, 0] * b[..., 0, column] + a[..., row, 1] * b[..., 1, column]
    return result


def reference(z0: ArrayLike) -> Array:
    """The impedance that each element of a matrix is normalised to."""
    root = np.sqrt(z0) * np.ones(2)
    return root[:, None] * root


def s_to_y(s: Complexes, z0: ArrayLike = 50.0) -> Complexes:
    return (2 * inverse(IDENTITY + s) - IDENTITY) / reference(z0)


def y_to_s(y: Complexes, z0: ArrayLike = 50.0) -> Complexes:
    return 2 * inverse(IDENTITY + y * reference(z0)) - IDENTITY


def s_derivative(y: Complexes, dy: Complexes, z0: ArrayLike = 50.0) -> Complexes:
    """How S changes with Y; `dy` has a leading axis of its own."""
    scale = reference(z0)
    m = inverse(IDENTITY + y * scale)
    by_element = (-2 * m[..., :, None, :, None] * m.swapaxes(-1, -2)[..., None, :, None, :] * scale).reshape(-1, 4, 4)
    changes = by_element @ np.moveaxis(dy.reshape(len(dy), -1, 4), 0, -1)
    return np.moveaxis(changes, -1, 0).reshape(dy.shape)


def h21(y: Complexes) -> Complexes:
    """The current gain into a short."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return y[..., 1, 0] / y[..., 0, 0]


def pi_capacitances(y: Complexes, freq: Array) -> Array:
    """The input, feedback and output capacitances of a pi network, in the last axis."""
    return np.stack([pi_capacitance(y, freq, k) for k in range(3)], axis=-1)


def pi_capacitance(y: Complexes, freq: Array, k: int) -> Array:
    """The input (0), the feedback (1) or the output (2) capacitance of a pi network."""
    mutual, per_omega = y.imag[..., 0, 1], 1 / (2 * np.pi * freq)
    return mutual * -per_omega if k == 1 else (y.imag[..., k // 2, k // 2] + mutual) * per_omega
