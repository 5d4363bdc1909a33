"""Direct estimates of PSP's oxide, doping, flat-band voltage, mobility and leakage."""

from collections.abc import Sequence

import numpy as np

from extract.base.units import CHARGE, OXIDE_PERMITTIVITY, thermal_voltage
from extract.data import sizes
from extract.data.blocks import Block
from extract.data.points import Points
from extract.devices.mos import gate_oxide, transfer
from extract.devices.mos.bsim4.channel import PHI, SILICON, STRONG
from extract.devices.mos.bsim4.oxide import CENTROID
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

INTRINSIC = 1.45e16  # carriers in a cubic metre of silicon
ABOVE_PHIB = 4  # The tangent's threshold lies where the surface potential is this many kT / q above twice Fermi's.
AT_THRESHOLD = 3e-7  # A. A square channel carries roughly this at its threshold.


def oxide(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """The oxide's thickness and the overlap, from gate C-V. Half of the capacitance at the edge is taken for fringe."""
    found = gate_oxide.estimate(specimen, blocks, state)
    if "cox" not in found:
        return {}
    thickness = {"toxo": OXIDE_PERMITTIVITY / found["cox"] - CENTROID}
    edge = found.get("cgso", np.nan) / 2
    return thickness | {"lov": edge / found["cox"], "cfrw": edge * 1e-6}


def channel(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """The doping from the largest device's body effect; then what gives its threshold and its steepest slope."""
    points, reference, known = blocks[0].points, specimen.model.geometry, specimen.model.complete(state.values)
    largest = next((points.take(own) for size, own in sizes.split(points, "wl") if size == reference), points)
    cox, squares = OXIDE_PERMITTIVITY / known["toxo"], largest.geometry["w"][0] / largest.geometry["l"][0]
    curves = [curve for curve in transfer.linear(transfer.transfers(largest)) if np.isfinite(curve.threshold)]
    doping, limits = known["nsubo"], specimen.model.by_name["nsubo"]
    if curves:
        vsb, thresholds = np.array([(curve.vsb, curve.threshold) for curve in curves]).T
        if np.ptp(vsb) > 0.1:
            slope = np.polyfit(np.sqrt(np.maximum(PHI + vsb, 0.1)), thresholds, 1)[0]
            doping = np.clip((slope * cox) ** 2 / (2 * CHARGE * SILICON), limits.lower, limits.upper)
        threshold, bias, gain = thresholds[0], vsb[0], curves[0].gm.max() / curves[0].vds
    else:
        (threshold, gain), bias = _from_any_curves(largest, squares), 0.0
    potential = thermal_voltage(specimen.instance.tnom) * (2 * np.log(doping / INTRINSIC) + ABOVE_PHIB)
    depletion = np.sqrt(2 * CHARGE * SILICON * doping * max(potential + bias, 0.1)) / cox
    return {"nsubo": doping, "vfbo": threshold - potential - depletion, "uo": gain / (squares * cox)}


def gate_leakage(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """The factors of the tunnelling to the channel and to the overlaps, from the gate current."""
    return _prefactors(specimen, blocks[0], state, ("iginvlw", "igovw"), "g")


def gidl(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """The factor of the gate-induced drain leakage, from the body current."""
    return _prefactors(specimen, blocks[0], state, ("agidlw",), "b")


def _prefactors(specimen: Specimen, block: Block, state: FitState, names: Sequence[str], pin: str) -> dict[str, float]:
    """The factors of a tunnelling current that give it its measured size. The oxide moves them by many decades."""
    model, k = specimen.model, specimen.model.pins.index(pin)
    starts = {name: model.by_name[name].start or 1.0 for name in names}
    modelled = state.engine.prepare(block.setup)(model.complete({**state.values, **starts})).response.i[:, k]
    with np.errstate(all="ignore"):
        ratio = float(np.median(np.abs(block.points.i[:, k] / modelled)))
    return {name: ratio * start for name, start in starts.items()}


def _from_any_curves(points: Points, squares: float) -> tuple[float, float]:
    """A rough threshold and gain, for data without a transfer curve at a low drain voltage."""
    threshold = float(points["vgs"][np.abs(np.log(points["id"] / (squares * AT_THRESHOLD))).argmin()])
    return threshold, 3 * points["id"].max() / max(points["vgs"].max() - threshold, STRONG) ** 2
