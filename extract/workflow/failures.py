"""Words for an extraction that gives no card: what the data lack, and the mistakes that were found in them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from extract.base.errors import InputError, SimulationError
from extract.base.findings import Caveat, Fault, Finding, listing, warnings_in
from extract.data.kinds import DC
from extract.workflow.family import family_of
from extract.workflow.specimen import Specimen

MOST_QUOTED = 3  # warnings in one message
BREAKDOWNS = (ArithmeticError, ValueError, IndexError)  # These are what a broken device's data can do to a method.


def nothing_to_fit(specimen: Specimen, recipe: str, findings: Iterable[Finding]) -> InputError:
    """The error for data that no stage can use. It names what they lack, and the likeliest causes."""
    settings, findings = specimen.settings, list(findings)
    ranges = ", ".join(f"{k} = {settings.declared[k].show(v)}" for k, v in settings.items() if isinstance(v, tuple))
    names = listing([m.name for m in specimen.points.measurements], 4)
    lacking = _unrecorded(specimen)
    warnings = _faults(findings) or warnings_in(findings)[-MOST_QUOTED:]
    return InputError(
        f"nothing to fit: no usable point of {names} lies where recipe {recipe} fits"
        + (f" ({ranges}). " if ranges else ". ")
        + (f"No measurement records the {' or the '.join(lacking)}. " if lacking else "")
        + "".join(f"Note that {warning}. " for warning in warnings)
        + "Check the recipe and its settings; 'waferstation show' lists what a file holds"
    )


def not_recorded(specimen: Specimen) -> Iterator[Finding]:
    """Yields a warning for each reading without which a fit gives only a part of the device.

    Those are the voltage of a pin that is driven by a current, and the main current of a device with only DC data.
    """
    family, points = family_of(specimen.model), DC.only(specimen.points)
    if not len(points):
        return
    has_only_dc = len(points) == len(specimen.points)
    main = family.physics.paths[0].current if family.physics and has_only_dc else ""
    for k, pin in enumerate(points.pins):
        no_voltage = np.isnan(points.v[:, k]).all() and points.i[:, k].any()
        if no_voltage or (main == f"i{pin}" and np.isnan(points.i[:, k]).all()):
            what = f"{family.word(pin)} {'voltage' if no_voltage else 'current'}"
            yield Caveat("not-recorded", f"the {what} is not recorded, so the card will not predict it; measure it too")


def _unrecorded(specimen: Specimen) -> list[str]:
    """What no DC measurement has at the pins that are not grounded or idle, such as `base voltage`."""
    family, points = family_of(specimen.model), DC.only(specimen.points)
    if not len(points):
        return ["DC curves"]
    lacking = []
    for k, pin in enumerate(points.pins):
        if np.isnan(points.v[:, k]).all():
            lacking.append(f"{family.word(pin)} voltage")
        if np.isnan(points.i[:, k]).all() and pin not in (*family.grounded, *family.idle):
            lacking.append(f"{family.word(pin)} current")
    return lacking


@contextmanager
def blamed_on_mistakes(mistakes: Iterable[Finding]) -> Iterator[None]:
    """Reports a method that breaks down on mistaken data as bad input. Without a known mistake, it is our own fault."""
    try:
        yield
    except (*BREAKDOWNS, SimulationError) as error:
        if isinstance(error, InputError) or not (faults := _faults(mistakes)):
            raise
        raise InputError(f"the fit broke down on these data. Note that {'. And '.join(faults)}") from error


def _faults(findings: Iterable[Finding]) -> tuple[str, ...]:
    return warnings_in(finding for finding in findings if isinstance(finding, Fault))[:MOST_QUOTED]
