"""Reads the figures of merit of one device at one temperature."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeGuard

import numpy as np

from extract.base.errors import InputError
from extract.base.findings import Caveat, Fault, Remark, remarks_in
from extract.base.settings import Value, resolve
from extract.data import events
from extract.data.events import Event
from extract.data.gather import gather
from extract.data.kinds import DC
from extract.data.measurement import DEVICE, Run, Status
from extract.data.points import Points
from extract.parametric import SIZES
from extract.workflow import merits
from extract.workflow.failures import BREAKDOWNS
from extract.workflow.family import Family, family_of
from extract.workflow.figures import Beyond, Reading
from extract.workflow.preparation import prepare
from extract.workflow.specimen import Specimen
from extract.workflow.strategy import Strategy
from extract.workflow.tailoring import model_of

UNREADABLE = "unreadable"  # Like the rejections of a run, this is a reason why a device has no figures.
NO_CURRENT = 1e-8  # A. A device that does not work is open if all its currents are below this,
ABOVE_NOISE = 10  # or below this many times their noise.
MOSTLY = 0.5  # A device that does not work is shorted if this share of its points is at the compliance.
NEARLY_ALL = 0.9  # With this share there, a device that should rectify is shorted whatever else it shows.
_CAUSES = {
    events.NO_CONTACT: "no current flows: the probes were not in contact, or the device is open",
    events.SHORTED: "the current is at its limit at most biases: the device is shorted",
    events.DEAD: "current flows, but the device does not work",
}


@dataclass(frozen=True)
class Outcome:
    """What one device's readings show."""

    figures: Mapping[str, Reading] = field(default_factory=dict)
    conditions: Mapping[str, float] = field(default_factory=dict)  # its size, and the biases that the figures are at
    polarity: str = ""
    defect: str = ""  # one of a run's rejections, or UNREADABLE
    reason: str = ""  # for the defect; without one, for doubting the figures
    remarks: Sequence[Remark] = ()
    foreign: bool = False  # Its sweeps are sound, as far as is known, but none is of use to this test.

    @property
    def fault(self) -> str:
        """Why its readings cannot be those of such a device, if they cannot."""
        return next((remark.text for remark in self.remarks if isinstance(remark, Fault)), "")


def examine(strategy: Strategy, run: Run, settings: Mapping[str, Value]) -> Outcome:
    """Corrects the run's measurements as for a fit, and reads the family's figures and then the recipe's."""
    try:
        with np.errstate(all="ignore"):
            outcome = _examined(strategy, run, settings)
    except InputError as error:
        return Outcome(defect=UNREADABLE, reason=str(error), foreign=not _biases_the_pins(strategy, run, settings))
    except BREAKDOWNS as error:
        return Outcome(defect=UNREADABLE, reason=f"its data cannot be read ({type(error).__name__}: {error})")
    return outcome if outcome.defect else replace(outcome, reason=outcome.fault or _doubt(run.events))


def untested(happened: Sequence[Event], cause: str = "") -> Outcome:
    """The outcome for a device that has no measurements."""
    rejection = next((event for event in reversed(happened) if event.kind in events.REJECTIONS), None)
    if rejection:
        return Outcome(defect=rejection.kind, reason=rejection.cause)
    return Outcome(defect=UNREADABLE, reason=cause or "nothing of it was measured")


def _biases_the_pins(strategy: Strategy, run: Run, settings: Mapping[str, Value]) -> bool:
    """Whether any of the sweeps is of this family's device. If none is, the files are of something else."""
    family = family_of(model_of(strategy))
    try:
        adapted, _ = family.adapt(run.measurements, resolve(strategy.settings, settings))
        gather([m for m in adapted if m.conditions.structure == DEVICE], family)
    except InputError:
        return False
    return True


def _examined(strategy: Strategy, run: Run, settings: Mapping[str, Value]) -> Outcome:
    prepared = prepare(strategy, run, settings)
    specimen, family, remarks = prepared.specimen, family_of(prepared.specimen.model), remarks_in(prepared.findings)
    size = _size(specimen.points, family)
    if defect := _defect(specimen, family):
        return Outcome(conditions=size, defect=defect, reason=_CAUSES[defect], remarks=remarks)
    figures = dict(_figures(strategy, specimen, family, size))
    biases = {name: figures.pop(name) for name, figure in family.figures.items() if figure.condition}
    conditions = size | {name: value for name, value in biases.items() if _is_number(value)}
    figures = {name: one for name, one in figures.items() if isinstance(one, Beyond) or _is_number(one)}
    if not figures:
        names = ", ".join(m.name for m in specimen.points.measurements[:4])
        reason = f"no figure of merit can be read from {names}"
        unflagged = not specimen.points.status.any()
        return Outcome(conditions=size, defect=UNREADABLE, reason=reason, remarks=remarks, foreign=unflagged)
    remarks = (*remarks, *_about_the_size(family, size))
    polarity = family.type_name(specimen.instance.polarity) if len({*family.types}) > 1 else ""
    return Outcome(figures, conditions, polarity, remarks=remarks)


def _figures(
    strategy: Strategy, specimen: Specimen, family: Family, size: Mapping[str, float]
) -> Iterator[tuple[str, Reading]]:
    """Yields each figure. A recipe's own may use those before it, of which a mere bound counts as unknown."""
    known = dict.fromkeys([*SIZES, *family.dimensions], np.nan) | dict(size)
    for name, figure in family.figures.items():
        reading = figure.read(specimen)
        yield name, reading
        known[name] = np.nan if isinstance(reading, Beyond) else reading
    for name, merit in strategy.merits.items():
        known[name] = merits.measured(merits.knowing(specimen, known), merit)
        yield name, known[name]


def _is_number(reading: Reading) -> TypeGuard[float]:
    return not isinstance(reading, Beyond) and bool(np.isfinite(reading))


def _size(points: Points, family: Family) -> dict[str, float]:
    """The dimensions that all the points share."""
    own = {key: values for key, values in points.geometry.items() if key in (family.dimensions or points.geometry)}
    return {key: float(values[0]) for key, values in own.items() if values[0] > 0 and not np.ptp(values)}


def _about_the_size(family: Family, size: Mapping[str, float]) -> Iterator[Remark]:
    """Yields a warning if the device has no known width or length, though its family's figures use them."""
    if family.sizes_optional or family.pools_sizes:
        return
    if unknown := [key for key in ("w", "l") if key in family.dimensions and key not in size]:
        advice = "give the geometry in the map, or in a waferstation.toml beside the files"
        yield Caveat("no-size", f"the figures that need {' and '.join(unknown)} are missing; {advice}")


def _defect(specimen: Specimen, family: Family) -> str:
    """What is wrong with a device that no contact check has seen; empty if nothing is."""
    points = DC.only(specimen.points)
    currents = points.read & ~points.forces_current
    limited = (points.status & Status.COMPLIANCE.value > 0).mean() if len(points) else 0
    if family.rectifies and currents.any() and not points.forces_current.any() and limited > NEARLY_ALL:
        return events.SHORTED
    if family.works(specimen):
        return ""
    if limited > MOSTLY:
        return events.SHORTED
    floor = np.maximum(ABOVE_NOISE * points.noise, NO_CURRENT)
    return events.DEAD if (np.abs(points.i) > floor).any() else events.NO_CONTACT


def _doubt(happened: Sequence[Event]) -> str:
    """Why the run itself gives reason to doubt the device's figures; empty if it gives none."""
    if flag := next((event for event in happened if event.is_warning or event.kind == events.SKIPPED), None):
        return flag.text
    begun = {event.device for event in happened if event.kind == events.CONTACT}
    finished = {event.device for event in happened if event.kind == events.MEASURED}
    return "its measurement was not finished" if begun - finished else ""
