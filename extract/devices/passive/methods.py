"""The step, the estimates and the review that the recipes `resistor` and `capacitor` share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from extract.base.findings import Caveat, Finding, Note, counted, listing
from extract.base.units import NOMINAL_WITHIN
from extract.data.blocks import Block
from extract.data.points import Points
from extract.devices.passive import capacitor, exhibits, pads, physics, resistor, screening, size_law, voltage
from extract.devices.passive.size_law import Devices
from extract.workflow.hooks import Adjustment, Found
from extract.workflow.specimen import Specimen
from extract.workflow.state import FitState, StageReport

_LAWS = {resistor.MODEL.family: resistor.LAW, capacitor.MODEL.family: capacitor.LAW}


def screen(specimen: Specimen) -> Adjustment:
    """Leaves out the devices that lie far off the law of the others, and idles what the data cannot show.

    A capacitor's pads are removed first, since with them the smallest devices would look like bad ones.
    """
    law, points = _LAWS[specimen.model.family], _driven_by_voltage(specimen.points)
    about_pads: list[Finding] = []
    if pads.SETTING in specimen.settings:
        points, about_pads = pads.remove(points, _devices(specimen, points), specimen.settings[pads.SETTING])
    devices = _devices(specimen, points)
    if not devices.sources:
        return Adjustment(points)
    screened = screening.screen(law, points, devices)
    mistakes = physics.mistakes(replace(specimen, points=screened.points), law, screened.working)
    is_ours = specimen.model.equations in (resistor.equations, capacitor.equations)  # A user's card has other laws.
    return Adjustment(
        screened.points,
        findings=[*mistakes, *about_pads, *screening.findings_of(screened)],
        rejected=[name for name, _ in screened.rejected],
        parameters=screening.parameters_for(specimen.model, law, screened) if is_ours else (),
        left_out={"screening left out its device": screened.points.weight == 0},
    )


def _driven_by_voltage(points: Points) -> Points:
    """The points as if every voltage had been forced. A curve is the same either way, and recipes compare currents."""
    forced = points.forces_current & np.isfinite(points.v)
    return replace(points, forces_current=points.forces_current & ~forced, read=points.read | forced)


def _devices(specimen: Specimen, points: Points) -> Devices:
    """One value from each measurement that has sound points at the nominal temperature."""
    law = _LAWS[specimen.model.family]
    own = law.kind.only(points.sound())
    return Devices.of(law, own.take(np.abs(own.temperature - specimen.instance.tnom) <= NOMINAL_WITHIN))


def estimate(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, float]:
    """Estimates the parameters of size, by the robust fit to one value from each device."""
    law, model = _LAWS[specimen.model.family], specimen.model
    known = {p.name: p.default for p in model.parameters if p.idle} | state.held(model)
    values, fitted = size_law.robust_fit(law, _devices(specimen, specimen.points), known)
    return {term.name: values[term.name] for term in fitted}


def estimate_voltage(specimen: Specimen, blocks: list[Block], state: FitState) -> dict[str, Found]:
    """Estimates the voltage coefficients, and keeps each within its bounds."""
    model, bounded = specimen.model, {}
    for name, found in voltage.coefficients(blocks[0].points, _LAWS[model.family].shape, state.held(model)).items():
        value = float(np.clip(found.value, model.by_name[name].lower, model.by_name[name].upper))
        bounded[name] = replace(found, value=value, at_bound=value != found.value)
    return bounded


def review(specimen: Specimen, state: FitState, stages: Sequence[StageReport]) -> Iterator[Finding]:
    """Yields each device's value beside the card's, and says what the sizes could not show."""
    law, model, points = _LAWS[specimen.model.family], specimen.model, specimen.points
    everything = _devices(specimen, replace(points, weight=np.ones(len(points))))
    devices, values = everything.take(everything.measured > 0), model.complete(state.values)
    if not devices.sources:
        return
    median = np.median(np.abs(exhibits.percent_errors(law, devices, values)))
    count = counted(len(devices.sources), "device")
    yield Note("median-error", f"Over {count}, the median error of the {law.quantity} is {median:.2g} %")
    terms = law.terms_for(devices)
    idle = {term.name for term in terms if model.by_name[term.name].idle}
    # A term is not missed if its rival, which has the same shape, was fitted in its place.
    if unseen := [term.name.upper() for term in terms if term.name in idle and (not term.rival or term.rival in idle)]:
        text = f"these sizes cannot show {listing(unseen)}, so the card holds only for sizes like them"
        yield Caveat("too-few-sizes", text)
    used = np.isin(devices.sources, points.sound().source)
    yield exhibits.table(law, devices, values, used, points)
    yield exhibits.plot(law, devices, values, used)
