"""The junctions of source and drain, from large diodes that were measured beside the transistors.

The laws are BSIM4's: a part for the area and one for the perimeter, in the capacitance and in the current.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, Plot, Trace
from extract.base.units import NOMINAL_WITHIN, ZERO_CELSIUS, silicon_gap, thermal_voltage
from extract.data import sizes
from extract.data.blocks import Block
from extract.data.gather import gather
from extract.data.kinds import CAPACITANCE, DC
from extract.data.measurement import DEVICE, Measurement
from extract.data.points import Points
from extract.devices.mos.layout import JUNCTIONS
from extract.fitting import least_squares
from extract.workflow.family import FAMILIES
from extract.workflow.hooks import Estimated, Found
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState

STRUCTURE = "junction"
SECTION = "Junctions"
DWARFS = 100  # A transistor's own diffusion is at most some ten times its gate.
DEPLETED = 0.25  # V forward, up to which the capacitance is that of the depletion layer
IDEAL = 1.25  # A current is fitted where its slope is within this factor of the curve's steepest.
LEAST_CURRENT = 1e-10  # A
LEAST_SWEEP = 0.5  # Fewer volts do not show how a capacitance is graded.
LEAST_WARMING = 20  # Fewer kelvin do not show XTI.
OTHER_SHAPE = 2.0  # Areas and perimeters can be told apart if their ratios differ by this factor.
FAR_OFF = {"capacitance": 0.1, "current": 0.5}  # rms of the logarithm
_BOUNDS = {p.name: p for p in JUNCTIONS}


def is_junction(m: Measurement) -> bool:
    """Whether a diode of a stated size was measured: one with an anode, or a diffusion that dwarfs its idle gate."""
    size, columns = m.conditions.geometry, m.columns.values()
    if any(column.terminal in ("a", "anode") for column in columns):
        return bool(size.get("area") or size.get("w"))
    gate_is_biased = any("g" in (c.terminal, c.reference) and c.values.any() for c in columns if c.kind in ("v", "c"))
    area = max(size.get(key, 0.0) for key in ("area", "ad", "as"))
    return not (gate_is_biased or m.spectrum) and area > DWARFS * size.get("w", 0.0) * size.get("l", 0.0)


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> Estimated:
    if not (points := _diodes(specimen)):
        text = "No junctions were measured, so ad, as, pd and ps give those of a generic process"
        return Estimated(findings=[Note("generic-junctions", text)])
    tnom, values, findings = specimen.instance.tnom, dict[str, Found](), list[Finding]()
    for fit in (_capacitance(points, tnom), _current(points, tnom)):
        if fit:
            values |= fit.values
            findings += _told(fit)
    return Estimated(values, findings)


def _diodes(specimen: Specimen) -> Points | None:
    """The junctions' readings, as the family of diodes understands them."""
    diode = FAMILIES.load("diode")
    own = [m for m in specimen.companions if m.conditions.structure == STRUCTURE]
    adapted, _ = diode.adapt([replace(m, conditions=replace(m.conditions, structure=DEVICE)) for m in own], {})
    try:
        return gather(adapted, diode)[0].sound() if own else None
    except InputError:
        return None


@dataclass(frozen=True, eq=False)
class _Fit:
    quantity: str
    values: Mapping[str, Found]
    points: Points
    measured: Floats
    fitted: least_squares.Fitted
    one_shape: bool


def _has_one_shape(points: Points) -> bool:
    edginess = points.geometry["pj"] / points.geometry["area"]
    return bool(edginess.max() <= OTHER_SHAPE * edginess.min())


def _solved(
    quantity: str,
    points: Points,
    measured: Floats,
    law: Callable[..., Floats],
    start: Mapping[str, float],
    held: set[str],
) -> _Fit:
    """Fits the law's logarithm. Its parameters are searched as the model's are, and those `held` stay at the start."""
    logs = np.array([_BOUNDS[name].log for name in start])
    ranges = [(value,) * 3 if name in held else _start_and_bounds(name, value) for name, value in start.items()]
    first, lower, upper = np.where(logs, np.log(np.maximum(np.transpose(ranges), 1e-99)), np.transpose(ranges))

    def errors(*unknowns: Floats) -> Floats:
        return np.log(law(*(np.exp(x) if log else x for x, log in zip(unknowns, logs, strict=True))) / measured)

    fitted = least_squares.fit(errors, first, lower, upper)
    values = np.where(logs, np.exp(fitted.values * logs), fitted.values)
    stderr, vague = fitted.stderr * np.where(logs, values, 1), fitted.stderr > (upper - lower) / 10
    found = {
        name: Found(values[k], stderr[k], determined=not vague[k]) for k, name in enumerate(start) if name not in held
    }
    return _Fit(quantity, found, points, measured, fitted, _has_one_shape(points))


def _start_and_bounds(name: str, start: float) -> tuple[float, float, float]:
    lower, upper = _BOUNDS[name].lower, _BOUNDS[name].upper
    return float(np.clip(start, lower, upper)), lower, upper


def _capacitance(points: Points, tnom: float) -> _Fit | None:
    reading = np.where(np.isfinite(points["cak"]), points["cak"], points["ca"])
    usable = CAPACITANCE.among(points) & (points["vak"] <= DEPLETED) & (reading > 0)
    if not usable.any():
        return None
    distance = np.abs(points.temperature - tnom)
    usable &= distance <= distance[usable].min() + NOMINAL_WITHIN
    own, measured = points.take(usable), reading[usable]
    v, area, edge = own["vak"], own.geometry["area"], own.geometry["pj"]

    def law(cj: Floats, pb: Floats, mj: Floats, cjsw: Floats, pbsw: Floats, mjsw: Floats) -> Floats:
        return cj * area * _grading(v, pb, mj) + cjsw * edge * _grading(v, pbsw, mjsw)

    start = {name: _BOUNDS[name].default for name in ("cj", "pb", "mj", "cjsw", "pbsw", "mjsw")}
    start["cj"] = float(np.min(measured / area))
    held = {"cjsw", "pbsw", "mjsw"} if _has_one_shape(own) else set()
    if np.ptp(v) < LEAST_SWEEP:
        held |= {"pb", "mj", "pbsw", "mjsw"}
    return _solved("capacitance", own, measured, law, start, held)


def _grading(v: Floats, potential: Floats, exponent: Floats) -> Floats:
    """A capacitance against that at no bias. Forward, BSIM4 goes on along the tangent."""
    return np.where(v < 0, (1 - np.minimum(v, 0) / potential) ** -exponent, 1 + exponent * v / potential)


def _current(points: Points, tnom: float) -> _Fit | None:
    own = DC.only(points)
    own = own.take((own["vak"] > 0.15) & (own["ia"] > LEAST_CURRENT))
    ideal = np.zeros(len(own), bool)
    for curve in (curve for curve in own.curves() if len(curve) > 3):
        slopes = np.gradient(np.log(own["ia"][curve]), own["vak"][curve])
        ideal[curve] = slopes > np.nanquantile(slopes, 0.9) / IDEAL
    if len(own := own.take(ideal)) < 4:
        return None
    kelvin, nominal = own.temperature + ZERO_CELSIUS, tnom + ZERO_CELSIUS
    vt = thermal_voltage(0) * kelvin / ZERO_CELSIUS
    activation = silicon_gap(nominal) / thermal_voltage(tnom) - silicon_gap(kelvin) / vt
    v, area, edge = own["vak"], own.geometry["area"], own.geometry["pj"]

    def law(js: Floats, jsw: Floats, nj: Floats, xti: Floats) -> Floats:
        by_temperature = np.exp((activation + xti * np.log(kelvin / nominal)) / nj)
        return (js * area + jsw * edge) * by_temperature * np.expm1(v / (nj * vt))

    js = float(np.median(own["ia"] / (area * np.exp(activation + v / vt))))
    one_shape = _has_one_shape(own)
    start = {
        "js": js,
        "jsw": 0.0 if one_shape else js * np.median(area) / edge.max(),
        "nj": 1.0,
        "xti": _BOUNDS["xti"].default,
    }
    held = ({"jsw"} if one_shape else set()) | ({"xti"} if np.ptp(kelvin) < LEAST_WARMING else set())
    return _solved("current", own, own["ia"], law, start, held)


def _told(fit: _Fit) -> Iterator[Finding]:
    points, error = fit.points, fit.fitted.rms
    text = f"junctions' {fit.quantity} is fitted to {100 * error:.2g} % rms"
    if error > FAR_OFF[fit.quantity]:
        yield Caveat("junction-misfit", f"the {text} only; check the areas and perimeters that their files state")
    else:
        yield Note("junctions-fitted", f"The {text}")
    if fit.one_shape:
        yield Caveat(
            "one-junction-shape",
            "the junctions have one shape, so the perimeter's part is not fitted; measure a comb too",
        )
    traces, modelled = [], fit.measured * np.exp(fit.fitted.residuals)
    for curve in points.curves():
        size = {key: float(values[curve[0]]) for key, values in points.geometry.items()}
        label = f"{sizes.describe(size)}, {points.temperature[curve[0]]:.3g} C"
        traces += [
            Trace(label, points["vak"][curve], fit.measured[curve]),
            Trace(label, points["vak"][curve], modelled[curve], "modelled"),
        ]
    unit = "A" if fit.quantity == "current" else "F"
    yield Plot(f"Junction {fit.quantity}", "Forward voltage (V)", unit, traces, "y", section=SECTION)
