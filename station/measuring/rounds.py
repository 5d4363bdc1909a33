"""The loops of a run: temperatures outermost, then dies, then the devices on each."""

from drivers.errors import InstrumentError, SiteRefused
from extract.base.errors import InputError
from extract.data import events
from extract.data.measurement import PROBES_UP, Conditions
from station.bench.wafer_map import Placement, site_name
from station.measuring import thermal
from station.measuring.dummies import DueDummies
from station.measuring.job import Round
from station.measuring.plan import Plan
from station.measuring.session import BenchSession
from station.measuring.visit import visit

MOST_REFUSED = 3  # So many dies in a row are the prober's trouble or the map's, and not the dies'.
ENDINGS = (events.MEASURED, events.SKIPPED, *events.REJECTIONS)
_WORST_FIRST = (*events.REJECTIONS, *events.FLAGS, events.MEASURED, events.SKIPPED)


def run_rounds(session: BenchSession, found_temperature: float | None) -> None:
    """Measures every die at each temperature, passing over whatever the record has already."""
    polarities = {e.device: int(e.numbers[0]) for e in session.record.events if e.kind == events.CONTACT}
    for one in session.job.rounds:
        session.here = Conditions(temperature=found_temperature if one.temperature is None else one.temperature)
        session.status.start_round(session.here.temperature)
        _run_round(session, one, polarities)
    session.here = Conditions()
    session.log(events.FINISHED)
    session.status.begin("Writing the run file")


def _run_round(session: BenchSession, one: Round, polarities: dict[str, int]) -> None:
    job, record, status = session.job, session.record, session.status
    dummies, settled = [DueDummies(session, dummy_set) for dummy_set in one.dummies], False
    refused: list[str] = []  # the dies in a row on which the prober reached nothing
    for die in job.dies:
        status.die, kinds, reached = die, set[str](), list[bool]()
        for name, device in job.devices.items():
            here = Conditions(name, site_name(die), temperature=session.here.temperature, geometry=device.geometry)
            if not _is_due(session, here):
                status.advance(len(one.plans[name].sweeps), measured=False)
            else:
                if not settled:
                    _settle(session, one)
                    settled = True
                session.here = here
                for due in () if kinds else dummies:
                    due.measure()
                session.here = here
                status.resume_timing()
                reached.append(_visit_unless_refused(session, one.plans[name], device, polarities))
            kinds |= {event.kind for event in record.events_at(here)}
        status.marks[die] = next(kind for kind in _WORST_FIRST if kind in kinds)
        if reached:
            refused = [] if any(reached) else [*refused, site_name(die)]
        if len(refused) == MOST_REFUSED:
            raise InstrumentError(
                f"the prober refused {MOST_REFUSED} dies in a row ({', '.join(refused)}): {record.events[-1].cause}. "
                "Check it and its wafer map; when you resume, --again refused tries those dies once more"
            )
    status.die = None
    if not settled:
        status.settled()


def _is_due(session: BenchSession, here: Conditions) -> bool:
    """Whether the device is still to be measured. One that the user skips is marked so."""
    if any(event.kind in ENDINGS for event in session.record.events_at(here)):
        return False
    if skipped := here.site in session.job.skipped:
        session.here = here
        session.log(events.SKIPPED, "skipped, as asked")
    return not skipped


def _visit_unless_refused(session: BenchSession, plan: Plan, device: Placement, polarities: dict[str, int]) -> bool:
    """Measures the device, and says whether the prober went there. With nowhere else to go, a refusal is an error."""
    try:
        visit(session, plan, device, polarities)
    except SiteRefused as refusal:
        if session.job.single:
            raise
        session.log(events.REFUSED, events.REJECTED_BECAUSE + str(refusal))
        session.status.advance(len(plan.sweeps), measured=False)
        return False
    return True


def _settle(session: BenchSession, one: Round) -> None:
    """Brings the chuck to the round's temperature.

    The probes are lifted first: the chuck grows as it warms.
    """
    chuck, entry = session.instruments.chuck, session.job.bench.instruments.chuck
    if chuck and entry and one.temperature is not None:
        if not session.put_probes(PROBES_UP, Placement()):
            raise InputError(
                f"the chuck cannot go to {one.temperature:g} C with the probes down; do not skip that step"
            )
        if session.instruments.prober and not session.instruments.afterwards:
            session.instruments.afterwards.append(lambda: chuck.set_temperature(entry.rest))
        thermal.settle(chuck, entry, one.temperature, session.rig.clock, session.status.begin)
    session.status.settled()
