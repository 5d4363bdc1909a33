"""Refines a FET's pads and inductances on its hot S-parameters, but only as far as the cold values leave room."""

from dataclasses import dataclass, replace

import numpy as np

from extract.arrays import Floats
from extract.context import Context
from extract.direct import Found, fet_refinement
from extract.direct.cold_table import resistances_by
from extract.direct.fet_circuit import ELEMENTS, PARASITICS, closed_form, gate_first
from extract.fitting.blocks import Block

MIN_FREQUENCIES = 3
SAMPLE_BIASES, SAMPLE_FREQUENCIES = 40, 25
LEEWAY = 0.25  # how far a parasitic may leave its cold value, as a part of the largest of its kind


@dataclass(frozen=True, eq=False)
class Refined:
    """In the order of `PARASITICS`."""

    cold: Floats
    values: Floats
    lower: Floats
    upper: Floats

    def found(self, stderr: Floats) -> dict[str, Found]:
        """Those that were free to move."""
        pressed = (self.values >= self.upper) | ((self.values <= self.lower) & (self.lower > 0))
        pressed &= np.abs(self.values - self.cold) > stderr  # what is left of de-embedded pads has next to no leeway
        return {
            name: Found(float(self.values[j]), float(stderr[j]), bool(pressed[j]))
            for j, name in enumerate(PARASITICS)
            if self.upper[j] > self.lower[j]
        }


def with_gate_first(block: Block) -> Block:
    assert block.s is not None
    return replace(block, s=gate_first(block.s, block.ports), z0=block.z0[:: 1 if block.ports[0] else -1], ports=(1, 0))


def first_elements(block: Block, parasitics: Floats) -> Floats:
    assert block.freq is not None
    return closed_form(block.y, parasitics, block.freq)


def sample_of(blocks: list[Block]) -> list[Block]:
    total = sum(map(len, blocks))
    return [block.thinned(max(SAMPLE_BIASES * len(block) // total, 1), SAMPLE_FREQUENCIES) for block in blocks]


def refine(context: Context, sample: list[Block]) -> Refined:
    """The blocks have the gate first."""
    cold = np.array([context.values.get(name, 0.0) for name in PARASITICS])
    elements = [first_elements(block, cold) for block in sample]
    lower, upper = _bounds(context, cold, float(np.median(np.concatenate(elements)[:, ELEMENTS.index("cgs")])))
    return Refined(cold, fet_refinement.fit_parasitics(sample, elements, cold, lower, upper), lower, upper)


def _bounds(context: Context, cold: Floats, cgs: float) -> tuple[Floats, Floats]:
    """The resistances are held. Hot S-parameters hardly tell them from the elements, and would take them to zero."""
    held, rf = context.held_values, resistances_by(context, "rf")
    channel = (
        sum(rf[name].value - context.values.get(name, 0.0) for name in ("rs", "rd")) + rf["rch"].value if rf else 0
    )
    # The capacitance beside an open channel passes for an inductance, so a resistive channel blurs the cold values.
    blur = {"c": 0.0, "l": channel**2 * cgs}
    lower, upper = cold.copy(), cold.copy()
    for j, name in enumerate(PARASITICS):
        if name[0] != "r" and name not in held and name in context.values:
            largest = max(value for other, value in zip(PARASITICS, cold, strict=True) if other[0] == name[0])
            leeway = LEEWAY * largest + blur[name[0]]
            lower[j], upper[j] = max(cold[j] - leeway, 0), cold[j] + leeway
        elif name[0] == "l" and name not in held:
            upper[j] = context.model.by_name[name].upper
    return lower, upper


def estimate(context: Context, blocks: list[Block]) -> dict[str, Found]:
    """For a model without delay or charging resistances, whose own fit would make the inductances mimic them."""
    blocks = [with_gate_first(block) for block in blocks if np.size(block.y, 1) >= MIN_FREQUENCIES]
    if not blocks or "lg" not in context.values:
        return {}
    sample = sample_of(blocks)
    refined = refine(context, sample)
    values = refined.values
    elements = [fet_refinement.fit_elements(block, first_elements(block, values), values)[0] for block in sample]
    linears = [fet_refinement.linearise(block, own, values) for block, own in zip(sample, elements, strict=True)]
    return refined.found(fet_refinement.standard_errors(linears, elements, refined.upper > refined.lower)[0])


ESTIMATE = estimate
