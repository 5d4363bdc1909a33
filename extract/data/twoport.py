"""Algebra on stacks of 2 x 2 matrices, in closed form: these run inside every fit."""

import numpy as np
from numpy.typing import ArrayLike

from extract.base.arrays import Array, Complexes

IDENTITY = np.eye(2)


def inverse(m: Array) -> Array:
    a, b, c, d = m[..., 0, 0], m[..., 0, 1], m[..., 1, 0], m[..., 1, 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.stack([d, -b, -c, a], axis=-1).reshape(m.shape) * (1 / (a * d - b * c))[..., None, None]


def product(a: Array, b: Array) -> Array:
    return a[..., :, :1] * b[..., :1, :] + a[..., :, 1:] * b[..., 1:, :]


def reference(z0: ArrayLike) -> Array:
    """The impedance that each element of a matrix is normalised to."""
    root = np.sqrt(np.broadcast_to(np.asarray(z0, float), 2))
    return np.outer(root, root)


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
    c = y.imag / (2 * np.pi * freq[:, None, None])
    return np.stack([c[..., 0, 0] + c[..., 0, 1], -c[..., 0, 1], c[..., 1, 1] + c[..., 0, 1]], axis=-1)
