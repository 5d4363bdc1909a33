"""How far the noise in the corrections moves a fit.

The dummies and the leads are measured once, so their noise goes into every point alike. The parameters absorb it, and
the residuals do not show it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from extract.base.arrays import Floats
from extract.data import twoport
from extract.data.blocks import Block, TwoPortBlock
from extract.data.measurement import OPEN
from extract.engines import Response
from extract.fitting.objective import Objective, Simulator
from extract.fitting.problem import FitProblem
from extract.fitting.terms import Term

STEP = 1e-4  # V
_ELEMENTS = np.concatenate([np.eye(4), 1j * np.eye(4)]).reshape(8, 2, 2)  # the real numbers of an S-matrix


def shifts(problem: FitProblem, point: Floats, influence: Mapping[Term, Floats]) -> Floats:
    """How far one standard error of each independent cause moves the parameters: [cause, parameter].

    `influence` is how each of a term's errors moves the parameters: [error, parameter].
    """
    responses, moved = problem.evaluate(point).responses, defaultdict[object, Floats](lambda: np.zeros(()))
    leads = dict(_leads(problem.objective, problem.space.values(point), responses))
    pads = {block: dict(_pads(block, response)) for block, response in responses.items()}
    for term, gains in influence.items():
        block, response = term.block, responses[term.block]
        if block in leads:
            moved["leads"] = moved["leads"] + term.jacobian(response, leads[block]) @ gains
        for kind, slopes in pads[block].items():
            rows, freq = term.jacobian(response, slopes), _frequencies(term)
            for one in np.unique(freq):  # each has its own noise
                moved[kind, one] = moved[kind, one] + rows[:, freq == one] @ gains[freq == one]
    return np.vstack([np.zeros((0, len(point))), *moved.values()])


def _frequencies(term: Term) -> Floats:
    """The frequency of each of the term's errors."""
    assert isinstance(term.block, TwoPortBlock)
    index = np.nonzero(term.used)[1] if term.used.ndim > 1 else term.block.spot
    return np.resize(term.block.freq[index], term.size)


def _pads(block: Block, response: Response) -> Iterator[tuple[str, Response]]:
    """Yields how the response changes with the noise of each dummy.

    Pads are small, so an error in the open is an admittance across the device, and one in the short is in series.
    """
    spectrum = block.points.measurements[block.points.source[0]].spectrum
    if not (spectrum and isinstance(block, TwoPortBlock)):
        return
    y, ohm = response.y, twoport.reference(block.z0)
    still = np.broadcast_to(0.0, (len(_ELEMENTS), *response.v.shape))
    for kind, noise in spectrum.dummy_noise.items():
        half = (_ELEMENTS * noise / 2)[:, None, None]
        change = half / ohm + np.zeros_like(y) if kind == OPEN else twoport.product(y, twoport.product(half * ohm, y))
        yield kind, Response(still, still, change)


def _leads(
    objective: Objective, values: Mapping[str, float], responses: Mapping[Block, Response]
) -> Iterator[tuple[Block, Response]]:
    """How model and measurement move apart with each resistance, then each pin's leakage, then its offset."""
    blocks = list(responses)
    if not (noise := blocks[0].points.lead_noise):
        return
    resistances = np.argwhere(noise.resistance)
    raised = {(block, pin): _raised(block, pin) for block in blocks for pin in set(resistances[:, 0])}
    after = Simulator(objective.engine, list(raised.values()))(values)[0]
    for block, before in responses.items():
        points, changes = block.points, []
        own = np.eye(len(points.pins))
        for pin, lead in resistances:
            volts, now = noise.resistance[pin, lead] * np.nan_to_num(points.i[:, lead, None]), after[raised[block, pin]]
            dv, di, dy = ((a - b) / STEP for a, b in ((now.v, before.v), (now.i, before.i), (now.y, before.y)))
            changes.append((volts * (dv - own[pin]), volts * di, volts[..., None, None] * dy))
        for amperes in (noise.conductance * np.nan_to_num(points.v), noise.offset + np.zeros_like(points.v)):
            changes += [(np.zeros_like(before.v), amperes * only, np.zeros_like(before.y)) for only in own]
        yield block, Response(*map(np.array, zip(*changes, strict=True)))


def _raised(block: Block, pin: int) -> Block:
    v = block.points.v + STEP * (np.arange(len(block.points.pins)) == pin)
    return replace(block, points=replace(block.points, v=v))
