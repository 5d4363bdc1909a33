"""Finds the resistors or capacitors that disagree with the others, and the parameters that the data cannot show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Floats
from extract.base.errors import InputError
from extract.base.findings import Caveat, Finding, Note, Table, listing
from extract.data.points import Points
from extract.devices.passive import size_law
from extract.devices.passive.size_law import Devices, Law, Term
from extract.models import Model, Parameter

FAR_SIGMAS = 5.0  # A bad device is more than this many sigmas off the law.
FAR_PART = 0.25  # It is also off by more than this part, since the smallest sound devices can scatter nearly so much.
WARM = 20.0  # K. Temperatures that span less do not show a coefficient.
WIDEST_BOUND = 100  # No term may grow to more than this many times its scale.
FEW = 3  # More devices than this that are left out are also listed in one note.


@dataclass(frozen=True, eq=False)
class Screened:
    """What screening found."""

    points: Points  # with no weight for the bad devices, and less for the doubtful ones
    working: Devices  # those with a value above zero
    fitted: Sequence[Term]  # the terms of the law that their sizes show
    rejected: Sequence[tuple[str, str]]  # the name of each bad device, and why it is left out


def screen(law: Law, points: Points, devices: Devices) -> Screened:
    """Fits the law to the devices, and weighs each one's points by how well it agrees."""
    works = np.isfinite(devices.measured) & (devices.measured > 0)
    if not works.any():
        dead = listing([points.measurements[source].name for source in devices.sources], 3)
        raise InputError(f"{dead}: no {law.quantity} above zero; check the contact, and the sign of the readings")
    reasons = dict.fromkeys(devices.take(~works).sources, f"it shows no {law.quantity} above zero")
    working = devices.take(works)
    values, fitted = size_law.robust_fit(law, working, {})
    departures, weight = working.departures(law, values), points.weight.copy()
    if size_law.is_overdetermined(len(departures), fitted):
        for source, own in zip(working.sources, size_law.weights(departures), strict=True):
            weight[points.source == source] *= own
        far = np.abs(departures) > max(FAR_SIGMAS * size_law.scatter_of(departures), np.log1p(FAR_PART))
        for source, departure in zip(working.take(far).sources, departures[far], strict=True):
            reasons[source] = _in_words(law, departure)
    weight[np.isin(points.source, list(reasons))] = 0
    named = [(points.measurements[source].name, reasons[source]) for source in sorted(reasons)]
    return Screened(replace(points, weight=weight), working, fitted, named)


def _in_words(law: Law, departure: float) -> str:
    cause = "a bad contact, or a wrong size in its name" if departure > 0 else "a wrong size in its name"
    return f"its {law.quantity} is {np.exp(departure):.2g} times what the others give; look for {cause}"


def findings_of(screened: Screened) -> list[Finding]:
    """A warning for each device that is left out, and a table of them all."""
    rows = screened.rejected
    findings: list[Finding] = [Caveat("device-left-out", f"the device {name} is left out: {why}") for name, why in rows]
    if len(rows) > FEW:
        findings.append(Note("devices-left-out", f"Left out: {listing([name for name, _ in rows], 20)}"))
    if rows:
        findings.append(Table("Devices left out", ("Device", "Reason"), rows, "", "Points left out", "screening"))
    return findings


def parameters_for(model: Model, law: Law, screened: Screened) -> list[Parameter]:
    """The parameters that the data cannot show, made idle; and the law's others, with bounds that suit the sizes."""
    terms = law.terms_for(screened.working)
    fitted, rivals = {term.name for term in screened.fitted}, {term.rival for term in terms if term.rival}
    idle = ({term.name for term in terms} - fitted) | _unseen_coefficients(screened.points.sound().temperature)
    if any(model.by_name[name].held for name in rivals) and rivals & fitted:
        idle -= rivals  # With one of them given, the data show the other.
    parameters = [replace(model.by_name[name], idle=True) for name in sorted(idle)]
    for term in screened.fitted:
        own = model.by_name[term.name]
        if not (own.log or own.rebounded):
            upper = min(term.upper, own.upper, WIDEST_BOUND * term.scale)
            parameters.append(replace(own, lower=term.lower or own.lower, upper=upper))
    return parameters


def _unseen_coefficients(temperatures: Floats) -> set[str]:
    """The temperature coefficients for which too few temperatures were measured."""
    count = len(np.unique(np.round(temperatures / WARM))) if np.ptp(temperatures) >= WARM else 1
    return set(("tc1", "tc2")[count - 1 :])
