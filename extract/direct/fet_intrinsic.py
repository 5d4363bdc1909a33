"""A FET's intrinsic elements at every bias. The card gets those of one bias; the errors are those of all."""

from dataclasses import dataclass

import numpy as np

from extract.arrays import Floats, even_sample
from extract.context import Context
from extract.direct import Found, fet_refinement
from extract.direct.fet_circuit import ELEMENTS, PARASITICS, Embedded, cutoffs, gate_first
from extract.direct.fet_parasitics import MIN_FREQUENCIES, first_elements, refine, sample_of, with_gate_first
from extract.engines import Response, Setup, Simulation, Solution
from extract.errors import InputError
from extract.findings import Plot, Table, Trace, listing
from extract.fitting.blocks import Block
from extract.models import Values
from extract.settings import AUTO
from extract.units import engineering

SECTION = "Elements against bias"
CHUNK = 20_000  # biases times frequencies at once; it limits the memory
MAX_CURVES = 10
NEAR = 0.1  # V
_BIAS = {"vgs": "V", "vds": "V", "id": "A", "ig": "A"}
_UNITS = dict(zip(ELEMENTS, ("F", "F", "F", "ohm", "ohm", "S", "s", "S", "S", "S"), strict=True))


@dataclass(frozen=True, eq=False)
class PerBias:
    """An engine that takes the elements of the nearest measured bias."""

    levels: Floats
    elements: Floats

    def prepare(self, setup: Setup) -> Simulation:
        own = self.elements[[np.abs(self.levels - level).sum(axis=1).argmin() for level in setup.level]]
        unknown = np.full(setup.level.shape, np.nan)

        def simulate(values: Values) -> Solution:
            y = np.empty((len(setup), 0, 0, 0), complex)
            if setup.freq is not None:
                y = gate_first(Embedded(own, np.array([values[n] for n in PARASITICS]), setup.freq).y, setup.ports)
            return Solution(Response(np.where(setup.forces_current, unknown, setup.level), unknown, y), _no_derivatives)

        return simulate


def _no_derivatives(names: object) -> Response:
    raise InputError("elements that were found for each bias cannot be fitted by a later stage")


def estimate(context: Context, blocks: list[Block]) -> dict[str, Found]:
    held = context.held_values
    if fixed := [name.upper() for name in ELEMENTS if name in held]:
        raise InputError(f"{listing(fixed)} cannot be held: the intrinsic elements are found anew at each bias")
    if any(np.size(block.y, 1) < MIN_FREQUENCIES for block in blocks):
        raise InputError(f"the small-signal circuit needs S-parameters at {MIN_FREQUENCIES} or more frequencies")
    if missing := [name.upper() for name in PARASITICS if name not in context.values and name[0] != "l"]:
        context.findings.warn(
            f"without cold-FET data for them, {listing(missing)} are taken as zero, and the intrinsic elements make up "
            "for it. Measure at Vds = 0, or give the values with --fix"
        )
    blocks = list(map(with_gate_first, blocks))
    refined = refine(context, sample_of(blocks))
    parasitics = refined.values
    pieces = [
        block.take(rows)
        for block in blocks
        for rows in np.array_split(np.arange(len(block)), min(len(block), 1 + block.y.size // (4 * CHUNK)))
    ]
    fitted = [fet_refinement.fit_elements(p, first_elements(p, parasitics), parasitics)[0] for p in pieces]
    linears = [fet_refinement.linearise(piece, own, parasitics) for piece, own in zip(pieces, fitted, strict=True)]
    shared_errors, errors = fet_refinement.standard_errors(linears, fitted, refined.upper > refined.lower)
    elements = np.concatenate(fitted)
    context.predictor = PerBias(np.concatenate([piece.setup.level for piece in pieces]), elements)

    columns = {name: np.concatenate([piece.points[name] for piece in pieces]) for name in _BIAS}
    columns |= dict(zip(ELEMENTS, elements.T, strict=True))
    spot = min(block.freq.max() for block in blocks if block.freq is not None) / 10
    columns["ft"], columns["fmax"] = cutoffs(elements, parasitics, spot)
    columns["s_error"] = np.concatenate([100 * np.sqrt(2 * np.mean(own.residuals**2, axis=1)) for own in linears])
    if not (columns["ft"] > spot).any():
        context.findings.warn(
            f"the FET has no current gain at {engineering(spot, 'Hz')} at any bias: check the contacts and the biases"
        )
    _report(context, columns, refined.cold, parasitics)
    k = _chosen_bias(context, columns)
    found = refined.found(shared_errors)
    return found | {name: Found(float(elements[k, j]), float(errors[k, j])) for j, name in enumerate(ELEMENTS)}


def _chosen_bias(context: Context, columns: dict[str, Floats]) -> int:
    """Of the biases nearest to the settings that are given, that with the highest fT."""
    wanted = {name: v for name in ("vgs", "vds") if isinstance(v := context.settings.get(f"card_{name}"), float)}
    distance = sum((np.abs(columns[name] - value) for name, value in wanted.items()), np.zeros(len(columns["ft"])))
    k = int(np.where(distance <= distance.min() + NEAR / 5, np.nan_to_num(columns["ft"]), -1).argmax())
    bias = ", ".join(f"{name} = {engineering(columns[name][k], 'V')}" for name in ("vgs", "vds"))
    if distance[k] > NEAR:
        context.findings.warn(f"the bias that was asked for was not measured; the card is for the nearest, {bias}")
    figures = ", ".join(f"{title} {engineering(columns[title.lower()][k], 'Hz')}" for title in ("fT", "fmax"))
    why = "" if wanted else " It has the highest fT; choose another with --set card_vgs=... --set card_vds=..."
    context.findings.note(f"The card is for {bias}: {figures}.{why}")
    for name in ("vgs", "vds"):  # the other devices of a lot inherit the settings, and so share the bias
        if context.settings.get(f"card_{name}") == AUTO:
            context.settings[f"card_{name}"] = round(float(columns[name][k]), 3)
    context.card_ranges |= {name: engineering(columns[name][k], unit) for name, unit in _BIAS.items()}
    return k


def _report(context: Context, columns: dict[str, Floats], cold: Floats, refined: Floats) -> None:
    exhibits, vgs, vds = context.findings.exhibits, columns["vgs"], columns["vds"]
    # The leads' drop makes each Vds a little different; a curve is those between two of the large gaps.
    ordered = np.sort(vds)
    edges = ordered[1:][np.diff(ordered) > 0.5 * np.diff(ordered).max(initial=0)]
    curve = np.searchsorted(edges, vds, side="right")
    curves = [np.flatnonzero(curve == k) for k in even_sample(len(edges) + 1, MAX_CURVES)]
    curves = [own[np.argsort(vgs[own])] for own in curves]
    for name, unit in ({"ft": "Hz", "fmax": "Hz"} | _UNITS).items():
        title = {"ft": "fT", "ri": "Ri", "rgd": "Rgd"}.get(name, name.capitalize() if name[0] == "c" else name)
        traces = [
            Trace(f"Vds {engineering(np.median(vds[own]), 'V', 2)}", vgs[own], columns[name][own], style)
            for own in curves
            for style in ("measured", "modelled")
        ]
        exhibits.append(Plot(title, "Vgs (V)", f"{title} ({unit})", traces, section=SECTION))
    rows = [(name.upper(), float(a), float(b)) for name, a, b in zip(PARASITICS, cold, refined, strict=True)]
    caption = "In F, H and ohm. The resistances are held at their cold values."
    exhibits.append(Table("Parasitics", ("", "Cold", "Refined"), rows, caption, "Cold FET"))
    caption = "In SI units; s_error is the rms in percent. fT and fmax are extrapolated, and without the pads."
    table = np.column_stack(list(columns.values())).tolist()
    exhibits.append(Table("Elements at each bias", tuple(columns), table, caption, "Details", "elements"))


ESTIMATE = estimate
