"""Weights the readings by their noise once a fit has shown how exact the model is.

A fit begins by taking every reading that is well clear of the noise to be good to 1 %. Where the model follows the
data far better than that, the readings near the noise have too much say, and are given less.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.data.blocks import Block
from extract.engines import Response
from extract.fitting.norms import Robust
from extract.fitting.objective import Objective
from extract.fitting.terms import Term

ACCURACIES = (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3)
CONSISTENT = 1.5  # the rms of the errors, each over what the noise and the accuracy allow
MATTERS = 0.1  # the least part of a quantity's variance that the noise must add for a new fit to be worth its time
WILD = 0.25  # in a robust fit, a larger relative error says nothing about the noise
EVIDENCE = 10.0  # twice the gain in log-likelihood that shows a noise floor
SMOOTH = 0.5  # errors whose neighbours correlate more than this are misfit


def by_noise(objective: Objective, responses: Mapping[Block, Response]) -> Objective | None:
    """The objective with floors that follow from the noise, or None if the weights can stay."""
    floors: dict[Term, Floats] = {}
    matters = False
    for name in objective.names:
        terms = [term for term in objective.terms if term.name == name]
        if not any(term.quantity.terminal or np.any(term.quantity.noise) for term in terms):
            continue
        parts = [(t.modelled(responses[t.block]) - t.measured, t.measured, t.floor) for t in terms]
        difference, measured, floor = np.concatenate(parts, axis=1)
        size = np.maximum(np.abs(measured), np.abs(floor))
        tame = np.abs(difference) < (WILD if isinstance(terms[0].norm, Robust) else np.inf) * size
        noises = [_noise(term) for term in terms]
        with np.errstate(all="ignore"):
            if not any(noise.any() for noise in noises):
                hidden = hidden_noise(difference[tame].real, size[tame])
                noises = [noise + hidden for noise in noises]
            noise = np.concatenate(noises)
            squares = [np.abs(difference / np.hypot(noise, a * np.abs(measured)))[tame] ** 2 for a in ACCURACIES]
        fitting = [a for a, own in zip(ACCURACIES, squares, strict=True) if own.sum() < CONSISTENT**2 * len(own)]
        if fitting and noise.any():
            floors |= {term: own / fitting[0] for term, own in zip(terms, noises, strict=True)}
            matters |= np.mean(np.maximum((noise / fitting[0] / size) ** 2 - 1, 0)) > MATTERS

    def change(term: Term) -> Term:
        return replace(term, floor=np.fmax(term.floor, floors.get(term, 0.0)))

    return objective.changed(change) if matters else None


def hidden_noise(difference: Floats, size: Floats) -> float:
    """The noise floor of a sweep that ends too far above it for the readings alone to show it; 0 if there is none.

    The errors' variance is taken to grow as size^2 + corner^2, and the likeliest corner is chosen.
    """
    if not difference.any():
        return 0.0
    corners = np.append(0, size.min() * np.geomspace(1, 300, 25))
    widths = np.hypot(size, corners[:, None])
    variances = np.mean((difference / widths) ** 2, axis=1)
    deviances = len(size) * np.log(variances) + 2 * np.log(widths).sum(axis=1)
    best = deviances.argmin()
    low = (difference / widths[best])[size < 3 * corners[best]]
    if deviances[0] - deviances[best] < EVIDENCE or len(low) < 5 or low[1:] @ low[:-1] > SMOOTH * (low @ low):
        return 0.0
    return float(corners[best] * np.sqrt(variances[best]))


def _noise(term: Term) -> Floats:
    return np.broadcast_to(term.quantity.noise, term.used.shape)[term.used].astype(float)
