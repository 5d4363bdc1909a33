"""The loops of a run: temperatures outermost, then dies, then the devices on each."""

from extract.base.errors import InputError
from extract.data import events
from extract.data.measurement import PROBES_UP, Conditions
from station.bench.wafer_map import Placement, site_name
from station.measuring import thermal
from station.measuring.dummies import DueDummies
from station.measuring.job import Round
from station.measuring.session import BenchSession
from station.measuring.visit import visit

ENDINGS = (events.MEASURED, *events.REJECTIONS)
_WORST_FIRST = (*events.REJECTIONS, *events.FLAGS, events.MEASURED)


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
    for die in job.dies:
        status.die, kinds = die, set[str]()
        for name, device in job.devices.items():
            here = Conditions(name, site_name(die), temperature=session.here.temperature, geometry=device.geometry)
            if any(event.kind in ENDINGS for event in record.events_at(here)):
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
                visit(session, one.plans[name], device, polarities)
            kinds |= {event.kind for event in record.events_at(here)}
        status.marks[die] = next(kind for kind in _WORST_FIRST if kind in kinds)
    status.die = None
    if not settled:
        status.settled()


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
