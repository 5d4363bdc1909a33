"""The step, the estimates and the review that the recipes `resistor` and `capacitor` share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, Plot, Table, Trace, counted, listing
from extract.base.units import NOMINAL_WITHIN, engineering
from extract.data import sizes
from extract.data.blocks import Block
from extract.data.points import Points
from extract.devices.passive import capacitor, physics, resistor, screening, voltage
from extract.devices.passive.screening import Devices, Law
from extract.workflow.hooks import Adjustment, Found
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport

SECTION = "Against length and width"
WARM = 20.0  # K. Temperatures that span less do not show a coefficient.
_LAWS = {resistor.MODEL.family: resistor.LAW, capacitor.MODEL.family: capacitor.LAW}


def screen(specimen: Specimen) -> Adjustment:
    """Leaves out the devices that lie far off the law of the others, and idles what the data cannot show."""
    law, model, points = _LAWS[specimen.model.family], specimen.model, _driven_by_voltage(specimen.points)
    devices = Devices.of(law, _nominal(specimen, law, points))
    if not devices.sources:
        return Adjustment(points)
    works = np.isfinite(devices.measured) & (devices.measured > 0)
    if not works.any():
        dead = listing([points.measurements[source].name for source in devices.sources], 3)
        raise InputError(f"{dead}: no {law.quantity} above zero; check the contact, and the sign of the readings")
    faults = dict.fromkeys(devices.take(~works).sources, f"it shows no {law.quantity} above zero")
    devices = devices.take(works)
    values, terms = screening.robust_fit(law, devices, {})
    departures, weight = devices.departures(law, values), points.weight.copy()
    # The law can be bent through any few devices, and then says nothing about which of them is wrong.
    if len(departures) > len(terms) + 1:
        for source, own in zip(devices.sources, screening.weights(departures), strict=True):
            weight[points.source == source] *= own
        far = screening.are_far(departures)
        faults |= {s: _in_words(law, d) for s, d in zip(devices.take(far).sources, departures[far], strict=True)}
    weight[np.isin(points.source, list(faults))] = 0
    points = replace(points, weight=weight)

    rivals = {term.rival for term in law.terms(devices.w, devices.length, devices.measured)}
    fitted = {term.name: term for term in terms}
    idle = (values.keys() - fitted.keys()) | _not_shown(points.sound())
    if any(model.by_name[name].held for name in rivals - {""}) and rivals & fitted.keys():
        idle -= rivals  # With one of them given, the data show the other.
    parameters = [replace(model.by_name[name], idle=True) for name in sorted(idle)]
    parameters += [
        replace(p, lower=term.lower if term.lower else p.lower, upper=min(term.upper, p.upper, 100 * term.scale))
        for term in terms
        if not ((p := model.by_name[term.name]).log or p.rebounded)
    ]
    names = {source: points.measurements[source].name for source in sorted(faults)}
    findings = [Caveat("device-left-out", f"the device {names[s]} is left out: {faults[s]}") for s in names]
    rows = [(names[source], faults[source]) for source in names]
    table = [Table("Devices left out", ("Device", "Reason"), rows, "", "Points left out", "screening")] if rows else []
    notes = [Note("devices-left-out", f"Left out: {listing([*names.values()], 20)}")] if len(rows) > 3 else []
    left_out = {"screening left out its device": weight == 0}
    mistakes = physics.mistakes(replace(specimen, points=points), law, devices)
    return Adjustment(
        points, [*mistakes, *findings, *notes, *table], list(names.values()), parameters, left_out=left_out
    )


def _driven_by_voltage(points: Points) -> Points:
    """The points as if every voltage had been forced. A curve is the same either way, and recipes compare currents."""
    forced = points.forces_current & np.isfinite(points.v)
    return replace(points, forces_current=points.forces_current & ~forced, read=points.read | forced)


def _nominal(specimen: Specimen, law: Law, points: Points) -> Points:
    own = law.kind.only(points.sound())
    return own.take(np.abs(own.temperature - specimen.instance.tnom) <= NOMINAL_WITHIN)


def _not_shown(points: Points) -> set[str]:
    """The temperature coefficients for which too few temperatures were measured."""
    count = len(np.unique(np.round(points.temperature / WARM))) if np.ptp(points.temperature) >= WARM else 1
    return set(("tc1", "tc2")[count - 1 :])


def _in_words(law: Law, departure: float) -> str:
    cause = "a bad contact, or a wrong size in its name" if departure > 0 else "a wrong size in its name"
    return f"its {law.quantity} is {np.exp(departure):.2g} times what the others give; look for {cause}"


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    law, model = _LAWS[specimen.model.family], specimen.model
    devices = Devices.of(law, _nominal(specimen, law, specimen.points))
    known = {p.name: p.default for p in model.parameters if p.idle} | state.held(model)
    values, terms = screening.robust_fit(law, devices, known)
    return {term.name: values[term.name] for term in terms}


def estimate_voltage(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, Found]:
    model = specimen.model
    found = voltage.coefficients(blocks[0].points, _LAWS[model.family].shape, state.held(model))
    kept = {
        name: float(np.clip(one.value, model.by_name[name].lower, model.by_name[name].upper))
        for name, one in found.items()
    }
    return {name: replace(one, value=kept[name], at_bound=kept[name] != one.value) for name, one in found.items()}


def review(specimen: Specimen, state: FitState, stages: Sequence[StageReport]) -> Iterator[Finding]:
    """Yields each device's value beside the card's, and says what the sizes could not show."""
    law, model, points = _LAWS[specimen.model.family], specimen.model, specimen.points
    everything = Devices.of(law, _nominal(specimen, law, replace(points, weight=np.ones(len(points)))))
    devices, values = everything.take(everything.measured > 0), model.complete(state.values)
    if not devices.sources:
        return
    modelled = law.value(values, devices.w, devices.length)
    errors, used = 100 * (modelled / devices.measured - 1), np.isin(devices.sources, points.sound().source)
    text = f"Over {counted(len(errors), 'device')}, the median error of the {law.quantity} is"
    yield Note("median-error", f"{text} {np.median(np.abs(errors)):.2g} %")
    terms = law.terms(devices.w, devices.length, devices.measured)
    idle = {term.name for term in terms if model.by_name[term.name].idle}
    if unseen := [term.name.upper() for term in terms if term.name in idle and term.rival in ("", *idle)]:
        text = f"these sizes cannot show {listing(unseen)}, so the card holds only for sizes like them"
        yield Caveat("too-few-sizes", text)
    rows = [
        (points.measurements[source].name, *map(sizes.rounded, (1e6 * w, 1e6 * length)), *numbers, int(own))
        for source, w, length, own, *numbers in zip(
            devices.sources, devices.w, devices.length, used, devices.measured, modelled, errors, strict=True
        )
    ]
    header = ("Device", "W (um)", "L (um)", f"Measured ({law.unit})", f"Card ({law.unit})", "Error (%)", "Used")
    yield Table("Devices", header, rows, f"The {law.quantity} near no bias.", SECTION, "by_device")
    traces = []
    for w in np.unique(devices.w):
        label, own = f"W = {engineering(w, 'm')}", devices.w == w
        along = np.geomspace(devices.length[own].min(), devices.length[own].max(), 30)
        traces.append(Trace(label, 1e6 * devices.length[own & used], devices.measured[own & used]))
        traces.append(Trace(label, 1e6 * devices.length[own & ~used], devices.measured[own & ~used], "unused"))
        traces.append(Trace(label, 1e6 * along, law.value(values, np.full(len(along), w), along), "modelled"))
    yield Plot(f"{law.quantity.capitalize()} against L", "L (um)", law.unit, traces, "xy", section=SECTION)
