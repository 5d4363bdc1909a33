"""A FET's intrinsic elements at every bias. The card gets those of one bias; the errors are those of all."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from extract.base.arrays import Floats, even_sample
from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, Plot, Table, Trace, listing
from extract.base.settings import AUTO, Settings
from extract.base.units import engineering
from extract.data.blocks import Block, TwoPortBlock
from extract.data.setup import Setup
from extract.devices.fet.estimates import refinement
from extract.devices.fet.estimates.circuit import ELEMENTS, PARASITICS, Embedded, cutoffs, gate_first
from extract.devices.fet.estimates.parasitics import MIN_FREQUENCIES, refine, sample_of, with_gate_first
from extract.engines import Response, Simulation, Solution
from extract.models import Values
from extract.workflow.hooks import Estimated, Found
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

SECTION = "Elements against bias"
CHUNK = 20_000  # No more biases times frequencies than this are fitted at once, which limits the memory.
MAX_CURVES = 10
NEAR = 0.1  # V. A measured bias that is further from the one that was asked for gets a warning.
AS_NEAR = NEAR / 5  # Biases whose distances from it differ by less than this are equally near.
SPOT_DIVISOR = 10  # fT and fmax are read at the top of the band over this.
_BIAS = {"vgs": "V", "vds": "V", "id": "A", "ig": "A"}
_TITLES = {"ft": "fT", "cgs": "Cgs", "cgd": "Cgd", "cds": "Cds", "ri": "Ri", "rgd": "Rgd"}
_UNITS = dict(zip(ELEMENTS, ("F", "F", "F", "ohm", "ohm", "S", "s", "S", "S", "S"), strict=True))


@dataclass(frozen=True, eq=False)
class PerBias:
    """An engine that takes the elements of the nearest measured bias."""

    levels: Floats
    elements: Floats
    on_card: Values  # the elements at the card's bias

    def prepare(self, setup: Setup) -> Simulation:
        own = self.elements[[np.abs(self.levels - level).sum(axis=1).argmin() for level in setup.level]]
        unknown = np.full(setup.level.shape, np.nan)

        def simulate(values: Values) -> Solution:
            if changed := [name.upper() for name, value in self.on_card.items() if values[name] != value]:
                raise InputError(f"{listing(changed)} cannot be set: the elements are found anew at each bias")
            y = np.empty((len(setup), 0, 0, 0), complex)
            if setup.freq is not None:
                y = gate_first(Embedded(own, np.array([values[n] for n in PARASITICS]), setup.freq).y, setup.ports)
            return Solution(Response(np.where(setup.forces_current, unknown, setup.level), unknown, y), _no_derivatives)

        return simulate


def _no_derivatives(names: object) -> Response:
    raise InputError("elements that were found for each bias cannot be fitted by a later stage")


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> Estimated:
    """Refines the parasitics, and then fits the elements at each bias."""
    held = state.held(specimen.model)
    if fixed := [name.upper() for name in ELEMENTS if name in held]:
        raise InputError(f"{listing(fixed)} cannot be held: the intrinsic elements are found anew at each bias")
    two_ports = with_gate_first(blocks)
    if not two_ports or any(len(block.freq) < MIN_FREQUENCIES for block in two_ports):
        raise InputError(f"the small-signal circuit needs S-parameters at {MIN_FREQUENCIES} or more frequencies")
    refined = refine(specimen.model, state, sample_of(two_ports))
    parasitics = refined.values
    pieces = [piece for block in two_ports for piece in _in_chunks(block)]
    fitted, linears = refined.fit_elements(pieces)
    shared_errors, errors = refinement.standard_errors(linears, fitted, refined.free)
    elements = np.concatenate(fitted)

    columns = {name: np.concatenate([piece.points[name] for piece in pieces]) for name in _BIAS}
    columns |= dict(zip(ELEMENTS, elements.T, strict=True))
    spot = min(block.freq.max() for block in two_ports) / SPOT_DIVISOR
    columns["ft"], columns["fmax"] = cutoffs(elements, parasitics, spot)
    columns["s_error"] = np.concatenate([100 * np.sqrt(2 * np.mean(own.residuals**2, axis=1)) for own in linears])
    k, about_bias = _chosen_bias(specimen.settings, columns)
    at_bias = {name: Found(float(elements[k, j]), float(errors[k, j])) for j, name in enumerate(ELEMENTS)}
    on_card = {name: found.value for name, found in at_bias.items()}
    # The other devices of a lot inherit the settings, and so share the bias.
    automatic = [name for name in ("vgs", "vds") if specimen.settings.get(f"card_{name}") == AUTO]
    return Estimated(
        values=refined.found(shared_errors) | at_bias,
        findings=[
            *_doubts(state.values, columns["ft"], spot),
            *_exhibits(columns, refined.cold, parasitics),
            *about_bias,
        ],
        settings={f"card_{name}": round(float(columns[name][k]), 3) for name in automatic},
        ranges={name: engineering(columns[name][k], unit) for name, unit in _BIAS.items()},
        engine=PerBias(np.concatenate([piece.setup.level for piece in pieces]), elements, on_card),
    )


def _in_chunks(block: TwoPortBlock) -> list[TwoPortBlock]:
    count = min(len(block), 1 + len(block) * len(block.freq) // CHUNK)
    return [block.take(rows) for rows in np.array_split(np.arange(len(block)), count)]


def _doubts(known: Values, ft: Floats, spot: float) -> Iterator[Finding]:
    """Yields a warning if the cold FET gave no parasitics, and another if the FET has no gain."""
    if missing := [name.upper() for name in PARASITICS if name not in known and not name.startswith("l")]:
        yield Caveat(
            "no-cold-fet",
            f"without cold-FET data for them, {listing(missing)} are taken as zero, and the intrinsic elements make up "
            "for it. Measure at Vds = 0, or give the values with --fix",
        )
    if not (ft > spot).any():
        text = (
            f"the FET has no current gain at {engineering(spot, 'Hz')} at any bias: check the contacts and the biases"
        )
        yield Caveat("no-gain", text)


def _chosen_bias(settings: Settings, columns: dict[str, Floats]) -> tuple[int, list[Finding]]:
    """The index of the card's bias: of those nearest to the settings that are given, that with the highest fT."""
    wanted = {name: v for name in ("vgs", "vds") if isinstance(v := settings.get(f"card_{name}"), float)}
    distance = sum((np.abs(columns[name] - value) for name, value in wanted.items()), np.zeros(len(columns["ft"])))
    k = int(np.where(distance <= distance.min() + AS_NEAR, np.nan_to_num(columns["ft"]), -1).argmax())
    bias = ", ".join(f"{name} = {engineering(columns[name][k], 'V')}" for name in ("vgs", "vds"))
    figures = ", ".join(f"{title} {engineering(columns[title.lower()][k], 'Hz')}" for title in ("fT", "fmax"))
    why = "" if wanted else " It has the highest fT; choose another with --set card_vgs=... --set card_vds=..."
    findings: list[Finding] = [Note("card-bias", f"The card is for {bias}: {figures}.{why}")]
    if distance[k] > NEAR:
        text = f"the bias that was asked for was not measured; the card is for the nearest, {bias}"
        findings.append(Caveat("bias-not-measured", text))
    return k, findings


def _exhibits(columns: dict[str, Floats], cold: Floats, refined: Floats) -> Iterator[Finding]:
    """Yields a plot of each element against the bias, and the tables of the parasitics and the elements."""
    vgs, vds = columns["vgs"], columns["vds"]
    # The leads' drop makes each Vds a little different; a curve is those between two of the large gaps.
    ordered = np.sort(vds)
    edges = ordered[1:][np.diff(ordered) > 0.5 * np.diff(ordered).max(initial=0)]
    curve = np.searchsorted(edges, vds, side="right")
    curves = [np.flatnonzero(curve == k) for k in even_sample(len(edges) + 1, MAX_CURVES)]
    curves = [own[np.argsort(vgs[own])] for own in curves]
    for name, unit in ({"ft": "Hz", "fmax": "Hz"} | _UNITS).items():
        title = _TITLES.get(name, name)
        traces = [
            Trace(f"Vds {engineering(np.median(vds[own]), 'V', 2)}", vgs[own], columns[name][own], style)
            for own in curves
            for style in ("measured", "modelled")
        ]
        yield Plot(title, "Vgs (V)", f"{title} ({unit})", traces, section=SECTION)
    rows = [(name.upper(), float(a), float(b)) for name, a, b in zip(PARASITICS, cold, refined, strict=True)]
    caption = "In F, H and ohm. The resistances are held at their cold values."
    yield Table("Parasitics", ("", "Cold", "Refined"), rows, caption, "Cold FET")
    caption = "In SI units; s_error is the rms in percent. fT and fmax are extrapolated, and without the pads."
    table = np.column_stack(list(columns.values())).tolist()
    yield Table("Elements at each bias", tuple(columns), table, caption, "Details", "elements")
