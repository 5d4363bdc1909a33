"""Direct estimates of ASM-HEMT's channel, resistances, heating, gate diodes and capacitances."""

import numpy as np

from extract.base.findings import Caveat
from extract.base.units import thermal_voltage
from extract.data.blocks import Block, TwoPortBlock
from extract.devices.fet.estimates.circuit import ELEMENTS, PARASITICS, closed_form, gate_first
from extract.devices.fet.family import COLD_VDS, threshold
from extract.workflow.hooks import Estimated
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

# These are the parts of the on resistance in a usual HEMT, whose gate lies nearer to the source.
SHARES = {"rs": 0.25, "rd": 0.5}
USUAL_ON_RESISTANCE = 2.5e-3  # ohm m
USUAL_THERMAL_RESISTANCE = 0.012  # K m / W, for GaN on silicon carbide
LINEAR = 0.3  # Below this part of the highest current, the open channel is a resistor.


def channel(specimen: Specimen, blocks: list[Block], state: FitState) -> Estimated:
    """The cut-off voltage; and the resistances from the on resistance, unless the cold FET gave them."""
    points = specimen.where(f"nominal and not forced_ig and id > 0 and vds > {COLD_VDS}")
    if not len(points):
        return Estimated()
    known = specimen.model.complete(state.values)
    width, cut_off = known["w"] * known["nf"], threshold(points)
    values = {"voff": cut_off if np.isfinite(cut_off) else points["vgs"].min() - 0.5}
    values["rth0"] = USUAL_THERMAL_RESISTANCE / width
    if SHARES.keys() <= state.values.keys():
        return Estimated(values)
    opened = points.take(points["vgs"] > points["vgs"].max() - 0.1)
    linear = opened.take(opened["id"] < LINEAR * opened["id"].max())
    on = float(np.median(linear["vds"] / linear["id"])) if len(linear) else USUAL_ON_RESISTANCE / width
    text = (
        "without cold-FET data, only the shape of the curves divides the on resistance among RS, RD and the channel. "
        "Measure the cold FET, or give the values with --fix"
    )
    return Estimated(values | {name: share * on for name, share in SHARES.items()}, [Caveat("no-cold-fet", text)])


def gate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """The diodes, from the straight line of the logarithm of the forward current. Each carries half of it."""
    vgs, ig = (np.concatenate([block.points[name] for block in blocks]) for name in ("vgs", "ig"))
    if "is" in state.values or np.ptp(vgs) < 0.1:
        return {}
    slope, intercept = np.polyfit(vgs, np.log(ig / 2), 1)
    return {"is": np.exp(intercept), "n": 1 / (slope * thermal_voltage(specimen.instance.tnom))} if slope > 0 else {}


def charge(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """The fringing capacitances, from the small-signal circuit. The gate's two edges are taken to be alike."""
    block = max(blocks, key=len)
    assert isinstance(block, TwoPortBlock)
    parasitics = np.array([state.values.get(name, 0.0) for name in PARASITICS])
    elements = closed_form(gate_first(block.y, block.ports), parasitics, block.freq)
    typical = dict(zip(ELEMENTS, np.median(elements, axis=0), strict=True))
    edge = max(typical["cgd"], 0.01 * typical["cgs"])
    return {"cgso": edge, "cgdo": edge, "cdso": max(typical["cds"], 0.01 * typical["cgs"])}
