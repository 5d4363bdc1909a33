"""Refines a FET's pads and inductances on its hot S-parameters, but only as far as the cold values leave room."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats, Mask
from extract.data.blocks import Block, TwoPortBlock
from extract.devices.fet.estimates import refinement
from extract.devices.fet.estimates.circuit import ELEMENTS, PARASITICS, closed_form, gate_first
from extract.devices.fet.estimates.cold_resistances import ColdResistances
from extract.models import Model
from extract.workflow.hooks import Found
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

MIN_FREQUENCIES = 3
SAMPLE_BIASES = 40  # The eight parasitics are well determined by this many, and more only take time.
SAMPLE_FREQUENCIES = 25
LEEWAY = 0.25  # how far a parasitic may leave its cold value, as a part of the largest of its kind


@dataclass(frozen=True, eq=False)
class Refined:
    """The parasitics before and after refining, and their bounds, each in the order of `PARASITICS`."""

    cold: Floats
    values: Floats
    lower: Floats
    upper: Floats

    @property
    def free(self) -> Mask:
        return self.upper > self.lower

    def fit_elements(self, blocks: Sequence[TwoPortBlock]) -> tuple[list[Floats], list[refinement.Linear]]:
        """The elements of each block behind these parasitics, and the normal equations there."""
        fitted = [refinement.fit_elements(b, _first_elements(b, self.values), self.values)[0] for b in blocks]
        return fitted, [refinement.linearise(b, own, self.values) for b, own in zip(blocks, fitted, strict=True)]

    def found(self, stderr: Floats) -> dict[str, Found]:
        """The parasitics that were free to move, with their errors."""
        pressed = (self.values >= self.upper) | ((self.values <= self.lower) & (self.lower > 0))
        pressed &= np.abs(self.values - self.cold) > stderr  # What is left of de-embedded pads has next to no leeway.
        return {
            name: Found(float(self.values[j]), float(stderr[j]), bool(pressed[j]))
            for j, name in enumerate(PARASITICS)
            if self.free[j]
        }


def with_gate_first(blocks: Sequence[Block]) -> list[TwoPortBlock]:
    """The blocks of S-parameters among these, each with the gate at port 1."""
    return [
        replace(b, given=gate_first(b.s, b.ports), z0=b.z0 if b.ports[0] else b.z0[::-1], ports=(1, 0))
        for b in blocks
        if isinstance(b, TwoPortBlock)
    ]


def _first_elements(block: TwoPortBlock, parasitics: Floats) -> Floats:
    return closed_form(block.y, parasitics, block.freq)


def sample_of(blocks: list[TwoPortBlock]) -> list[TwoPortBlock]:
    """The blocks, thinned to as many biases and frequencies as the parasitics need."""
    total = sum(map(len, blocks))
    return [block.thinned(max(SAMPLE_BIASES * len(block) // total, 1), SAMPLE_FREQUENCIES) for block in blocks]


def refine(model: Model, state: FitState, sample: list[TwoPortBlock]) -> Refined:
    """Refines the parasitics on a sample of hot S-parameters, which have the gate at port 1."""
    cold = np.array([state.values.get(name, 0.0) for name in PARASITICS])
    elements = [_first_elements(block, cold) for block in sample]
    lower, upper = _bounds(model, state, cold, float(np.median(np.concatenate(elements)[:, ELEMENTS.index("cgs")])))
    return Refined(cold, refinement.fit_parasitics(sample, elements, cold, lower, upper), lower, upper)


def _bounds(model: Model, state: FitState, cold: Floats, cgs: float) -> tuple[Floats, Floats]:
    """How far each parasitic may move.

    The resistances are held. Hot S-parameters hardly tell them from the elements, and would take them to zero.
    """
    held, rf = state.held(model), ColdResistances.known_in(state).rf
    channel = 0.0
    if rf:  # What the RF values of Rs and Rd have over those in use belongs to the channel too.
        channel = sum(rf[name].value - state.values.get(name, 0.0) for name in ("rs", "rd")) + rf["rch"].value
    # The capacitance beside an open channel passes for an inductance, so a resistive channel blurs the cold values.
    blur = {"c": 0.0, "l": channel**2 * cgs}
    lower, upper = cold.copy(), cold.copy()
    for j, name in enumerate(PARASITICS):
        kind = name[0]
        if kind == "r" or name in held:
            continue
        if name in state.values:
            largest = max(value for other, value in zip(PARASITICS, cold, strict=True) if other[0] == kind)
            leeway = LEEWAY * largest + blur[kind]
            lower[j], upper[j] = max(cold[j] - leeway, 0), cold[j] + leeway
        elif kind == "l":
            upper[j] = model.by_name[name].upper
    return lower, upper


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, Found]:
    """Refines the pads and inductances with the small-signal circuit.

    It is for a model without delay or charging resistances, whose own fit would make the inductances mimic them.
    """
    usable = [block for block in with_gate_first(blocks) if len(block.freq) >= MIN_FREQUENCIES]
    if not usable or "lg" not in state.values:
        return {}
    sample = sample_of(usable)
    refined = refine(specimen.model, state, sample)
    elements, linears = refined.fit_elements(sample)
    return refined.found(refinement.standard_errors(linears, elements, refined.free)[0])
