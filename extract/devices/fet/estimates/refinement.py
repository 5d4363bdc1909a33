"""Refines a FET's elements at every bias, and the parasitics that all biases share, on the measured S-parameters.

Each bias's elements touch only its own readings. So the biases are solved side by side, and the shared step comes from
what they cannot make up for: the work grows with the number of biases, not with its cube.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Complexes, Floats, Mask
from extract.data import twoport
from extract.data.blocks import TwoPortBlock
from extract.devices.fet.estimates.circuit import ELEMENTS, Embedded
from extract.fitting.least_squares import scatter
from extract.fitting.quantities.network import S_FLOOR

OWN = len(ELEMENTS)  # the number of unknowns that each bias has to itself
REALS = 8  # in one matrix of S-parameters
TOLERANCE = 1e-3  # A fit ends when a step changes the sum of squares by less than this part.
MAX_STEPS = 20
ELEMENT_DAMPING, PARASITIC_DAMPING = 1e-4, 1e-3  # at the first step
EASE, STIFFEN = 0.2, 30  # The damping is multiplied by these after a good step and after a bad one.
LEAST_DAMPING = 1e-9  # It only keeps a matrix from being singular.


@dataclass(frozen=True, eq=False)
class Shared:
    """The normal equations of the parasitics, summed over the biases of a block."""

    normal: Floats
    gradient: Floats
    follow: Floats  # [bias, element, parasitic]: how far each element moves with each parasitic


@dataclass(frozen=True, eq=False)
class Linear:
    """The normal equations of each bias, in its elements and then the parasitics."""

    normal: Floats
    gradient: Floats
    residuals: Floats

    def own(self, elements: Floats, damping: Floats | float, right: Floats) -> Floats:
        """Solves the elements' equations for the `right` side. One that rests on zero and would go below it stays."""
        diagonal = self.normal[:, range(OWN), range(OWN)]
        free = ((elements > 0) | (self.gradient[:, :OWN] < 0)) & (diagonal > 0)
        scale = (free / np.sqrt(np.where(free, diagonal, 1)))[..., None]
        matrix = self.normal[:, :OWN, :OWN] * scale * scale.swapaxes(1, 2)
        return scale * np.linalg.solve(matrix + np.reshape(damping, (-1, 1, 1)) * np.eye(OWN), scale * right)

    def shared(self, elements: Floats) -> Shared:
        """The equations of the parasitics alone, once the elements follow them."""
        follow = -self.own(elements, LEAST_DAMPING, self.normal[:, :OWN, OWN:])
        normal = self.normal[:, OWN:, OWN:] + self.normal[:, OWN:, :OWN] @ follow
        gradient = self.gradient[:, OWN:] + (self.gradient[:, None, :OWN] @ follow)[:, 0]
        return Shared(normal.sum(axis=0), gradient.sum(axis=0), follow)


def _weighted(block: TwoPortBlock, values: Complexes) -> Floats:
    """The values weighted as the reported error is, as a row of real numbers for each bias.

    A missing reading counts as 0.
    """
    weighted = np.nan_to_num(values * (1 / np.maximum(np.abs(block.s), S_FLOOR)))
    return np.ascontiguousarray(weighted).reshape(*values.shape[:-3], -1).view(float)


def _residuals(block: TwoPortBlock, elements: Floats, parasitics: Floats) -> tuple[Floats, Embedded]:
    circuit = Embedded(elements, parasitics, block.freq)
    return _weighted(block, twoport.y_to_s(circuit.y, block.z0) - block.s), circuit


def linearise(block: TwoPortBlock, elements: Floats, parasitics: Floats) -> Linear:
    residuals, circuit = _residuals(block, elements, parasitics)
    jacobian = _weighted(block, circuit.derivatives(block.z0)).swapaxes(0, 1)
    return Linear(jacobian @ jacobian.swapaxes(1, 2), (jacobian @ residuals[..., None])[..., 0], residuals)


def fit_elements(block: TwoPortBlock, elements: Floats, parasitics: Floats) -> tuple[Floats, float]:
    """The elements at each bias by Levenberg-Marquardt, with none below zero; and the sum of squares."""
    elements, damping, cost = elements.copy(), np.full(len(block), ELEMENT_DAMPING), np.zeros(len(block))
    going = np.arange(len(block))
    for _ in range(MAX_STEPS):
        part, now = block.take(going), elements[going]
        linear = linearise(part, now, parasitics)
        trial = np.maximum(now - linear.own(now, damping[going], linear.gradient[:, :OWN, None])[..., 0], 0)
        before, after = (np.sum(r**2, axis=1) for r in (linear.residuals, _residuals(part, trial, parasitics)[0]))
        better = after < before
        elements[going[better]], cost[going] = trial[better], np.where(better, after, before)
        damping[going] *= np.where(better, EASE, STIFFEN)
        going = going[np.abs(before - after) > TOLERANCE * before]
        if not len(going):
            break
    return elements, float(cost.sum())


def fit_parasitics(
    blocks: Sequence[TwoPortBlock], elements: Sequence[Floats], start: Floats, lower: Floats, upper: Floats
) -> Floats:
    """Fits the parasitics within their bounds, with the elements fitted anew at each step."""

    def settled(guesses: Sequence[Floats], parasitics: Floats) -> tuple[list[Floats], float]:
        fits = [fit_elements(block, guess, parasitics) for block, guess in zip(blocks, guesses, strict=True)]
        return [own for own, _ in fits], sum(cost for _, cost in fits)

    parasitics, damping = start, PARASITIC_DAMPING
    elements, cost = settled(elements, start)
    for _ in range(MAX_STEPS):
        parts = [linearise(b, own, parasitics).shared(own) for b, own in zip(blocks, elements, strict=True)]
        normal, gradient = np.sum([p.normal for p in parts], axis=0), np.sum([p.gradient for p in parts], axis=0)
        free = ((parasitics > lower) | (gradient < 0)) & ((parasitics < upper) | (gradient > 0)) & (upper > lower)
        trial = np.clip(parasitics - _inverse(normal, free, damping) @ gradient, lower, upper)
        guesses = [np.maximum(own + p.follow @ (trial - parasitics), 0) for own, p in zip(elements, parts, strict=True)]
        moved, trial_cost = settled(guesses, trial)
        gain = cost - trial_cost
        damping *= EASE if gain > 0 else STIFFEN
        if gain > 0:
            parasitics, elements, cost = trial, moved, trial_cost
        if abs(gain) <= TOLERANCE * cost:
            break
    return parasitics


def standard_errors(linears: Sequence[Linear], elements: Sequence[Floats], free: Mask) -> tuple[Floats, Floats]:
    """The standard errors of the parasitics, and of the elements [bias, element].

    The held parasitics are taken to be exact.
    """
    # In this order a residual's neighbour is the same reading at the next frequency.
    variances = [np.array([scatter(r.reshape(-1, REALS).T.ravel()) for r in linear.residuals]) for linear in linears]
    parts = [linear.shared(own) for linear, own in zip(linears, elements, strict=True)]
    # What the circuit cannot follow is much the same at every bias, so more biases do not average it away.
    normal = np.sum([part.normal for part in parts], axis=0)
    shared = _inverse(normal, free, LEAST_DAMPING) * np.concatenate(variances).sum()
    own = []
    for linear, variance, part in zip(linears, variances, parts, strict=True):
        inverse = linear.own(np.ones((len(variance), OWN)), LEAST_DAMPING, np.eye(OWN))
        alone = inverse.diagonal(0, 1, 2) * variance[:, None]
        own.append(alone + np.sum((part.follow @ shared) * part.follow, axis=2))
    return np.sqrt(np.abs(shared.diagonal())), np.sqrt(np.abs(np.concatenate(own)))


def _inverse(normal: Floats, free: Mask, damping: float) -> Floats:
    """The damped inverse of a normal matrix, with zeros for the unknowns that are not free."""
    free = free & (normal.diagonal() > 0)
    scale = free / np.sqrt(np.where(free, normal.diagonal(), 1))
    return np.linalg.inv(normal * np.outer(scale, scale) + damping * np.eye(len(scale))) * np.outer(scale, scale)
